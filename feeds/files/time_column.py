"""Which column holds the time, or which columns together."""

import re
from collections.abc import Callable
from itertools import pairwise

import pyarrow as pa
import pyarrow.compute as pc

from .cells import is_clock, is_date, is_number, is_time
from .epochs import calendar_pattern
from .numbers import tidy_column
from .table import Column, Table, as_text
from .vocabulary import meaning, words

_CALENDAR_WORDS = (
    {"year", "yr", "jahr", "ano", "annee", "anno", "rok", "год", "年"},
    {"month", "monat", "mes", "mois", "mese", "месяц", "月"},
    {"day", "tag", "dia", "jour", "giorno", "день", "日"},
)
_HOUR_WORDS = {"hour", "hr", "stunde"}
_WEAK_TIME_WORDS = {"t", "start", "begin", "index", "at", "x"}.union(*_CALENDAR_WORDS)
# Times in a row that are not the time of the row.
_SIDE_WORDS = {"close", "end", "high", "low", "expiry", "expiration", "maturity", "settlement"}
_SIDE_WORDS |= {"update", "updated", "realtime", "published", "delivery", "local", "record"}


def find_time(table: Table, wanted: str | None = None) -> str | None:
    """The name of the time column, if there is one. Several columns are first joined into one."""
    if wanted and wanted not in table.columns and "+" in wanted:
        return _join(table, [table.find(part.strip(), "time_column") for part in wanted.split("+")])
    if wanted:
        return _join(table, _with_clock(table, [table.find(wanted, "time_column")]))
    found = [[name] for name in table.columns if _holds_times(table, name)]
    if not any(_most(table.sample(name), is_time) for (name,) in found):
        found = _calendar_columns(table) or found
    if not found:
        return _unreadable_time(table)
    candidates = [_with_clock(table, names) for names in found]
    return _join(table, max(candidates, key=lambda names: _merit(table, names)))


def _most(cells: list[str], test: Callable[[str], bool]) -> bool:
    cells = cells[:30]
    return 2 * sum(map(test, cells)) > len(cells)


def _is_time_name(name: str) -> bool:
    role = meaning(name).role
    return role == "time" or (role is None and bool(_WEAK_TIME_WORDS & {*words(name)[-1:]}))


def _holds_times(table: Table, name: str) -> bool:
    sample = table.sample(name)
    if pa.types.is_timestamp(table.columns[name].type):
        return bool(sample)
    if not _most(sample, is_number):
        return _most(sample, is_time)
    if meaning(name).role == "time":
        return not all(_is_compact_clock(cell) for cell in sample) or not _has_dates(table)
    # Volumes and ids are large numbers too, but they are not so named, or not in order.
    if len(table.columns) == 1 or meaning(name).role is not None:
        return False
    if _is_time_name(name):
        return _most(sample, is_time) or calendar_pattern(sample) is not None
    keys = [(len(cell.split(".")[0]) % 3, cell) for cell in sample]
    rises = sum(a < b for a, b in pairwise(keys))
    falls = sum(a > b for a, b in pairwise(keys))
    is_first = name == next(iter(table.columns))
    return _most(sample, is_time) and (is_first or min(rises, falls) <= len(sample) / 10)


def _has_dates(table: Table) -> bool:
    return any(_most(table.sample(name), is_date) for name in table.columns)


def _unreadable_time(table: Table) -> str | None:
    """A column that should hold the times, so that it is refused and not passed over."""
    for name in table.columns:
        sample = table.sample(name)
        if meaning(name).role == "time" and not _most(sample, is_number):
            return name
        if _most(sample, lambda cell: bool(re.search(r"\d[-/:]\d", cell))):
            return name
    return None


def _calendar_columns(table: Table) -> list[list[str]]:
    names = []
    for field in _CALENDAR_WORDS:
        name = next((name for name in table.columns if "".join(words(name)) in field), None)
        if name is None:
            break
        names.append(name)
    return [names] if names else []


def _with_clock(table: Table, names: list[str]) -> list[str]:
    """Add the column with the time of day, if the dates have none."""
    dates = table.sample(names[0])
    if len(names) < 3 and not _most(dates, is_date):
        return names
    if any(":" in cell and not re.search(r"[ T]00:00:00[.0]*$", cell) for cell in dates):
        return names
    order = list(table.columns)
    after = order.index(names[-1]) + 1
    for name in [name for name in order[after:] + order[:after] if name not in names]:
        sample = table.sample(name)
        beside = name in order[after : after + 1]
        labelled = meaning(name).role == "time" or bool(_HOUR_WORDS & {*words(name)})
        if _SIDE_WORDS & {*words(name)} and not beside:
            continue
        if _most(sample, is_clock):
            return [*names, name]
        repeats = not table.named and beside and len({*dates}) < len(dates) and len(order) > 2
        if (labelled or repeats) and sample and all(map(_is_compact_clock, sample)):
            return [*names, name]
    return names


def _is_compact_clock(cell: str) -> bool:
    return bool(re.fullmatch(r"\d\d?|([01]?\d|2[0-4])?([0-5]?\d)?[0-5]\d", cell))


def _merit(table: Table, names: list[str]) -> tuple[bool, bool, bool, bool, int]:
    """The column that varies, is about the row itself, and tells most rows apart."""
    samples = [table.sample(name) for name in names]
    different = len(set(zip(*samples, strict=False)))
    is_side = bool(_SIDE_WORDS & {*words(names[0])})
    is_calendar = len(names) > 1 or _most(samples[0], is_time)
    return is_calendar, different > 1, not is_side, _is_time_name(names[0]), different


def _join(table: Table, names: list[str]) -> str:
    if len(names) == 1:
        return names[0]
    is_calendar = len(names) > 2 or "".join(words(names[0])) in _CALENDAR_WORDS[0]
    texts = [tidy_column(as_text(table.columns.pop(name))) for name in names]
    dates, clocks = (texts[:3], texts[3:]) if is_calendar else (texts[:1], texts[1:])
    joined = pc.binary_join_element_wise(*dates, "-")
    if clocks:
        midnight = r"[ T]00:00:00[.0]*$"
        if re.search(midnight, joined[0].as_py() or ""):
            joined = pc.replace_substring_regex(joined, midnight, "")
        clock = _with_colons(pc.binary_join_element_wise(*map(_two_digits, clocks), ":"))
        joined = pc.binary_join_element_wise(joined, clock, " ")
    name = " + ".join(names)
    table.columns[name] = joined
    return name


def _two_digits(text: Column) -> Column:
    return pc.utf8_lpad(text, 2, "0")


def _with_colons(clock: Column) -> Column:
    """9, 930 and 93000 as clocks: the longest shows which fields there are."""
    if not pc.all(pc.ascii_is_decimal(clock)).as_py():
        return clock
    fields = min(3, (pc.max(pc.utf8_length(clock)).as_py() + 1) // 2)
    digits = pc.utf8_rpad(pc.utf8_lpad(clock, 2 * fields, "0"), 6, "0")
    return pc.replace_substring_regex(digits, r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3")
