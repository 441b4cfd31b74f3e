"""The built-in feeds."""

from collections.abc import Callable, Mapping
from typing import Any

from owt_bt import hookimpl
from owt_bt.hooks import Register
from owt_bt.market.bars import Bars
from owt_bt.market.side import Side
from owt_bt.market.trades import Trades

from .ecb import EcbFeed
from .exchange import ExchangeFeed
from .files import FileFeed
from .generated import RampFeed, SyntheticFeed


@hookimpl
def owt_register_feeds(register: Register) -> None:
    for feed in (FileFeed, ExchangeFeed, EcbFeed, SyntheticFeed, RampFeed):
        register(feed)


@hookimpl
def owt_read_prices(prices: object, cut: Callable[[Bars], Bars]) -> Bars:
    from .files.frames import read_frame

    return read_frame(prices, cut)


@hookimpl
def owt_read_trades(settings: Mapping[str, Any], side: Side) -> Trades:
    from .files.trades import read_trades

    return read_trades(settings, side)
