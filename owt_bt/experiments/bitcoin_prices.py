"""The two BTC series of the paper: where they come from, and whether a file will do."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import Any, cast

import pandas as pd

from owt_bt.base.times import brief, iso
from owt_bt.components.feed import Feed
from owt_bt.errors import DataError
from owt_bt.extension.by_name import build

_PAPERS_END = pd.Timestamp("2024-05-21", tz="UTC")


@dataclass(frozen=True)
class Series:
    option: str
    timeframe: str
    bar: pd.Timedelta
    count: int
    is_dated: bool
    """The paper names its last day, so a file's later bars are left out."""

    @property
    def way_to_run(self) -> str:
        return (
            f"It needs {self.count:,} BTC prices in {self.timeframe} bars. Run `owt-bt reproduce "
            f"--{self.option} FILE`, or `owt-bt reproduce --download binance`."
        )

    def closes(
        self, path: str | PathLike[str] | None, exchange: Mapping[str, Any] | None
    ) -> "pd.Series[float] | None":
        """From the file, or else from the exchange."""
        if path is not None:
            options, source = {"name": "csv", "path": path}, str(path)
        elif exchange is not None:
            first, last = _PAPERS_END - self.count * self.bar, _PAPERS_END - self.bar
            span = {"timeframe": self.timeframe, "start": iso(first), "end": iso(last)}
            options, source = {"name": "ccxt", **exchange, **span}, "the download"
        else:
            return None
        bars = cast(Feed, build("feed", options)).read()
        return self._checked(pd.Series(bars.close, bars.times), source)

    def _checked(self, closes: "pd.Series[float]", source: str) -> "pd.Series[float]":
        usual = closes.index.to_series().diff().median()
        if len(closes) > 1 and usual != self.bar:
            raise DataError(
                f"{source} has a bar every {usual}, but --{self.option} takes {self.timeframe} "
                "bars. Give another file."
            )
        if self.is_dated:
            closes = closes[closes.index < _PAPERS_END]
        if len(closes) < self.count:
            until = f" up to {brief(_PAPERS_END - self.bar)}" if self.is_dated else ""
            raise DataError(
                f"{source} has {len(closes):,} bars{until}, but the experiment takes "
                f"{self.count:,}. Give --{self.option} a longer file."
            )
        return closes.iloc[-self.count :]


DAILY = Series("daily", "1d", pd.Timedelta(days=1), 1000, is_dated=True)
MINUTES = Series("minutes", "1m", pd.Timedelta(minutes=1), 20_000, is_dated=False)
