"""`--replay`, and through it what a long run holds on to."""

import gc
import json
import shutil
import signal
import sys
from importlib.resources import files

import backtrader as bt
import pytest
from live.market import assert_same_run

from owt_bt import Fill, Prediction, load_config
from owt_bt.live import replay, waiting
from owt_bt.live.api import PaperRun
from owt_bt.live.snapshot import RunObserver

FAST = ("--replay", "--speed", "inf", "--json")
MOOD = """
from owt_bt import Predictor, hookimpl

class Mood(Predictor):
    name = "mood"
    def predict(self, history):
        return 100 + float(history["mood"].sum())

@hookimpl
def owt_register_predictors(register):
    register(Mood)
"""


@pytest.fixture
def pause_after(monkeypatch):
    """Replays at a finite speed take no time, and pause after so many bars."""

    def plan(bars):
        rests = iter(range(1, sys.maxsize))
        monkeypatch.setattr(
            replay, "rest", lambda *_: next(rests) == bars and signal.raise_signal(signal.SIGINT)
        )

    return plan


@pytest.fixture
def prices(tmp_path):
    rows = [f"2024-01-{day:02},{100 + day % 7 + day / 4},{day % 3}" for day in range(1, 31)]
    (tmp_path / "prices.csv").write_text("\n".join(["date,close,mood", *rows]))
    (tmp_path / "run.yaml").write_text("feed: prices.csv\n")
    return tmp_path / "prices.csv"


def test_the_example_replays_the_embedded_rates(cli, tmp_path):
    shutil.copy(files("owt_bt.configs") / "paper_replay.yaml", tmp_path / "run.yaml")
    assert_same_run(cli("paper", "run.yaml", *FAST).json, cli("run", "run.yaml", "--json").json)
    assert (tmp_path / "replay.sqlite").exists()


def test_the_live_example_runs_on_the_stand_in(market, paper):
    shutil.copy(files("owt_bt.configs") / "paper_binance.yaml", market.folder / "run.yaml")
    live = paper("--set", f"feed.api_url={market.exchange.url}", "--set", "paper.bars=3").json
    assert [result["converted"] for result in live["results"]] == pytest.approx([1] * 5, abs=0.05)


def test_a_file_is_resumed_with_all_its_columns(cli, prices, pause_after):
    prices.with_name("mood.py").write_text(MOOD)
    settings = {"feed": "prices.csv", "plugins": ["mood.py"], "strategies": ["ada-po", "twap"]}
    settings["predictor"] = {"name": "mood", "every": 2}
    prices.with_name("run.yaml").write_text(json.dumps(settings))
    backtest = cli("run", "run.yaml", "--json").json
    pause_after(9)
    assert cli("paper", "run.yaml", "--replay", "--json").json["bars"] == 9
    prices.write_text(prices.read_text() + "\n2024-02-01,100,0")
    live = cli("paper", "run.yaml", *FAST).json
    assert_same_run(live, backtest)
    assert live["results"][0]["predictions"] == backtest["results"][0]["predictions"]
    assert prices.with_name("run.replay.sqlite").exists()


@pytest.mark.parametrize("end", ["paper.bars=14", "paper.until=2024-01-20"])
def test_a_replay_may_end_before_its_feed(cli, prices, end):
    live = cli("paper", "run.yaml", *FAST, "--set", end, "--set", "warmup=6").json
    cut = ("--set", "feed.end=2024-01-20", "--set", "warmup=6")
    assert_same_run(live, cli("run", "run.yaml", "--json", *cut).json)


def test_a_replay_is_finished_where_it_stands(cli, prices, pause_after):
    pause_after(5)
    cli("paper", "run.yaml", "--replay")
    live = cli("paper", "run.yaml", *FAST, "--finish").json
    assert (live["state"], live["bars"]) == ("finished", 5)
    assert [result["converted"] for result in live["results"]] == pytest.approx([1] * 5)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda text: text.replace(",106.75,", ",106.5,"), "no longer has the recorded price"),
        (lambda text: text.replace("mood", "volume"), "columns are no longer"),
        (lambda text: text.partition("2024-01-20")[0], "now ends at 2024-01-19"),
    ],
)
def test_a_changed_file_is_refused(cli, prices, pause_after, change, said):
    pause_after(5)
    cli("paper", "run.yaml", "--replay")
    prices.write_text(change(prices.read_text()))
    refused = cli("paper", "run.yaml", *FAST)
    assert refused.code == 2 and said in refused.err


def test_speed_is_bars_a_second(cli, prices, monkeypatch):
    slept = []
    monkeypatch.setattr(waiting, "sleep", slept.append)
    monkeypatch.setattr(replay, "monotonic", lambda: sum(slept))
    assert cli("paper", "run.yaml", "--replay", "--speed", "4", "--json").json["bars"] == 24
    assert slept == [0.25] * 23


def test_orders_fills_and_predictions_are_let_go(market):
    kept = {}

    class Counting(RunObserver):
        def on_bar(self, bar_record, snapshot):
            if bar_record.bar in (10, 190):
                gc.collect()
                kinds = (bt.OrderBase, Fill, Prediction)
                kept[bar_record.bar] = sum(
                    issubclass(type(each), kinds) for each in gc.get_objects()
                )

    config = market.config(
        {},
        feed={"name": "synthetic", "bars": 220, "volatility": 0.002},
        strategies=["twap", "Crossing"],
        predictor={"name": "lookback-max", "every": 1},
        plugins=market.plugins(),
    )
    PaperRun(load_config(config), config, Counting(), speed=float("inf")).run()
    assert kept[190] - kept[10] < 20  # those of one bar, where 180 have passed
