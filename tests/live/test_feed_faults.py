"""Candles that are late, repeated, missing, revised or unfinished; outages; wrong clocks."""

import time
from itertools import pairwise

import ccxt
import pytest
from live.market import Market, assert_same_run, during, opens, time_of
from support.stand_in import CUT, DROP, HTML, MINUTE, Reply

from owt_bt.feeds.exchange.live import ExchangeCandles
from owt_bt.live.status import read_status

EVERY_BAR = {"strategies": ["threat", "ada-po", "twap"]}


def events(market):
    return [kind for (kind,) in market.query("SELECT kind FROM events")]


def withhold(exchange, clock, bars, until):
    held = {opens(bar): exchange.candles.pop(opens(bar)) for bar in bars}
    clock.at(until, lambda: exchange.candles.update(held))


def test_late_candles_are_waited_for(each_market, paper, clock):
    each_market.config(**EVERY_BAR)
    withhold(each_market.exchange, clock, range(4, 9), until=during(7))
    live = paper()
    assert_same_run(live.json, each_market.backtest(12))
    assert f"stale: no candle has come since the one at {time_of(3)}" in live.err
    assert events(each_market) == ["started", "stale", "recovered", "finished"]
    assert each_market.query("SELECT bar FROM candles WHERE caught_up") == [(4,), (5,)]


def test_a_candle_that_comes_after_the_next_one_is_still_used(each_market, paper, clock):
    each_market.config(**EVERY_BAR)
    withhold(each_market.exchange, clock, [4], until=opens(6) + 20_000)
    assert_same_run(paper().json, each_market.backtest(12))
    assert "gap" not in events(each_market)


def test_repeated_candles_are_traded_once(each_market, paper):
    each_market.exchange.overlap = 3
    each_market.config(**EVERY_BAR)
    assert_same_run(paper().json, each_market.backtest(12))


def test_missing_candles_are_skipped_and_reported(each_market, paper):
    for bar in (3, 4, 8):
        del each_market.exchange.candles[opens(bar)]
    each_market.config(**EVERY_BAR)
    live = paper().json
    assert_same_run(live, each_market.backtest(15))
    gap = f"The first of 2 gaps: The exchange's candles have a gap: it lacks 2 from {time_of(3)}."
    assert gap in live["notes"]


def test_the_warm_up_reaches_back_across_a_gap(each_market, paper):
    for bar in range(-70, -5):
        del each_market.exchange.candles[opens(bar)]
    each_market.config({"bars": 1})
    assert paper().code == 0
    times = each_market.query("SELECT time FROM candles WHERE bar < 0")
    assert times == [(time_of(bar),) for bar in (*range(-85, -70), *range(-5, 0))]


def test_a_revised_candle_changes_nothing_and_is_reported(each_market, paper, clock):
    exchange = each_market.exchange
    each_market.config(**EVERY_BAR)
    first_version = {opens(4): exchange.candles[opens(4)]}
    clock.at(during(5), lambda: exchange.candles.update({opens(4): (120, 131, 119, 130, 1)}))
    live = paper().json
    exchange.candles.update(first_version)
    assert_same_run(live, each_market.backtest(12))
    assert any(f"revised the candle at {time_of(4)}" in note for note in live["notes"])


def test_an_unfinished_candle_is_never_used(each_market, paper):
    exchange = each_market.exchange

    def close_the_next_while_the_reply_travels(request):
        exchange.now += 57_000 * (request.kind == "candles")

    each_market.config(**EVERY_BAR)
    exchange.on_request = close_the_next_while_the_reply_travels
    assert paper().code == 0
    closes = each_market.query("SELECT close FROM candles WHERE bar >= 0")
    assert closes == [(exchange.candles[opens(bar)][3],) for bar in range(12)]


@pytest.mark.parametrize("has_clock", [True, False])
@pytest.mark.parametrize("error", [-60, 60])
def test_a_local_clock_that_is_wrong_by_a_minute(each_market, paper, monkeypatch, error, has_clock):
    exchange = each_market.exchange
    monkeypatch.setattr(time, "time", lambda: exchange.now / 1000 + error)
    if not has_clock:
        client = getattr(ccxt, each_market.name)
        described = client.describe
        no_clock = {"has": {"fetchTime": False}}
        monkeypatch.setattr(client, "describe", lambda c: c.deep_extend(described(c), no_clock))
    each_market.config({"bars": 5}, **EVERY_BAR)
    live = paper().json
    first = 0 if has_clock else -1 + error // 60  # it allows 90 s, by a clock that is wrong
    assert live["first_time"] == time_of(first)
    closes = [fill["price"] for fill in live["results"][-1]["fills"]]
    assert closes == [exchange.candles[opens(first + bar)][3] for bar in range(5)]
    assert bool(exchange.asked("time")) == has_clock


