"""Forecasts of the last price, and scenarios, through a journal."""

import signal

import pytest

import owt_bt
from owt_bt.live import replay
from owt_bt.live.journal.reader import read_journal

MODELS = """
import numpy as np
from owt_bt import Prediction, Predictor, hookimpl

class Drift(Predictor):
    name = "drift"
    def predict(self, history):
        price = history["close"].iloc[-1]
        return Prediction(price * 1.01, price * 0.9, price * 1.1, of="last")

class Fan(Predictor):
    name = "fan"
    def predict(self, history):
        return Prediction.from_paths(history["close"].iloc[-1] * np.array([[0.98], [1.01]]))

@hookimpl
def owt_register_predictors(register):
    register(Drift)
    register(Fan)
"""
CONFIG = """
plugins: [models.py]
feed: {name: ecb, start: 2024-01-01, end: 2024-02-15}
warmup: 20
predictor: {name: drift, every: 3}
strategies: [profile, {name: ada-po, predictor: {name: fan, every: 2}}]
"""


@pytest.mark.parametrize("side", ["sell", "buy"])
def test_a_resumed_replay_keeps_them_and_equals_the_backtest(cli, tmp_path, monkeypatch, side):
    (tmp_path / "models.py").write_text(MODELS)
    (tmp_path / "run.yaml").write_text(f"{CONFIG}side: {side}\n")
    rests = iter(range(99))
    monkeypatch.setattr(
        replay, "rest", lambda *_: next(rests) == 5 and signal.raise_signal(signal.SIGINT)
    )
    assert cli("paper", "run.yaml", "--replay", "--speed", "1", "--json").json["state"] == "paused"
    live = cli("paper", "run.yaml", "--replay", "--speed", "inf", "--json").json
    backtest = owt_bt.run(tmp_path / "run.yaml")
    proceeds = [result["proceeds"] for result in live["results"]]
    assert proceeds == pytest.approx([result.proceeds for result in backtest.results], rel=1e-12)
    kept = read_journal(tmp_path / "run.replay.sqlite").forecasts
    assert kept == {
        "": backtest["profile"].bound.forecast,
        "ada-po": backtest["ada-po"].bound.forecast,
    }
    assert {prediction.stated.of for prediction in kept[""].values()} == {"last"}
