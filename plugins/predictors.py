"""The simple predictors."""

from math import exp, nan, pi, sqrt
from typing import ClassVar

import pandas as pd
from pydantic import PositiveFloat, PositiveInt

from owt_bt import ConfigError, Predictor, RunInfo
from owt_bt.components.windows import WindowsInfo
from owt_bt.theory.numbers import Array, Numbers, elementwise
from owt_bt.trading.learning import unrehearsable


class FixedPredictor(Predictor):
    """A price that you choose."""

    name = "fixed"
    needs_history = False
    _owt_reads_no_history: ClassVar[bool] = True

    value: PositiveFloat
    """The predicted best price."""

    def predict(self, history: pd.DataFrame) -> float:
        return self.value

    def _for_windows(self, run: WindowsInfo) -> Numbers:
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
    _best: Numbers | None = None

    def predict(self, history: pd.DataFrame) -> float | None:
        before = history["close"].to_numpy()[:-1]
        if not len(before):
            if self.every:
                return None
            raise ConfigError(
                "lookback-max has no earlier bar to look at. Set `warmup` to at least 1.",
                ("warmup",),
            )
        return float(self._best_close(self.run, before))

    def _for_windows(self, run: WindowsInfo) -> Numbers:
        before = run.closes[:, :-1]
        return self._best_close(run, before) if before.size else nan

    def _best_close(self, run: RunInfo | WindowsInfo, before: Array) -> Numbers:
        if self.window:
            return run.best(before[..., -self.window :])
        # Only the new bars are read, so that `every: 1` takes linear time.
        best = run.best(before[..., self._seen :])
        self._best = best = best if self._best is None else run.side.better(best, self._best)
        self._seen = before.shape[-1]
        return best


class VolatilityPredictor(Predictor):
    """The best price that a random walk with the warm-up's volatility is expected to reach.

    In log terms that is `σ √(2 bars / π)` beyond the current price. A better price that has
    already come is kept.
    """

    name = "volatility"

    def predict(self, history: pd.DataFrame) -> float:
        return float(_expected_best(self.run, history["close"].to_numpy()[-1]))

    def _for_windows(self, run: WindowsInfo) -> Numbers:
        return _expected_best(run, run.closes[:, -1])

    def _for_rehearsal(self) -> Predictor | str:
        if type(self) is not VolatilityPredictor:
            return self
        return "it trades without a forecast, as `volatility` has nothing to add."


def _expected_best(run: RunInfo | WindowsInfo, price: Numbers) -> Numbers:
    gain = elementwise(exp, run.spread(run.bars_left) * sqrt(2 / pi))
    return run.side.better(run.side.times(price, gain), run.best_price)
