"""The `ccxt` feed's options. Every run imports this, so the work is imported when needed."""

import re
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator

from owt_bt.components.feed import Feed, LiveCandles
from owt_bt.market.bars import Bars, MarketRules

from .candles import Source

if TYPE_CHECKING:
    import pandas as pd


def _origin(url: str) -> str:
    origin = url.lower().removesuffix("/")
    match = re.fullmatch(r"https?://(?:[\w-]+(?:\.[\w-]+)*|\[[\da-f:]+\])(?::(\d+))?", origin)
    if not match or int(match[1] or 0) > 65535:
        raise ValueError(
            "must be a scheme, a host and perhaps a port, with no path or password, "
            "as in http://127.0.0.1:8080"
        )
    return origin


class ExchangeFeed(Feed):
    """Closed candles from an exchange, through ccxt, kept in a cache.

    Without `end` they run to the newest closed candle. Without `start` they are the last 500.
    """

    name = "ccxt"

    exchange: str
    """The exchange's id in ccxt, such as binance or kraken."""
    symbol: str
    """The market as ccxt writes it, such as BTC/USDT."""
    timeframe: str = "1d"
    """The length of a candle, such as 1m, 1h, 1d or 1w."""
    api_url: Annotated[str, AfterValidator(_origin)] | None = None
    """Send every request to this origin in place of the exchange's own."""

    @property
    def source(self) -> Source:
        return Source(self.exchange, self.symbol, self.timeframe, self.api_url)

    def load(self) -> Bars:
        from .series import load_series

        return load_series(self.source, self.start, self.end)

    def can_replace(self, old: "pd.DataFrame", new: Bars) -> bool:
        """Whether its `new` candles can replace these with no loss of a user's own work."""
        from .earlier_download import can_replace

        def read(start: datetime, end: datetime) -> Bars:
            return self.model_copy(update={"start": start, "end": end}).read()

        return can_replace(old, new.to_frame(), read)

    def live(self) -> LiveCandles:
        from .live import ExchangeCandles

        return ExchangeCandles(self.source)

    def market_rules(self) -> MarketRules:
        from .download import Download

        market = Download(self.source).market()
        return market.rules(float(self.load().close.max()) if market.price_digits else None)
