"""One predictor's forecasts on many windows, as arrays."""

from collections.abc import Sequence
from dataclasses import replace
from math import nan
from typing import NamedTuple, Self

import numpy as np

from owt_bt.components.prediction import Prediction
from owt_bt.components.predictor import Predictor
from owt_bt.components.windows import WindowsInfo
from owt_bt.market.price_paths import PricePaths, running
from owt_bt.market.terms import RunTerms, StatedForecast
from owt_bt.theory.numbers import Array
from owt_bt.trading.forecast import Forecast, stated_on
from owt_bt.trading.rehearsal import prices_for_windows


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
    def of_prices(cls, bars: Sequence[int], values: Array) -> Self:
        """From bare predictions of the best price, which came on the same bars in all windows."""
        bar, blank, no = (np.broadcast_to(x, values.shape) for x in (np.c_[bars], nan, 0.0))
        return cls(bar, values, blank, blank, values, blank, blank, no)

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
    if (answer := prices_for_windows(predictor, run)) is None:
        return None
    bars, values = answer
    return ForecastTable.of_prices(bars, values) if bars else ForecastTable.silent(values.shape[1])


def _row(bar: int, prediction: Prediction) -> list[float]:
    stated = prediction.stated
    prices = (x or nan for each in (prediction, stated) for x in (each.value, each.low, each.high))
    return [bar, *prices, stated.of == "last"]
