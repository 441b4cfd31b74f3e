"""An exchange's candles as they close. They bypass the cache: a paper run has its journal."""

from dataclasses import replace

import numpy as np
import pandas as pd

from owt_bt.components.retry import Retry
from owt_bt.market.bars import Bars

from .candles import Candle, Source, Span, to_milliseconds, to_timestamp
from .client import Client
from .paging import HistoryStartsLater, Pager
from .series import length_notes

_SPARE_CANDLES = 10
_REACHES = (1, 2, 8, 64)  # how far back to look for history with gaps, in multiples of its length


class ExchangeCandles:
    """The `LiveCandles` of the ccxt feed."""

    def __init__(self, source: Source) -> None:
        self._client = Client(source, Retry(attempts=1))
        self.step = pd.Timedelta(milliseconds=source.step)

    def newest_closed(self) -> pd.Timestamp:
        return to_timestamp(self._client.newest_closed(self._client.now()))

    def latest(self, count: int, newest: pd.Timestamp) -> Bars:
        stop, pager = to_milliseconds(newest) + 1, Pager(self._client, self._now(newest))

        def candles_from(start: int) -> list[Candle]:
            return [candle for _, page in pager.pages(Span(start, stop)) for candle in page]

        for reach in _REACHES:
            try:
                found = candles_from(stop - reach * (count + _SPARE_CANDLES) * self._client.step)
            except HistoryStartsLater as history:
                found = candles_from(history.earliest)
                break
            if len(found) >= count:
                break
        times = np.array([candle.time for candle in found[-count:]], dtype=np.int64)
        return replace(_bars(found[-count:]), notes=(*length_notes(self._client.source, times),))

    def since(self, time: pd.Timestamp, newest: pd.Timestamp) -> Bars:
        start, last = to_milliseconds(time), to_milliseconds(newest)
        page = Pager(self._client, self._now(newest)).page_from(Span(start + 1, last + 1))
        return _bars([candle for candle in page if candle.time >= start])

    def _now(self, newest: pd.Timestamp) -> int:
        """What the clock said when `newest_closed` gave this time."""
        return to_milliseconds(newest) + self._client.grace + self._client.step


def _bars(candles: list[Candle]) -> Bars:
    times = np.array([candle.time for candle in candles], dtype="datetime64[ms]")
    columns = {
        name: np.array([getattr(candle, name) for candle in candles], dtype=float)
        for name in Candle._fields[1:]
    }
    return Bars(pd.DatetimeIndex(times, tz="UTC"), columns)
