"""What `bayes` learns on the first bar of a paper run stands for the whole of it."""

import signal

import numpy as np
import pandas as pd
import pytest
from live.market import assert_same_run, time_of

from owt_bt.live import replay

CONFIG = """
feed: prices.csv
warmup: 200
predictor: {name: file, path: last.csv, of: last}
strategies: [bayes]
paper: {journal: run.sqlite}
"""


def test_a_resumed_run_keeps_what_it_learnt(cli, tmp_path, monkeypatch):
    times = pd.date_range("2024-01-01", periods=215, name="time")
    close = pd.Series(100 * np.exp(np.random.default_rng(0).normal(0, 0.01, 215).cumsum()), times)
    close.rename("close").to_csv(tmp_path / "prices.csv")
    last = close.shift(-14).rename("value")[5::15]
    last.to_csv(tmp_path / "last.csv")
    (tmp_path / "run.yaml").write_text(CONFIG)
    backtest = cli("run", "run.yaml", "--json").json
    (learnt,) = (note for note in backtest["notes"] if "a skill of 1.00" in note)

    monkeypatch.setattr(replay, "rest", lambda *_: signal.raise_signal(signal.SIGINT))
    assert cli("paper", "run.yaml", "--replay", "--speed", "1", "--json").json["state"] == "paused"
    assert learnt in cli("status", "run.sqlite", "--json").json["notes"]
    last[-1:].to_csv(tmp_path / "last.csv")  # there is now nothing to rehearse on
    resumed = cli("paper", "run.yaml", "--replay", "--speed", "inf", "--json").json
    assert_same_run(resumed, backtest)
    assert learnt in resumed["notes"]


@pytest.mark.parametrize("pause", [1, 6])
def test_a_resume_does_not_take_a_standing_row_for_a_fresh_one(market, paper, clock, pause):
    rows = [(-19, 120), (3, 130), (8, 130)]
    (market.folder / "model.csv").write_text(
        "time,value\n" + "".join(f"{time_of(bar)},{value}\n" for bar, value in rows)
    )
    file = {"name": "file", "path": "model.csv"}
    market.config(strategies=[{"name": "bayes", "skill": 0.8}], predictor=file)
    clock.pause_during(pause)
    assert paper().json["bars"] == pause
    live, backtest = paper().json, market.backtest(12)
    assert live["results"][0]["predictions"] == backtest["results"][0]["predictions"]
    assert_same_run(live, backtest)


def test_the_default_warmup_grows_as_far_as_the_exchange_serves(market, paper):
    market.config({"bars": 20}, warmup=None, strategies=["bayes"], predictor="lookback-max")
    assert any("rehearsals on the warm-up" in note for note in paper().json["notes"])
