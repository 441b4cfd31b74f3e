"""One market on one exchange, through ccxt: its clock, its rules and a page of its candles."""

import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar
from urllib.parse import urlsplit

from owt_bt.components.retry import PassingFault, Retry
from owt_bt.errors import DataError, OwtError, suggest

from .candles import SECOND, Candle, Source, shown, step_of
from .faults import sort_fault
from .market import Market

T = TypeVar("T")

_LARGEST_PAGE = 1000
_CAUTIOUS_PAGE = 100
_GRACE = 2 * SECOND
_GRACE_BY_LOCAL_CLOCK = 90 * SECOND


class Client:
    """Public data only. Making one sends nothing; each request is retried as `retry` says.

    Raises DataError for what does not exist, PassingFault once the retries are spent, and
    ExchangeError at once for a refusal.
    """

    def __init__(self, source: Source, retry: Retry | None = None) -> None:
        self.source = source
        self._retry = retry or Retry()
        self._exchange = _open_exchange(source)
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

    def candles(self, since: int, now: int) -> list[Candle]:
        """One page of closed candles that open at or after `since`, oldest first.

        `now` must be read before the call, or a candle could close while the reply travels.
        An empty page speaks only for the `page_size` candles from `since`.
        """
        limit, newest = self.page_size, self.newest_closed(now)

        def fetch() -> list[Candle]:
            rows = self._exchange.fetch_ohlcv(
                self.source.symbol, self.source.timeframe, since, limit
            )
            if not rows and _is_bare_message(self._exchange.last_json_response):
                raise PassingFault(f"{self.source.exchange} sent a message in place of candles")
            return self._checked([row for row in rows if since <= row[0] <= newest])

        return self._ask(fetch)

    def market(self) -> Market:
        return Market.from_ccxt(self._description, self._exchange.precisionMode)

    @cached_property
    def page_size(self) -> int:
        market = self._description
        features = (self._exchange.features or {}).get(market["type"]) or {}
        if market.get("contract"):
            features = features.get("inverse" if market.get("inverse") else "linear") or {}
        limit = (features.get("fetchOHLCV") or {}).get("limit") or _CAUTIOUS_PAGE
        return min(limit, _LARGEST_PAGE)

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


def _open_exchange(source: Source) -> Any:
    import ccxt

    name = source.exchange
    if name not in ccxt.exchanges:
        raise DataError(f"unknown exchange {name!r}. {suggest(name, ccxt.exchanges)}")
    exchange = getattr(ccxt, name)({"enableLastJsonResponse": True})
    if not exchange.has.get("fetchOHLCV"):
        raise DataError(f"{name} serves no candles. Choose another exchange.")
    offered = exchange.timeframes or {}
    if source.timeframe not in offered:
        advice = suggest(source.timeframe, filter(step_of, offered))
        raise DataError(f"{name} has no timeframe {source.timeframe!r}. {advice}")
    wanted = exchange.options.get("fetchMarkets")
    kinds = wanted.get("types") if isinstance(wanted, dict) else None
    if ":" not in source.symbol and isinstance(kinds, list) and "spot" in kinds:
        # Lists of derivatives are large, and their hosts are blocked in more regions.
        exchange.options["fetchMarkets"] = {**wanted, "types": ["spot"]}
    _guard_requests(exchange, source)
    return exchange


def _guard_requests(exchange: Any, source: Source) -> None:
    """Wrap `fetch`, which every request passes, to set its origin and to insist on JSON."""
    send = exchange.fetch

    def fetch(url: str, *args: Any, **kwargs: Any) -> Any:
        if source.api_url:
            url = source.api_url + urlsplit(url)._replace(scheme="", netloc="").geturl()
        reply = send(url, *args, **kwargs)
        if exchange.last_json_response is None:
            # ccxt would read a maintenance page as a period without candles.
            raise PassingFault(f"{source.exchange} sent a reply that is not JSON")
        return reply

    exchange.fetch = fetch
    if source.api_url:
        exchange.session.max_redirects = 0


def _is_bare_message(reply: Any) -> bool:
    """Like {"message": "try later"}: it has no place where candles could have been."""
    return isinstance(reply, dict) and all(
        isinstance(value, str | int | float) for value in reply.values()
    )
