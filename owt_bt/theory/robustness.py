"""Holding one ratio `r` against every future: the least and the most that may be sold."""

import numpy as np
from scipy.special import lambertw

from owt_bt.theory.numbers import Numbers, excess, grain


def best_robustness(M: Numbers) -> Numbers:
    """`r* = 1 + W((M - 1) / e)`: no algorithm can guarantee a lower ratio.

    Args:
        M: The upper bound over the lower.
    """
    return 1 + lambertw((M - 1) / np.e, tol=1e-15).real


def threat_sale(rate: Numbers, floor: Numbers, r: Numbers) -> Numbers:
    """The least sale at `rate` that keeps `rate / floor <= r`.

    Args:
        rate: The current rate, from 1 to `M`.
        floor: What the seller ends with if the rate drops to 1 now.
        r: The robustness: the ratio that must hold whatever comes.
    """
    return np.maximum(rate / r - floor, 0) / excess(rate)


def defensible_ratio(rate: Numbers, sold: Numbers, floor: Numbers, M: Numbers) -> Numbers:
    """The ratio at which a jump at `rate` and a climb to `M` take just the unsold budget.

    `(p / r - g) / (p - 1) + ln((M - 1) / (p - 1)) / r = 1 - w` is linear in `1 / r`. Where no
    jump is needed it is not the least defensible ratio, but both then ask for no sale.

    Args:
        rate: The current rate, from 1 to `M`.
        sold: The share of the budget that is gone.
        floor: What the seller ends with if the rate drops to 1 now.
        M: The upper bound over the lower.
    """
    gain = excess(rate)
    return (rate + gain * np.log((M - 1) / gain)) / (floor + (1 - sold) * gain)


def largest_safe_sale(
    rate: Numbers, sold: Numbers, floor: Numbers, r: Numbers, M: Numbers
) -> Numbers:
    """The sale at `rate` that leaves just enough budget to hold `r` on a climb to `M`.

    With `y = (r g' - 1) / (p - 1)` for the new floor `g'`, that is `y - ln y = K`.

    Args:
        rate: The current rate, from 1 to `M`.
        sold: The share of the budget that is gone.
        floor: What the seller ends with if the rate drops to 1 now.
        r: The robustness: the ratio that must hold whatever comes.
        M: The upper bound over the lower.
    """
    left, gain = 1 - sold, excess(rate)
    covered = excess(r * floor)
    K = r * left + covered / gain - np.log((M - 1) / gain)
    # At K = 1 the root is double, so it would turn rounding of 1e-16 into a sale of 1e-8.
    y = _upper_root(np.where(10 * r * grain(M) < K - 1, K - 1, 0))
    # This is (y - covered / gain) / r, in a form that stays exact as the rate falls to 1.
    sale = np.where(y > 1, left - np.log((M - 1) / (y * gain)) / r, (1 - covered / gain) / r)
    sale = np.where(r * (floor + left * gain) >= M, left, sale)
    return np.minimum(np.maximum(sale, 0), left)


def _upper_root(k: Numbers) -> Numbers:
    """The root `y >= 1` of `y - ln y = 1 + k`. SciPy's `lambertw` fails here for small `k`."""
    s = np.sqrt(2 * k)
    u = np.where(k < 2, s + s * s / 3, k + np.log1p(k + np.log1p(k)))
    for _ in range(4):
        u = u - (u - np.log1p(u) - k) * (1 + u) / np.maximum(u, 1e-300)
    return 1 + u
