"""Times that are spread over several columns: date and clock, or year, month and day."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from ..cells import is_clock, is_date
from ..numbers import tidy_column
from ..table import Column, Table, as_text
from ..vocabulary import CALENDAR_WORDS, CLOCK_WORDS, SIDE_WORDS, words
from .epochs import from_number, is_spreadsheet_day
from .periods import are_clock_ranges, clock_starts

_MIDNIGHT = r"[ T]00:00:00[.0]*$"
_COMPACT_CLOCK = re.compile(r"\d\d?|([01]?\d|2[0-4])?([0-5]?\d)?[0-5]\d")


def calendar_columns(table: Table) -> list[str]:
    """The year, the month and the day, as far as they go."""
    names = []
    for field in CALENDAR_WORDS:
        name = next((name for name in table.columns if "".join(words(name)) in field), None)
        if name is None:
            break
        names.append(name)
    return names


def with_clock(table: Table, names: list[str]) -> list[str]:
    """Add the column with the time of day, if the dates have none."""
    dates = table.sample(names[0])
    are_dates = table.mostly(names[0], is_date) or table.mostly(names[0], is_spreadsheet_day)
    has_clock = any(":" in cell and not re.search(_MIDNIGHT, cell) for cell in dates)
    if has_clock or not (are_dates or len(names) == 3):
        return names
    order = list(table.columns)
    after = order.index(names[-1]) + 1
    for name in order[after:] + order[:after]:
        beside = name in order[after : after + 1]
        if name in names or (SIDE_WORDS & {*words(name)} and not beside):
            continue
        # Digits alone may be a price, so their name or repeated dates must speak for a clock.
        repeats = not table.named and beside and 2 * len({*dates}) <= len(dates) and len(order) > 2
        expected = repeats or bool(CLOCK_WORDS & {*words(name)})
        is_range = beside and are_clock_ranges(table.sample(name))
        if is_range or table.mostly(name, is_clock) or (expected and is_compact_clock(table, name)):
            return [*names, name]
    return names


def is_compact_clock(table: Table, name: str) -> bool:
    sample = table.sample(name)
    return bool(sample) and all(map(_COMPACT_CLOCK.fullmatch, sample))


def join(table: Table, names: list[str]) -> str:
    """Replace the columns by one, and give its name."""
    if len(names) == 1:
        return names[0]
    if table.mostly(names[0], is_spreadsheet_day):
        days = from_number(table, names[0], "excel")[0].astype("datetime64[D]")
        table.columns[names[0]] = pa.chunked_array([pa.array(days, from_pandas=True)])
    date_parts = 3 if len(names) > 2 or "".join(words(names[0])) in CALENDAR_WORDS[0] else 1
    if len(names) > date_parts and are_clock_ranges(table.sample(names[-1])):
        table.columns[names[-1]] = clock_starts(table.columns[names[-1]])
    texts = [tidy_column(as_text(table.columns.pop(name))) for name in names]
    joined = pc.binary_join_element_wise(*texts[:date_parts], "-")
    if clocks := [pc.utf8_lpad(text, 2, "0") for text in texts[date_parts:]]:
        if re.search(_MIDNIGHT, joined[0].as_py() or ""):
            joined = pc.replace_substring_regex(joined, _MIDNIGHT, "")
        clock = _with_colons(pc.binary_join_element_wise(*clocks, ":"))
        joined = pc.binary_join_element_wise(joined, clock, " ")
    name = " + ".join(names)
    table.columns[name] = joined
    return name


def _with_colons(clock: Column) -> Column:
    """9, 930 and 93000 as clocks: the longest shows which fields there are."""
    if not pc.all(pc.ascii_is_decimal(clock)).as_py():
        return clock
    fields = min(3, (pc.max(pc.utf8_length(clock)).as_py() + 1) // 2)
    digits = pc.utf8_rpad(pc.utf8_lpad(clock, 2 * fields, "0"), 6, "0")
    return pc.replace_substring_regex(digits, r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3")
