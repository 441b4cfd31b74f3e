"""Ways to choose the range that prices are assumed to stay in."""

from typing import Annotated, Self

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from owt_bt import Bounds
from owt_bt.base.options import option_error


class FixedBounds(Bounds):
    """Two prices that you choose."""

    name = "fixed"
    needs_history = False

    low: PositiveFloat
    """The lowest possible price."""
    high: PositiveFloat
    """The highest possible price."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.low >= self.high:
            raise option_error(
                f"the bounds are in the wrong order: `low` ({self.low:g}) must be below `high` "
                f"({self.high:g})",
                "low",
            )
        return self

    def bounds(self, history: pd.DataFrame) -> tuple[float, float]:
        return self.low, self.high


class VolatilityBounds(Bounds):
    """The first traded price × exp(±sigmas · σ √bars), with σ from the warm-up."""

    name = "volatility"

    sigmas: PositiveFloat = 3.0
    """More breaks less often, and promises less."""

    def bounds(self, history: pd.DataFrame) -> tuple[float, float]:
        width = float(np.exp(min(self.sigmas * self.run.spread(), 100)))
        return self.run.best_price / width, self.run.best_price * width


class LookbackBounds(Bounds):
    """The range of the closes up to the first traded one, widened by a margin."""

    name = "lookback"

    window: PositiveInt | None = None
    """How many bars of the warm-up to look at. The default is all."""
    margin: Annotated[float, Field(ge=0, le=100)] = 0.5
    """Added on each side, as a share of the range's logarithmic width."""

    def bounds(self, history: pd.DataFrame) -> tuple[float, float]:
        closes = history["close"].to_numpy()[-self.window - 1 if self.window else 0 :]
        low, high = float(closes.min()), float(closes.max())
        margin = (high / low) ** self.margin
        return low / margin, high * margin


class HindsightBounds(Bounds):
    """The true lowest and highest close of the run. Nobody could have known them."""

    name = "hindsight"
    needs_history = False
    uses_hindsight = True

    def bounds(self, history: pd.DataFrame) -> tuple[float, float]:
        assert self.run.future is not None
        return float(self.run.future.min()), float(self.run.future.max())
