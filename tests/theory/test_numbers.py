from itertools import product

import numpy as np

from owt_bt.theory.numbers import larger


def test_larger_is_numpy_s_maximum_on_single_numbers():
    for one, other in product([np.nan, -np.inf, 0.0, 2.5, np.float64(3)], repeat=2):
        np.testing.assert_array_equal(larger(one, other), np.maximum(one, other), strict=True)
