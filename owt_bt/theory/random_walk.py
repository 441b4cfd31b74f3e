"""What a random walk expects of a run, and how much a forecast knows beyond that.

Everything is in logs of rates, in any one unit: `level` is the current one, `top` the best so far,
and `spread` the standard deviation of the move that is still to come, `σ √bars left`.
"""

from math import pi, sqrt

import numpy as np
from scipy.special import log_ndtr, ndtr

from owt_bt.theory.numbers import Array, Numbers

_LEAST_SPREAD = 1e-100
_NO_DRIFT = 1e-6  # in spreads; below it the formula's 0 / 0 is replaced by its limit
_FAR = 1e3  # in spreads; beyond it the walk is a straight line
_ROUNDING = 1e-9


def expected_best(
    level: Numbers, top: Numbers, spread: Numbers, last: Numbers | None = None
) -> Numbers:
    """The expected best level of the whole run.

    Args:
        level: The current level.
        top: The best level so far.
        spread: The standard deviation of the move that is still to come.
        last: The expected last level, which gives the walk a drift. The default is `level`.
    """
    last = level if last is None else last
    unit = np.maximum(spread, _LEAST_SPREAD)
    gap, drift = (np.clip((x - level) / unit, -_FAR, _FAR) for x in (top, last))
    ends_above = _expected_excess(gap - drift)
    slope = np.where(np.abs(drift) < _NO_DRIFT, 1.0, drift)
    reflected = np.exp(2 * slope * gap + log_ndtr(-gap - slope))
    falls_back = np.where(
        np.abs(drift) < _NO_DRIFT,
        _expected_excess(gap),
        (ndtr(slope - gap) - reflected) / (2 * slope),
    )
    return np.maximum(top + spread * (ends_above + falls_back), np.maximum(top, last))[()]


def surprise(
    outcome: Numbers, level: Numbers, top: Numbers, spread: Numbers, of_last: Numbers | bool
) -> Numbers:
    """How far a best or a last level lies beyond what a random walk expected of it.

    That of a forecast is what it `told`, and that of the real outcome is what came `true`.
    """
    return outcome - expected_outcome(level, top, spread, of_last)


def expected_outcome(
    level: Numbers, top: Numbers, spread: Numbers, of_last: Numbers | bool
) -> Numbers:
    """The last level that a random walk expects, or else the best."""
    return np.where(of_last, level, expected_best(level, top, spread))[()]


def outcome_spread(
    level: Numbers, top: Numbers, spread: Numbers, of_last: Numbers | bool
) -> Numbers:
    """The standard deviation of a random walk's last level, or else of the run's best."""
    gap = np.minimum((top - level) / np.maximum(spread, _LEAST_SPREAD), _FAR)
    square = 2 * ((1 + gap * gap) * ndtr(-gap) - gap * _density(gap))
    variance = np.maximum(square - (2 * _expected_excess(gap)) ** 2, 0)
    return (spread * np.where(of_last, 1.0, np.sqrt(variance)))[()]


def skill(told: Array, true: Array) -> Numbers:
    """The correlation of two surprises along the last axis, which counts windows.

    A forecast that always tells the same, up to rounding, has a skill of 0.
    """
    told, true = (x - x.mean(axis=-1, keepdims=True) for x in (told, true))
    told_size, true_size = (np.sqrt(np.mean(x * x, axis=-1)) for x in (told, true))
    varies = (told_size > _ROUNDING) & (true_size > _ROUNDING)
    correlation = np.mean(told * true, axis=-1) / np.where(varies, told_size * true_size, np.inf)
    return np.clip(correlation, -1, 1)[()]


def _density(x: Numbers) -> Numbers:
    return np.exp(-x * x / 2) / sqrt(2 * pi)


def _expected_excess(threshold: Numbers) -> Numbers:
    """`E[max(Z - threshold, 0)]` for a standard normal `Z`."""
    return _density(threshold) - threshold * ndtr(-threshold)
