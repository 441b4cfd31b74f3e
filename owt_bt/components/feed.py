"""The base of all feeds, and what they share: a date range, coarser bars and live candles."""

import re
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Protocol, Self

import pandas as pd
from pydantic import AfterValidator, model_validator

from owt_bt.base.options import option_error
from owt_bt.base.times import Time, brief, first_instant, last_instant
from owt_bt.errors import DataError
from owt_bt.extension.by_name import NamedComponent
from owt_bt.extension.registry import installed_registry
from owt_bt.market.bars import Bars, MarketRules

_PANDAS_UNITS = {"s": "s", "m": "min", "min": "min", "h": "h", "d": "D", "w": "W-MON", "mo": "MS"}
_MERGE = {"open": "first", "high": "max", "low": "min", "volume": "sum"}


def _frequency(period: str) -> str:
    match = re.fullmatch(r"([1-9]\d{0,3}) ?([a-zA-Z]+)", period)
    # 1M is a month to exchanges and a minute to others, so it is neither here.
    if not match or match[2] == "M" or match[2].lower() not in _PANDAS_UNITS:
        raise ValueError(f"{period!r} is not a bar length. Write it as 30s, 5m, 4h, 1d, 1w or 1mo")
    return match[1] + _PANDAS_UNITS[match[2].lower()]


def _checked(period: str) -> str:
    _frequency(period)
    return period


class LiveCandles(Protocol):
    """A market's closed candles, labelled with the times at which they open.

    No method waits or retries: each raises PassingFault for what waiting may cure.
    """

    step: pd.Timedelta
    """The length of a candle."""

    def newest_closed(self) -> pd.Timestamp:
        """By the market's clock, a candle has closed if it opens at or before this time."""

    def latest(self, count: int, newest: pd.Timestamp) -> Bars:
        """The last `count` candles up to `newest`, or all if there are fewer."""

    def since(self, time: pd.Timestamp, newest: pd.Timestamp) -> Bars:
        """The candles from `time` up to `newest`; or the first page that has one after `time`."""


class Feed(NamedComponent):
    """A source of prices. Subclass it, give it a `name`, and write `load`."""

    kind: ClassVar[str] = "feed"

    start: Time | None = None
    """The first time to keep, warm-up included."""
    end: Time | None = None
    """The last time to keep. A day includes all of its bars."""
    resample: Annotated[str, AfterValidator(_checked)] | None = None
    """Merge the bars into coarser ones: 30s, 5m, 4h, 1d, 1w or 1mo."""

    @model_validator(mode="after")
    def _range_is_in_order(self) -> Self:
        if self.start and self.end and first_instant(self.start) > last_instant(self.end):
            raise option_error(
                f"the date range is empty: start {self.start} is after end {self.end}. Swap them",
                "start",
            )
        return self

    @abstractmethod
    def load(self) -> "Bars | pd.DataFrame | pd.Series[Any]":
        """The prices, in any form that `prices=` takes. Those out of range may be left in."""

    def market_rules(self) -> MarketRules | None:
        """The tick, lot and minimum order of the market behind this feed, if it has one."""
        return None

    def live(self) -> LiveCandles | None:
        """Candles as they close, for paper trading, if this feed has them. It sends nothing yet."""
        return None

    def read(self) -> Bars:
        """The loaded prices: checked, cut to the date range, and resampled."""
        loaded = self.load()
        bars = self._cut(loaded) if isinstance(loaded, Bars) else given_bars(loaded, self._cut)
        bars = replace(bars, notes=tuple(bars.notes))
        return _resample(bars, self.resample) if self.resample else bars

    def _cut(self, bars: Bars) -> Bars:
        first = bars.count_before(self.start) if self.start else 0
        stop = bars.count_until(self.end) if self.end else len(bars)
        if first >= stop:
            raise DataError(
                f"the date range from {self.start or 'the start'} to {self.end or 'the end'} is "
                f"empty: the {self.name} feed has prices from {brief(bars.times[0])} to "
                f"{brief(bars.times[-1])}. Change `start` or `end`."
            )
        return bars[first:stop]


def given_bars(prices: object, cut: Callable[[Bars], Bars] = lambda bars: bars) -> Bars:
    """Prices in memory, read as a file is read: by the built-in feeds, which the hook reaches."""
    bars: Bars | None = installed_registry().manager.hook.owt_read_prices(prices=prices, cut=cut)
    return cut(Bars.from_pandas(prices)) if bars is None else bars  # type: ignore[arg-type]


def _resample(bars: Bars, period: str) -> Bars:
    """Label each coarse bar with its start. A period without prices gets no bar."""
    frame = bars.to_frame()
    frequency = _frequency(period)
    if bars.days is not None and frequency.endswith(("D", "MON", "MS")):
        frame.index = pd.DatetimeIndex(bars.days, tz="UTC").as_unit(bars.times.unit)
    if frequency.endswith("D"):
        # Counted in hours, days start from the epoch, so they do not move with the date range.
        frequency = f"{int(frequency[:-1]) * 24}h"
    if frequency.endswith(("MON", "MS")):
        groups: Any = frame.resample(frequency, closed="left", label="left")
    else:
        groups = frame.groupby(pd.DatetimeIndex(frame.index).floor(frequency))
    merged = groups.agg({name: _MERGE.get(name, "last") for name in frame.columns})
    coarse = Bars.from_pandas(merged.dropna(subset="close"))
    note = f"Resampled {len(bars):,} bars into {len(coarse):,} of {period}."
    span = (bars.times[0], bars.times[-1])
    return replace(
        coarse, notes=(*bars.notes, note), about=bars.about, column=bars.column, source_span=span
    )


def source_name(feed: Feed | None) -> str:
    if feed is None:
        return "the given prices"
    path = getattr(feed, "path", None)
    named = getattr(feed, "pair", None) or getattr(feed, "symbol", None)
    return str(named or getattr(path, "name", None) or f"the {feed.name} feed")


def currencies(feed: Feed | None) -> tuple[str, str] | None:
    """The asset and the cash that it is priced in, if the feed names them as in USD/EUR."""
    match = re.fullmatch(r"(\w+)/(\w+)(:.*)?", source_name(feed))
    return (match[1], match[2]) if match else None
