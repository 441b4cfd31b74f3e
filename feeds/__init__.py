"""The built-in feeds."""

from owt_bt.hooks import Register, hookimpl

from .ecb import EcbFeed
from .exchange import ExchangeFeed
from .files import FileFeed
from .generated import RampFeed, SyntheticFeed


@hookimpl
def owt_register_feeds(register: Register) -> None:
    for feed in (FileFeed, ExchangeFeed, EcbFeed, SyntheticFeed, RampFeed):
        register(feed)
