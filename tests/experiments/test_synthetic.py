import numpy as np
import pytest
from support.runs import REFERENCE

from owt_bt.experiments import ramps
from owt_bt.experiments.random_ramps import continuous_gain, random_ramps
from owt_bt.experiments.settings import PO, PROFILE

EXPECTED = REFERENCE["consistency"][0]


def verdicts(experiment):
    return [claim.agrees for claim in experiment.claims]


def test_the_profile():
    experiment = ramps.profile()
    assert experiment.numbers["t2"] == pytest.approx(EXPECTED["band_0.1"], abs=1e-9)
    assert experiment.data["end"].tolist() == pytest.approx([61.02, 74.58, 100])
    assert verdicts(experiment) == [True, True]


def test_the_worst_case_curves_are_those_of_separate_ramps():
    experiment = ramps.worst_case()
    assert experiment.numbers["c"] == pytest.approx(EXPECTED["po"], abs=1e-9)
    assert verdicts(experiment) == [True] * 5
    curves = experiment.data.set_index("peak")
    for peak in (2.5, 30, 61.01, 61.03, 67.79, 67.8, 80, 100):
        alone = ramps.ramp(peak, 67.8, PO, PROFILE).summary["ratio"]
        assert curves.loc[peak, ["po", "profile"]].tolist() == pytest.approx(alone.tolist())


def test_a_claim_fails_when_the_algorithm_does(monkeypatch):
    monkeypatch.setattr(ramps, "PO", PROFILE | {"label": "po"})
    assert verdicts(ramps.worst_case()) == [False, False, True, True, False]


def test_the_threshold_function():
    experiment, expected = ramps.threshold(), REFERENCE["example_steps"]
    assert experiment.numbers == pytest.approx({key: expected[key] for key in experiment.numbers})
    assert experiment.data["share"].iloc[-1] == pytest.approx(expected["budget_needed"], abs=1e-4)
    assert [claim.ours for claim in experiment.claims[2:]] == ["at 20 and 35", "at 50 and 70"]
    assert verdicts(experiment) == [True] * 4


def test_the_random_ramps():
    experiment = random_ramps()
    sample, numbers = experiment.data, experiment.numbers
    assert len(sample) == 100
    formula = continuous_gain(sample["peak"].to_numpy(), sample["prediction"].to_numpy())
    assert sample["gain"].to_numpy() == pytest.approx(formula, abs=2e-3)

    # The long run again, by quadrature in place of sampling.
    middles = (np.arange(200) + 0.5) / 200
    predictions = 1 + 99 * middles[:, None]
    gains = continuous_gain(np.clip(predictions * (0.9 + 0.2 * middles), 1, 100), predictions)
    assert numbers["long_run_mean_gain"] == pytest.approx(gains.mean(), abs=2e-3)
    assert numbers["sample_deviation"] == pytest.approx(gains.std() / 10, abs=1e-3)
    assert f"{numbers['long_run_mean_gain']:.1%} {numbers['sample_deviation']:.1%}" == "15.7% 2.7%"
    assert verdicts(experiment) == [False, False, True, False]
