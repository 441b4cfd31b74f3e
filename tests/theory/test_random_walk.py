import numpy as np
import pytest

from owt_bt.theory.random_walk import expected_best, outcome_spread, skill, surprise


def simulated_best(top, drift, spread):
    """Given its end, a Brownian motion's maximum can be drawn exactly."""
    rng = np.random.default_rng(0)
    end = rng.normal(drift, spread, 400_000)
    peak = (end + np.sqrt(end**2 - 2 * spread**2 * np.log(rng.random(end.size)))) / 2
    return np.maximum(top, peak)


@pytest.mark.parametrize("top", [0, 0.1, 0.5])
@pytest.mark.parametrize("drift", [-0.5, -1e-7, 0, 0.05, 0.6])
def test_the_expected_best_is_that_of_simulated_walks(top, drift):
    simulated = simulated_best(top, drift, 0.2).mean()
    assert expected_best(3.0, 3 + top, 0.2, 3 + drift) == pytest.approx(3 + simulated, abs=1e-3)


@pytest.mark.parametrize("top", [0, 0.1, 0.3])
def test_the_spread_of_the_best_is_that_of_simulated_walks(top):
    simulated = simulated_best(top, 0, 0.2).std()
    assert outcome_spread(0.0, top, 0.2, False) == pytest.approx(simulated, abs=1e-3)
    assert outcome_spread(0.0, top, 0.2, True) == 0.2


def test_a_walk_that_cannot_move_reaches_only_what_is_known():
    assert expected_best(0.0, 0.1, 0.0, np.array([-5, 0, 0.3])).tolist() == [0.1, 0.1, 0.3]


def test_the_expected_best_rises_with_the_forecast_however_far_out():
    best = expected_best(0.0, 0.02, 0.01, np.linspace(-50, 50, 100_001))
    assert (np.diff(best) >= -1e-15).all()
    assert best[[0, -1]] == pytest.approx([0.02, 50])


def test_repeating_the_best_so_far_is_no_skill():
    walks = np.random.default_rng(1).normal(0, 0.1, (4000, 100)).cumsum(axis=1)
    level, top, best = walks[:, 79], walks[:, :80].max(axis=1), walks.max(axis=1)
    told, true = (surprise(x, level, top, 0.1 * 20**0.5, False) for x in (top, best))
    assert skill(top, best) > 0.9
    assert abs(skill(told, true)) < 0.2


def test_a_constant_forecast_has_no_skill():
    true = np.arange(9.0)
    assert skill(np.stack([0.3 + 1e-16 * true, -true]), true) == pytest.approx([0, -1])
