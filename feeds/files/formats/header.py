"""The names of the columns, from the rows above the data."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate

from owt_bt.base.formatting import counted
from owt_bt.errors import DataError

from ..cells import MISSING, is_date, is_number
from ..table import shown
from ..vocabulary import meaning
from .layout import Row, Shape


def find_header(
    above: Sequence[Row], first: Row, shape: Shape, line: int | None
) -> tuple[list[str] | None, list[str]]:
    """The names, if the file has any, and a note on the rows that are not used."""
    fitted = {at: names for at, row in enumerate(above) if (names := _fit(row, first, shape))}
    chosen = line - 1 if line else None
    if line is None:
        chosen = _likeliest(above, fitted, shape)
    if chosen is not None and chosen not in fitted:
        raise DataError(
            f"line {chosen + 1} has {counted(len(_trim(above[chosen])), 'name')}, but the rows "
            f"below have {counted(len(_trim(first)), 'cell')}: {shown(' | '.join(first))}. "
            "Mend the file, set `separator`, or name another line with `header` (0 for none)."
        )
    names = None
    if chosen is not None:
        names = _qualify(fitted[chosen], [fitted[at] for at in fitted if at != chosen])
    skipped = [row for at, row in enumerate(above) if at != chosen]
    return names, skipped_note(skipped, "above")


def skipped_note(rows: Sequence[Row], side: str) -> list[str]:
    texts = [" ".join(filter(None, row)) for row in rows if any(row)]
    if not texts:
        return []
    return [f"Skipped {counted(len(texts), 'line')} {side} the data, from {shown(texts[0])}."]


def _likeliest(above: Sequence[Row], fitted: dict[int, list[str]], shape: Shape) -> int | None:
    candidates = [at for at, names in fitted.items() if _is_header(names)]
    best = max(
        candidates, key=lambda at: (_known(fitted[at]), len({*fitted[at]}), at), default=None
    )
    # A header that does not fit must not pass for a title: the cells may have shifted.
    last = max((at for at, row in enumerate(above) if any(row)), default=None)
    if last is None or last in fitted or (best is not None and _known(fitted[best])):
        return best
    needed = 2 if shape.dated else 1
    return last if _known(above[last]) >= needed or _names_time(above[last]) else best


def _names_time(row: Row) -> bool:
    return len(_trim(row)) > 1 and any(meaning(cell).role == "time" for cell in row)


def _known(names: Row) -> int:
    return len({meaning(name).role for name in names if len(name) < 40} - {None})


def _is_header(names: Row) -> bool:
    filled = [name for name in names if name.lower() not in MISSING]
    is_title = len(names) > 1 and not any(names[1:])
    return not is_title and not all(map(is_number, filled)) and not any(map(is_date, filled))


def _fit(row: Row, first: Row, shape: Shape) -> list[str] | None:
    names = _trim(row)
    if len(names) == 1 and shape.width > 1:  # the header may have a separator of its own
        splits = (re.split(marks, names[0]) for marks in (r"\s*[\t;,|]\s*", r"\s+"))
        names = next((s for s in splits if len(s) == shape.width and _known(s) > 1), names)
    if len(names) > shape.width and _has_spare_names(names, first, shape):
        names = names[: shape.width]
    if not names or len(names) > shape.width:
        return None
    if len(row) >= shape.width or len(names) >= len(_trim(first)):
        return names + [""] * (shape.width - len(names))
    if len(names) == shape.width - 1 and shape.dated and _known(names):
        # R and pandas may leave the first column, the index, without a name.
        times = [at + 1 for at, name in enumerate(names) if meaning(name).role == "time"]
        if shape.key == (times[0] if times else 0):
            return ["", *names]
    return None


def _has_spare_names(names: Row, first: Row, shape: Shape) -> bool:
    """Whether the last names label nothing. No cell has slipped if each fits the name above it."""
    roles = [meaning(name).role for name in names]
    cells = [(at, cell) for at, cell in enumerate(first) if at != shape.key and cell]
    fit = all(
        is_number(cell) == (roles[at] not in (None, "symbol"))
        for at, cell in cells
        if at < len(roles)
    )
    ends_in_words = bool(cells) and not is_number(cells[-1][1])
    is_one_price = sum(is_number(cell) for _, cell in cells) == 1
    return shape.dated and fit and (ends_in_words or is_one_price) and not any(roles[shape.width :])


def _trim(row: Row) -> list[str]:
    cells = list(row)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _qualify(names: list[str], other_rows: list[list[str]]) -> list[str]:
    """Tell equal names apart by another header row, as `Close` over `AAPL` and `MSFT`."""

    def clashes(row: list[str]) -> int:
        return len([*filter(None, row)]) - len({*filter(None, row)})

    for other in other_rows:
        if names.count(names[0]) > 1 and other[0] and not other[1]:  # titles of series side by side
            titles: Iterator[str] = accumulate(other, lambda left, cell: cell or left)
            names = [
                f"{a} {b}" if a and a != names[0] else a for a, b in zip(names, titles, strict=True)
            ]
            continue
        # A merged cell has its text in the first of its columns.
        labels: Iterator[str] = accumulate(other[1:], lambda left, cell: cell or left)
        joined = [names[0], *(f"{a} {b}".strip() for a, b in zip(names[1:], labels, strict=True))]
        if clashes(joined) < clashes(names):
            names = joined
    return names
