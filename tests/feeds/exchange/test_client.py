import json
import math

import pytest
from support.stand_in import CUT, DROP, HTML, MINUTE, START, Reply, StandIn
from support.stand_in_routes import SYMBOLS

from owt_bt.components.retry import PassingFault, Retry
from owt_bt.errors import DataError, ExchangeError
from owt_bt.feeds.exchange.candles import Source
from owt_bt.feeds.exchange.client import Client

every_exchange = pytest.mark.parametrize("name", SYMBOLS)


def first_page(exchange, retry=None):
    return Client(Source(**exchange.options()), retry).page(START, exchange.now).candles


def page_of(*rows):
    return Reply(200, json.dumps(rows))


@every_exchange
@pytest.mark.parametrize("kind", ["markets", "time", "candles"])
def test_passing_faults_are_outlasted(exchange, read, waits, name, kind):
    exchange.fail(429, 503, HTML, DROP, CUT, kind=kind)
    assert read(2400, 2999, name) == list(range(2400, 3000))
    assert waits == [0.5, 1, 2, 4, 8]


@every_exchange
def test_a_blocked_region_stops_at_once_with_the_reason(exchange, read, waits, name):
    exchange.fail(451)
    with pytest.raises(ExchangeError, match=r"HTTP 451 The stand-in says no.*this region"):
        read(2400, 2999, name)
    assert (len(exchange.asked()), waits) == (1, [])


@pytest.mark.parametrize("status", [400, 401, 403, 404, 418])
def test_other_refusals_are_not_retried(exchange, waits, status):
    exchange.fail(status, status)
    with pytest.raises(ExchangeError, match=f"refused the request .HTTP {status}"):
        first_page(exchange)
    assert waits == []


@pytest.mark.parametrize(
    "fault",
    [
        408,
        Reply(599, "<!DOCTYPE HTML>"),
        Reply(200, ""),
        Reply(200, "{}"),
        Reply(200, '{"message": "try later"}'),
        page_of([START, "1", "1", "1", None, "1"]),
        page_of([START, "1", "1", "1", "-1", "1"]),
        page_of([START, "1", "1", "1", "1", "1"], [START, "1", "2", "1", "2", "1"]),
    ],
    ids=str,
)
def test_a_bad_page_is_asked_for_again(exchange, waits, fault):
    exchange.fail(fault)
    assert len(first_page(exchange)) == 1000
    assert waits == [0.5]


@pytest.mark.parametrize("said", ["EService:Unavailable", "EAPI:Rate limit exceeded"])
def test_kraken_reports_passing_faults_with_status_200(exchange, read, waits, said):
    exchange.fail(Reply(200, json.dumps({"error": [said]})))
    assert read(2990, 2991, "kraken") == [2990, 2991]
    assert waits == [0.5]


def test_a_request_that_the_exchange_calls_bad_is_an_input_error(exchange):
    exchange.fail(*[Reply(400, '{"code": -1121, "msg": "Invalid symbol."}')] * 2)
    with pytest.raises(DataError, match="Invalid symbol"):
        first_page(exchange)


def test_repeats_and_empty_candles_are_dropped_and_volume_may_be_unknown(exchange):
    row = [START, "2", "4", "1", "3", None]
    exchange.fail(page_of(row, row, [START + MINUTE, "0", "0", "0", "0", "0"]))
    (candle,) = first_page(exchange)
    assert candle[:5] == (START, 2, 4, 1, 3)
    assert math.isnan(candle.volume)


def test_retries_are_bounded(exchange, waits):
    exchange.outage = 502
    with pytest.raises(PassingFault, match=r"HTTP 502.*Gave up after attempt 6"):
        first_page(exchange)
    assert (len(exchange.requests), sum(waits)) == (6, 15.5)


def test_waits_are_capped_and_announced(exchange, waits):
    told = []
    exchange.fail(*[500] * 9)
    retry = Retry(10, first_wait=1, longest_wait=5, on_wait=lambda _, wait: told.append(wait))
    assert len(first_page(exchange, retry)) == 1000
    assert told == waits == [1, 2, 4, 5, 5, 5, 5, 5, 5]


def test_retry_after_is_honoured_up_to_the_longest_wait(exchange, waits):
    exchange.fail(*(Reply(429, "", [("Retry-After", wait)]) for wait in ("7", "9999", "soon")))
    first_page(exchange)
    assert waits == [7, 60, 2]


def test_a_redirect_does_not_lead_away_from_api_url(exchange):
    with StandIn({}, START) as other:
        exchange.fail(Reply(302, "", [("Location", other.url + "/api/v3/klines")]))
        with pytest.raises(ExchangeError, match="HTTP 302"):
            first_page(exchange)
    assert not other.requests


@every_exchange
def test_the_clock_is_the_exchanges(exchange, name):
    assert Client(Source(**exchange.options(name))).now() == exchange.now


def test_a_local_clock_that_is_a_minute_fast_closes_no_candle_early(exchange, monkeypatch):
    client = Client(Source("bitstamp", "BTC/USD", "1m", exchange.url))
    monkeypatch.setattr("time.time", lambda: (START + MINUTE) / 1000)
    assert client.now() == START + MINUTE
    assert client.newest_closed(client.now()) < START - MINUTE
    assert not exchange.requests


@pytest.mark.parametrize(
    ("option", "advice"),
    [
        ({"exchange": "binanse"}, "unknown exchange 'binanse'. Did you mean 'binance'"),
        ({"symbol": "btcusdt"}, "no symbol 'btcusdt'. Did you mean 'BTC/USDT'"),
        ({"timeframe": "45m"}, "no timeframe '45m'. Did you mean '5m'"),
        ({"timeframe": "1H"}, "timeframe '1H'. Did you mean '1h'"),
        ({"timeframe": "1M"}, "resample: 1mo"),
    ],
)
def test_unknown_names_get_the_nearest(exchange, read, option, advice):
    with pytest.raises(DataError, match=advice):
        read(0, 10, **option)
    assert not exchange.asked()


def test_an_exchange_without_candles_is_refused(read):
    with pytest.raises(DataError, match="serves no candles"):
        read(exchange="coincheck")