@pytest.mark.parametrize("fault", [503, DROP, HTML])
def test_an_outage_is_outlasted_with_capped_waits(each_market, paper, clock, fault):
    market, exchange, failed_at, seen = each_market, each_market.exchange, [], []
    market.config({"bars": 20}, **EVERY_BAR)
    exchange.on_request = lambda _: exchange.outage and failed_at.append(exchange.now / 1000)
    clock.at(during(3), lambda: setattr(exchange, "outage", fault))
    clock.at(during(10), lambda: seen.append(read_status(market.journal).to_dict()))
    clock.at(during(15), lambda: setattr(exchange, "outage", None))
    live = paper()
    assert_same_run(live.json, market.backtest(20))
    waits = [round(later - earlier) for earlier, later in pairwise(failed_at)]
    assert waits == [1, 2, 4, 8, 16, 32, *[60] * (len(waits) - 6)] and len(waits) > 12
    assert (seen[0]["state"], seen[0]["bars"]) == ("running", 3)
    assert market.name in seen[0]["stale"]
    assert live.err.count("The feed is stale") == 1 and live.json["stale"] is None
    flags = [fill["caught_up"] for fill in live.json["results"][-1]["fills"]]
    assert flags == [3 <= bar <= 14 for bar in range(20)]


def test_an_outage_at_the_start_is_outlasted_too(each_market, paper):
    each_market.exchange.fail(502, CUT, kind="markets")
    each_market.exchange.fail(429, 500)
    each_market.config()
    assert_same_run(paper().json, each_market.backtest(12))


def test_retry_after_is_honoured(market, paper, clock):
    exchange, asked_at = market.exchange, []
    market.config()
    clock.at(during(1), lambda: exchange.fail(Reply(429, "", [("Retry-After", "200")])))
    exchange.on_request = lambda _: asked_at.append(exchange.now)
    assert paper().json["bars"] == 12
    assert max(later - earlier for earlier, later in pairwise(asked_at)) == 200_000


def test_a_permanent_error_stops_the_run_and_it_can_be_resumed(each_market, paper, clock, cli):
    each_market.config(**EVERY_BAR)
    clock.at(during(5), lambda: each_market.exchange.fail(451))
    stopped = paper()
    assert (stopped.code, stopped.out) == (1, "")
    assert "does not serve this region" in stopped.err
    seen = cli("status", "run.sqlite", "--json").json
    assert (seen["state"], seen["bars"]) == ("failed", 5) and "HTTP 451" in seen["error"]
    assert_same_run(paper().json, each_market.backtest(12))


def test_an_idle_run_sleeps_and_asks_for_each_candle_once(market, cli, clock):
    market.config({"bars": 5})
    assert cli("paper", "run.yaml").code == 0
    assert len(market.exchange.asked("candles")) == 1 + 5
    assert len(market.exchange.asked("time")) <= 5 * (60 / 5 + 2)


@pytest.mark.parametrize("name", ["kraken", "okx", "coinbaseexchange"])
def test_a_long_absence_is_caught_up_as_far_as_the_exchange_serves(
    exchange, tmp_path, paper, clock, name
):
    market = Market(exchange, tmp_path, name)
    market.config({"bars": 8}, strategies=["twap"])
    clock.pause_during(3)
    paper()
    later = {opens(3) + bar * MINUTE: (100, 100, 100, 100, 1) for bar in range(997, 1717)}
    exchange.candles = {t: candle for t, candle in exchange.candles.items() if t < opens(3)} | later
    exchange.now = max(later) + 30_000
    live = paper().json
    assert (live["bars"], live["last_time"]) == (8, time_of(1004))
    assert any(f"lacks 997 from {time_of(3)}" in note for note in live["notes"])


def test_a_live_feed_that_raises_is_named(market, paper, clock, monkeypatch):
    market.config()
    clock.at(during(2), lambda: monkeypatch.setattr(ExchangeCandles, "since", lambda *_: 1 / 0))
    stopped = paper()
    assert stopped.code == 2 and "the feed 'ccxt' failed: ZeroDivisionError" in stopped.err
