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
from owt_bt.theory.rungs import least_defensible, rates_then_top, rung_numbers
from owt_bt.trading.execution import OrderSizer, limit_prices
from owt_bt.trading.execution_options import Execution


def rests_guard(policy: Policy, sizer: OrderSizer) -> bool:
    """Whether the guard works by resting orders, beside the policy's own market orders."""
    execution = sizer.execution
    if not policy.guard or execution.has_first_rules or execution.uses_volume:
        return False
    return execution.fill == "next-open" or (execution.fill == "limit" and policy.profile is None)


def most_rungs(policy: Policy, execution: Execution) -> int:
    """No run has more resting orders, in a ladder or for its guard. The policy may be unbound."""
    may_rest = execution.fill == "limit" or (execution.fill == "next-open" and policy.guard)
    return execution.rungs if may_rest else 0


@dataclass(frozen=True)
class GuardGrid:
    """The limit prices at which the guard acts, from the nearest to the best.

    In a batch, NaN pads the runs that have fewer.
    """

    prices: Array
    held: Numbers
    """The ratio that is held on each rung."""
    robustness: Numbers
    """The ratio that then holds at any price. With too few rungs it is above the one asked."""

    @classmethod
    def build(
        cls,
        terms: RunTerms,
        sizer: OrderSizer,
        price: Numbers,
        r: Numbers,
        position: tuple[Numbers, Numbers] = (0.0, 1.0),
        *,
        rungs: int | None = None,
        also: Array | None = None,
    ) -> Self:
        """From today's `price`, and a `position` of the share sold and the floor.

        The rates in `also` are among the `rungs`. The others are evenly spread in log terms.
        For a batch, the price has the batch's shape.
        """
        (sold, floor), today = position, terms.rate(price)
        first = np.minimum(np.maximum(today, r * floor), terms.M)
        also = np.empty((0, *np.shape(first))) if also is None else also
        count = (rungs or sizer.execution.rungs) - np.count_nonzero(~np.isnan(also), axis=0)
        even = _evenly_in_logs(first, terms.M, count)
        prices = limit_prices(np.concatenate([even, also]), terms, sizer, price)
        rates = rates_then_top(np.asarray(terms.rate(prices)), terms.M)
        # Up to `r * floor` the ratio holds with no sale, so gaps down there do not count.
        counts = rates[1:] > r * floor * (1 + 1e-11)
        gap = np.max(rates[1:] / rates[:-1], axis=0, where=counts, initial=1)
        start = np.minimum(today, rates[0])
        held = np.maximum(r / gap, least_defensible(start, start, sold, floor, terms.M))
        # A coarse tick can leave no rung down there, and then nothing is sold before the first.
        is_covered = ~np.isnan(prices).all(axis=0) & (rates[0] <= first * (1 + 1e-11))
        unguarded = np.where(is_covered, 1, rates[0] / floor)
        return cls(prices, held, np.maximum(np.maximum(r, held * gap), unguarded))


def _evenly_in_logs(first: Numbers, end: Numbers, count: Numbers) -> Array:
    """`np.geomspace` without its end, for each run's own `count`, and then NaN."""
    rows, start = rung_numbers(int(np.max(count)), first), np.log10(first)
    rates = 10.0 ** (rows * ((np.log10(end) - start) / count) + start)
    rates[0] = first
    return np.where(rows < count, rates, np.nan)
