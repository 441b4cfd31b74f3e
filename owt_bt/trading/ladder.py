"""A ladder of limit orders that carries out a profile, and what that ladder guarantees."""

from dataclasses import dataclass
from functools import cached_property
from math import nan
from typing import Self

import numpy as np

from owt_bt.components.policy import Policy
from owt_bt.market.terms import RunTerms
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.theory.rungs import need_from
from owt_bt.theory.steps import StepProfile
from owt_bt.trading import score
from owt_bt.trading.execution import Order, OrderSizer
from owt_bt.trading.position import UNTOUCHED, Position
from owt_bt.trading.rung_orders import closing_order, rung_orders


def has_ladder(policy: Policy, sizer: OrderSizer) -> bool:
    """Whether a run trades by a ladder, and not by the policy's `target`."""
    return sizer.execution.fill == "limit" and policy.profile is not None


@dataclass(frozen=True)
class Ladder:
    """Resting orders, from the nearest price to the best. Each fills at its own price."""

    terms: RunTerms
    sizer: OrderSizer
    rungs: tuple[Order, ...]
    position: Position = UNTOUCHED
    robustness: float = nan
    """If it is guarded, the ratio that it holds before costs."""

    @classmethod
    def build(
        cls,
        policy: Policy,
        sizer: OrderSizer,
        price: float,
        position: Position = UNTOUCHED,
        profile: StepProfile | None = None,
    ) -> Self:
        """The ladder for one run, given today's `price`, rounded to the tick and the lot.

        It carries out the policy's profile, or `profile` in its place, under the policy's guard.
        """
        orders, held = rung_orders(policy, sizer, price, position, profile)
        rungs = map(Order._make, np.array(orders).T.tolist())
        placed = tuple(rung for rung in rungs if rung.amount > 0)
        return cls(policy.game, sizer, placed, position, float(held))

    @cached_property
    def orders(self) -> Order:
        """All rungs as one order of arrays."""
        return Order(*np.array(self.rungs).reshape(-1, 4).T)

    def reached(self, best_price: Numbers) -> Array:
        """How many rungs have filled once the best price is `best_price`."""
        sign = self.terms.side.pick(1, -1)
        return np.searchsorted(sign * self.orders.price, sign * best_price, side="right")

    def can_meet(self, profile: StepProfile, price: float) -> bool:
        """Whether trading in any amounts could still meet the profile from the position."""
        sold, floor = self.position.in_rates(self.terms, self.sizer.budget)
        rate, top = self.terms.rate(price), self.position.top(self.terms, price)
        return bool(need_from(profile, rate, top, floor) <= 1 - sold + 1e-9)

    def converted(self, filled: int | Array) -> Array:
        """How much of the budget is gone once that many rungs have filled."""
        return np.cumsum(np.append(self.position.amount, self.orders.amount))[filled]

    def closing_order(self, filled: int | Array, price: Numbers) -> Order:
        """The market order for what is left once that many rungs have filled."""
        return closing_order(self.sizer, self.terms, self.converted(filled), price)

    def least_proceeds(self, best_price: Numbers, worst_price: Numbers | None = None) -> Numbers:
        """What the whole budget brings at least: the rungs reached, and the rest at the worst."""
        worst_price = self.terms.worst_price if worst_price is None else worst_price
        side, sizer, count = self.terms.side, self.sizer, self.reached(best_price)
        proceeds = np.cumsum(np.append(self.position.proceeds, sizer.proceeds(self.orders)))[count]
        last = self.closing_order(count, worst_price)
        # At a better price a buyer's lots can be worth up to one lot less, and miss the minimum.
        margin = side.pick(0.0, sizer.rules.lot)
        sure = (last.units - margin) * last.price >= sizer.rules.min_value * (1 - 1e-12)
        rest = sizer.proceeds(last)
        return proceeds + np.where(sure | (sizer.rules.min_value == 0), rest, 0)

    def guarantee(self, best_price: Numbers, worst_price: Numbers | None = None) -> Numbers:
        """The worst ratio, costs included, of any run between these prices, or the bounds."""
        return score.ratio(self.sizer, best_price, self.least_proceeds(best_price, worst_price))

    def worst_case(self, price: float) -> float:
        """The worst ratio of any run from today's `price`: one that just misses the next rung."""
        side, reached = self.terms.side, int(self.reached(price))
        starts = np.append(price, np.asarray(self.orders.price)[reached:])
        ends = np.append(starts[1:], side.better(self.terms.best_bound, price))
        ends = side.better(ends, self.position.best_price or price)
        return float(np.max(score.ratio(self.sizer, ends, self.least_proceeds(starts))))
