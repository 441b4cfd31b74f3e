"""The built-in feeds."""

from owt_bt import hookimpl
from owt_bt.hooks import Register

from .ecb import EcbFeed
from .exchange import ExchangeFeed
from .files import FileFeed
from .generated import RampFeed, SyntheticFeed


@hookimpl
def owt_register_feeds(register: Register) -> None:
    for feed in (FileFeed, ExchangeFeed, EcbFeed, SyntheticFeed, RampFeed):
        register(feed)
