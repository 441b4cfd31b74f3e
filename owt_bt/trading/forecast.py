"""Asking a predictor at the right bars, and keeping what it said."""

from collections.abc import Sequence
from dataclasses import replace
from math import nan

import numpy as np
import pandas as pd

from owt_bt.base.progress import progress
from owt_bt.base.times import first_instant
from owt_bt.components.history import History, RunInfo
from owt_bt.components.policy import Needs, Policy
from owt_bt.components.prediction import Prediction, as_best
from owt_bt.components.predictor import Predictor
from owt_bt.extension.attribution import attribute_errors
from owt_bt.market.bars import Bars
from owt_bt.market.price_paths import PricePaths, running
from owt_bt.market.terms import RunTerms, StatedForecast
from owt_bt.theory.numbers import Array

Forecast = dict[int, Prediction]
"""Each prediction of the best price, by the bar on which it came."""


class Forecaster:
    """One predictor in one run. Each call of `ask` must be for a later bar."""

    def __init__(self, predictor: Predictor, start: RunInfo) -> None:
        with attribute_errors(predictor):
            self.predictor = predictor.model_copy(deep=True)
        self.forecast: Forecast = {}
        self._run = start.as_seen_by(predictor)
        self._history = History()
        reveal_at = predictor.reveal_at
        self._first_bar = reveal_at if isinstance(reveal_at, int) else None

    def is_due(self, bars: Bars, warmup: int, bar: int) -> bool:
        return self.next_due(bars, warmup, bar) == bar

    def next_due(self, bars: Bars, warmup: int, bar: int) -> int | None:
        """The first bar from this one on at which to ask, if one is in sight.

        A silent predictor without `every` is asked on each bar until it speaks.
        """
        reveal_at, every = self.predictor.reveal_at, self.predictor.every
        if self._first_bar is None:
            assert not isinstance(reveal_at, int)
            row = _first_row(bars, first_instant(reveal_at))
            if row == len(bars):
                return None
            self._first_bar = max(row - warmup, 0)
        if self.forecast and not every:
            return None
        if (until := self.predictor._silent_until()) is not None:
            bar = max(bar, _first_row(bars, until) - warmup)
        bar = max(bar, self._first_bar)
        return bar + (self._first_bar - bar) % (every or 1)

    def ask(self, bars: Bars, warmup: int, bar: int, bars_left: int | None) -> Prediction | None:
        seen, stop = len(self._history), warmup + bar + 1
        self._history.extend(bars, seen, stop)
        best = self._run.side.better.reduce(
            bars.close[max(seen, warmup) : stop], initial=self._run.best_price
        )
        self._run = replace(self._run, bar=bar, bars_left=bars_left, best_price=float(best))
        history = self._history.frame_for(self.predictor)
        price = self._history.latest_close  # in a paper run, `bars` has only the newest
        with attribute_errors(self.predictor, bar):
            answer = self.predictor.at(self._run).predict(history)
            if answer is None:
                return None
            self.forecast[bar] = as_best(answer, self._run, price)
        return self.forecast[bar]


def forecast(
    predictor: Predictor, bars: Bars, warmup: int, start: RunInfo, bars_left: Sequence[int] = ()
) -> Forecast:
    """All that a predictor says on the bars after the warm-up.

    The run ends with them, unless `bars_left` says how many follow each.
    """
    forecaster, count = Forecaster(predictor, start), len(bars) - warmup
    bar = forecaster.next_due(bars, warmup, 0)
    with progress(f"Asking {predictor.name}", count if predictor.every else 0, lambda: bar or 0):
        while bar is not None and bar < count:
            forecaster.ask(bars, warmup, bar, bars_left[bar] if bars_left else count - 1 - bar)
            bar = forecaster.next_due(bars, warmup, bar + 1)
    return forecaster.forecast


def with_prediction(terms: RunTerms, first: Prediction | None) -> RunTerms:
    """The terms as a strategy knows them, with the prediction of the first bar."""
    if first is None:
        return terms
    low, high = first.low or nan, first.high or nan
    return replace(terms, prediction=first.value, interval_low=low, interval_high=high)


def in_force(predictions: Forecast, bars: int) -> Array:
    """The predicted price that stands on each bar; NaN before the first."""
    values = np.array([nan, *(prediction.value for prediction in predictions.values())])
    return np.repeat(values, np.diff([0, *predictions, bars]))


def stated_in_force(
    policy: Policy, predictions: Forecast, paths: PricePaths
) -> StatedForecast | None:
    """What stands on each bar of one run, if the policy reads it."""
    if Needs.STATED_FORECAST not in policy.needs():
        return None
    if paths.close.ndim == 1 and not any(predictions):  # no forecast comes after the first bar
        first = _stated_by_bar(predictions, PricePaths(paths.side, paths.close[:1]))
        return StatedForecast(*(np.broadcast_to(x, len(paths)) for x in first))
    return _stated_by_bar(predictions, paths)


def _stated_by_bar(predictions: Forecast, paths: PricePaths) -> StatedForecast:
    rows = [(p.stated.value, p.stated.of == "last", bar) for bar, p in predictions.items()]
    standing = np.repeat([(nan, 0, 0), *rows], np.diff([0, *predictions, len(paths)]), axis=0)
    return stated_on(paths, standing.T)


def stated_on(paths: PricePaths, standing: Array) -> StatedForecast:
    """From three tables by bar and run: the stated price, `of_last`, and the bar it came on."""
    value, of_last, came = standing.reshape(3, *paths.close.shape)
    bar, best = came.astype(np.intp), running(paths.side.better, paths.close)
    price, best_price = (
        np.where(np.isnan(value), nan, np.take_along_axis(prices, bar, axis=0))
        for prices in (paths.close, best)
    )
    return StatedForecast(value, of_last > 0, bar, price, best_price)


def _first_row(bars: Bars, time: pd.Timestamp) -> int:
    """The first row at or after a time, which may be finer than the times of the bars."""
    if time > bars.times[-1]:
        return len(bars)
    if time <= bars.times[0]:
        return 0
    unit = bars.times.unit
    return int(bars.times.searchsorted(time.ceil(unit).as_unit(unit)))
