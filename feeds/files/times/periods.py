"""Times that stand for a period: ranges, months as decimals, and tables of several frequencies."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from owt_bt.base.formatting import counted

from ..cells import is_date, range_start, tidy
from ..numbers import tidy_column
from ..table import Column, Table, as_text, distinct, matches

_CLOCK_RANGE = re.compile(r"^((?:.*[ T])?(\d\d?(?::\d\d)?)) ?[-–] ?(\d\d?(?::\d\d)?)$")
_DECIMAL_MONTH = r"^((?:1[7-9]|2[01])\d\d)[.,](0[1-9]|1[0-2]?)$"
_DAY_FIRST_DIGITS = re.compile(r"([0-3]?\d)([0-3]\d)(?:19|20)\d\d")
_PERIODS = {
    "years": r"^\d{4}$",
    "quarters": r"(?i)^(\d{4}[- ]?Q[1-4]|Q[1-4][- ]\d{4})$",
    "months": r"^(\d{4}[-/ ]?(M?\d\d|\pL{3,})|\pL{3,}[-/ ]\d{4})$",
}


def as_dates(values: Column, sample: list[str], pattern: str | None) -> Column | None:
    """The column in a spelling that the other stages read, if its own is none."""
    if 2 * sum(range_start(cell) is not None for cell in sample) > len(sample):
        return _mapped(values, lambda cell: range_start(cell) or cell)
    if all(":" in cell for cell in sample) and are_clock_ranges(sample):
        return clock_starts(values)
    if are_decimal_months(sample):  # a spreadsheet drops the last digit of October
        text = pc.replace_substring_regex(tidy_column(as_text(values)), r"[.,]1$", ".10")
        return text if pattern else pc.replace_substring_regex(text, _DECIMAL_MONTH, r"\1-\2")
    if not pattern and end_in_a_year(sample):
        digits = pc.utf8_lpad(tidy_column(as_text(values)), 8, "0")
        return pc.replace_substring_regex(digits, r"^(\d\d)(\d\d)(\d{4})$", r"\1-\2-\3")
    return None


def are_decimal_months(sample: list[str]) -> bool:
    """Such as 1871.01 and 1871.1, which are January and October."""
    fit = all(re.match(_DECIMAL_MONTH, cell) for cell in sample)
    return fit and any(len(cell) == 7 for cell in sample)


def end_in_a_year(sample: list[str]) -> bool:
    """Whether these are the digits of dates such as 20052024."""
    found = [_DAY_FIRST_DIGITS.fullmatch(cell) for cell in sample]
    fields = [sorted(map(int, match.groups())) for match in found if match]
    return sum(1 <= a <= 12 and b <= 31 for a, b in fields) > 0.9 * len(sample)


def are_clock_ranges(sample: list[str]) -> bool:
    """In `09:00-10:00` the end moves with the start, as an offset from UTC does not."""
    found = [match for cell in sample if (match := _CLOCK_RANGE.fullmatch(tidy(cell)))]
    spans = {(_minutes(match[2]), _minutes(match[3])) for match in found}
    lengths = [(end - start) % 1440 for start, end in spans]
    usual = max(map(lengths.count, lengths), default=0)
    is_spaced = all(re.search(r":\d\d [-–] \d\d?:", match[0]) for match in found)
    ends = {end for _, end in spans}
    days = {match[1].removesuffix(match[2]) for match in found}
    # Daylight saving moves an offset too, but only between two values, and not within a day.
    are_offsets = len(ends) == 2 and max(ends) - min(ends) == 60 and len(days) == len(found)
    moves = usual > max(1, len(spans) / 2) and not are_offsets
    return 2 * len(found) > len(sample) and (is_spaced or moves)


def clock_starts(values: Column) -> Column:
    return _mapped(values, lambda cell: _CLOCK_RANGE.sub(r"\1", cell, count=1))


def _minutes(clock: str) -> int:
    hours, _, minutes = clock.partition(":")
    return 60 * int(hours) + int(minutes or 0)


def _mapped(values: Column, change: Callable[[str], str]) -> Column:
    cells, which = distinct(as_text(values))
    return pa.chunked_array([pa.array([change(tidy(cell)) for cell in cells]).take(which)])


def starts_with_years(table: Table, name: str) -> bool:
    """Whether years, which could be any numbers, are followed by dates."""
    if not re.match(_PERIODS["years"], "".join(table.sample(name)[:1])):
        return False
    last = as_text(table.columns[name].drop_null()[-3:]).to_pylist()
    return all(map(is_date, last))


def keep_finest(table: Table, name: str) -> Table:
    """Where years, quarters and months of one series share a column, the rows of the finest."""
    first = "".join(table.sample(name)[:1])
    if not any(matches(pa.chunked_array([[first]]), form)[0] for form in _PERIODS.values()):
        return table
    text = tidy_column(as_text(table.columns[name]))
    kinds = {kind: rows for kind, form in _PERIODS.items() if (rows := matches(text, form)).any()}
    if len(kinds) < 2:
        return table
    *coarser, finest = kinds
    others = np.any([kinds[kind] for kind in coarser], axis=0)
    years = pc.replace_substring_regex(text, r"^.*?(\d{4}).*$", r"\1")
    if not {*years.filter(others).to_pylist()} & {*years.filter(kinds[finest]).to_pylist()}:
        return table
    table.notes.append(
        f"Column {name!r} mixes periods, so only its {finest} were read. Left out "
        f"{counted(int(others.sum()), 'row')} of {' and '.join(coarser)}."
    )
    return table.keep(~others)
