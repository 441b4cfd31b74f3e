import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import brentq, linprog

from owt_bt.theory import (
    Step,
    StepProfile,
    band_profile,
    best_robustness,
    largest_safe_sale,
    sun_profile,
    threat_sale,
)

WIDTHS = [1.0001, 1.01, 1.2, 5, 100, 1e6]


def random_profile(rng, M):
    """Any steps at all: they need not fall and then rise."""
    edges = [1, *np.sort(M ** rng.random(rng.integers(0, 6))), M]
    ratios = 1 + (best_robustness(M) - 1) * rng.uniform(0.5, 1.8, len(edges) - 1)
    return StepProfile(tuple(map(Step, edges, edges[1:], ratios)))


def least_budget_by_linear_program(profile, points=600):
    """Choose a floor for each rate of a grid, at the least cost that meets the profile there."""
    rates = np.concatenate([np.geomspace(a, b, points) for a, b, _ in profile.steps])
    ratios = np.repeat([step.ratio for step in profile.steps], points)
    rates, ratios, count = rates[1:], ratios[1:], len(rates) - 1
    # The unknowns are each rate's sale, and then each rate's floor.
    floor_change = sparse.eye(count) - sparse.eye(count, k=-1)
    solved = linprog(
        c=np.repeat([1, 0], count),
        A_eq=sparse.hstack([-sparse.diags(rates - 1), floor_change]),
        b_eq=np.eye(1, count)[0],
        bounds=[(0, None)] * count + [(least, None) for least in rates / ratios],
    )
    assert solved.success
    return solved.fun


@pytest.mark.parametrize("seed", range(12))
def test_feasibility_agrees_with_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    profile = random_profile(rng, M=[1.2, 5, 100][seed % 3])
    on_the_grid = least_budget_by_linear_program(profile)
    # A grid lets the rate jump a little, which is cheaper than a continuous climb.
    assert profile.need() * 0.99 <= on_the_grid <= profile.need() + 1e-6
    assert profile.feasible() == (on_the_grid <= 1)


@pytest.mark.parametrize("M", WIDTHS)
def test_best_scale_is_the_edge_of_feasibility(M):
    rng = np.random.default_rng(1)
    for profile in (random_profile(rng, M) for _ in range(20)):
        scale = profile.best_scale()
        assert profile.scaled(scale).feasible()
        assert not profile.scaled(scale * (1 - 1e-8)).feasible()


@pytest.mark.parametrize("M", WIDTHS)
def test_best_robustness_takes_the_whole_budget(M):
    flat = StepProfile.flat(best_robustness(M), M)
    assert flat.feasible()
    assert flat.need() == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("M", WIDTHS)
def test_threshold_inverts_sold(M):
    rng = np.random.default_rng(2)
    for profile in (random_profile(rng, M) for _ in range(20)):
        shares = rng.random(50) * profile.need()
        rates = profile.threshold(shares)
        hair = 1e-9 * (rates - 1) + 1e-15
        assert np.all(profile.sold(rates - hair) <= shares + 1e-9)
        assert np.all(profile.sold(rates + hair) >= shares - 1e-9)
        assert profile.threshold(profile.need() + 0.1) == M


@pytest.mark.parametrize("M", WIDTHS)
@pytest.mark.parametrize("trust", [0, 1e-6, 0.2, 1])
def test_bands_are_feasible_and_least_at_every_extreme(M, trust):
    r = best_robustness(M) + trust * (M - best_robustness(M))
    predictions = M ** np.linspace(0, 1, 11)
    point = band_profile(predictions, predictions, r, M)
    band = band_profile(predictions / M**0.05, predictions * M**0.05, r, M)
    sun = sun_profile(predictions, r, M)
    for profile in (point, band, sun):
        assert profile.feasible().all()
        assert np.all(profile.ratio_at(predictions) >= point.ratio_at(predictions) * (1 - 1e-6))
    for profile in (point, band):
        before, inside, after = profile.steps
        stricter = inside._replace(ratio=inside.ratio * (1 - 1e-5))
        too_strict = ~StepProfile((before, stricter, after)).feasible()
        assert np.all(too_strict | (stricter.ratio < 1))


def test_a_band_over_everything_gives_the_best_robustness():
    assert band_profile(0.5, 200, 10, 100).ratio_at(50) == pytest.approx(best_robustness(100))


def test_a_batch_gives_each_element_its_own_answer():
    predictions, robustness = np.meshgrid([1, 3, 67.8, 100], [3.7, 4, 50])
    batch = band_profile(predictions, predictions, robustness, 100).steps[1].ratio
    for index in np.ndindex(batch.shape):
        single = band_profile(predictions[index], predictions[index], robustness[index], 100)
        assert single.steps[1].ratio == batch[index]


@pytest.mark.parametrize("M", WIDTHS)
def test_largest_safe_sale_leaves_just_enough(M):
    rng = np.random.default_rng(3)
    for _ in range(100):
        r = best_robustness(M) + rng.random() ** 4 * (M - best_robustness(M))
        rate = 1.0 if rng.random() < 0.1 else M ** rng.random()

        def overrun(sale, r=r, rate=rate):
            floor = 1 + sale * (rate - 1)
            return sale + max(np.log((M - 1) / (r * floor - 1)), 0) / r - 1

        least = threat_sale(rate, 1, r)
        expected = 1 if overrun(1) <= 0 else brentq(overrun, least, 1, xtol=1e-14)
        assert largest_safe_sale(rate, 0, 1, r, M) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("slack", [0, 1e-16, 1e-12, 1e-9, 1e-6])
def test_largest_safe_sale_near_its_double_root(slack):
    M, r, rate = 100, 4, 30
    sold = 1 - np.log((M - 1) / (rate - 1)) / r - slack
    expected = np.sqrt(2 * r * slack) / r
    sale = largest_safe_sale(rate, sold, rate / r, r, M)
    assert sale == pytest.approx(expected, rel=2e-3, abs=1e-8)
