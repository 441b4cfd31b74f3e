"""Profiles made from a prediction: a low ratio near it, and the robustness `r` elsewhere."""

import numpy as np

from owt_bt.theory.numbers import Numbers, boundary, excess, grain
from owt_bt.theory.robustness import best_robustness
from owt_bt.theory.steps import Step, StepProfile


def band_profile(start: Numbers, end: Numbers, r: Numbers, M: Numbers) -> StepProfile:
    """The least feasible ratio from `start` to `end`. A band of one point gives PO's profile.

    Args:
        start: The rate at which the band begins.
        end: The rate at which it ends.
        r: The robustness: the ratio that must hold whatever comes.
        M: The upper bound over the lower.
    """
    start, end = np.clip(start, 1, M), np.clip(end, 1, M)
    inside = boundary(
        lambda ratio: _banded(start, end, ratio, r, M).overrun(),
        bad=1.0,
        good=np.minimum(best_robustness(M), r),
        tolerance=grain(M) / 4,
    )
    return _banded(start, end, inside, r, M)


def sun_consistency(r: Numbers, M: Numbers) -> Numbers:
    """The one consistency `η` that Sun et al. (2021) give for all predictions."""
    eta = M / (M / r + (M - 1) * (1 - np.log((M - 1) / excess(r)) / r))
    return np.clip(eta, 1, r)


def sun_profile(prediction: Numbers, r: Numbers, M: Numbers) -> StepProfile:
    """`η` on the widest band that ends at the prediction, or on the widest that starts at 1.

    Args:
        prediction: The predicted highest rate.
        r: The robustness: the ratio that must hold whatever comes.
        M: The upper bound over the lower.
    """
    eta, tolerance = sun_consistency(r, M), grain(M) / 4
    reach = boundary(lambda end: _banded(1.0, end, eta, r, M).overrun(), M, 1.0, tolerance)
    end = np.maximum(prediction, reach)
    start = boundary(lambda start: _banded(start, end, eta, r, M).overrun(), 1.0, end, tolerance)
    return _banded(np.where(prediction < reach, 1.0, start)[()], end, eta, r, M)


def _banded(start: Numbers, end: Numbers, inside: Numbers, r: Numbers, M: Numbers) -> StepProfile:
    return StepProfile((Step(1.0, start, r), Step(start, end, inside), Step(end, M, r)))
