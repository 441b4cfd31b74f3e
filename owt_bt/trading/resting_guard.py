"""The guard as resting orders, for fills that cannot answer a price at once.

The guard acts only on the rungs of a grid. Up to the next rung the ratio worsens by the gap
between them, so on each rung it holds a ratio that is lower by the widest gap.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from owt_bt.components.policy import Policy
from owt_bt.market.terms import RunTerms
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.theory.rungs import least_defensible
from owt_bt.trading.execution import OrderSizer, limit_prices


def rests_guard(policy: Policy, sizer: OrderSizer) -> bool:
    """Whether the guard works by resting orders, beside the policy's own market orders."""
    execution = sizer.execution
    if not policy.guard or execution.has_first_rules or execution.uses_volume:
        return False
    return execution.fill == "next-open" or (execution.fill == "limit" and policy.profile is None)


@dataclass(frozen=True)
class GuardGrid:
    """The limit prices at which the guard acts, from the nearest to the best."""

    prices: Array
    held: float
    """The ratio that is held on each rung."""
    robustness: float
    """The ratio that then holds at any price. With too few rungs it is above the one asked."""

    @classmethod
    def build(
        cls,
        terms: RunTerms,
        sizer: OrderSizer,
        price: float,
        r: Numbers,
        position: tuple[float, float] = (0.0, 1.0),
        *,
        rungs: int | None = None,
        also: Array | None = None,
    ) -> Self:
        """From today's `price`, and a `position` of the share sold and the floor.

        The rates in `also` are among the `rungs`. The others are evenly spread in log terms.
        """
        (sold, floor), today = position, float(terms.rate(price))
        also = np.empty(0) if also is None else also
        first = min(max(today, r * floor), terms.M)
        count = (rungs or sizer.execution.rungs) - len(also)
        even = np.geomspace(first, terms.M, count, endpoint=False)
        prices = limit_prices(np.append(even, also), terms, sizer, price)
        rates = np.append(terms.rate(prices), terms.M)
        # Up to `r * floor` the ratio holds with no sale, so gaps down there do not count.
        gap = np.max(rates[1:] / rates[:-1], where=rates[1:] > r * floor * (1 + 1e-11), initial=1)
        start = min(today, rates[0])
        held = max(r / gap, least_defensible(start, start, sold, floor, terms.M))
        # A coarse tick can leave no rung down there, and then nothing is sold before the first.
        is_covered = len(prices) and rates[0] <= first * (1 + 1e-11)
        unguarded = 1 if is_covered else rates[0] / floor
        return cls(prices, float(held), float(max(r, held * gap, unguarded)))
