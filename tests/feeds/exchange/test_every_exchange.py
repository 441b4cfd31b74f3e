"""What each ccxt client would send, against what the pager assumes. No exchange is called.

A failure here after an upgrade of ccxt means that `quirks.py` or a list below needs a row.
"""

import contextlib
import re
from datetime import UTC, datetime
from urllib.parse import unquote, urlsplit

import ccxt
import pytest
from support.ccxt_in_process import SYMBOLS, replace_fetch

from owt_bt.errors import ExchangeError
from owt_bt.feeds.exchange import client
from owt_bt.feeds.exchange.candles import DAY, Source, step_of
from owt_bt.feeds.exchange.paging import OVERLAP
from owt_bt.feeds.exchange.quirks import quirks_of

NOW = 1_780_012_800_000

# These are asked for no time, so they serve their newest candles alone, or one day (bitbank).
NO_TIME = {
    *("bitbank", "bitrue", "bitteam", "bittrade", "deepcoin", "extended", "gemini", "nado"),
    "p2b",
    *(("digifinex", "linear"), ("digifinex", "inverse"), ("weex", "spot")),
    *(("phemex", "spot"), ("phemex", "inverse")),
}
# These want a key or an argument of their own, so a download stops with ccxt's reason.
NO_REQUEST = {"cex", "interactivebrokers", "luno", "modetrade", "woofipro", ("bigone", "linear")}
NO_REQUEST |= {("bigone", "inverse")}
LOCAL_TIME = {"bithumb": 9 * 3_600_000}  # it is asked in Korean time


class Sent(BaseException):
    """Carries a request past every handler of errors."""


def stop_at_the_request(url, body):
    parts = urlsplit(url)
    raise Sent(unquote(f"{parts.path}?{parts.query} {body or ''}"))


def times_in(request):
    counted = re.findall(r"(?<![\d.])\d{9,19}(?!\d)", request)
    times = [int(n) * 1000 if len(n) <= 10 else int(n[:-6] if len(n) > 16 else n) for n in counted]
    for written in re.findall(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d", request):
        times.append(datetime.fromisoformat(written).replace(tzinfo=UTC).timestamp() * 1000)
    return sorted(times)


def counts_in(request):
    return [int(n) for n in re.findall(r'\b(?:limit|size|count|_pageSize)"?[=:](\d+)', request)]


def kinds_of(exchange):
    swaps = (exchange.features or {}).get("swap") or {}
    offered = {
        "spot": exchange.has.get("spot"),
        "linear": exchange.has.get("swap"),
        "inverse": exchange.has.get("swap") and swaps.get("inverse"),
    }
    return [kind for kind in SYMBOLS if offered[kind]]


def surprise(asker, kind, since):
    """How the request for a page differs from what the pager assumes, if it does."""
    name, step = asker.source.exchange, asker.step
    request = None
    try:
        with contextlib.suppress(ExchangeError):
            asker.page(since, NOW)
    except Sent as sent:
        request = str(sent)
    if (request is None) != bool({name, (name, kind)} & NO_REQUEST):
        return f"NO_REQUEST is wrong: {request}"
    if request is None:
        return None
    times = [time - LOCAL_TIME.get(name, 0) for time in times_in(request)]
    if bool(times) == bool({name, (name, kind)} & NO_TIME):
        return f"NO_TIME is wrong: {request}"
    if not times:
        return None
    starts = [time for time in times if time <= since + step]
    end = min((time for time in times if time > since + step), default=NOW)
    count = min(counts_in(request), default=None)
    if asker.window <= (OVERLAP + 1) * step:
        return "its pages are too short to overlap"
    if end < min(since + asker.window, NOW - step) or (count and count * step < asker.window):
        return f"it asks for less than {asker.window // step} candles: {request}"
    if not starts and not (count and end - count * step <= since + OVERLAP * step):
        return f"it starts late: {request}"
    if starts and count and end < NOW - step and end - since > (count + OVERLAP) * step:
        return f"its range holds more than its limit: {request}"
    return None


def misnamed(exchange):
    """Timeframes that are sent as a number of minutes or seconds other than their own."""
    sent = {
        timeframe: int(value) / step_of(timeframe)
        for timeframe, value in exchange.timeframes.items()
        if step_of(timeframe) and str(value).isdecimal()
    }
    return {timeframe for timeframe, ratio in sent.items() if ratio not in (1 / 1000, 1 / 60_000)}


@pytest.mark.parametrize("name", ccxt.exchanges)
def test_requests_are_what_the_pager_assumes(name, monkeypatch):
    replace_fetch(monkeypatch, name, stop_at_the_request, lambda: NOW)
    exchange = getattr(ccxt, name)()
    if not exchange.has.get("fetchOHLCV"):
        pytest.skip("it serves no candles")
    refused = set(quirks_of(name).true_lengths)
    assert misnamed(exchange) == refused
    monkeypatch.setattr(client, "open_exchange", lambda source: exchange)
    surprises = {}
    for kind in kinds_of(exchange):
        for timeframe in filter(step_of, exchange.timeframes.keys() - refused):
            asker = client.Client(Source(name, SYMBOLS[kind], timeframe))
            for age in (asker.window + 9 * asker.step, 2500 * DAY):  # some have two endpoints
                since = (NOW - min(age, 9000 * DAY)) // asker.step * asker.step
                if found := surprise(asker, kind, since):
                    surprises[kind, timeframe] = found
    assert not surprises
