"""What is settled when a paper run starts, and must hold for as long as it lasts."""

from datetime import timedelta
from math import inf
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import AwareDatetime, BaseModel, ConfigDict

from owt_bt.config.model import Config
from owt_bt.theory.numbers import Array

TRADING_RULES = 2


class PaperSettings(BaseModel):
    """The journal keeps these as JSON."""

    model_config = ConfigDict(frozen=True)

    replay: bool
    folder: str
    """Where the config file was."""
    given: dict[str, Any]
    """The config as it was given."""
    config: dict[str, Any]
    """The same with its warm-up, its predictor and its market's rules filled in."""
    columns: dict[str, str]
    """The NumPy type of each column of the candles."""
    time_unit: Literal["s", "ms", "us", "ns"]
    notes: tuple[str, ...] = ()
    bars: int | None = None
    """The most bars to trade."""
    until: AwareDatetime | None = None
    """No traded bar opens later."""
    step: float | None = None
    """A live candle's length in seconds."""
    starts_after: AwareDatetime | None = None
    """The time of the newest closed candle when a live run started."""
    trading_rules: int = 1
    """The rules by which its orders are sized. Those of release 0.1.0 are 1."""

    def under_its_rules(self, config: Config) -> Config:
        """The config, trading by the rules that the recorded fills were made under."""
        if self.trading_rules > 1:
            return config
        return config.model_copy(update={"execution": config.execution.with_first_rules()})

    def bars_left(self, bar: int, time: pd.Timestamp) -> float:
        """How many bars follow this one if none goes missing; infinite if the run has no end."""
        left = inf if self.bars is None else self.bars - 1 - bar
        if self.until is None or self.step is None:
            return left
        return min(left, (self.until - time.to_pydatetime()) // timedelta(seconds=self.step))

    def all_bars_left(self, times: pd.DatetimeIndex) -> Array:
        """`bars_left` for each of a run's first bars."""
        left = (
            np.full(len(times), inf) if self.bars is None else self.bars - 1 - np.arange(len(times))
        )
        if self.until is None or self.step is None:
            return left
        steps = np.asarray((self.until - times.as_unit("us")) // timedelta(seconds=self.step))
        return np.minimum(left, steps).astype(np.int64)
