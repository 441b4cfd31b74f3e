import numpy as np
import pytest
from support.runs import EXAMPLE_STEPS, REFERENCE, ramp, run, sales
from support.shared_data import SHARED_DATA, needs_shared_data

import owt_bt

WORKED = REFERENCE["worked_run"]
LATE = {"name": "fixed", "value": 67.8, "reveal_at": 10}
# The reference compares the sales of adaptive, retargeted and guarded runs at 1e-6.
STRATEGIES = {
    "threat": ({"name": "threat"}, 1e-9),
    "threat, retarget": ({"name": "threat", "retarget": True}, 1e-6),
    "po": ({"name": "po", "robustness": 4}, 1e-9),
    "po-sun": ({"name": "po-sun", "robustness": 4}, 1e-9),
    "profile, band 0.1": ({"name": "profile", "robustness": 4, "band": 0.1}, 1e-9),
    "profile, example steps": ({"name": "profile", "steps": EXAMPLE_STEPS}, 1e-9),
    "ada-po": ({"name": "ada-po", "robustness": 4}, 1e-6),
    "ada-po, prediction revealed at bar 10": (
        {"name": "ada-po", "robustness": 4, "predictor": LATE},
        1e-6,
    ),
    "ada-profile, band 0.1": ({"name": "ada-profile", "robustness": 4, "band": 0.1}, 1e-6),
    "twap, guarded": ({"name": "twap", "robustness": 4, "guard": True}, 1e-6),
}
PAPER = [
    {"name": "po", "robustness": 4},
    {"name": "profile", "robustness": 4, "band": 0.1},
    {"name": "ada-po", "robustness": 4},
]
both_engines = pytest.mark.parametrize("engine", ["backtrader", "fast"])


@both_engines
@pytest.mark.parametrize("name", WORKED["runs"])
def test_worked_run(name, engine):
    (strategy, tolerance), expected = STRATEGIES[name], WORKED["runs"][name]
    (outcome,) = run(WORKED["rates"], [strategy], prediction=67.8, engine=engine).results
    assert outcome.ratio == pytest.approx(expected["ratio"], abs=1e-9)
    assert sales(outcome, 14) == pytest.approx(expected["sales"], abs=tolerance)
    assert len(outcome.fills) == np.count_nonzero(expected["sales"])


def test_po_is_brittle_on_the_papers_ramps_and_profile_is_not():
    just_below = run(ramp(67.79), PAPER, prediction=67.8)
    assert just_below["po"].ratio == pytest.approx(4, abs=2e-3)
    assert just_below["po"].guarantee == 4
    assert just_below["profile"].ratio == pytest.approx(2.416, abs=1e-3)
    exact = run(ramp(67.8), PAPER, prediction=67.8)
    for label in ("po", "ada-po"):
        assert exact[label].ratio == pytest.approx(2.1235, abs=2e-3)
    assert exact["po"].guarantee == pytest.approx(2.1235024132856224)


@needs_shared_data
@both_engines
def test_daily_bitcoin(engine):
    path = SHARED_DATA / "series" / "btcusd_1d.csv"
    config = {
        "feed": {"name": "csv", "path": path, "start": "2021-08-25", "end": "2024-05-20"},
        "warmup": 200,
        "bounds": {"name": "fixed", "low": 1000, "high": 100_000},
        "predictor": "lookback-max",
        "strategies": PAPER,
    }
    ratios = owt_bt.run(config, engine=engine).summary["ratio"]
    assert ratios.round(4).to_dict() == {"po": 1.5585, "profile": 1.5887, "ada-po": 1.2377}


@both_engines
def test_baselines_ignore_the_price_and_the_bounds(engine):
    result = run([20, 100, 10, 30], ["twap", "now", "hold"], engine=engine)
    assert result.summary["average_price"].tolist() == pytest.approx([40, 20, 30])
    assert result.summary["vs_twap_bps"].tolist() == pytest.approx([0, -5000, -2500])
    assert result.summary["guarantee"].isna().all()


@both_engines
def test_the_best_bound_sells_everything(engine):
    (outcome,) = run([2, 100, 50], [{"name": "threat", "trust": 1}], engine=engine).results
    assert [(fill.bar, fill.amount) for fill in outcome.fills] == [(1, 1)]


@both_engines
def test_one_bar_is_a_run(engine):
    result = run([30], ["threat", "po", "ada-po", "twap"], prediction=50, engine=engine)
    assert result.summary["ratio"].tolist() == [1] * 4


@both_engines
def test_peak_tracker_holds_what_its_formula_allows(engine):
    from math import erfc, log, sqrt

    warmup, traded = [50, 51, 50, 52], [52, 55, 54, 50, 53, 51]
    sigma = np.std(np.diff(np.log(warmup)), ddof=1)
    (outcome,) = run(warmup + traded, ["peak-tracker"], warmup=4, engine=engine).results
    held = [erfc(0.7 * log(55 / p) / (sigma * sqrt(n)) / sqrt(2)) for p, n in ((54, 3), (50, 2))]
    expected = [0, 0, 1 - held[0], held[0] - held[1], 0, held[1]]
    assert sales(outcome, 6) == pytest.approx(expected)
