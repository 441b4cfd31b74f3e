"""When the bars to come are due, judged by the bars so far."""

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property

import numpy as np
import pandas as pd

from owt_bt.base.times import first_instant, last_instant
from owt_bt.errors import DataError
from owt_bt.market.bars import Bars, are_daily

DAY = pd.Timedelta(days=1)
_WEEK = 7 * DAY
_CENTURY = 36_525 * DAY
_HOLIDAY_YEARS = 8
_COMMON = {(1, 1), (5, 1), (7, 4), (12, 25), (12, 26), -2, 1}
"""Months with their days, and days from Easter."""
_USUAL_WEEKS = 26
_MOST_BARS = 20_000_000


def labels_of(bars: Bars) -> pd.DatetimeIndex:
    """The bars' times, or their dates if they are a day or longer."""
    if bars.days is not None:
        return pd.DatetimeIndex(bars.days, tz="UTC").as_unit("us")
    times = bars.times.as_unit("us")
    return times.normalize() if are_daily(times) else times


@dataclass(frozen=True)
class Calendar:
    """A market's usual bar length, weekdays, hours and yearly holidays.

    Attributes:
        past: The bars that it learns from, as `labels_of` gives them.
    """

    past: pd.DatetimeIndex

    @cached_property
    def step(self) -> pd.Timedelta:
        """The usual length of a bar. That of a lone one is taken to be a day."""
        if len(self.past) < 2:
            return DAY
        gaps = np.sort(np.diff(self.past[-1000:].asi8))
        return pd.Timedelta(max(int(gaps[(len(gaps) - 1) // 2]), 1), "us")

    def after(self, time: pd.Timestamp, until: date) -> pd.DatetimeIndex:
        """The bars that are due after the one at `time`, up to the end of `until`."""
        end, step = last_instant(until), self.step
        if (end - time) / step > _MOST_BARS:
            raise DataError(f"{until} is over {_MOST_BARS:,} bars away. Choose an earlier end.")
        if step >= 28 * DAY:
            months = pd.DateOffset(months=round(step / DAY / 30.44))
            count = max(int((end - time) / step * 1.2) + 2, 1)
            due = pd.DatetimeIndex([time + months * n for n in range(1, count + 1)])
            if np.median(self.past[-12:].day) > 25:
                due += pd.offsets.MonthEnd(0)
            return due[due <= end]
        due = pd.date_range(time + step, end, freq=step, unit="us")
        if step > DAY:
            return due
        due = due[self._is_open(due)]
        days = due.normalize()
        return due[~days.isin([day for day in days.unique() if self._is_holiday(day.date())])]

    def next(self, time: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        """That many bars after the one at `time`, or those of the next hundred years."""
        due, reach = self.past[:0], self.step
        while len(due) < count and reach < _CENTURY:
            reach = min(2 * reach, _CENTURY)
            due = self.after(time, time + reach)
        return due[:count]

    def count_between(self, start: date, until: date) -> int:
        """How many bars are due from `start` to `until`, both of which lie ahead."""
        due = self.after(self.past[-1], until)
        return int(np.count_nonzero(due >= first_instant(start)))

    def _is_open(self, times: pd.DatetimeIndex) -> np.ndarray:
        """At the times of the week that usually have a bar. Under a week shows no pattern."""
        step, last = self.step, self.past[-1]
        if last - self.past[0] < _WEEK - step:
            return np.ones(len(times), dtype=bool)
        # Sessions move in UTC when the clocks change, so hours are judged by the last few weeks.
        weeks = min(max((last - self.past[0]) // _WEEK, 1), _USUAL_WEEKS if step == DAY else 3)
        recent = self.past[self.past > last - weeks * _WEEK]
        seen, due = (((each - last + step / 2) % _WEEK) // step for each in (recent, times))
        slots, counts = np.unique(seen, return_counts=True)
        return np.isin(due, slots[2 * counts >= weeks])

    def _is_holiday(self, day: date) -> bool:
        return not self._holidays.isdisjoint(_yearly_names(day))

    @cached_property
    def _holidays(self) -> set[Hashable]:
        """The days of the year that had no bar whenever they came.

        One closure could have many names, so it counts only if it is a common holiday.
        """
        recent = self.past[self.past > self.past[-1] - _HOLIDAY_YEARS * 365 * DAY].normalize()
        traded = set(recent.unique().date)
        weekdays = Counter(day.weekday() for day in traded)
        usual = {weekday for weekday in weekdays if 2 * weekdays[weekday] > max(weekdays.values())}
        days = pd.date_range(recent[0], recent[-1]).date
        closed = (day for day in days if day not in traded and day.weekday() in usual)
        missed = Counter(name for day in closed for name in _yearly_names(day))
        opened = {name for day in traded for name in _yearly_names(day)}
        return {name for name, count in missed.items() if count > 1 or name in _COMMON} - opened


def _yearly_names(day: date) -> Iterator[Hashable]:
    """As in 25 December, the fourth Thursday of November, May's last Monday, or Good Friday."""
    yield day.month, day.day
    yield day.month, day.weekday(), (day.day - 1) // 7
    if (day + _WEEK).month != day.month:
        yield day.month, day.weekday(), "last"
    if -3 <= (from_easter := (day - _easter(day.year)).days) <= 60:
        yield from_easter


@cache
def _easter(year: int) -> date:
    return (pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).date()
