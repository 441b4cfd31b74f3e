import pytest
from support.runs import REFERENCE

from owt_bt.theory import Step, StepProfile, band_profile, best_robustness, sun_profile


def close_to(expected):
    return pytest.approx(expected, rel=0, abs=1e-9)


@pytest.mark.parametrize("case", REFERENCE["best_robustness"], ids=str)
def test_best_robustness(case):
    assert best_robustness(case["M"]) == close_to(case["r_star"])


@pytest.mark.parametrize("case", REFERENCE["consistency"], ids=str)
def test_consistency(case):
    M, r, prediction = case["M"], case["r"], case["prediction"]
    point = band_profile(prediction, prediction, r, M)
    band = band_profile(0.9 * prediction, 1.1 * prediction, r, M)
    assert point.ratio_at(prediction) == close_to(case["po"])
    assert band.ratio_at(prediction) == close_to(case["band_0.1"])


def test_example_steps():
    case = REFERENCE["example_steps"]
    profile = StepProfile(tuple(Step(*step) for step in case["steps"]))
    assert profile.need() == close_to(case["budget_needed"])
    assert profile.best_scale() == close_to(case["best_scale"])


@pytest.mark.parametrize("case", REFERENCE["po_sun"], ids=str)
def test_po_sun(case):
    profile = sun_profile(case["prediction"], case["r"], case["M"])
    steps = [[*map(float, step)] for step in profile.steps if step.end > step.start]
    assert steps == [close_to(step) for step in case["steps"]]
    assert profile.ratio_at(case["prediction"]) == close_to(case["eta"])
