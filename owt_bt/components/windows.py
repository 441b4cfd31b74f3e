"""Many windows of a study at once, as built-in bounds and predictors get them.

Such a class has a method `_for_windows(run: WindowsInfo)`, which gives for each window the very
number that `bounds` or `predict` would. A subclass may change those, so it is asked one by one.
A predictor that does not speak whenever it is asked gives all its `WindowForecasts` in one answer.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from owt_bt.components.history import HistoryReader, volatilities
from owt_bt.extension.attribution import is_built_in
from owt_bt.market.bars import Bars
from owt_bt.market.side import Side
from owt_bt.theory.numbers import Array


class WindowForecasts(NamedTuple):
    """Forecasts as they were stated, in order of window and bar. A missing interval is NaN."""

    window: Array
    bar: Array
    value: Array
    low: Array
    high: Array
    of_last: Array


@dataclass(frozen=True)
class WindowsInfo:
    """What `RunInfo` is to one run, with windows along the first axis and bars along the second."""

    side: Side
    bar: int
    bars_left: int
    best_price: Array
    volatility: Array
    _closes: Array
    _bars: Bars
    _starts: Array

    @classmethod
    def at_start(cls, side: Side, bars: Bars, starts: Array, warmup: int, length: int) -> Self:
        """For windows whose first traded bars are the rows `starts`."""
        closes = sliding_window_view(bars.close, warmup + length)[starts - warmup]
        sigma = volatilities(closes[:, :warmup])
        return cls(side, 0, length - 1, closes[:, warmup], sigma, closes, bars, starts)

    def on_bar(self, bar: int) -> Self:
        """The same windows on this bar or a later one."""
        best = self.side.better(self.best_price, self.best(self.future[:, self.bar : bar + 1]))
        return replace(self, bar=bar, bars_left=self.bars_left + self.bar - bar, best_price=best)

    @property
    def closes(self) -> Array:
        """The warm-up, and the traded closes up to the current one."""
        return self._closes[:, : self._closes.shape[1] - self.bars_left]

    @property
    def future(self) -> Array:
        """Every traded close, for what declares `uses_hindsight`."""
        return self._closes[:, -(self.bar + 1 + self.bars_left) :]

    @property
    def times(self) -> Array:
        """The time of the current bar, in UTC."""
        return self._bars.times.tz_convert(None).to_numpy()[self._starts + self.bar]

    def counts_past(self, times: pd.DatetimeIndex, bars: Array) -> Array:
        """As `Bars.counts_past`, on these bars of each window."""
        return self._bars.counts_past(times, self._starts[:, None] + bars)

    def best(self, prices: Array) -> Array:
        return self.side.better.reduce(prices, axis=1)

    def spread(self, bars: int | None = None) -> Array:
        return self.volatility * np.sqrt(self.bars_left + 1 if bars is None else bars)


def takes_windows(reader: HistoryReader) -> bool:
    return is_built_in(type(reader)) and "_for_windows" in vars(type(reader))


def for_windows(reader: HistoryReader) -> Callable[[WindowsInfo], Any] | None:
    """The method with which a fresh copy of the reader answers for many windows, if it has one."""
    if takes_windows(reader):
        return reader.model_copy(deep=True)._for_windows  # type: ignore[attr-defined]
    return None
