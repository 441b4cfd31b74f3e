"""Candles and their times. Every time in this package is milliseconds since 1970, in UTC."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from owt_bt.base.times import brief
from owt_bt.errors import DataError, suggest

SECOND = 1000
DAY = 86_400 * SECOND
_UNITS = {"s": SECOND, "m": 60 * SECOND, "h": 3600 * SECOND, "d": DAY, "w": 7 * DAY}
_USUAL_TIMEFRAMES = ("1m", "5m", "15m", "30m", "1h", "4h", "1d", "1w")


class Candle(NamedTuple):
    """Labelled with the time at which it opens. The volume is NaN where unknown."""

    time: int
    open: float
    high: float
    low: float
    close: float
    volume: float


class Span(NamedTuple):
    """The opening times from `start` up to, but without, `stop`."""

    start: int
    stop: int


@dataclass(frozen=True)
class Source:
    """What names one series of candles."""

    exchange: str
    symbol: str
    timeframe: str
    api_url: str | None = None

    def __str__(self) -> str:
        return f"{self.symbol} {self.timeframe} on {self.exchange}"

    @property
    def step(self) -> int:
        """The length of one candle."""
        if step := step_of(self.timeframe):
            return step
        if re.fullmatch(r"\d+(M|mo|y|Y)", self.timeframe):
            raise DataError(
                f"timeframe {self.timeframe!r} counts months or years, which differ in length. "
                "Use timeframe 1d, with `resample: 1mo` for months, or write 1m for minutes."
            )
        raise DataError(
            f"unknown timeframe {self.timeframe!r}. {suggest(self.timeframe, _USUAL_TIMEFRAMES)}"
        )


def step_of(timeframe: str) -> int | None:
    match = re.fullmatch(r"([1-9][0-9]{0,3})([smhdw])", timeframe)
    return int(match[1]) * _UNITS[match[2]] if match else None


def to_milliseconds(time: pd.Timestamp) -> int:
    return int(time.to_datetime64().astype("datetime64[ms]").astype(np.int64))


def to_timestamp(time: int) -> pd.Timestamp:
    return pd.Timestamp(np.datetime64(int(time), "ms"), tz="UTC")


def shown(time: int) -> str:
    return brief(to_timestamp(time))
