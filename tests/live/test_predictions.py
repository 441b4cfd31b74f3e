"""Predictions that come from outside, are recalled or fail; and fill hooks."""

import pytest
from live.market import assert_same_run, during, fills_of, time_of


def predictions(data, index=0):
    return [(said["bar"], said["value"]) for said in data["results"][index]["predictions"]]


def test_an_appended_row_counts_from_the_next_bar_and_half_a_row_waits(market, paper, clock):
    file = market.folder / "model.csv"

    def append(text):
        return lambda: file.write_text(file.read_text() + text)

    file.write_text("time,value\n")
    market.config(strategies=["ada-po"], predictor={"name": "file", "path": "model.csv"})
    clock.at(during(3), append(f"{time_of(3)},130\n"))
    clock.at(during(5), append(f"{time_of(5)},9"))
    clock.at(during(8), append("5.5\n"))
    live = paper().json
    assert predictions(live) == [(3, 130), (8, 95.5)]
    file.write_text(f"time,value\n{time_of(3)},130\n{time_of(8)},95.5\n")
    assert_same_run(live, market.backtest(12))
    assert 8 in [bar for bar, *_ in fills_of(live)["ada-po"]]


def test_recorded_predictions_stand_when_the_file_is_rewritten(market, paper, clock):
    file = market.folder / "model.csv"
    file.write_text(f"time,value\n{time_of(-1)},101\n")
    market.config(predictor={"name": "file", "path": "model.csv"})
    backtest = market.backtest(12)
    market.exchange.now = during(0)
    clock.pause_during(6)
    paper()
    file.write_text(f"time,value\n{time_of(-1)},130\n{time_of(2)},101\n")
    assert_same_run(paper().json, backtest)


@pytest.mark.parametrize("reveal_at", [2, time_of(2)])
def test_a_predictor_is_never_asked_again_and_keeps_its_rhythm(market, paper, clock, reveal_at):
    predictor = {"name": "logged", "every": 3, "reveal_at": reveal_at}
    market.config(strategies=["ada-po"], predictor=predictor, plugins=market.plugins())
    clock.pause_during(7)
    paper()
    live = paper().json
    assert market.noted("asked") == [[bar, True] for bar in (2, 5, 8, 11)]
    assert predictions(live) == predictions(market.backtest(12))


def test_a_predictor_that_raises_is_logged_and_the_run_goes_on(market, paper):
    predictor = {"name": "logged", "every": 4, "fails": [4, 8]}
    market.config(predictor=predictor, plugins=market.plugins())
    live = paper()
    assert "failed on bar 4: RuntimeError: the model is down" in live.err
    assert [bar for bar, _ in predictions(live.json)] == [0]
    assert any(note.startswith("The first of 2 failures") for note in live.json["notes"])
    assert all(result["ratio"] <= result["guarantee"] for result in live.json["results"])


@pytest.mark.parametrize("side", ["sell", "buy"])
def test_a_failure_on_the_first_bar_leaves_every_strategy_robust(market, paper, clock, side):
    names = ("po", "po-sun", "profile", "ada-profile", "ada-po")
    strategies = [{"name": name, "robustness": 1.25} for name in names]
    predictor = {"name": "logged", "fails": [0]}
    market.config(side=side, strategies=strategies, predictor=predictor, plugins=market.plugins())
    clock.pause_during(5)
    paper()
    live = paper().json
    assert [bar for bar, _ in market.noted("asked")] == [0, 1]
    assert all(result["ratio"] <= result["guarantee"] <= 1.25 for result in live["results"])
    assert sum("only the robustness holds" in note for note in live["notes"]) == 4


def test_a_hook_that_raises_stops_neither_the_run_nor_other_hooks(market, paper):
    (market.folder / "broken.py").write_text(
        "from owt_bt import hookimpl\n@hookimpl\ndef owt_on_fill(fill):\n    1 / 0\n"
    )
    market.config(strategies=["twap"], plugins=["broken.py", *market.plugins()])
    live = paper()
    assert live.err.count("warning: owt_on_fill of the plugin") == 12
    assert any("12 failures of a fill hook" in note for note in live.json["notes"])
    assert [bar for _, bar, _ in market.noted("told")] == list(range(12))


def test_a_signal_during_a_hook_waits_for_the_bars_other_hooks(market, paper):
    (market.folder / "slow.py").write_text(
        "import signal\nfrom owt_bt import hookimpl\n@hookimpl\ndef owt_on_fill(fill):\n"
        "    if fill.bar == 4:\n        signal.raise_signal(signal.SIGTERM)\n"
    )
    market.config(strategies=["twap"], plugins=["slow.py", *market.plugins()])
    assert paper().json["bars"] == 5
    assert paper().json["bars"] == 12
    assert [bar for _, bar, _ in market.noted("told")] == list(range(12))
