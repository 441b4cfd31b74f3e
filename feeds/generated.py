"""Prices that are made up: a random walk, and the paper's worst case."""

from typing import Annotated, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from owt_bt import Feed
from owt_bt.base.options import Positive, option_error
from owt_bt.market.bars import Bars
from owt_bt.theory.numbers import Array

MOST_BARS = 50_000_000


class SyntheticFeed(Feed):
    """A seeded geometric random walk, in hourly bars from 2000-01-01."""

    name = "synthetic"
    # The last digit of `np.exp` depends on the processor. Study folders and replays therefore
    # take prices that differ from the stored ones by up to this share to be the same.
    price_rounding: ClassVar[float] = 1e-11

    bars: Annotated[int, Field(ge=1, le=MOST_BARS)] = 1000
    """How many prices, warm-up included."""
    price: Positive = 100.0
    """The first price."""
    volatility: Annotated[float, Field(ge=0)] = 0.01
    """The standard deviation of log returns per bar."""
    drift: float = 0.0
    """The mean log return per bar."""
    seed: Annotated[int, Field(ge=0)] = 0
    """The same seed gives the same prices."""

    def load(self) -> Bars:
        returns = np.random.default_rng(self.seed).normal(self.drift, self.volatility, self.bars)
        returns[0] = 0
        with np.errstate(over="ignore"):  # an infinite price is refused
            return _hourly(self.price * np.exp(np.cumsum(returns)))


class RampFeed(Feed):
    """The paper's worst case: a climb in small steps to a peak, then a crash to the start."""

    name = "ramp"

    low: Positive = 1.0
    """The first and the last price."""
    peak: Positive = 100.0
    """The price at which the ramp turns. For a buyer's worst case, put it below `low`."""
    step: Positive = 0.01
    """The change from bar to bar."""

    @model_validator(mode="after")
    def _not_too_long(self) -> Self:
        if abs(self.peak - self.low) / self.step > MOST_BARS:
            raise option_error(f"gives more than {MOST_BARS:,} bars. Take larger steps", "step")
        return self

    def load(self) -> Bars:
        count = int(np.ceil(abs(self.peak - self.low) / self.step - 1e-9))
        climb = self.low + np.copysign(self.step, self.peak - self.low) * np.arange(count)
        # Rounded, so that a ramp in steps of 0.01 meets a prediction of 67.8 exactly.
        decimals = 12 - int(np.ceil(np.log10(max(self.low, self.peak))))
        return _hourly(np.append(climb.round(decimals), [self.peak, self.low]))


def _hourly(prices: Array) -> Bars:
    times = pd.date_range("2000-01-01", periods=len(prices), freq="h", tz="UTC", unit="s")
    return Bars.from_pandas(pd.Series(prices, times, copy=False))
