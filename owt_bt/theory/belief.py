"""How far to believe a forecast: from its record on earlier windows, or from a stated skill.

`told` and `true` are how far a forecast and its outcome lay beyond what a random walk expected
when the forecast was made. They count in spreads, the `σ √(bars - 1)` of their run.
"""

from math import atanh, inf, sqrt, tanh
from typing import NamedTuple

import numpy as np

from owt_bt.theory.holdings import MOST_NOISE
from owt_bt.theory.numbers import Array, Numbers

LEAST_WINDOWS = 4
"""The whole windows that a record must span to say anything."""

_CAUTION = 0.5  # standard errors by which a measured skill is lowered
_CLEARLY_BETTER = 0.8
_MERE_REPEAT = 0.9  # the share of a forecast's variance that the best price so far may explain
_FARTHEST = 4.0  # standard deviations of a signal
_ROUNDING = 1e-12


class Belief(NamedTuple):
    """What turns `told` into a signal, which is `true` plus noise. The default ignores it."""

    offset: Numbers = 0.0
    log_offset: Numbers = 0.0
    """An offset that is a share of the price, and so is the same in any spread."""
    gain: Numbers = 0.0
    noise: Numbers = inf
    """The standard deviation of the signal's error."""

    def signal(self, told: Numbers, spread: Numbers) -> Numbers:
        """A wilder signal would seem impossible to the policy, and so would not move it at all."""
        farthest = _FARTHEST * np.hypot(1, self.noise)
        signal = self.offset + self.log_offset / spread + self.gain * told
        return np.minimum(np.maximum(signal, -farthest), farthest)


def stated_belief(skill: Numbers, true_spread: Numbers) -> Belief:
    """For a forecast that is the mean of the outcome, given all that its maker knows."""
    gain = 1 / np.maximum(skill, _ROUNDING) ** 2
    return Belief(gain=gain, noise=np.where(skill > 0, true_spread * np.sqrt(gain - 1), inf))


def moments_of(
    told: Array, true: Array, repeat: Array, spread: Array, groups: Array, count: int
) -> Array:
    """The mean products of 1, `1 / spread`, `true`, `told` and `repeat` in each group of forecasts.

    `repeat` is what each forecast would have told had it only repeated the best price so far.
    `groups` numbers each one's group, below `count`. An empty group gets zeros.
    """
    terms = [np.ones(len(told)), 1 / spread, true, told, repeat]
    sums = np.array([[np.bincount(groups, a * b, count) for b in terms] for a in terms])
    return np.moveaxis(sums / np.maximum(sums[0, 0], 1), -1, 0)


def learnt_belief(moments: Array, windows: float) -> tuple[Belief, float]:
    """The belief that a record earns, with its bias and scale removed, and the skill in it.

    Args:
        moments: The mean of `moments_of` over the rehearsals.
        windows: How many whole windows those span, at least `LEAST_WINDOWS`.
    """
    bias = _bias_in_price(moments)
    (_, inverse, true, told, repeat), products = moments[0].tolist(), moments.tolist()
    told -= bias * inverse
    true_variance = products[2][2] - true**2
    told_square = products[3][3] - 2 * bias * products[1][3] + bias**2 * products[1][1]
    told_variance = told_square - told**2
    if min(true_variance, told_variance) <= _ROUNDING * max(products[3][3], 1):
        return Belief(), 0.0
    # In a short record such a forecast often seems to have foretold the next pullback.
    repeated = products[3][4] - bias * products[1][4] - told * repeat
    if repeated**2 > _MERE_REPEAT * told_variance * max(products[4][4] - repeat**2, _ROUNDING):
        return Belief(), 0.0
    covariance = products[2][3] - bias * products[1][2] - true * told
    skill = min(max(covariance / sqrt(true_variance * told_variance), -1), 1)
    cautious = tanh(atanh(skill * (1 - _ROUNDING)) - _CAUTION / sqrt(windows - 2))
    noise = sqrt(true_variance * (1 / cautious**2 - 1)) if cautious > 0 else inf
    if noise > MOST_NOISE:
        return Belief(), skill
    gain = true_variance / covariance
    return Belief(true - gain * told, -gain * bias, gain, noise), skill


def _bias_in_price(moments: Array) -> float:
    """The bias in logs, unless one in spreads explains the errors clearly better.

    Left in, a forecast that is always 5% too high would look noisy, as the spread varies.
    """
    products = moments.tolist()
    true_square, true_told, told_square = products[2][2], products[2][3], products[3][3]
    fits = []
    for row, unit in enumerate(products[:2]):
        determinant = unit[row] * true_square - unit[2] ** 2
        if determinant <= _ROUNDING * unit[row] * true_square:
            return 0.0
        bias = (unit[3] * true_square - unit[2] * true_told) / determinant
        slope = (unit[row] * true_told - unit[2] * unit[3]) / determinant
        fits.append((told_square - bias * unit[3] - slope * true_told, bias))
    (in_spreads, _), (in_logs, bias) = fits
    return 0.0 if in_spreads < _CLEARLY_BETTER * in_logs + _ROUNDING else bias
