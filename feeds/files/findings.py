"""What looks wrong in prices that were read without fault: gaps, jumps and broken bars."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from owt_bt.base.formatting import counted
from owt_bt.base.times import brief
from owt_bt.market.bars import Bars

from .jumps import jumps

_DAY = 86_400 * 10**9
_LONG_WEEKEND = 5 * _DAY
_UNITS = {"day": _DAY, "hour": _DAY // 24, "minute": 60 * 10**9, "second": 10**9}


def with_findings(bars: Bars, reword: Callable[[str], str] = str) -> Bars:
    return replace(bars, notes=_Notes(bars, reword))


@dataclass(eq=False)
class _Notes(Sequence[str]):
    """Worked out when first read, as the search takes longer than a run on the fast engine."""

    bars: Bars
    reword: Callable[[str], str]

    @cached_property
    def _texts(self) -> list[str]:
        bars = self.bars
        found = (*bars.notes, *gaps(bars.times), *jumps(bars), *broken_bars(bars))
        return [self.reword(note) for note in found]

    def __getitem__(self, at: Any) -> Any:
        return self._texts[at]

    def __len__(self) -> int:
        return len(self._texts)


def gaps(times: pd.DatetimeIndex) -> list[str]:
    if len(times) < 3 or times[0].year < 1678 or times[-1].year > 2261:
        return []
    ticks = times.to_numpy("datetime64[ns]").view(np.int64)
    steps = np.diff(ticks)
    sample = np.sort(steps[:: len(steps) // 10_000 + 1])
    usual = int(sample[(len(sample) - 1) // 2])
    is_regular = np.mean(np.abs(sample - usual) <= usual / 8) >= 0.5
    at = np.flatnonzero(steps > usual * (1.5 if is_regular else 100))
    at = at[~_is_closure(ticks, at, usual)] if len(at) else at
    if not len(at):
        return []
    longest = at[steps[at].argmax()]
    return [
        f"Found {counted(len(at), 'gap')} among prices {_span(usual)} apart; the longest is from "
        f"{brief(times[longest])} to {brief(times[longest + 1])}."
    ]


def _is_closure(ticks: NDArray[np.int64], at: NDArray[np.intp], usual: int) -> NDArray[np.bool_]:
    """Which pauses are a market's nights, weekends and holidays."""
    short = ticks[at + 1] - ticks[at] <= _LONG_WEEKEND
    if usual >= _DAY * 0.9:
        by_weekday = np.sort(np.bincount(ticks[-1000:] // _DAY % 7, minlength=7))
        rests = by_weekday[0] <= by_weekday[-1] / 4
        saturday, days = 2, (ticks[at] // _DAY, ticks[at + 1] // _DAY)
        over_weekend = (saturday - days[0]) % 7 < days[1] - days[0]
        # Holidays fall on any day, but a few rows cannot show that a market keeps any.
        return short & rests & (over_weekend | (len(ticks) > 20))
    _, which, counts = np.unique(ticks[at + 1] % _DAY, return_inverse=True, return_counts=True)
    reopens_daily = counts[which] >= max(2, (ticks[-1] - ticks[0]) // _DAY // 30)
    return short & reopens_daily


def _span(nanoseconds: int) -> str:
    for unit, size in _UNITS.items():
        if nanoseconds >= size:
            return counted(round(nanoseconds / size), unit)
    return f"{nanoseconds / 1e9:g} seconds"


def broken_bars(bars: Bars) -> list[str]:
    if not {"high", "low"} <= bars.columns.keys():
        return []
    high, low = bars.columns["high"], bars.columns["low"]
    outside = (bars.close > high) | (bars.close < low)
    at = np.flatnonzero(outside)
    # Adjusted prices differ by their rounding.
    outside[at] = ~np.isclose(bars.close[at], np.clip(bars.close[at], low[at], high[at]), atol=0)
    if not outside.any():
        return []
    return [
        f"The close is outside the low and the high in {counted(int(outside.sum()), 'bar')}, "
        f"first at {brief(bars.times[int(outside.argmax())])}."
    ]
