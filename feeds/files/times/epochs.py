"""Times that are written as one number: epochs, spreadsheet days, or the digits of a date."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..cells import GROUPED_EPOCH
from ..numbers import tidy_column
from ..table import Mask, Table, as_text, cast, is_text, matches

Instants = NDArray[np.datetime64]

REWRITE_HINT = "Write the times as Gregorian dates, such as 2024-05-20."
UNITS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}
_PLAUSIBLE_SECONDS = (1e8, 7.3e9)  # 1973 to 2200
_SPREADSHEET_DAYS = (10_000, 80_000)  # 1927 to 2119
_SPREADSHEET_1970 = 25_569
_DAY = 86_400 * 10**9
_CALENDAR = {4: "%Y", 6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_CALENDAR_DIGITS = re.compile(
    r"(1[7-9]|20)\d\d((0[1-9]|1[0-2])([0-3]\d([0-2]\d([0-5]\d){0,2})?)?)?"
)


def calendar_pattern(sample: list[str]) -> str | None:
    """The strptime pattern of numbers such as 20240520, if that is what they are."""
    fitting = [cell for cell in sample if _CALENDAR_DIGITS.fullmatch(cell)]
    return _CALENDAR[len(fitting[0])] if len(fitting) > 0.9 * len(sample) else None


def is_spreadsheet_day(cell: str) -> bool:
    return cell.isdecimal() and _SPREADSHEET_DAYS[0] <= int(cell) <= _SPREADSHEET_DAYS[1]


def from_number(table: Table, name: str, unit: str | None) -> tuple[Instants, str]:
    """The instants, NaT where there is no number, and the unit that they were in."""
    whole, fraction, known = _split(table, name)
    if not known.any():
        return np.full(len(table), "NaT", "datetime64[ns]"), "numbers"
    low, high = whole[known].min(), whole[known].max()
    if unit is None and _SPREADSHEET_DAYS[0] <= low <= high <= _SPREADSHEET_DAYS[1]:
        unit = "excel"
    elif unit is None and 0 <= low <= len(table) and high < _PLAUSIBLE_SECONDS[0]:
        unit = "s"
        table.notes.append(f"Column {name!r} is a count, so it is shown as seconds from 1970.")
    scale: int | NDArray[np.int64]
    if unit == "excel":
        # A float of days is good to about a microsecond, and spreadsheets show milliseconds.
        whole, scale, fraction = whole - _SPREADSHEET_1970, _DAY, np.round(fraction * 864e5) * 1e6
        description = "spreadsheet days"
    else:
        scale, unit = (UNITS[unit], unit) if unit else _find_scale(table, name, whole, known)
        fraction = np.round(fraction * scale, -3)
        description = f"epoch {unit}"
    known = known & (np.abs(whole) < np.iinfo(np.int64).max // scale - 1)
    instants = (whole * scale + fraction.astype(np.int64)).view("datetime64[ns]")
    instants[~known] = np.datetime64("NaT")
    return instants, description


def _split(table: Table, name: str) -> tuple[NDArray[np.int64], NDArray[np.float64], Mask]:
    """Whole parts stay integers, as a float cannot hold nanoseconds."""
    values = table.columns[name]
    try:
        whole = cast(values, pa.int64())
        return whole.fill_null(0).to_numpy(), np.zeros(1), whole.is_valid().to_numpy()
    except pa.ArrowInvalid:
        text = pc.replace_substring(tidy_column(as_text(values)), ",", ".")
    if (grouped := matches(text, f"^{GROUPED_EPOCH}$")).any():
        text = pc.if_else(grouped, pc.replace_substring_regex(text, r"\D", ""), text)
    rounded = matches(text, r"^\d(\.\d{1,6})?[eE]\+?\d+$")
    if is_text(values) and rounded.mean() > 0.5:
        problem = "is a time that a spreadsheet has rounded, so its last digits are lost."
        table.refuse(rounded, name, f"{problem} Export the file again, or set `time_column`.")
    text = pc.replace_substring_regex(text, r"^/Date\((.*)\)/$|\.0*$", r"\1")
    numeric = matches(text, r"^-?\d+(\.\d+)?([eE]\+?\d+)?$")
    numbers = pc.cast(pc.if_else(numeric, text, "nan"), pa.float64()).to_numpy()
    known = np.abs(numbers) < 9e18
    exact = known & matches(text, r"^-?\d+$")
    integers = pc.cast(pc.if_else(exact, text, "0"), pa.int64()).to_numpy()
    fraction, floor = np.modf(np.where(known, numbers, 0))
    return np.where(exact, integers, floor.astype(np.int64)), fraction, known


def _find_scale(
    table: Table, name: str, whole: NDArray[np.int64], known: Mask
) -> tuple[int | NDArray[np.int64], str]:
    """Each unit has its own range of sizes, so units may be mixed."""
    low, high = _PLAUSIBLE_SECONDS
    size = np.abs(whole)
    rows = {
        unit: known & (size >= low * 1e9 / scale) & (size < high * 1e9 / scale)
        for unit, scale in UNITS.items()
    }
    used = [unit for unit in UNITS if rows[unit].any()]
    stray = known & ~np.logical_or.reduce(list(rows.values()))
    if len(used) > 1 and not stray.any():
        table.notes.append(f"The times mix epochs in {' and '.join(used)}.")
        return np.select(list(rows.values()), list(UNITS.values()), 1), " and ".join(used)
    # A history that passes through 1970 has small numbers too, but no leap to reach them.
    if not used or (stray.any() and _longest_step(whole[known], used[-1]) > 800 * _DAY):
        table.refuse(stray, name, f"is no time in a usual unit. {_advice(table, name, bool(used))}")
    return UNITS[used[-1]], used[-1]


def _advice(table: Table, name: str, others_are_epochs: bool) -> str:
    first = "".join(table.sample(name)[:1])
    if others_are_epochs:
        return "Mend that row."
    if re.fullmatch(r"\d{7}|\d{4}[.,]\d+|2[3-9]\d\d([01]\d[0-3]\d)?", first):
        return REWRITE_HINT  # a year with a fraction, or the year of another calendar
    return "Set `time_format`: ymd, dmy or mdy for the digits of a date, or s or ms for a count."


def _longest_step(epochs: NDArray[np.int64], unit: str) -> float:
    return np.diff(np.sort(epochs.astype(np.float64))).max() * UNITS[unit]
