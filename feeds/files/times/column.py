"""Which column holds the time."""

import re
from itertools import pairwise

import pyarrow as pa

from ..cells import is_date, is_epoch, is_number, is_time
from ..month_names import month_number
from ..table import Table, listed
from ..vocabulary import CALENDAR_WORDS, SIDE_WORDS, meaning, words
from .epochs import calendar_pattern, is_spreadsheet_day
from .parts import calendar_columns, is_compact_clock, join, with_clock
from .periods import are_decimal_months, end_in_a_year, starts_with_years

_WEAK_TIME_WORDS = {"t", "start", "begin", "index", "at", "x"}.union(*CALENDAR_WORDS)
_PERIOD = re.compile(
    r"(?<!\d)(1[7-9]|20)\d\d(?!\d)|\d ?[年년]|^([1-4]Q|Q[1-4]|FY)\W?\d\d$|\d\.\d+\.\d"
)
_SHORT_DIGITS = re.compile(r"\d{2,4}(0[1-9]|1[0-2])([0-2]\d|3[01])|[0-3]\d(0[1-9]|1[0-2])\d\d")


def find_time(table: Table, wanted: str | None = None, price: str | None = None) -> str | None:
    """The name of the time column, if there is one. Several columns are first joined into one."""
    if wanted and wanted not in table.columns and "+" in wanted:
        parts = (table.find(part.strip(), "time_column") for part in wanted.split("+"))
        return join(table, list(dict.fromkeys(parts)))
    if wanted:
        return join(table, with_clock(table, [table.find(wanted, "time_column")]))
    found = [name for name in table.columns if _holds_times(table, name)]
    candidates = [[name] for name in found]
    if not any(table.mostly(name, is_time) for name in found) and calendar_columns(table):
        candidates = [calendar_columns(table)]
    if not candidates:
        suspect = _unreadable_time(table)
        return None if suspect and price and suspect in (price, table.by_number(price)) else suspect
    best = max((with_clock(table, names) for names in candidates), key=lambda n: _merit(table, n))
    if not table.named:
        _refuse_rival_epochs(table, best[0], found)
    return join(table, best)


def check_same_block(table: Table, time: str, price: str) -> None:
    """Series that stand side by side may each have dates of their own."""
    names = list(table.columns)
    between = names[names.index(time) + 1 : names.index(price)]
    own = table.sample(time)
    for before, name in pairwise(between):
        other = table.sample(name)
        is_rival = table.mostly(name, is_date) and not SIDE_WORDS & {*words(name)}
        alike = bool(own and other) and abs(len(own[0]) - len(other[0])) <= 2
        if is_rival and alike and other != own and not table.mostly(before, is_date):
            raise table.error(
                f"the times of {price!r} could be {listed([time, name])}. "
                "Choose one with `time_column`."
            )


def is_time_name(name: str) -> bool:
    role = meaning(name).role
    return role == "time" or (role is None and bool(_WEAK_TIME_WORDS & {*words(name)[-1:]}))


def _holds_times(table: Table, name: str) -> bool:
    sample = table.sample(name)
    if pa.types.is_timestamp(table.columns[name].type):
        return bool(sample)
    if not table.mostly(name, is_number):
        return table.mostly(name, is_time)
    if starts_with_years(table, name):
        return True
    if meaning(name).role == "time":
        has_dates = (table.mostly(other, is_date) for other in table.columns)
        return not (is_compact_clock(table, name) and any(has_dates))
    if len(table.columns) == 1:
        return False
    if is_time_name(name):
        are_digits = calendar_pattern(sample) or end_in_a_year(sample) or are_decimal_months(sample)
        return table.mostly(name, is_time) or bool(are_digits)
    # Volumes and ids are large numbers too, but not in order, or not whole minutes.
    if not table.mostly(name, is_time):
        return False
    if meaning(name).role is not None:
        is_id = words(name) == ["id"]
        return is_id and all(cell.isdecimal() and int(cell) % 60 == 0 for cell in sample)
    rises = sum(a < b for a, b in pairwise(sample))
    falls = sum(a > b for a, b in pairwise(sample))
    return name == next(iter(table.columns)) or min(rises, falls) <= len(sample) / 10


def _merit(table: Table, names: list[str]) -> tuple[bool, bool, bool, bool, int]:
    """The column that varies, is about the row itself, and tells most rows apart."""
    different = len(set(zip(*map(table.sample, names), strict=False)))
    is_calendar = len(names) > 1 or table.mostly(names[0], is_time)
    is_side = bool(SIDE_WORDS & {*words(names[0])})
    return is_calendar, different > 1, not is_side, is_time_name(names[0]), different


def _refuse_rival_epochs(table: Table, best: str, found: list[str]) -> None:
    """A trade's number may pass for an epoch, and then lies months from the real one."""
    samples = {name: table.sample(name) for name in found if table.mostly(name, is_epoch)}
    starts = {
        name: sample[0][:3]
        for name, sample in samples.items()
        if len(sample) >= 5 and sample[0].isdecimal()
    }
    rivals = [name for name in starts if abs(int(starts[name]) - int(starts.get(best, 0))) > 4]
    if best in starts and rivals:
        raise table.error(
            f"several columns could be the time: {listed([best, *rivals])}. "
            "Choose one with `time_column`."
        )


def _unreadable_time(table: Table) -> str | None:
    """A column that should hold the times, so that it is refused and not passed over."""
    for name in table.columns:
        if meaning(name).role == "time" and not table.mostly(name, is_number):
            return name
        if table.mostly(name, lambda cell: bool(re.search(r"\d[-/:]\d", cell))):
            return name
    if len(table.columns) == 1:
        return None
    return next((name for name in table.columns if _resembles_dates(table, name)), None)


def _resembles_dates(table: Table, name: str) -> bool:
    """Labels that change from row to row, and have a year, a month or the digits of a date."""
    sample = table.sample(name)
    if len({*sample}) < 2 or meaning(name).role == "symbol":
        return False
    if not table.mostly(name, is_number):
        return 2 * len({*sample}) > len(sample) and table.mostly(name, _mentions_a_date)
    if meaning(name).role is not None:
        return False
    if end_in_a_year(sample):
        return True
    if name != next(iter(table.columns)) or len(sample) < 3:
        return False
    if all(map(_SHORT_DIGITS.fullmatch, sample)) and len({*sample}) == len(sample):
        return len(sample) >= 10 or sample in (sorted(sample), sorted(sample, reverse=True))
    if sample not in (sorted({*sample}), sorted({*sample}, reverse=True)):
        return False
    if all(map(is_spreadsheet_day, sample)):  # row numbers never skip, and prices turn
        return len(sample) >= 10 and abs(int(sample[-1]) - int(sample[0])) >= len(sample)
    is_past = len(table) == len(sample) and max(sample)[:4] <= "2050"
    return is_past and bool(calendar_pattern(sample) or are_decimal_months(sample))


def _mentions_a_date(cell: str) -> bool:
    has_month = any(map(month_number, words(cell))) and bool(re.search(r"\d", cell))
    is_prose = sum(word.isalpha() and len(word) > 2 for word in words(cell)) > 2
    return len(cell) < 30 and (has_month or (bool(_PERIOD.search(cell)) and not is_prose))
