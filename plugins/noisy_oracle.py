"""A forecast of known quality, for asking how good a real one would have to be."""

from functools import cached_property
from math import exp
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from owt_bt import ConfigError, Predictor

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
        best = self._true_best
        size = self.error * (self.run.spread() if self.unit == "volatility" else 1)
        miss = min(max(size * self._draw(history), -_LARGEST_LOG_ERROR), _LARGEST_LOG_ERROR)
        return float(self.run.side.times(best, exp(miss)))

    @cached_property
    def _true_best(self) -> float:
        if self.run.future is None:
            raise ConfigError(
                "noisy-oracle reads the run's later prices, which only a backtest or a study "
                "has. Name another predictor.",
                ("predictor",),
            )
        return self.run.best(self.run.future)

    def _draw(self, history: pd.DataFrame) -> float:
        """The time and the bar identify a study's window, whichever worker it falls to."""
        time = int(history.index[-1].asm8.astype("datetime64[us]").astype(np.uint64))
        return np.random.default_rng([self.seed, self.run.bar, time]).standard_normal()
