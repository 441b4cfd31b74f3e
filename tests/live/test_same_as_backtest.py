"""A paper run gives the fills of `owt-bt run` on the same candles."""

import pytest
from live.market import assert_same_run, during, fills_of, opens, time_of
from support.stand_in import candles_of

from owt_bt.extension.registry import installed_registry

OPEN_ENDED = [
    *("threat", "po", "po-sun", "profile", "ada-po", "ada-profile", "now", "hold"),
    {"name": "threat", "label": "retarget", "retarget": True},
    {"name": "hold", "label": "guarded", "guard": True},
    {"name": "ada-po", "label": "own", "predictor": {"name": "logged", "every": 3}},
    {"name": "ada-po", "label": "late", "predictor": {"name": "logged", "reveal_at": time_of(5)}},
    *("patient", "promising", "Crossing"),
]
EVERY = [*OPEN_ENDED, "twap", "almgren-chriss", "peak-tracker", "bayes"]
EVERY += [{"name": "bayes", "label": "skilled", "skill": 0.6}]
COSTS = {"fee": 0.001, "fixed_fee": 0.01, "slippage": 0.0005}
RULES = dict.fromkeys(("lot", "min_order", "min_value", "tick"), "exchange")
SIDES = {
    "sell": {"side": "sell", "budget": 3},
    "buy": {"side": "buy", "budget": 500, "predictor": {"name": "fixed", "value": 97}},
}


def test_the_list_here_has_every_built_in_strategy():
    tested = {"vwap", *(s for s in EVERY if isinstance(s, str))}
    assert set(installed_registry().classes["strategy"]) <= tested


def test_vwap_and_large_orders_with_a_pause(market, paper, clock):
    market.exchange.candles |= candles_of([100] * 1140, start=opens(-1440))
    execution = {"impact": 0.7, "max_participation": 0.1, **COSTS, **RULES}
    settings = {"strategies": ["vwap", "po", "now"], "execution": execution, "budget": 3}
    market.config(**settings)
    assert "Raise `warmup` to 1,440 bars" in paper().err
    assert not market.journal.exists()
    market.config(**settings, warmup=1440)
    clock.pause_during(3)
    assert paper().json["bars"] == 3
    assert_same_run(live := paper().json, market.backtest(12, warmup=1440))
    assert all(result["impact"] > 0 and len(result["fills"]) > 1 for result in live["results"][::2])


@pytest.mark.parametrize("side", SIDES)
def test_every_strategy(each_market, paper, side):
    market = each_market
    market.config({"bars": 25}, strategies=EVERY, plugins=market.plugins(), **SIDES[side])
    live = paper().json
    assert_same_run(live, backtest := market.backtest(25))
    for ours, theirs in zip(live["results"], backtest["results"], strict=True):
        assert ours["predictions"] == theirs["predictions"]
        assert not any(fill["caught_up"] for fill in ours["fills"])
    assert live["state"] == "finished"
    assert {request.kind for request in market.exchange.requests} == {"markets", "time", "candles"}


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("fill", ["close", "next-open", "limit"])
def test_every_way_of_filling_paused_and_then_finished(market, paper, clock, side, fill):
    settings = {"execution": {"fill": fill, **COSTS, **RULES}, **SIDES[side]}
    market.config({}, strategies=OPEN_ENDED, plugins=market.plugins(), **settings)
    clock.pause_during(6)
    assert paper().json["bars"] == 6
    market.exchange.now = during(15)
    live, told = paper("--finish").json, market.noted("told")
    assert_same_run(live, market.backtest(15))
    for result in live["results"]:
        amounts = [amount for label, _, amount in told if label == result["label"]]
        assert sum(amounts) == pytest.approx(result["converted"], rel=1e-12)


def test_the_defaults_take_250_bars_of_history(each_market, paper):
    each_market.config(warmup=None, bounds=None, predictor=None, strategies=None)
    assert_same_run(paper().json, each_market.backtest(12, warmup=250))


def test_no_history_is_taken_if_none_is_needed(market, paper):
    market.config(warmup=None)
    assert_same_run(paper().json, market.backtest(12, warmup=0))
    assert market.query("SELECT min(bar) FROM candles") == [(0,)]


@pytest.mark.parametrize("bars", [1, 9])
def test_until_is_the_time_of_the_last_bar(each_market, paper, bars):
    market = each_market
    market.config({"until": time_of(bars - 1)}, strategies=EVERY, plugins=market.plugins())
    assert_same_run(paper().json, market.backtest(bars))


def test_the_earlier_of_bars_and_until_ends_the_run(market, paper):
    market.config({"until": time_of(50), "bars": 5}, strategies=["twap"])
    assert_same_run(paper().json, market.backtest(5))


@pytest.mark.parametrize("missing", [range(9, 10), range(9, 200)])
def test_without_a_candle_at_until_the_one_before_is_the_last(market, paper, missing):
    for bar in missing:
        del market.exchange.candles[opens(bar)]
    market.config({"until": time_of(9)}, strategies=OPEN_ENDED, plugins=market.plugins())
    live = paper().json
    assert_same_run(live, market.backtest(9))
    assert any("planned for 10 bars and had 9" in note for note in live["notes"])


def test_the_date_range_of_a_backtested_config_is_ignored(market, paper):
    market.config(feed=market.feed(start=time_of(-200), end=time_of(-100)))
    live = paper()
    assert "a live run ignores them" in live.err
    assert_same_run(live.json, market.backtest(12))


def test_analyzers_see_the_whole_run_after_a_pause(market, paper, clock):
    market.config(analyzers=list(installed_registry().classes["analyzer"]))
    clock.pause_during(5)
    paper()
    analyses = [result["analysis"] for result in paper().json["results"]]
    assert analyses == [result["analysis"] for result in market.backtest(12)["results"]]
    assert all(analyses)


def test_finishing_needs_no_exchange(market, paper, clock):
    market.config({})
    clock.pause_during(4)
    paper()
    backtest = market.backtest(4)
    market.exchange.outage = 503
    live = paper("--finish").json
    assert fills_of(live) == fills_of(backtest)
    assert any("finished without catching up" in note for note in live["notes"])


def test_finishing_catches_up_across_a_gap(market, paper, clock):
    market.config({})
    clock.pause_during(4)
    paper()
    del market.exchange.candles[opens(4)]
    market.exchange.now = during(8)
    assert_same_run(paper("--finish").json, market.backtest(8))
