from datetime import UTC, datetime

import ccxt
import pytest
from support.stand_in import MINUTE, START, StandIn, rising

from owt_bt.components import retry
from owt_bt.feeds.exchange import ExchangeFeed


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds that retries would have slept. Nothing really sleeps."""
    slept = []
    monkeypatch.setattr(retry, "sleep", slept.append)
    monkeypatch.setattr(ccxt.Exchange, "throttle", lambda self, cost=None: None)
    return slept


@pytest.fixture
def exchange():
    """Bars 0 to 2999 have closed, and bar 3000 is half done."""
    with StandIn(rising(3100), now=START + 3000 * MINUTE + 30_000) as stand_in:
        yield stand_in


@pytest.fixture
def feed(exchange):
    """A feed of the stand-in from bar `first` to bar `last`."""

    def time(bar):
        return None if bar is None else datetime.fromtimestamp((START + bar * MINUTE) / 1000, UTC)

    def make(first=None, last=None, name="binance", **options):
        return ExchangeFeed(
            **{**exchange.options(name, start=time(first), end=time(last)), **options}
        )

    return make


@pytest.fixture
def read(feed):
    """The numbers of the bars that such a feed delivers."""
    return lambda *args, **options: [int(c) - 100 for c in feed(*args, **options).read().close]


@pytest.fixture
def remove(exchange):
    """Take bars from the stand-in, and return them."""
    return lambda bars: {
        time: exchange.candles.pop(time) for time in (START + bar * MINUTE for bar in bars)
    }
