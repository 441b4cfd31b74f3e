"""The scorecard of forecasts, break-even as a skill, and each feed of a pool."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import owt_bt
from owt_bt import Prediction, Predictor
from owt_bt.studies.bootstrap import Blocks
from owt_bt.studies.scorecard import skill_with_interval

CONFIG = {"warmup": 100, "strategies": ["ada-po", "threat"], "study": {"window": 20, "step": 20}}
ORACLE = {"name": "noisy-oracle", "unit": "volatility", "error": 0.5}


def saying(answer, **options):
    class Says(Predictor):
        name = "says"
        uses_hindsight = True

        def predict(self, history):
            return answer(self.run)

    return Says(**options)


def studied(prices, predictor, **settings):
    return owt_bt.study(CONFIG | {"predictor": predictor} | settings, prices=prices)


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("of", ["best", "last"])
def test_a_forecast_is_scored_against_the_price_that_it_is_of(walk, side, of):
    def too_high(run):
        truth = run.future[-1] if of == "last" else run.best(run.future)
        return Prediction(1.01 * truth, 0.999 * truth, 1.02 * truth, of)

    [line] = studied(walk(900), saying(too_high), side=side).to_dict()["forecasts"]
    assert (line["label"], line["windows"], line["coverage"]) == ("ada-po", 40, 1)
    assert line["bias"] == pytest.approx(0.01)
    assert 0.99 < line["skill_ci"][0] < line["skill"] < line["skill_ci"][1] < 1


def test_a_random_walks_own_forecast_has_no_skill_and_no_interval(walk):
    [line] = studied(walk(500), "volatility").to_dict()["forecasts"]
    assert (line["skill"], line["coverage"], line["outside_bounds"]) == (0, None, 0)


def test_repeating_the_best_so_far_is_no_skill(walk):
    late = saying(lambda run: run.best_price, reveal_at=15)
    line = studied(walk(4100), late).forecasts.iloc[0]
    assert line["skill_low"] < 0 < line["skill_high"]


@pytest.mark.parametrize("answer", [0.012, Prediction(0.012, of="last")])
def test_a_return_in_place_of_a_price_is_called_out(walk, answer):
    falling = walk(500).mul(np.exp(-0.004 * np.arange(500)), axis=0)
    result = studied(falling, saying(lambda run: answer), strategies=["ada-po"])
    assert result.forecasts["outside_bounds"].item() == 1
    assert "outside the bounds in 100% of windows" in result.notes[0]
    leads = result.summary.loc["ada-po", "vs_baseline_bps"] > 0
    assert ("no sign of a good one" in repr(result)) == leads == (answer == 0.012)


def test_a_sweep_has_a_line_for_each_forecast_only(walk):
    sweep = {"predictor.error": [0.1, 3], "trust": [0.1, 0.2], "guard": [False, True]}
    result = studied(walk(900), ORACLE, study=CONFIG["study"] | {"sweep": sweep})
    lines = result.to_dict()["forecasts"]
    assert [line["params"]["predictor.error"] for line in lines] == [0.1, 3]
    assert lines[0]["skill"] > 0.95 > 0.6 > lines[1]["skill"]
    assert f"{lines[1]['skill']:.2f}" in repr(result)


def test_the_interval_holds_the_true_skill_on_overlapping_windows():
    rng, starts, held = np.random.default_rng(0), np.arange(150), []
    blocks = Blocks(starts, starts + 2, 0)
    for _ in range(400):
        true, noise = (np.convolve(rng.normal(size=152), np.ones(3), "valid") for _ in range(2))
        _, low, high = skill_with_interval(0.4 * true + 0.84**0.5 * noise, true, blocks)
        held.append(low <= 0.4 <= high)
    assert 0.92 <= np.mean(held) <= 0.99


def test_break_even_is_on_the_scorecards_scale(walk):
    result = studied(walk(3100), ORACLE, study=CONFIG["study"] | {"break_even": True})
    found, curve = result.break_even.iloc[0], result.break_even_curve.set_index("error")
    assert found["own_skill"] == result.forecasts["skill"].item() == curve.loc[0.5, "skill"]
    assert found["own_skill"] == pytest.approx(0.6 / np.hypot(0.6, 0.5), abs=0.08)
    assert found["skill"] == pytest.approx(np.interp(found["error"], curve.index, curve["skill"]))
    assert found["skill_low"] <= found["skill"] <= found["skill_high"] < 1
    assert "your skill" in repr(result)


def test_a_folder_keeps_the_scores_and_a_released_one_gets_them(tmp_path, monkeypatch):
    old = Path(shutil.copytree(Path(__file__).with_name("folder_v1"), tmp_path / "old"))
    fresh = owt_bt.study(old / "study.yaml", out=tmp_path / "new").to_dict()["forecasts"]
    assert fresh[0]["bias"] is not None
    assert json.loads((tmp_path / "new" / "result.json").read_text())["forecasts"] == fresh
    assert "outside bounds" in (tmp_path / "new" / "report.html").read_text(encoding="utf-8")
    monkeypatch.setattr("owt_bt.studies.api.run_chunk", None)
    assert owt_bt.study(old / "study.yaml", out=old).to_dict()["forecasts"] == fresh
    monkeypatch.setattr("owt_bt.studies.api.score_chunk", None)
    assert owt_bt.study(old / "study.yaml", out=tmp_path / "new").to_dict()["forecasts"] == fresh


def test_a_pool_shows_what_each_feed_gives_alone(walk):
    drift = {"rising": 0.004, "falling": -0.001}
    feeds = {name: walk(700).mul(np.exp(by * np.arange(700)), axis=0) for name, by in drift.items()}
    pooled = studied(feeds, "volatility", strategies=["hold"])
    for name, prices in feeds.items():
        alone = studied(prices, "volatility", strategies=["hold"]).to_dict()
        assert alone["by_feed"] == []
        rows = [row for row in pooled.to_dict()["by_feed"] if row["feed"] == name]
        for ours, theirs in zip(rows, alone["results"], strict=True):
            assert all(ours[key] == theirs[key] for key in ours.keys() - {"feed"})
    assert "It is behind on 1 of the 2 feeds." in repr(pooled)
