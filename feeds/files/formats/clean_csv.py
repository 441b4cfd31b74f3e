"""A long, clean CSV is converted as it is split, which spares holding every cell as text."""

import re

import pyarrow as pa

_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(?P<zone>Z|[-+]\d\d:\d\d)?")
_PLAIN_NUMBER = re.compile(r"\d+(\.(?P<decimals>\d+))?")


def clean_types(names: list[str] | None, rows: list[list[str]]) -> list[pa.DataType] | None:
    """The types of the columns, if these rows leave nothing to infer.

    That is an ISO time and then plain numbers. Whole numbers could be another time or a code, and
    `1.234` could be a thousand, so each column but the volume must show a sure decimal point.
    """
    if not names or not rows or any(len(row) != len(names) for row in rows):
        return None
    times, *columns = zip(*rows, strict=True)
    first = _ISO_TIME.fullmatch(times[0])
    if first is None:
        return None
    for name, cells in zip(names[1:], columns, strict=True):
        numbers = list(filter(None, map(_PLAIN_NUMBER.fullmatch, cells)))
        has_point = any(len(number["decimals"] or "") not in (0, 3) for number in numbers)
        if len(numbers) < len(cells) or not (has_point or name.lower() == "volume"):
            return None
    return [pa.timestamp("ns", "UTC" if first["zone"] else None), *[pa.float64()] * len(columns)]
