"""Times in any spelling: a date, then perhaps a clock, then perhaps a zone."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..table import Column, Table, distinct, matches
from .dates import ORDERS, readings
from .epochs import Instants
from .zones import named_zone, to_utc, utc_offset

# Rarer spellings of a clock, and how to rewrite each with colons.
_RESPELLINGS = {
    r"^(\d{8}|\S*\d[-/.]\d+[-/.]\d+)[T _-](\d\d)(\d\d)(\d\d)\.?(\d*)(Z?)$": r"\1 \2:\3:\4.\5\6",
    r"^(\d{8}|\S*\d[-/.]\d+[-/.]\d+)[T _-](\d\d)(\d\d)(Z?)$": r"\1 \2:\3\4",
    r"(\d[T _]\d\d?)[.-](\d\d)[.-](\d\d)$": r"\1:\2:\3",
    r"( \d\d?)[- ]?([AaPp][Mm])$": r"\1:00 \2",
    r"( \d\d?)h(\d\d)": r"\1:\2",
    r"^(\d{4}-\d\d-\d\d)([-+]\d\d:\d\d)$": r"\1 00:00\2",
}
_PARTS = (
    r"^(?P<date>.*?)(?:[TD _](?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d{0,9})\d*)?)?"
    r" *(?P<half>[AaPp]\.? ?[Mm]\b\.?)? *(?P<zone>.*))?$"
)
_YEAR_LAST = r"^(\D+ \d\d?)( \d\d:\d\d:\d\d(?: \S+)?) (\d{4})$"  # Mon Jan 2 15:04:05 UTC 2006
_SECOND = 10**9


def from_text(
    table: Table, name: str, text: Column, order: str | None, zone: str | None
) -> tuple[Instants, str]:
    """Instants in UTC, NaT where the text is no time, and how the dates were read."""
    parts = time_parts(text)
    days, description = _days(table, name, pc.struct_field(parts, "date"), order)
    wall = days + _clock(parts)
    return _place(table, name, wall, pc.struct_field(parts, "zone"), zone), description


def time_parts(text: Column) -> Column:
    """The date, the fields of the clock and the zone of each cell."""
    sample = text.drop_null()[:200].to_pylist()
    for pattern, respelling in {**_RESPELLINGS, _YEAR_LAST: r"\1 \3\2"}.items():
        if any(re.search(pattern, cell) for cell in sample):
            text = pc.replace_substring_regex(text, pattern, respelling)
    return pc.extract_regex(text, _PARTS)


def _days(table: Table, name: str, text: Column, order: str | None) -> tuple[Instants, str]:
    dates, which = distinct(text)
    options = readings(dates, order)
    if not options:
        problem = "lacks a day or a year. If it is a month, set `time_format` to mdy."
        raise table.cell_error(name, int(matches(text, r"\d").argmax()), problem)
    (order, days), *others = options.items()
    if others:
        other_order, other_days = others[0]
        at = int((days.view(np.int64) != other_days.view(np.int64)).argmax())
        problem = (
            f"is ambiguous, as day and month could be swapped: it is {days[at]} or "
            f"{other_days[at]}, and no row settles it. "
            f"Set `time_format` to {order} ({ORDERS[order]}) or {other_order}."
        )
        raise table.cell_error(name, int((which == at).argmax()), problem)
    first = dates[int(np.isnat(days).argmin())]
    if not np.isnat(days).all() and not re.search(r"\d{4}", first):
        table.notes.append(
            f"Years have two digits: {first!r} is read as {days[dates.index(first)]}. "
            "If that is wrong, set `time_format`."
        )
    numeric = re.search(r"\b\d\d?\W+\d\d?\W+\d{2}", first)
    description = f"dates, {ORDERS[order]}" if numeric else "dates"
    return days.astype("datetime64[ns]")[which], description


def _clock(parts: Column) -> NDArray[np.timedelta64]:
    def number(text: Column) -> NDArray[np.int64]:
        return pc.cast(pc.utf8_lpad(text.fill_null(""), 1, "0"), pa.int64()).to_numpy()

    hour, minute, second = (number(pc.struct_field(parts, p)) for p in ("hour", "minute", "second"))
    fraction = number(pc.utf8_rpad(pc.struct_field(parts, "fraction"), 9, "0"))
    half = pc.binary_join_element_wise(*(pc.struct_field(parts, p) for p in ("half", "date")), " ")
    morning, afternoon = (
        matches(half, r"^[Aa]|上午|午前|오전"),
        matches(half, r"^[Pp]|下午|午後|오후"),
    )
    hour = np.where(morning | afternoon, hour % 12, hour) + 12 * afternoon
    seconds = (hour * 60 + minute) * 60 + second
    clock = (seconds * _SECOND + fraction).astype("timedelta64[ns]")
    clock[(seconds > 86_400) | (minute > 59) | (second > 60)] = np.timedelta64("NaT")
    return clock


def _place(table: Table, name: str, wall: Instants, text: Column, zone: str | None) -> Instants:
    labels, which = distinct(text)
    for at, label in enumerate(labels):
        rows = (which == at) & ~np.isnat(wall)
        if (minutes := utc_offset(label)) is not None:
            wall[rows] -= np.timedelta64(minutes, "m")
        elif label and not re.fullmatch(r"[A-Za-z_/]+", label):
            wall[rows] = np.datetime64("NaT")
        elif here := named_zone(label) or zone:
            wall[rows] = to_utc(table.keep(rows), name, wall[rows], here)
        elif label:
            table.refuse(rows, name, f"has the unclear time zone {label!r}. Set `timezone`.")
    return wall
