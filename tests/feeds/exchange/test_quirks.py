"""Real clients against the ways in which their exchanges page, refuse and describe markets."""

import json
import socketserver
import threading
from urllib.parse import parse_qsl, urlsplit

import ccxt
import pytest
from support.ccxt_in_process import SYMBOLS, replace_fetch
from support.stand_in import START, Reply
from support.stand_in_routes import ROUTES, markets

from owt_bt.components.retry import PassingFault, Retry
from owt_bt.errors import DataError, ExchangeError
from owt_bt.feeds.exchange import ExchangeFeed, cache, client
from owt_bt.feeds.exchange.candles import DAY, Source, to_timestamp
from owt_bt.feeds.exchange.client import Client
from owt_bt.feeds.exchange.market import Market
from owt_bt.feeds.exchange.quirks import Quirks
from owt_bt.market.bars import MarketRules

HOUR = DAY // 24


class Venue:
    """Candles at `times`. `answer` words the reply to a query as the exchange `name` would."""

    def __init__(self, monkeypatch, name, times, answer):
        self.name, self.times = name, list(times)
        self.now = self.times[-1] + DAY + HOUR

        def fetch(url, body):
            query = parse_qsl(urlsplit(url).query)
            return answer(self, {key: int(value) for key, value in query if value.isdecimal()})

        replace_fetch(monkeypatch, name, fetch, lambda: self.now)

    def rows(self, first, last):
        last = min(last, self.now)
        return [[time, *["1"] * 6] for time in self.times if first <= time <= last]

    def read(self, kind="spot", timeframe="1d", **ends):
        ends = {key: to_timestamp(time) for key, time in ends.items()}
        feed = ExchangeFeed(exchange=self.name, symbol=SYMBOLS[kind], timeframe=timeframe, **ends)
        bars = feed.read()
        return list(bars.times.as_unit("ms").asi8), bars.notes


def days(count, start=START):
    return range(start, start + count * DAY, DAY)


def bitget(venue, query):
    rows = venue.rows(query["startTime"] + 1, query["endTime"])
    return {"code": "00000", "data": rows[-query["limit"] :]}


def by_start(venue, query):
    return venue.rows(query["startTime"], query.get("endTime", venue.now))[: query["limit"]]


@pytest.fixture(params=["with its row", "by general rules alone"])
def _either_way(request, monkeypatch):
    if request.param != "with its row":
        monkeypatch.setattr(client, "quirks_of", lambda name: Quirks())


def test_bitget_refreshed_daily_loses_no_candle(monkeypatch):
    venue = Venue(monkeypatch, "bitget", days(100, START - 30 * DAY), bitget)
    for venue.now in days(31, START + 30 * DAY + HOUR):
        read = venue.read(start=START)
    assert read == (list(days(60)), ())


@pytest.mark.usefixtures("_either_way")
def test_a_halt_on_mexc_is_as_long_as_it_was(monkeypatch):
    hours = [START + hour * HOUR for hour in (*range(1000), *range(1648, 3000))]
    times, notes = Venue(monkeypatch, "mexc", hours, by_start).read("spot", "1h", start=START)
    assert times == hours
    assert "a gap: it lacks 648 from" in notes[-1]


@pytest.mark.usefixtures("_either_way")
def test_a_young_bitget_swap_gives_all_its_days(monkeypatch):
    times, notes = Venue(monkeypatch, "bitget", days(405), bitget).read("linear")
    assert times == list(days(405))
    assert notes == ("bitget serves no candles before 2024-01-01.",)


@pytest.mark.parametrize(
    ("name", "timeframe", "length"),
    [("bitstamp", "1w", "3 days"), ("kraken", "2w", "15 days"), ("zebpay", "4h", "8 hours")],
)
def test_a_misnamed_timeframe_is_refused(exchange, feed, name, timeframe, length):
    with pytest.raises(DataError, match=f"really {length} long.*`resample: {timeframe}`"):
        feed(0, 10, exchange=name, timeframe=timeframe).read()
    assert not exchange.requests


def test_the_candle_after_one_that_is_off_the_grid_is_kept(monkeypatch):
    off_grid = [START + hour * HOUR + 1_694_789 for hour in range(5, 9)]
    hours = [*range(START, START + 5 * HOUR, HOUR), *off_grid, START + 9 * HOUR, START + 10 * HOUR]
    venue = Venue(monkeypatch, "binance", hours, by_start)
    assert venue.read("spot", "1h", start=START, end=off_grid[-1])[0] == hours[:-2]
    assert venue.read("spot", "1h", start=START, end=hours[-1])[0] == hours


@pytest.mark.usefixtures("_either_way")
def test_binance_inverse_is_asked_for_200_days_at_most(monkeypatch):
    def answer(venue, query):
        if query["endTime"] - query["startTime"] > 200 * DAY:
            raise ccxt.OperationRejected('{"code":-1127,"msg":"More than 200 days."}')
        return by_start(venue, query)

    venue = Venue(monkeypatch, "binance", days(700), answer)
    assert venue.read("inverse", start=START) == (list(days(700)), ())


