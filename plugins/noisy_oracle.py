"""A forecast of known quality, for asking how good a real one would have to be."""

from functools import cached_property
from math import exp
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from owt_bt import ConfigError, Predictor, RunInfo
from owt_bt.components.windows import WindowsInfo
from owt_bt.theory.numbers import Numbers, elementwise

_LARGEST_LOG_ERROR = 100.0  # far outside any bounds, and still a finite price


class NoisyOracle(Predictor):
    """The true best price of the run, with random error. Nobody could have known it."""

    name = "noisy-oracle"
    uses_hindsight = True

    error: Annotated[float, Field(ge=0)] = 0.05
    """The standard deviation of its log error. 0 is an exact prediction."""
    unit: Literal["log", "volatility"] = "log"
    """With `volatility`, `error` counts in σ √bars, with σ from the warm-up."""
    seed: Annotated[int, Field(ge=0)] = 0
    """The same seed gives the same draws, whatever `error` is."""

    @property
    def needs_history(self) -> bool:  # type: ignore[override]
        return self.unit == "volatility"

    def predict(self, history: pd.DataFrame) -> float:
        return float(self._with_error(self.run, self._true_best, history.index[-1].asm8))

    def _for_windows(self, run: WindowsInfo) -> Numbers:
        return self._with_error(run, run.best(run.future), run.times)

    def _with_error(self, run: RunInfo | WindowsInfo, best: Numbers, time: Any) -> Numbers:
        """The time and the bar identify a study's window, whichever worker it falls to."""

        def draw(microseconds: int) -> float:
            return np.random.default_rng([self.seed, run.bar, microseconds]).standard_normal()

        size = self.error * (run.spread() if self.unit == "volatility" else 1)
        miss = size * elementwise(draw, time.astype("datetime64[us]").astype(np.uint64))
        miss = np.minimum(np.maximum(miss, -_LARGEST_LOG_ERROR), _LARGEST_LOG_ERROR)
        return run.side.times(best, elementwise(exp, miss))

    @cached_property
    def _true_best(self) -> float:
        if self.run.future is None:
            raise ConfigError(
                "noisy-oracle reads the run's later prices, which only a backtest or a study "
                "has. Name another predictor.",
                ("predictor",),
            )
        return self.run.best(self.run.future)
