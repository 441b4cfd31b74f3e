"""The table of holdings, against a search that keeps whole paths and shares no state."""

from math import exp, inf

import numpy as np
import pytest

from owt_bt.theory.holdings import (
    HOLDINGS,
    LEAST_WEIGHT,
    MOVES,
    Lattice,
    cheapest_holdings,
    most_held,
    solve,
)

TINY = Lattice(steps=3, reach=10, depth=10)


def searched(path, held, proceeds, top, signal, noise, of_last, aversion):
    """The expected loss of keeping `held` over the next step, and then of the best sales."""
    total = 0.0
    for move, chance in MOVES.items():
        longer = [*path, path[-1] + move * TINY.spacing]
        last, best = longer[-1], max(top, *longer)
        if len(longer) > TINY.steps:
            miss = ((last if of_last else best) - signal) / noise
            weight = max(exp(-(miss**2) / 2), LEAST_WEIGHT)
            total += chance * weight * exp(aversion * (best - proceeds - held * last))
            continue
        model = top, signal, noise, of_last, aversion
        total += chance * min(
            searched(longer, kept, proceeds + (held - kept) * last, *model)
            for kept in HOLDINGS.tolist()
            if kept <= held
        )
    return total


@pytest.mark.parametrize(
    ("noise", "of_last", "aversion", "z", "d"),
    [(inf, False, 1, 0, 1), (0.8, False, 1, -2, 0), (0.3, False, 2, -2, 2), (2, True, 0.5, 1, 1)],
)
def test_the_table_agrees_with_an_exhaustive_search(noise, of_last, aversion, z, d):
    top, signal = d * TINY.spacing, -z * TINY.spacing
    losses = [searched([0.0], h, 0.0, top, signal, noise, of_last, aversion) for h in HOLDINGS]
    costs, state = solve(TINY, noise, of_last, aversion), (TINY.reach + z, d)
    # The table leaves out the regret that is already certain.
    assert costs[0, :, *state] * exp(aversion * top) == pytest.approx(losses, rel=1e-5)
    best = HOLDINGS[np.argmin(losses)]
    assert cheapest_holdings(costs)[0, *state] == pytest.approx(best, abs=0.05)


def test_it_lets_go_as_the_drawdown_deepens():
    held = most_held(0.5, 0.0, np.linspace(0, 3, 13), inf, False, 1.0)
    assert np.all(np.diff(held) <= 0)
    assert held[0] > 0.8 > 0.05 > held[-1]


def test_it_waits_for_a_sure_rise_and_sells_before_a_sure_fall():
    assert most_held(0.5, np.array([-1.0, 1.0]), 0.3, 0.1, True, 1.0).tolist() == [1, 0]
