"""What the formulas share: their types, their tolerances and one root finder."""

from collections.abc import Callable, Sequence
from functools import singledispatch
from math import isnan
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Numbers: TypeAlias = float | Array
"""A number for one run, or an array with a number for each of many runs."""

_Formula = TypeVar("_Formula", bound=Callable[..., Any])
_TINY = 1e-100
_MOST_STEPS = 200


def larger(one: Numbers, other: Numbers) -> Numbers:
    """`np.maximum`, in a fraction of its time for the single numbers of one run."""
    if isinstance(one, float) and isinstance(other, float):
        return np.float64(one if one >= other or isnan(one) else other)
    return np.maximum(one, other)


def excess(rate: Numbers) -> Numbers:
    """`rate - 1`, kept above zero: the impossible then costs a lot instead of giving NaN."""
    return larger(rate - 1, _TINY)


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

    def narrowed(searching: Array, *state: Array) -> tuple[Array, ...]:
        answer, step, new, far, f_new, f_far = state
        point = new + step * (far - new)
        f_point: Any = overrun(point)
        answer = _where(searching & (f_point <= tolerance), point, answer)
        same_side = (f_point > 0) == (f_new > 0)
        old, f_old = _where(same_side, new, far), _where(same_side, f_new, f_far)
        far, f_far = _where(same_side, far, new), _where(same_side, f_far, f_new)
        with np.errstate(all="ignore"):
            least_step = 3e-16 * np.abs(point / (far - point))
            searching = searching & (np.abs(f_point) > tolerance) & (least_step < 0.5)
            step = _interpolate(point, far, old, f_point, f_far, f_old)
            step = _where(searching, np.minimum(np.maximum(step, least_step), 1 - least_step), 0)
        return searching, answer, step, point, far, f_point, f_far

    state = (answer, 0.5, new, far, f_new, f_far)
    return repeat_while(searching, state, narrowed, _MOST_STEPS)[0][()]


@singledispatch
def repeat_while(
    going: Any, state: Sequence[Any], step: Callable[..., Sequence[Any]], most: int
) -> Sequence[Any]:
    """`going, *state = step(going, *state)` while any is going, in a form that can be compiled."""
    for _ in range(most):
        if not going.any():
            break
        going, *state = step(going, *state)
    return state


def compilable(formula: _Formula) -> _Formula:
    """Mark a policy's `target` as nothing but NumPy arithmetic, which a long run may compile."""
    formula.is_compilable = True  # type: ignore[attr-defined]
    return formula


def _where(condition: Any, chosen: Any, other: Any) -> Any:
    """For one run, NumPy would take many times longer and give an array that slows all else."""
    if isinstance(condition, np.bool_):
        return chosen if condition else other
    return np.where(condition, chosen, other)


def _interpolate(a: Array, b: Array, c: Array, fa: Array, fb: Array, fc: Array) -> Array:
    """How far from `a` to `b` the inverse parabola puts the root; half-way if it is unsafe."""
    fab, fcb = fa - fb, fc - fb
    place, height = (a - b) / (c - b), fab / fcb
    safe = (height * height < place) & ((1 - height) * (1 - height) < 1 - place)
    return _where(safe, fa / fcb * (fc / fab + (c - a) / (b - a) * fb / (fc - fa)), 0.5)
