"""The past, as bounds and predictors get it, with no way from there to the future."""

from copy import deepcopy
from dataclasses import dataclass, replace
from math import nan
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from owt_bt.base.frames import frame_of
from owt_bt.errors import ConfigError, PluginError
from owt_bt.extension.by_name import NamedComponent
from owt_bt.market.bars import Bars
from owt_bt.market.side import Side
from owt_bt.theory.numbers import Array

RECENT_BARS = 250
_NO_BARS = pd.DataFrame()


@dataclass(frozen=True)
class RunInfo:
    """Where the run stands on the current bar."""

    side: Side
    """Whether the run sells or buys. It equals `"sell"` or `"buy"`."""
    bar: int
    """Traded bars before this one."""
    bars_left: int | None
    """Bars after this one, or None if the run is open-ended."""
    best_price: float
    """The best traded close so far, this bar's included."""
    volatility: float
    """The standard deviation of log returns per bar in the warm-up, or NaN."""
    future: Array | None = None
    """Every traded close. Only what declares `uses_hindsight` gets them."""
    live: bool = False
    """Whether the bars are arriving now, as in paper trading."""

    def best(self, prices: "pd.Series[float] | Array") -> float:
        """The highest of these prices for a seller, and the lowest for a buyer."""
        return float(self.side.better.reduce(np.asarray(prices)))

    def as_seen_by(self, reader: "HistoryReader") -> Self:
        if reader.uses_hindsight and self.future is not None:
            return replace(self, future=self.future.copy())
        return replace(self, future=None)

    def spread(self, bars: int | None = None) -> float:
        """`σ √bars`, by default over this bar and those left."""
        if self.bars_left is None:
            raise ConfigError(
                "`volatility` needs to know when the run ends. Give the run an end, or name other "
                "bounds and another predictor."
            )
        if np.isnan(self.volatility):
            raise ConfigError(
                "`volatility` needs a warm-up of at least 3 bars to measure. Raise `warmup`, or "
                "use `fixed` bounds and a `fixed` predictor.",
                ("warmup",),
            )
        return self.volatility * float(np.sqrt(self.bars_left + 1 if bars is None else bars))


class HistoryReader(NamedComponent):
    """What bounds and predictors share. Each run gets its own copy, so it may keep `_state`."""

    needs_history: ClassVar[bool] = True
    """Whether a config without `warmup` should get the default one."""
    uses_hindsight: ClassVar[bool] = False
    """Whether it reads `run.future`. Every output then says so."""

    _run: RunInfo | None = None

    @property
    def run(self) -> RunInfo:
        """The side, the bar, and how many bars are left."""
        if (run := self._run) is None:
            raise PluginError(
                "`self.run` is there only during a run. Read it in `predict` or `bounds`, and test "
                "those through `owt_bt.run`."
            )
        return run

    def at(self, run: RunInfo) -> Self:
        self._run = run
        return self


def volatility(closes: Array) -> float:
    return float(volatilities(closes))


def volatilities(closes: Array) -> Array:
    """The standard deviation of log returns along the last axis, or NaN if it is too short."""
    if closes.shape[-1] < 3:
        return np.full(closes.shape[:-1], nan)
    return np.std(np.diff(np.log(closes)), ddof=1, axis=-1)


def recent_volatility(closes: Array) -> float:
    return float(recent_volatilities(closes))


def recent_volatilities(closes: Array) -> Array:
    """That of about a year of daily bars, which foretells a run's better than a longer one."""
    return volatilities(closes[..., -RECENT_BARS:])


class History:
    """One reader's private copy of the bars so far. A later bar is not in it until it is due.

    The buffers double as they fill, so asking on every bar takes linear time in all.
    """

    def __init__(self) -> None:
        self._length = 0
        self._times = np.zeros(0, dtype=np.int64)
        self._columns: dict[str, Array] = {}
        self._whole: pd.DataFrame | None = None

    def __len__(self) -> int:
        return self._length

    def extend(self, bars: Bars, start: int, stop: int) -> None:
        """Append the rows from `start` up to `stop`."""
        filled, needed = self._length, self._length + stop - start
        if needed > len(self._times):
            self.reserve(bars, 2 * needed if filled else needed)
        self._times[filled:needed] = bars.times.asi8[start:stop]
        for name, buffer in self._columns.items():
            rows = bars.columns[name][start:stop]
            buffer[filled:needed] = deepcopy(rows) if rows.dtype == object else rows
        self._length = needed

    @property
    def latest_close(self) -> float:
        return float(self._columns["close"][self._length - 1])

    def frame(self) -> pd.DataFrame:
        """A view, which pandas copies as soon as anyone writes to it."""
        if self._whole is None:
            index = pd.DatetimeIndex(self._times, dtype=self._time_type, copy=False, name="time")
            blocks = [buffer[np.newaxis] for buffer in self._columns.values()]
            self._whole = frame_of(blocks, index, list(self._columns))
        return self._whole.iloc[: self._length]

    def frame_for(self, reader: HistoryReader) -> pd.DataFrame:
        """No frame is built for a class that reads none. Its subclasses may, so they get one."""
        return _NO_BARS if vars(type(reader)).get("_owt_reads_no_history") else self.frame()

    def reserve(self, bars: Bars, size: int) -> None:
        """Make room for that many rows like those of `bars`."""
        self._times = _resized(self._times, size)
        self._columns = {
            name: _resized(self._columns.get(name, values[:0]), size)
            for name, values in bars.columns.items()
        }
        self._time_type, self._whole = bars.times.dtype, None


def _resized(values: Array, size: int) -> Array:
    resized = np.zeros(size, dtype=values.dtype)
    resized[: len(values)] = values
    return resized
