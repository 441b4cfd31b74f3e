"""Ways to choose the range that prices are assumed to stay in."""

from typing import Annotated, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from owt_bt import Bounds, RunInfo
from owt_bt.base.options import option_error
from owt_bt.components.windows import WindowsInfo
from owt_bt.theory.numbers import Array, Numbers, elementwise


class FixedBounds(Bounds):
    """Two prices that you choose."""

    name = "fixed"
    needs_history = False
    _owt_reads_no_history: ClassVar[bool] = True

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

    def _for_windows(self, run: WindowsInfo) -> tuple[Numbers, Numbers]:
        return self.low, self.high


class VolatilityBounds(Bounds):
    """The first traded price × exp(±sigmas · σ √bars), with σ from the warm-up."""

    name = "volatility"

    sigmas: PositiveFloat = 3.0
    """With more, the price leaves the bounds less often, but the guarantee is weaker."""

    def bounds(self, history: pd.DataFrame) -> tuple[float, float]:
        return _floats(*_around_first_price(self.run, self.sigmas))

    def _for_windows(self, run: WindowsInfo) -> tuple[Numbers, Numbers]:
        return _around_first_price(run, self.sigmas)


class LookbackBounds(Bounds):
    """The range of the closes up to the first traded one, widened by a margin."""

    name = "lookback"

    window: PositiveInt | None = None
    """How many bars of the warm-up to look at. The default is all."""
    margin: Annotated[float, Field(ge=0, le=100)] = 0.5
    """Added on each side, as a share of the range's logarithmic width."""

    def bounds(self, history: pd.DataFrame) -> tuple[float, float]:
        return _floats(*_widened_range(history["close"].to_numpy(), self.window, self.margin))

    def _for_windows(self, run: WindowsInfo) -> tuple[Numbers, Numbers]:
        return _widened_range(run.closes, self.window, self.margin)


class HindsightBounds(Bounds):
    """The true lowest and highest close of the run. Nobody could have known them."""

    name = "hindsight"
    needs_history = False
    uses_hindsight = True

    def bounds(self, history: pd.DataFrame) -> tuple[float, float]:
        assert self.run.future is not None
        return float(self.run.future.min()), float(self.run.future.max())

    def _for_windows(self, run: WindowsInfo) -> tuple[Numbers, Numbers]:
        return run.future.min(axis=1), run.future.max(axis=1)


def _around_first_price(run: RunInfo | WindowsInfo, sigmas: float) -> tuple[Numbers, Numbers]:
    width = np.exp(np.minimum(sigmas * run.spread(), 100))
    return run.best_price / width, run.best_price * width


def _widened_range(closes: Array, window: int | None, margin: float) -> tuple[Numbers, Numbers]:
    recent = closes[..., -window - 1 if window else 0 :]
    low, high = recent.min(axis=-1), recent.max(axis=-1)
    factor = elementwise(pow, high / low, margin)
    return low / factor, high * factor


def _floats(low: Numbers, high: Numbers) -> tuple[float, float]:
    return float(low), float(high)
