"""One market on one exchange, through ccxt: its clock, its rules and a page of its candles."""

import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from owt_bt.components.retry import PassingFault, Retry
from owt_bt.errors import DataError, OwtError, suggest

from .candles import SECOND, Candle, Source, other_spacing, shown
from .connection import open_exchange
from .faults import Rejected, sort_fault
from .market import Market
from .quirks import quirks_of

T = TypeVar("T")

_LARGEST_PAGE = 1000
_CAUTIOUS_PAGE = 100
_SMALLEST_PAGE = 8
_GRACE = 2 * SECOND
_GRACE_BY_LOCAL_CLOCK = 90 * SECOND


class Page(NamedTuple):
    candles: list[Candle]
    """The closed ones, oldest first."""
    unfinished: int | None
    """When the first candle that has not closed opens, if the reply shows one."""


class Client:
    """Public data only. Making one sends nothing; each request is retried as `retry` says.

    Raises DataError for what does not exist, PassingFault once the retries are spent, and
    ExchangeError at once for a refusal.
    """

    def __init__(self, source: Source, retry: Retry | None = None) -> None:
        self.source = source
        self._retry = retry or Retry()
        self._exchange = open_exchange(source)
        self._quirks = quirks_of(source.exchange)
        self.step = source.step
        self.has_clock = bool(self._exchange.has.get("fetchTime"))
        self.grace = _GRACE if self.has_clock else _GRACE_BY_LOCAL_CLOCK
        """How long after its end a candle is taken as closed."""

    def now(self) -> int:
        """By the exchange's clock where it has one, or else by this machine's."""
        return self._ask(self._fetch_time) if self.has_clock else int(time.time() * SECOND)

    def newest_closed(self, now: int) -> int:
        """A candle has closed if it opens at or before this time."""
        return now - self.grace - self.step

    def page(self, since: int, now: int) -> Page:
        """One page of the candles that open from `since` on, or just after it.

        `now` must be read before the call, or a candle could close while the reply travels.
        If the exchange refuses only the length of the range, pages are shorter from then on.
        """
        while True:
            try:
                return self._page(since, self.page_size, self.newest_closed(now))
            except Rejected:
                if self.page_size <= _SMALLEST_PAGE or not self.accepts(since):
                    raise
                self.page_size = max(self.page_size // 2, _SMALLEST_PAGE)

    def accepts(self, since: int) -> bool:
        """Whether the exchange answers a request for a few candles from this time."""
        try:
            self._page(since, _SMALLEST_PAGE, newest=0)
        except Rejected:
            return False
        return True

    def market(self) -> Market:
        return Market.from_ccxt(self._description, self._exchange.precisionMode, self._quirks)

    @property
    def window(self) -> int:
        """How far past its start a request should reach, whether or not its end is included."""
        return max(self.page_size - 2, 1) * self.step

    @cached_property
    def page_size(self) -> int:
        market, quirks = self._description, self._quirks
        features = (self._exchange.features or {}).get(market["type"]) or {}
        sizes, spans = [quirks.spot_page], []
        if market.get("contract"):
            inverse = market.get("inverse")
            features = features.get("inverse" if inverse else "linear") or {}
            sizes = [quirks.contract_page]
            spans = [quirks.contract_span, quirks.inverse_span if inverse else None]
        sizes += [span // self.step for span in spans if span]
        sizes.append(quirks.pages.get(self.source.timeframe))
        declared = (features.get("fetchOHLCV") or {}).get("limit") or _CAUTIOUS_PAGE
        return min(declared, _LARGEST_PAGE, *filter(None, sizes))

    def _page(self, since: int, size: int, newest: int) -> Page:
        source, quirks = self.source, self._quirks
        takes_limit = quirks.contracts_take_limit or not self._description.get("contract")
        params = {"until": since + size * self.step} if quirks.needs_until else {}

        def fetch() -> Page:
            rows = self._exchange.fetch_ohlcv(
                source.symbol, source.timeframe, since, size if takes_limit else None, {**params}
            )
            if not rows and _is_bare_message(self._exchange.last_json_response):
                raise PassingFault(f"{source.exchange} sent a message in place of candles")
            times = sorted({int(row[0]) for row in rows})
            if length := other_spacing(times, self.step):
                raise source.wrong_length(length)
            closed = self._checked([row for row in rows if since <= row[0] <= newest])
            return Page(closed, next((time for time in times if time > newest), None))

        return self._ask(fetch)

    @cached_property
    def _description(self) -> dict[str, Any]:
        markets = self._ask(self._fetch_markets)
        exchange, symbol = self.source.exchange, self.source.symbol
        if symbol not in markets:
            raise DataError(f"{exchange} has no symbol {symbol!r}. {suggest(symbol, markets)}")
        return markets[symbol]

    def _ask(self, request: Callable[[], T]) -> T:
        def attempt() -> T:
            try:
                return request()
            except OwtError:
                raise
            except Exception as error:
                raise sort_fault(self.source.exchange, error) from error

        return self._retry.call(attempt)

    def _fetch_markets(self) -> dict[str, Any]:
        if markets := self._exchange.load_markets():
            return markets
        raise PassingFault(f"{self.source.exchange} sent an empty list of markets")

    def _fetch_time(self) -> int:
        if now := self._exchange.fetch_time():
            return int(now)
        raise PassingFault(f"{self.source.exchange} sent no time when asked for its clock")

    def _checked(self, rows: list[list[Any]]) -> list[Candle]:
        by_time: dict[int, Candle] = {}
        for opens, *prices, volume in (row[:6] for row in rows):
            if all(price == 0 for price in prices):
                continue  # how some exchanges write a period without trades
            candle = Candle._make([int(opens), *prices, math.nan if volume is None else volume])
            sound = all(price is not None and 0 < price < math.inf for price in prices)
            if not sound or by_time.setdefault(candle.time, candle)[:5] != candle[:5]:
                raise PassingFault(
                    f"{self.source.exchange} sent missing, impossible or conflicting prices "
                    f"for {shown(candle.time)}: {prices}"
                )
        return sorted(by_time.values())


def _is_bare_message(reply: Any) -> bool:
    """Like {"message": "try later"}: it has no place where candles could have been."""
    return isinstance(reply, dict) and all(
        isinstance(value, str | int | float) for value in reply.values()
    )
