import numpy as np
import pytest
from support.runs import REFERENCE

from owt_bt.theory.contract import Schedule, best_schedule

PROFILES = [(100, 1), (100, 0.05), (100, 0.0301), (100, 0.0299), (37, 0.2), (0.3, 2), (9e5, 0)]


def played(scale, times):
    """The ratio, from the definition: run the contracts in turn, starting from a tiny one."""
    lengths = scale * 2.0 ** np.arange(-70, 40)
    return times / lengths[np.searchsorted(np.cumsum(lengths), times, side="right") - 1]


def least_c(scale, tau, slope):
    finishes = scale * 2.0 ** np.arange(-10, 30)
    times = np.concatenate([np.linspace(tau / 4, 4 * tau, 200), finishes * (1 - 1e-12), [tau]])
    return np.max(played(scale, times) - slope * np.abs(times - tau))


@pytest.mark.parametrize("case", REFERENCE["contract_scheduling"])
def test_reference_values(case):
    schedule, consistency = best_schedule(case["tau"], case["slope"])
    assert schedule.scale == pytest.approx(case["lambda"], abs=1e-9)
    assert consistency == pytest.approx(case["consistency"], abs=1e-9)


@pytest.mark.parametrize(("tau", "slope"), PROFILES)
def test_a_search_over_all_scales_finds_nothing_better(tau, slope):
    schedule, consistency = best_schedule(tau, slope)
    assert least_c(schedule.scale, tau, slope) == pytest.approx(consistency, abs=1e-9)
    searched = min(least_c(scale, tau, slope) for scale in np.linspace(1, 2, 2000))
    assert consistency - 1e-9 <= searched <= consistency + 0.005


def test_the_ratio_is_that_of_contracts_run_in_turn():
    schedule, times = Schedule(1.37), np.geomspace(1e-3, 1e6, 5000)
    assert schedule.ratio(times) == pytest.approx(played(1.37, times))
    assert schedule.longest_finished(times) == pytest.approx(times / played(1.37, times))


@pytest.mark.parametrize("tau", [1, 0.1, 64, 100, 12345.678])
def test_the_two_consistent_schedule_is_brittle(tau):
    schedule = Schedule.finishing_at(tau)
    assert 1 <= schedule.scale < 2
    assert schedule.ratio(tau) == 2
    assert schedule.ratio(np.nextafter(tau, 0)) == pytest.approx(4)


@pytest.mark.parametrize("slope", [1e3, 1e7, 1e12, 1e15, 1e300])
@pytest.mark.parametrize("tau", [0.7, 100, 1e50])
def test_rounding_does_not_put_the_finish_after_the_prediction(tau, slope):
    schedule, consistency = best_schedule(tau, slope)
    assert schedule.ratio(tau) == pytest.approx(consistency, abs=1e-12)
