"""From written dates to days, with one order of day, month and year for the whole column."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from ..month_names import month_number
from ..vocabulary import fold

Days = NDArray[np.datetime64]

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_YEARS = range(1678, 2262)  # those that nanoseconds since 1970 can hold
_CENTURY_PIVOT = 50
_FILLERS = {"m", "de", "г", "年", "月", "년", "월"}


@dataclass(frozen=True)
class _Written:
    numbers: list[str]
    month: int | None
    words: set[str]


def readings(texts: Sequence[str], order: str | None) -> dict[str, Days]:
    """The days under each order that fits best. More than one means that they are ambiguous."""
    written = [_tokens(text) for text in texts]
    options = {
        each: np.array([_day(one, each) for one in written], dtype="datetime64[D]")
        for each in ([order] if order else ORDERS)
    }
    failures = {each: int(np.isnat(days).sum()) for each, days in options.items()}
    best: dict[str, Days] = {}
    for each, days in options.items():
        is_new = not any(np.array_equal(days, other, equal_nan=True) for other in best.values())
        if failures[each] == min(failures.values()) and is_new:
            best[each] = days
    if "ymd" in best and len(best) > 1:
        # Years have two digits. Days taken for years would leap about.
        year_first = best.pop("ymd")
        if 3 * _travel(year_first) < min(map(_travel, best.values())):
            return {"ymd": year_first}
    if not order and any(map(_lacks_day_or_year, written)):
        return {each: days for each, days in best.items() if _is_monthly(days)}
    return best


def _tokens(text: str) -> _Written:
    text = fold(text)
    words = re.findall(r"[^\W\d_]+", text)
    numbers = re.findall(r"[0-9]+", text)
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    # A weekday comes first, and may look like a month: "mar" is also a Tuesday.
    named = [word for word in words if month_number(word)][-1:] if len(numbers) < 3 else []
    month = month_number(named[0]) if named else None
    return _Written(numbers, month, set(words) - set(named) - _FILLERS)


def _day(written: _Written, order: str) -> date | None:
    try:
        day = _full_date(written, order) or _period_start(written)
    except (ValueError, OverflowError):
        return None
    return day if day and day.year in _YEARS else None


def _full_date(written: _Written, order: str) -> date | None:
    if len(written.numbers) + bool(written.month) != 3:
        return None
    if len(written.numbers[0]) > 2:
        order = "ymd"
    elif len(written.numbers[-1]) > 2 and order == "ymd":
        return None
    letters = order.replace("m", "") if written.month else order
    fields = dict(zip(letters, written.numbers, strict=True))
    return date(_year(fields["y"]), written.month or int(fields["m"]), int(fields["d"]))


def _period_start(written: _Written) -> date | None:
    """The first day of a month, quarter or week."""
    numbers = sorted(written.numbers, key=len)
    if written.month:
        whole = len(numbers) == 1 and not written.words
        return date(_year(numbers[0]), written.month, 1) if whole else None
    if len(numbers) != 2 or len(numbers[1]) != 4:
        return None
    count, year = map(int, numbers)
    if written.words == {"q"}:
        return date(year, 3 * count - 2, 1)
    if written.words == {"w"}:
        return date.fromisocalendar(year, count, 1)
    return None if written.words else date(year, count, 1)


def _year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) != 2 else year + (2000 if year < _CENTURY_PIVOT else 1900)


def _lacks_day_or_year(written: _Written) -> bool:
    return bool(written.month) and [len(number) for number in written.numbers] == [2]


def _is_monthly(days: Days) -> bool:
    """`Jan 20` is a month of 2020 only if the rows then step by months, not by years."""
    steps = _steps(days)
    return len(steps) > 0 and bool(np.median(steps) < 100)


def _travel(days: Days) -> int:
    return int(_steps(days).sum())


def _steps(days: Days) -> NDArray[np.int64]:
    return np.abs(np.diff(days[~np.isnat(days)].astype(np.int64)))
