"""What the formulas share: their types, their tolerances and one root finder."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Numbers: TypeAlias = float | Array
"""A number for one run, or an array with a number for each of many runs."""

_TINY = 1e-100
_MOST_STEPS = 200


def excess(rate: Numbers) -> Numbers:
    """`rate - 1`, kept above zero: the impossible then costs a lot instead of giving NaN."""
    return np.maximum(rate - 1, _TINY)


def grain(M: Numbers) -> Numbers:
    """The share of the budget that rounding can hide. It grows as the bounds close in."""
    return 1e-14 * M / (M - 1)


def elementwise(function: Callable[..., float], *arguments: Numbers) -> Array:
    """Python's own function on each element, as NumPy's may differ from it in the last digit."""
    return np.asarray(np.frompyfunc(function, len(arguments), 1)(*arguments), float)[()]


def boundary(
    overrun: Callable[[Numbers], Numbers], bad: Numbers, good: Numbers, tolerance: Numbers
) -> Numbers:
    """The point nearest to `bad`, on the way to `good`, whose monotone `overrun` is zero.

    This is Chandrupatla's method. Each element stops on its own, so its answer does not depend
    on the rest of the array, and no answer but `good` itself overruns by more than `tolerance`.
    """
    new, far, f_new, f_far = np.broadcast_arrays(bad, good, overrun(bad), overrun(good))
    answer = np.where(f_new <= tolerance, new, far)
    searching = (f_new > tolerance) & (f_far < -tolerance)
    step: Numbers = 0.5
    for _ in range(_MOST_STEPS):
        if not searching.any():
            break
        point = new + step * (far - new)
        f_point = np.asarray(overrun(point))
        answer = np.where(searching & (f_point <= tolerance), point, answer)
        same_side = (f_point > 0) == (f_new > 0)
        old, f_old = np.where(same_side, new, far), np.where(same_side, f_new, f_far)
        far, f_far = np.where(same_side, far, new), np.where(same_side, f_far, f_new)
        new, f_new = point, f_point
        with np.errstate(all="ignore"):
            least_step = 3e-16 * np.abs(new / (far - new))
            searching = searching & (np.abs(f_new) > tolerance) & (least_step < 0.5)
            step = _interpolate(new, far, old, f_new, f_far, f_old)
            step = np.where(searching, np.minimum(np.maximum(step, least_step), 1 - least_step), 0)
    return answer[()]


def _interpolate(a: Array, b: Array, c: Array, fa: Array, fb: Array, fc: Array) -> Array:
    """How far from `a` to `b` the inverse parabola puts the root; half-way if it is unsafe."""
    fab, fcb = fa - fb, fc - fb
    place, height = (a - b) / (c - b), fab / fcb
    safe = (height * height < place) & ((1 - height) ** 2 < 1 - place)
    return np.where(safe, fa / fcb * (fc / fab + (c - a) / (b - a) * fb / (fc - fa)), 0.5)
