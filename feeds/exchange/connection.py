"""A ccxt client that is set up for public data: its origin, its proxy, and replies in JSON."""

from typing import Any
from urllib.parse import urlsplit

from owt_bt.components.retry import PassingFault
from owt_bt.errors import DataError, suggest

from .candles import Source, step_of
from .quirks import quirks_of


def open_exchange(source: Source) -> Any:
    """The client of this source's exchange. Nothing is sent yet."""
    import ccxt

    name = source.exchange
    if name not in ccxt.exchanges:
        raise DataError(f"unknown exchange {name!r}. {suggest(name, ccxt.exchanges)}")
    exchange = getattr(ccxt, name)({"enableLastJsonResponse": True, "requests_trust_env": True})
    # Trusting the environment for its proxies would also send the passwords in ~/.netrc.
    exchange.session.auth = lambda request: request
    _require_timeframe(exchange, source)
    wanted = exchange.options.get("fetchMarkets")
    kinds = wanted.get("types") if isinstance(wanted, dict) else None
    if ":" not in source.symbol and isinstance(kinds, list) and "spot" in kinds:
        # Lists of derivatives are large, and their hosts are blocked in more regions.
        exchange.options["fetchMarkets"] = {**wanted, "types": ["spot"]}
    _guard_requests(exchange, source)
    return exchange


def _require_timeframe(exchange: Any, source: Source) -> None:
    name = source.exchange
    if not exchange.has.get("fetchOHLCV"):
        raise DataError(f"{name} serves no candles. Choose another exchange.")
    misnamed = quirks_of(name).true_lengths
    if source.timeframe in misnamed:
        raise source.wrong_length(misnamed[source.timeframe])
    offered = [timeframe for timeframe in exchange.timeframes or {} if timeframe not in misnamed]
    if source.timeframe not in offered:
        advice = suggest(source.timeframe, filter(step_of, offered))
        raise DataError(f"{name} has no timeframe {source.timeframe!r}. {advice}")


def _guard_requests(exchange: Any, source: Source) -> None:
    """Wrap `fetch`, which every request passes, to set its origin and to insist on JSON."""
    send, read_web_page = exchange.fetch, exchange.fetch_web_endpoint
    expects_json = True

    def fetch(url: str, *args: Any, **kwargs: Any) -> Any:
        if source.api_url:
            url = source.api_url + urlsplit(url)._replace(scheme="", netloc="").geturl()
        reply = send(url, *args, **kwargs)
        if expects_json and exchange.last_json_response is None:
            # ccxt would read a maintenance page as a period without candles.
            raise PassingFault(f"{source.exchange} sent a reply that is not JSON")
        return reply

    def fetch_web_endpoint(*args: Any, **kwargs: Any) -> Any:
        """How ccxt reads market rules that an exchange publishes only in a web page."""
        nonlocal expects_json
        expects_json = False
        try:
            return read_web_page(*args, **kwargs)
        finally:
            expects_json = True

    exchange.fetch, exchange.fetch_web_endpoint = fetch, fetch_web_endpoint
    if source.api_url:
        exchange.session.max_redirects = 0
