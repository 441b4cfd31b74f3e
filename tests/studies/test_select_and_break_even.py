from math import inf

import numpy as np
import pytest

import owt_bt
from owt_bt import ConfigError
from owt_bt.studies.break_even import crossing, placed
from owt_bt.studies.verdict import verdict

ORACLE = {"name": "noisy-oracle", "unit": "volatility", "error": 0.25}


def test_each_window_takes_the_best_setting_on_windows_that_ended_before_it(walk):
    sweep = {"trust": [0, 0.3, 0.9], "band": [0, 0.03], "execution.fee": [0, 0.01]}
    study = {"window": 20, "step": 7, "sweep": sweep, "select": True}
    prices = {"a": walk(250), "b": walk(200, seed=1).iloc[33:]}
    result = owt_bt.study({"warmup": 30, "strategies": ["profile"], "study": study}, prices=prices)
    assert list(result.selection.index) == ["profile", "profile"]
    for rows, (_, found) in zip((range(6), range(6, 12)), result.selection.iterrows(), strict=True):
        ratios = result.runs(rows).pivot(index="window", columns="row", values="ratio")
        chosen = {}
        for window in result.windows.itertuples():
            finished = ratios[result.windows["last_time"] < window.first_time]
            if len(finished):
                chosen[window.Index] = finished.mean().idxmin()
        assert len(set(chosen.values())) > 1
        assert found["windows"] == len(chosen) < len(ratios)
        assert found["mean_ratio"] == pytest.approx(np.mean([ratios.at[c] for c in chosen.items()]))
        in_sample = ratios.loc[list(chosen)].mean()
        assert found["in_sample_row"] == in_sample.idxmin()
        assert found["in_sample_mean_ratio"] == pytest.approx(in_sample.min())


def test_select_says_when_it_has_nothing_to_go_by(walk):
    with pytest.raises(ConfigError, match="no settings to choose from"):
        owt_bt.study({"study": {"select": True}}, prices=walk(100))
    study = {"window": 70, "step": 2, "select": True, "sweep": {"trust": [0, 1]}}
    result = owt_bt.study({"study": study}, prices=walk(100))
    assert result.selection is None
    assert any("`select` had nothing to go by" in note for note in result.notes)


def test_an_oracle_is_placed_on_its_own_point_of_the_curve(walk):
    study = {"window": 20, "step": 10, "break_even": True}
    config = {
        "warmup": 30,
        "predictor": ORACLE,
        "strategies": ["profile", "threat"],
        "study": study,
    }
    result = owt_bt.study(config, prices=walk(1000))
    assert list(result.summary.index) == ["profile", "threat", "twap"]
    assert list(result.break_even.index) == ["profile"]
    found, gains = result.break_even.iloc[0], result.break_even_curve.set_index("error")
    assert found["own_error"] == pytest.approx(0.25, rel=0.2)
    assert found["own_vs_baseline_bps"] == gains.at[0.25, "vs_baseline_bps"]
    assert 0.25 < found["error_low"] <= found["error"] <= found["error_high"]
    assert (gains.loc[: found["error_low"], "vs_baseline_bps_low"] > 0).all()
    assert gains.loc[found["error_low"] :, "vs_baseline_bps_low"].iloc[0] <= 0
    assert verdict(result).startswith("With hindsight: profile beats twap")
    assert list(result.summary["uses_hindsight"]) == [True, True, False]


def test_the_curve_is_flagged_as_hindsight_and_leaves_the_summary_alone(walk):
    config = {"strategies": ["po"], "study": {"window": 20, "step": 20}}
    plain = owt_bt.study(config, prices=walk(200))
    asked = owt_bt.study(owt_bt.load_config(config, {"study.break_even": True}), prices=walk(200))
    assert asked.summary.equals(plain.summary)
    assert (plain.uses_hindsight, asked.uses_hindsight) == (False, True)
    assert asked.notes[0].startswith("Hindsight")
    assert asked.break_even["own_error"].item() == inf  # `volatility` predicts one move for all


def test_a_forecast_is_placed_by_what_it_knows_and_by_how_near_it_is():
    rng = np.random.default_rng(0)
    moves, noise = np.abs(rng.normal(size=20_000)), rng.normal(size=20_000)
    assert placed(moves + 0.5 * noise, moves) == pytest.approx((0.5, 0.5), rel=0.03)
    assert placed(moves + 0.5, moves) == pytest.approx((0.5, 0.5))
    shrunk = 0.8 + 0.1 * (moves - 0.8 + 2 * noise)
    assert placed(shrunk, moves) == pytest.approx((0.58, 2), rel=0.06)


@pytest.mark.parametrize(
    ("gains", "error"),
    [([9, 6, 3, -1, 2, *[-1] * 5], 0.4375), ([-1, *[1] * 9], 0), ([1] * 10, inf)],
)
def test_break_even_is_the_first_crossing(gains, error):
    assert crossing(np.array(gains, float)) == error
