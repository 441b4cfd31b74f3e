"""The simple predictors."""

from math import exp, pi, sqrt

import pandas as pd
from pydantic import PositiveFloat, PositiveInt

from owt_bt import ConfigError, Predictor
from owt_bt.trading.learning import unrehearsable


class FixedPredictor(Predictor):
    """A price that you choose."""

    name = "fixed"
    needs_history = False

    value: PositiveFloat
    """The predicted best price."""

    def predict(self, history: pd.DataFrame) -> float:
        return self.value

    def _for_rehearsal(self) -> Predictor | str:
        if type(self) is not FixedPredictor:
            return self
        return unrehearsable("a `fixed` price cannot be rehearsed on earlier windows")


class LookbackMax(Predictor):
    """The best close before the current bar: the highest if selling, the lowest if buying."""

    name = "lookback-max"

    window: PositiveInt | None = None
    """How many bars to look back. The default is all."""

    _seen: int = 0
    _best: float | None = None

    def predict(self, history: pd.DataFrame) -> float | None:
        before = history["close"].to_numpy()[:-1]
        if not len(before):
            if self.every:
                return None
            raise ConfigError(
                "lookback-max has no earlier bar to look at. Set `warmup` to at least 1.",
                ("warmup",),
            )
        if self.window:
            return self.run.best(before[-self.window :])
        # Only the new bars are read, so that `every: 1` takes linear time.
        best = self.run.best(before[self._seen :])
        self._best = float(self.run.side.better(best, self._best or best))
        self._seen = len(before)
        return self._best


class VolatilityPredictor(Predictor):
    """The best price that a random walk with the warm-up's volatility is expected to reach.

    In log terms that is `σ √(2 bars / π)` beyond the current price. A better price that has
    already come is kept.
    """

    name = "volatility"

    def predict(self, history: pd.DataFrame) -> float:
        run, price = self.run, history["close"].to_numpy()[-1]
        expected = run.side.times(price, exp(run.spread(run.bars_left) * sqrt(2 / pi)))
        return float(run.side.better(expected, run.best_price))

    def _for_rehearsal(self) -> Predictor | str:
        if type(self) is not VolatilityPredictor:
            return self
        return "it needs no forecast, and `volatility` tells it nothing new."
