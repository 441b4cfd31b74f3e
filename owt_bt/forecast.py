"""Asking a predictor at the right bars, and keeping what it said."""

from dataclasses import replace
from math import nan

import numpy as np

from owt_bt.bars import Bars
from owt_bt.blame import blame
from owt_bt.game import Game
from owt_bt.history import History, RunInfo
from owt_bt.predictor import Prediction, Predictor
from owt_bt.theory.numbers import Array
from owt_bt.times import first_instant

Forecast = dict[int, Prediction]
"""Each prediction, by the bar on which it came."""


class Forecaster:
    """One predictor in one run. Each call of `ask` must be for a later bar."""

    def __init__(self, predictor: Predictor, start: RunInfo) -> None:
        self.predictor = predictor.model_copy(deep=True)
        self.forecast: Forecast = {}
        self._run = start.as_seen_by(predictor)
        self._history = History()
        reveal_at = predictor.reveal_at
        self._first_bar = reveal_at if isinstance(reveal_at, int) else None

    def is_due(self, bars: Bars, warmup: int, bar: int) -> bool:
        """Whether to ask on this bar. A silent predictor without `every` is asked on each."""
        reveal_at, every = self.predictor.reveal_at, self.predictor.every
        if self._first_bar is None:
            assert not isinstance(reveal_at, int)
            if bars.times[warmup + bar] < first_instant(reveal_at):
                return False
            self._first_bar = bar
        if bar < self._first_bar:
            return False
        return (bar - self._first_bar) % every == 0 if every else not self.forecast

    def ask(self, bars: Bars, warmup: int, bar: int, bars_left: int | None) -> Prediction | None:
        seen, stop = len(self._history), warmup + bar + 1
        self._history.extend(bars, seen, stop)
        best = self._run.side.better.reduce(
            bars.close[max(seen, warmup) : stop], initial=self._run.best_price
        )
        self._run = replace(self._run, bar=bar, bars_left=bars_left, best_price=float(best))
        with blame(self.predictor, bar):
            said = self.predictor.at(self._run).predict(self._history.frame())
            if said is None:
                return None
            self.forecast[bar] = said if isinstance(said, Prediction) else Prediction(said)
        return self.forecast[bar]


def forecast(predictor: Predictor, bars: Bars, warmup: int, start: RunInfo) -> Forecast:
    """All that a predictor says in a backtest on the bars after the warm-up."""
    forecaster, count = Forecaster(predictor, start), len(bars) - warmup
    for bar in range(count):
        if forecaster.is_due(bars, warmup, bar):
            said = forecaster.ask(bars, warmup, bar, count - 1 - bar)
            if said is not None and predictor.every is None:
                break
    return forecaster.forecast


def informed(game: Game, first: Prediction | None) -> Game:
    """The game as a strategy knows it, with the prediction of the first bar."""
    if first is None:
        return game
    low, high = first.low or nan, first.high or nan
    return replace(game, prediction=first.value, interval_low=low, interval_high=high)


def in_force(said: Forecast, bars: int) -> Array:
    """The predicted price that stands on each bar; NaN before the first."""
    values = np.array([nan, *(prediction.value for prediction in said.values())])
    return np.repeat(values, np.diff([0, *said, bars]))