def test_the_history_of_an_htx_swap_and_its_days_from_16_00(monkeypatch):
    def answer(venue, query):
        times = [time // 1000 for time in venue.times]
        ranged = [time for time in times if query["from"] <= time <= query["to"]]
        prices = dict.fromkeys(("open", "high", "low", "close", "amount"), 1)
        served = times[-query["size"] :] if "size" in query else ranged
        return {"status": "ok", "data": [{"id": time, **prices} for time in served]}

    venue = Venue(monkeypatch, "htx", days(1500, START + 16 * HOUR), answer)
    times, (note,) = venue.read("linear", start=START, end=START + 100 * DAY)
    assert times == venue.times[:100]
    assert note.startswith("On htx a day opens at 16:00 UTC, not at midnight")


def test_a_start_that_gate_refuses_as_too_old_names_the_earliest_candle(monkeypatch):
    def answer(venue, query):
        if query["from"] * 1000 < venue.now - 10_000 * HOUR:
            raise ccxt.InvalidOrder("Candlestick too long ago. Maximum 10000 points ago")
        rows = venue.rows(query["from"] * 1000, query["to"] * 1000)
        return [[time // 1000, *numbers] for time, *numbers in rows]

    venue = Venue(monkeypatch, "gate", range(START, START + 500 * DAY, HOUR), answer)
    with pytest.raises(DataError, match=r"earliest candle found is at 2024-03-25T0[89]"):
        venue.read("spot", "1h", start=START)


@pytest.mark.parametrize(
    ("status", "body", "fault"),
    [
        (200, '{"retCode":10016,"retMsg":""}', PassingFault),
        (200, '{"retCode":10000,"retMsg":""}', PassingFault),
        (403, "Forbidden", PassingFault),
        (403, "Access from your country is blocked", ExchangeError),
        (200, '{"retCode":987654,"retMsg":"System busy"}', PassingFault),
        (200, '{"retCode":987654,"retMsg":"Not allowed"}', ExchangeError),
    ],
)
def test_which_of_bybits_errors_pass(exchange, status, body, fault):
    exchange.outage = Reply(status, body)
    with pytest.raises(fault) as raised:
        Client(Source("bybit", "BTC/USDT", "1m", exchange.url), Retry(attempts=1)).now()
    assert isinstance(raised.value, PassingFault) == (fault is PassingFault)


def rules(exchange, monkeypatch, name, symbol, replies):
    for path, reply in replies.items():
        monkeypatch.setitem(ROUTES, path, markets(reply))
    return ExchangeFeed(exchange=name, symbol=symbol, api_url=exchange.url).market_rules()


@pytest.mark.parametrize(
    ("symbol", "size", "expected"),
    [
        ("BTC/USD:BTC", 10, MarketRules(0.5, min_value=10)),
        ("BTC/USDC:USDC", 0.001, MarketRules(0.5, lot=0.001, min_order=0.001)),
    ],
)
def test_deribits_minimums_are_not_counted_in_contracts(
    exchange, monkeypatch, symbol, size, expected
):
    quote, settle = symbol[4:].split(":")
    future = {"instrument_name": "X", "kind": "future", "settlement_period": "perpetual"}
    future |= {"base_currency": "BTC", "counter_currency": quote, "settlement_currency": settle}
    future |= {"tick_size": 0.5, "min_trade_amount": size, "contract_size": size}
    replies = {"/api/v2/public/get_currencies": {"result": []}}
    replies["/api/v2/public/get_instruments"] = {"result": [future]}
    assert rules(exchange, monkeypatch, "deribit", symbol, replies) == expected


def test_geminis_rules_are_read_from_its_web_page(exchange, monkeypatch):
    data = json.dumps({"tradingPairs": [["BTCUSD", 2, 8, "0.00001"]], "currencies": []})
    exchange.fail(Reply(200, f'<script id="currencyData">{data}</script>'), kind="unknown")
    found = rules(exchange, monkeypatch, "gemini", "BTC/USD", {"/v1/symbols": ["btcusd"]})
    assert found == MarketRules(0.01, 1e-8, 1e-5)


def test_upbits_tick_is_unknown(exchange, monkeypatch):
    replies = {"/v1/market/all": [{"market": "KRW-BTC"}]}
    assert rules(exchange, monkeypatch, "upbit", "BTC/KRW", replies) == MarketRules(lot=1e-8)


@pytest.fixture
def proxy(monkeypatch):
    """The first lines of what a loopback proxy is sent. It passes nothing on."""
    lines = []

    class Refuse(socketserver.StreamRequestHandler):
        def handle(self):
            lines.append(self.rfile.readline().decode())

    with socketserver.TCPServer(("127.0.0.1", 0), Refuse) as server:
        threading.Thread(target=server.serve_forever, args=[0.005], daemon=True).start()
        for name in ("no_proxy", "https_proxy", "http_proxy", "all_proxy"):
            monkeypatch.delenv(name, raising=False)
            monkeypatch.delenv(name.upper(), raising=False)
        for name in ("HTTPS_PROXY", "HTTP_PROXY"):
            monkeypatch.setenv(name, f"http://user:secret@127.0.0.1:{server.server_address[1]}")
        yield lines
        server.shutdown()


def test_https_proxy_is_used_and_its_password_is_not_shown(exchange, proxy):
    origin = exchange.url.replace("http:", "https:")
    with pytest.raises(PassingFault) as raised:
        Client(Source("binance", "BTC/USDT", "1m", origin), Retry(attempts=1)).now()
    assert proxy[0].startswith(f"CONNECT {origin.removeprefix('https://')} ")
    assert "secret" not in str(raised.value)


def test_no_proxy_is_honoured(read, proxy, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    assert (read(0, 1), proxy) == ([0, 1], [])


def test_rules_that_format_1_misread_are_renewed_once_the_exchange_answers(exchange, monkeypatch):
    feed = ExchangeFeed(exchange="upbit", symbol="BTC/KRW", api_url=exchange.url)
    with monkeypatch.context() as patch:
        patch.setattr(cache, "FORMAT", 1)
        cache.Cache(feed.source).set_market(Market(tick=1e-8, lot=1e-8))
    assert feed.market_rules().tick == 1e-8
    monkeypatch.setitem(ROUTES, "/v1/market/all", markets([{"market": "KRW-BTC"}]))
    assert feed.market_rules().tick == 0
