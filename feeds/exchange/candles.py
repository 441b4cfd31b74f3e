"""Candles and their times. Every time in this package is milliseconds since 1970, in UTC."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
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

    def wrong_length(self, length: str) -> DataError:
        return DataError(
            f"the {self.timeframe} candles of {self.exchange} are really {length} long. "
            f"Use a shorter timeframe with `resample: {self.timeframe}`."
        )


def joined(spans: Iterable[Span], across: int = 0) -> list[Span]:
    """In order, with those that overlap, or lie within `across` of each other, made one."""
    merged: list[Span] = []
    for span in sorted(spans):
        if merged and span.start <= merged[-1].stop + across:
            merged[-1] = Span(merged[-1].start, max(merged[-1].stop, span.stop))
        else:
            merged.append(span)
    return merged


def is_on_grid(time: int, step: int) -> bool:
    """Whether a candle opens at a usual time. Days and weeks open when their exchange likes."""
    return step >= DAY or time % step == 0


def other_spacing(times: Sequence[int], step: int) -> str | None:
    """The time between these candles, in words, if it shows that they are not `step` long."""
    spacings = Counter(later - earlier for earlier, later in pairwise(times))
    for usual, count in spacings.most_common(1):
        off_step = usual % step and count >= 3 and 2 * count > spacings.total()
        # A thin market skips candles too, but not long ones, and not like clockwork.
        skipping = usual > step >= _UNITS["h"] and count == spacings.total() >= 30
        if off_step or skipping:
            unit = next((unit for unit in "dhm" if usual % _UNITS[unit] == 0), "s")
            return f"{usual / _UNITS[unit]:g}{unit}"
    return None


def step_of(timeframe: str) -> int | None:
    match = re.fullmatch(r"([1-9][0-9]{0,3})([smhdw])", timeframe)
    return int(match[1]) * _UNITS[match[2]] if match else None


def to_milliseconds(time: pd.Timestamp) -> int:
    return int(time.to_datetime64().astype("datetime64[ms]").astype(np.int64))


def to_timestamp(time: int) -> pd.Timestamp:
    return pd.Timestamp(np.datetime64(int(time), "ms"), tz="UTC")


def shown(time: int) -> str:
    return brief(to_timestamp(time))
