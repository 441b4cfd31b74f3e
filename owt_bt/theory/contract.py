"""Contract scheduling with a predicted interruption, from the paper's appendix.

Contracts of length `λ 2^i` run one after another, for all whole `i`, so each ends at twice its
length. At an interruption `T` the ratio is `T` over the longest finished contract. It rises from
2 to 4 between one finish and the next.
"""

from dataclasses import dataclass
from math import frexp, hypot
from typing import Self

import numpy as np

from owt_bt.theory.numbers import Numbers

ROBUSTNESS = 4.0


@dataclass(frozen=True)
class Schedule:
    scale: float
    """`λ`, from 1 up to 2."""

    @classmethod
    def finishing_at(cls, time: float) -> Self:
        """Its ratio is 2 at that time, and 4 a moment before."""
        return cls(2 * frexp(time)[0])

    def ratio(self, interruption: Numbers) -> Numbers:
        return ROBUSTNESS * np.frexp(interruption / self.scale)[0]

    def longest_finished(self, interruption: Numbers) -> Numbers:
        return np.ldexp(self.scale, np.frexp(interruption / self.scale)[1] - 2)


def best_schedule(tau: float, slope: float) -> tuple[Schedule, float]:
    """The schedule with the least `c` such that `ratio(T) <= c + slope |T - τ|`, and that `c`.

    `τ` comes a factor `α` after a finish. A steep profile touches the ratio at `τ` and at that
    finish; a flat one touches it at the finishes on both sides.
    """
    rho = tau * slope
    if rho < 3:
        return Schedule.finishing_at(tau / 1.5), ROBUSTNESS - rho / 3
    alpha = 1 + 4 / (hypot(rho, 4) + rho)  # (√(ρ² + 16) - ρ + 4) / 4, without the cancellation
    return Schedule.finishing_at(tau / alpha), 2 * alpha
