"""The built-in feeds."""

from collections.abc import Callable

from owt_bt import hookimpl
from owt_bt.hooks import Register
from owt_bt.market.bars import Bars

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
