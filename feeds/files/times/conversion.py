"""From a column to times in UTC."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..cells import GROUPED_EPOCH, tidy
from ..month_names import month_number
from ..numbers import tidy_column
from ..table import Column, Table, as_text, cast
from ..vocabulary import words
from .dates import ORDERS
from .epochs import REWRITE_HINT, UNITS, Instants, calendar_pattern, from_number
from .periods import as_dates
from .written import from_text
from .zones import to_utc, zone_in

_NUMERIC = re.compile(rf"-?\d+([.,]\d+)?([eE]\+?\d+)?|/Date\(-?\d+\)/|{GROUPED_EPOCH}")


def read_times(
    table: Table,
    name: str,
    *,
    time_format: str | None = None,
    timezone: str | None = None,
    strict: bool = True,
) -> Instants:
    """Nanoseconds in UTC, in the file's order. What is no time is refused, or NaT if not `strict`.

    `column.find_time` gives the name. The options are those of `FileFeed`.
    """
    instants, description = _read(table, name, time_format, timezone)
    zone = f"{timezone} unless marked" if timezone else "UTC unless marked"
    table.about["time"] = f"{name!r}: {description}; {zone}"
    hinted = zone_in(name)
    if (
        hinted
        and not timezone
        and not re.search(r":.*[-+Z]|^\d{9}", "".join(table.sample(name)[:1]))
    ):
        table.notes.append(f"Column {name!r} is read as UTC. If it is not, set `timezone`.")
    if strict:
        table.refuse(
            np.isnat(instants), name, time_problem(table, name, instants, "Mend that row.")
        )
    return instants


def time_problem(table: Table, name: str, instants: Instants, mend: str) -> str:
    """What to say of a cell that gave no time. `mend` is the advice where others gave one."""
    if not np.isnat(instants).all():
        return f"is not a time that fits the other rows. {mend}"
    fields = re.findall(r"\d+", "".join(table.sample(name)[:1]))[:3]
    are_usual = all(
        len(f) in (1, 2, 5, 6, 8, 12, 14) or "1678" <= f.zfill(4) <= "2261" for f in fields
    )
    is_whole = len(fields) == 3 or any(len(field) > 4 for field in fields)
    has_month_name = any(map(month_number, words("".join(table.sample(name)[:1]))))
    if are_usual and (is_whole or has_month_name):
        return "is not a time in a known form. Set `time_format` to its pattern, such as %d/%m/%Y."
    return f"is not a time in a known form. {REWRITE_HINT}"


def _read(table: Table, name: str, given: str | None, zone: str | None) -> tuple[Instants, str]:
    values = table.columns[name]
    if pa.types.is_timestamp(values.type):
        try:
            return _from_timestamps(table, name, values, zone), "timestamps"
        except pa.ArrowInvalid:
            raise table.error(
                f"column {name!r} has times outside 1678 to 2261. Mend or drop those rows."
            ) from None
    sample = [tidy(cell) for cell in table.sample(name)]
    pattern = given if given and "%" in given else None
    # A pattern with an offset says that what follows the clock is no end of a range.
    is_as_written = given in (*UNITS, "excel") or "%z" in (pattern or "")
    if not is_as_written and (respelled := as_dates(values, sample, pattern)) is not None:
        values = table.columns[name] = respelled
        sample = [tidy(cell) for cell in table.sample(name)]
    if pattern:
        return _from_pattern(table, name, pattern, zone), pattern
    numeric = 2 * sum(bool(_NUMERIC.fullmatch(cell)) for cell in sample) > len(sample)
    if given in (*UNITS, "excel") or numeric:
        return _from_digits(table, name, sample, given, zone)
    for kind in (pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
        try:
            cast(values[:1], kind)  # a cast that fails is slow, so try one cell first
            return _from_timestamps(table, name, cast(values, kind), zone), "ISO 8601"
        except pa.ArrowException:
            continue
    return from_text(table, name, tidy_column(as_text(values)), given, zone)


def _from_digits(
    table: Table, name: str, sample: list[str], given: str | None, zone: str | None
) -> tuple[Instants, str]:
    if given in ORDERS:
        year = "%Y" if max(map(len, sample)) > 6 else "%y"
        pattern = "".join(year if letter == "y" else f"%{letter}" for letter in given)
        return _from_pattern(table, name, pattern, zone), pattern
    if not given and (calendar := calendar_pattern(sample)):
        if calendar == "%Y%m" and all("01" <= cell[2:4] <= "12" for cell in sample):
            problem = "is ambiguous. Set `time_format` to %Y%m for months, or to ymd for days."
            raise table.cell_error(name, 0, problem)
        return _from_pattern(table, name, calendar, zone), calendar
    instants, description = from_number(table, name, given)
    if zone and not description.startswith("epoch"):
        instants = to_utc(table, name, instants, zone)
    return instants, description


def _from_timestamps(table: Table, name: str, values: Column, zone: str | None) -> Instants:
    instants = pc.cast(values, pa.timestamp("ns", values.type.tz)).to_numpy()
    return to_utc(table, name, instants, zone) if zone and not values.type.tz else instants


def _from_pattern(table: Table, name: str, pattern: str, zone: str | None) -> Instants:
    text = tidy_column(as_text(table.columns[name]))
    if re.fullmatch("(%[YymdHMS])+", pattern):
        # Without marks between the fields, only the length shows where each one ends.
        length = len(pattern) + 2 * ("%Y" in pattern)
        if pattern[:2] != "%Y":
            text = pc.utf8_lpad(text, length, "0")  # a spreadsheet drops the leading zero
        text = pc.if_else(pc.equal(pc.utf8_length(text), length), text, None)
    try:
        times = pd.to_datetime(text.to_pandas(), format=pattern, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise table.error(
            f"`time_format` is not a strptime pattern: {error}. Write it as in %d/%m/%Y."
        ) from None
    in_range = times.dt.year.between(1678, 2261)
    instants = times.where(in_range).dt.tz_convert(None).to_numpy("datetime64[ns]")
    return to_utc(table, name, instants, zone) if zone and "%z" not in pattern.lower() else instants
