"""Whole paper runs on exchanges with errors, days and rules of their own."""

import pytest
from live.market import Market, assert_same_run, during
from support.stand_in import MINUTE, START, Reply, rising

DAY = 1440 * MINUTE


@pytest.mark.parametrize("kind", ["candles", "time"])
def test_a_run_outlasts_a_server_error_of_bybit(exchange, tmp_path, paper, clock, kind):
    market = Market(exchange, tmp_path, "bybit")
    market.config()
    error = Reply(200, '{"retCode":10016,"retMsg":"","result":{}}')
    clock.at(during(4), lambda: exchange.fail(error, kind=kind))
    live = paper()
    assert "10016" in live.err
    assert_same_run(live.json, market.backtest(12))


def test_a_day_that_does_not_open_at_midnight_is_noted(market, exchange, paper):
    opening = START + 16 * 60 * MINUTE
    exchange.candles, exchange.step = rising(40, opening, DAY), DAY
    exchange.now = opening + 31 * DAY - MINUTE
    market.config({"bars": 1}, feed=market.feed(timeframe="1d"))
    assert any("a day opens at 16:00 UTC" in note for note in paper().json["notes"])


def test_a_rule_that_the_exchange_does_not_give_is_noted(exchange, tmp_path, paper):
    execution = {"tick": "exchange", "min_value": "exchange"}
    Market(exchange, tmp_path, "okx").config({"bars": 2}, execution=execution)
    (note,) = (note for note in paper().json["notes"] if "says `exchange`" in note)
    assert note.startswith("`execution.min_value`")
