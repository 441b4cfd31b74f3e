"""Pausing, and what the same command does afterwards."""

import shutil
import signal

import pytest
from live.market import assert_same_run, during, time_of
from support import stand_in_routes

from owt_bt.live.journal import lock


@pytest.fixture
def paused(market, paper, clock):
    strategies = [{"name": "po", "trust": 0.2}, "patient", "twap"]
    market.config(strategies=strategies, plugins=market.plugins())
    clock.pause_during(5)
    return paper().json


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_pauses_and_missed_bars_are_caught_up(each_market, paper, clock, number):
    each_market.config(strategies=["threat", "twap"])
    clock.pause_during(4, number)
    first = paper().json
    assert (first["state"], first["bars"]) == ("paused", 4)
    assert first["results"][1]["converted"] == pytest.approx(4 / 12)
    each_market.exchange.now = during(7)
    live = paper().json
    assert_same_run(live, each_market.backtest(12))
    assert [fill["bar"] for fill in live["results"][1]["fills"] if fill["caught_up"]] == [4, 5, 6]


def test_a_pause_before_the_first_bar_keeps_the_start(market, paper, clock):
    market.config(warmup=0)
    clock.pause_during(0)
    first = paper().json
    assert (first["bars"], first["first_time"], first["results"][0]["fills"]) == (0, None, [])
    market.exchange.now = during(3)
    assert_same_run(paper().json, market.backtest(12, warmup=0))


def test_a_finished_run_is_only_shown_again(market, paper):
    market.config({"until": time_of(3)}, plugins=market.plugins())
    first, told = paper().json, market.noted("told")
    market.exchange.requests.clear()
    market.exchange.now = during(100)
    assert paper().json == paper("--finish").json == first
    assert market.noted("told") == told and not market.exchange.requests


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("strategies.po.trust=0.3", "strategies[0].trust was 0.2 and is 0.3"),
        ("strategies.twap.label=even", 'strategies[2].label was not set and is "even"'),
        ("strategies=[po]", 'strategies was ["po", "patient", "twap"] and is ["po"]'),
        ("budget=2", "budget was 1.0 and is 2.0"),
        ("paper.bars=13", "paper.bars was 12 and is 13"),
        ("feed.timeframe=5m", 'feed.timeframe was "1m" and is "5m"'),
        ("bounds=lookback", 'bounds.name was "fixed" and is "lookback"'),
    ],
)
def test_a_changed_config_is_refused_with_the_change(market, paper, paused, change, said):
    before = market.journal.read_bytes()
    for flags in ([], ["--finish"]):
        refused = paper("--set", change, *flags)
        assert refused.code == 2 and said in refused.err
    assert market.journal.read_bytes() == before


def test_settings_that_cannot_change_a_fill_may_change(paper, paused):
    harmless = ("paper.poll=30", "engine=fast", "study.window=9", "feed.end=2024-01-01", "budget=1")
    assert paper(*(part for change in harmless for part in ("--set", change))).json["bars"] == 12


def test_the_folder_may_move(market, cli, paused, tmp_path_factory):
    backtest = market.backtest(12)
    moved = tmp_path_factory.mktemp("elsewhere") / "a b?#%20"
    shutil.copytree(market.folder, moved)
    (market.folder / "mine.py").unlink()
    assert_same_run(cli("paper", moved / "run.yaml", "--json").json, backtest)


def test_an_option_that_the_journal_predates_is_no_change(market, paper, paused):
    market.query("UPDATE run SET terms = json_remove(terms, '$.given.execution.rungs')")
    assert paper().json["bars"] == 12


def test_the_markets_rules_stay_those_of_the_start(market, paper, clock, monkeypatch, tmp_path):
    market.config(strategies=["twap"], execution={"lot": "exchange"})
    clock.pause_during(5)
    paper()
    backtest = market.backtest(12)
    monkeypatch.setitem(stand_in_routes.BINANCE_MARKET["filters"][1], "stepSize", "0.1")
    monkeypatch.setenv("OWT_BT_CACHE", str(tmp_path / "empty"))
    assert_same_run(paper().json, backtest)


def test_a_strategy_whose_code_changed_is_refused(market, paper, paused):
    plugin = market.folder / "mine.py"
    code = plugin.read_text()
    plugin.write_text(code.replace("self._rises / 40", "self._rises / 30"))
    refused = paper()
    assert refused.code == 2 and "patient converted 0.025 on bar 0" in refused.err
    plugin.write_text(code)
    assert_same_run(paper().json, market.backtest(12))


def test_a_live_run_is_not_resumed_as_a_replay(paper, paused):
    refused = paper("--replay", "--set", "paper.journal=run.sqlite")
    assert refused.code == 2 and "holds a live run" in refused.err


def test_a_held_journal_is_refused(market, paper, paused):
    with lock.holding(market.journal):
        refused = paper()
    assert refused.code == 2 and "another process is already running" in refused.err


def test_a_run_of_one_bar_with_a_far_end_is_saved(market, paper, clock):
    market.config({"until": "9999-12-31"}, strategies=["po", "twap", "hold"])
    clock.pause_during(1)
    assert paper("--out", "out").json["bars"] == 1
    assert "BTC/USDT" in (market.folder / "out" / "report.html").read_text()
