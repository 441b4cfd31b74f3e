import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from owt_bt.report.thinning import apart, extremes


@given(st.lists(st.integers(0, 9) | st.just(np.nan), min_size=1, max_size=99), st.integers(1, 9))
def test_extremes_keep_the_ends_the_highest_and_the_lowest(values, stretches):
    values = np.array(values, dtype=float)
    rows = extremes(values, stretches)
    assert len(rows) <= 2 * stretches + 2
    assert (rows[0], rows[-1]) == (0, len(values) - 1)
    assert (np.diff(rows) > 0).all()
    for extreme in (np.fmax, np.fmin):
        np.testing.assert_equal(extreme.reduce(values[rows]), extreme.reduce(values))


@given(st.lists(st.tuples(st.floats(0, 250), st.integers(1, 99)), min_size=1))
def test_marks_keep_apart_with_the_total_and_the_largest(fills):
    places, amounts = np.array(sorted(fills)).T
    rows, totals = apart(places, amounts, np.sqrt)
    radii = np.sqrt(totals) / 2
    assert (np.diff(places[rows]) >= radii[:-1] + radii[1:]).all()
    assert totals.sum() == amounts.sum()
    assert amounts[rows].max() == amounts.max()
    assert (totals >= amounts[rows]).all()


def test_marks_that_have_room_are_not_joined():
    rows, totals = apart(np.array([0.0, 1, 10, 20]), np.array([1.0, 9, 4, 4]), np.sqrt)
    assert (rows.tolist(), totals.tolist()) == ([1, 2, 3], [10, 4, 4])
