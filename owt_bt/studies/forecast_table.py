"""One predictor's forecasts on many windows, as arrays."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, nan
from typing import NamedTuple, Self

import numpy as np

from owt_bt.components.prediction import Prediction, best_given_last
from owt_bt.components.predictor import Predictor
from owt_bt.components.windows import WindowForecasts, WindowsInfo
from owt_bt.market.price_paths import PricePaths, running
from owt_bt.market.terms import RunTerms, StatedForecast
from owt_bt.theory.numbers import Array
from owt_bt.trading.forecast import Forecast, stated_on
from owt_bt.trading.rehearsal import forecasts_for_windows


class ForecastTable(NamedTuple):
    """Row `k` has each window's `k`th prediction. Where there are fewer, the rest is NaN."""

    bar: Array
    value: Array
    low: Array
    high: Array
    stated_value: Array
    stated_low: Array
    stated_high: Array
    of_last: Array

    @classmethod
    def of(cls, forecasts: Sequence[Forecast]) -> Self:
        """From the forecasts of a predictor that was asked window by window."""
        table = np.full((len(cls._fields), max(1, *map(len, forecasts)), len(forecasts)), nan)
        for window, its in enumerate(forecasts):
            if its:
                rows = [_row(bar, prediction) for bar, prediction in its.items()]
                table[:, : len(its), window] = np.transpose(rows)
        return cls(*table)

    @classmethod
    def of_stated(cls, said: WindowForecasts, best: Array, windows: int) -> Self:
        """From forecasts for all windows, and the value, low and high of each as a best price."""
        place = np.arange(len(said.window)) - said.window.searchsorted(said.window)
        table = np.full((len(cls._fields), place.max(initial=0) + 1, windows), nan)
        table[:, place, said.window] = (
            said.bar,
            *best,
            said.value,
            said.low,
            said.high,
            said.of_last,
        )
        return cls(*table)

    @classmethod
    def silent(cls, windows: int) -> Self:
        return cls(*np.full((len(cls._fields), 1, windows), nan))

    def only(self, windows: Array) -> Self:
        return type(self)(*(column[:, windows] for column in self))

    @property
    def latest_value(self) -> Array:
        counts = np.count_nonzero(self.bar >= 0, axis=0)
        return self.value[counts - 1, np.arange(len(counts))]

    def informing(self, terms: RunTerms) -> RunTerms:
        """The terms as a strategy knows them, with the prediction of the first bar."""
        columns = (self.value, self.low, self.high)
        value, low, high = (np.where(self.bar[0] == 0, column[0], nan) for column in columns)
        return replace(terms, prediction=value, interval_low=low, interval_high=high)

    def predictions(self, paths: PricePaths) -> Array | None:
        """The predicted price that stands on each bar, if it ever changes."""
        return self._in_force(self.value, len(paths), nan) if np.any(self.bar > 0) else None

    def stated(self, paths: PricePaths) -> StatedForecast:
        columns = ((self.stated_value, nan), (self.of_last, 0), (self.bar, 0))
        standing = [self._in_force(column, len(paths), before) for column, before in columns]
        return stated_on(paths, np.array(standing))

    def _in_force(self, column: Array, bars: int, before: float) -> Array:
        rows, windows = np.nonzero(self.bar >= 0)
        standing = np.zeros((bars, self.bar.shape[1]), np.intp)
        standing[self.bar[rows, windows].astype(np.intp), windows] = rows + 1
        padded = np.vstack([np.full(column.shape[1], before), column])
        return np.take_along_axis(padded, running(np.maximum, standing), axis=0)[:, None]


def forecast_windows(predictor: Predictor, run: WindowsInfo) -> ForecastTable | None:
    """None if the predictor must be asked window by window."""
    if (said := forecasts_for_windows(predictor, run)) is None:
        return None
    best = np.array([said.value, said.low, said.high])
    if said.of_last.any():
        best[:, said.of_last] = _as_best(WindowForecasts(*(x[said.of_last] for x in said)), run)
        if np.isnan(best[0]).any() or np.any((best == 0) | (best == inf)):
            return None
    return ForecastTable.of_stated(said, best, len(run.best_price))


def _as_best(last: WindowForecasts, run: WindowsInfo) -> Array:
    """The value, low and high that `as_best` gives for these forecasts of the last price."""
    price, given = run.future[last.window, last.bar], np.array([last.value, last.low, last.high])
    best = run.side.better.accumulate(run.future, axis=1)[last.window, last.bar]
    spread = run.volatility[last.window] * np.sqrt(run.bars_left - last.bar)
    with np.errstate(all="ignore"):
        found = best_given_last(run.side, price, best, spread, given)
    found[1:].sort(axis=0)
    return found


def _row(bar: int, prediction: Prediction) -> list[float]:
    stated = prediction.stated
    prices = (x or nan for each in (prediction, stated) for x in (each.value, each.low, each.high))
    return [bar, *prices, stated.of == "last"]
