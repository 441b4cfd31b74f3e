import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from owt_bt.report.thinning import extremes, merged


@given(st.lists(st.integers(0, 9) | st.just(np.nan), min_size=1, max_size=99), st.integers(1, 9))
def test_extremes_keep_the_ends_the_highest_and_the_lowest(values, stretches):
    values = np.array(values, dtype=float)
    rows = extremes(values, stretches)
    assert len(rows) <= 2 * stretches + 2
    assert (rows[0], rows[-1]) == (0, len(values) - 1)
    assert (np.diff(rows) > 0).all()
    for extreme in (np.fmax, np.fmin):
        np.testing.assert_equal(extreme.reduce(values[rows]), extreme.reduce(values))


@given(st.lists(st.tuples(st.integers(0, 500), st.integers(1, 99)), min_size=1), st.integers(1, 9))
def test_merged_fills_keep_the_total_and_the_largest(fills, most):
    bars, amounts = np.array(sorted(fills)).T
    rows, totals = merged(bars, amounts, most)
    assert len(rows) == len(totals) <= most
    assert totals.sum() == amounts.sum()
    assert amounts[rows].max() == amounts.max()
    assert (totals >= amounts[rows]).all()
