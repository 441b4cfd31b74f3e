import pandas as pd
import pytest
from live.market import assert_same_run, during, time_of


def test_a_live_run_catches_up_from_the_start_of_its_horizon(market, paper):
    market.exchange.now = during(3)
    market.config({}, strategies=["twap"], horizon={"start": time_of(0), "bars": 6})
    live = paper().json
    assert_same_run(live, market.backtest(6))
    assert [fill["caught_up"] for fill in live["results"][0]["fills"]] == [True] * 2 + [False] * 4


@pytest.mark.parametrize("early", [0, 20])
def test_a_live_run_waits_for_its_horizon(market, paper, early):
    start = pd.Timestamp(time_of(2)) - pd.Timedelta(seconds=early)
    market.config({}, strategies=["twap"], horizon={"start": start.isoformat(), "bars": 4})
    live = paper()
    assert f"first candle opens at {time_of(2)}" in live.err
    assert (live.json["first_time"], live.json["bars"]) == (time_of(2), 4)
    assert not any(fill["caught_up"] for fill in live.json["results"][0]["fills"])


def test_a_mistake_shows_before_the_wait(market, paper, clock):
    market.config({}, strategies=["vwap"], horizon={"start": time_of(50), "bars": 4})
    assert "warm-up" in paper().err
    assert not clock.slept


@pytest.mark.parametrize("strategy", ["threat", "twap\nbounds: {name: fixed, low: 0.5, high: 2}"])
def test_a_replay_trades_the_horizon_of_a_backtest(cli, tmp_path, strategy):
    horizon = "horizon: {start: 2024-03-02, until: 2024-03-31}"
    feed = "feed: {name: ecb, start: 2023-01-01, end: 2024-06-30}"
    (tmp_path / "job.yaml").write_text(f"{feed}\n{horizon}\nstrategies:\n- {strategy}")
    replayed = cli("paper", "job.yaml", "--replay", "--speed", "inf", "--json").json
    assert_same_run(replayed, cli("run", "job.yaml", "--json").json)
    assert replayed["bars"] == 19
