"""A ladder of limit orders that carries out a profile, and what that ladder guarantees."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from owt_bt.market.terms import RunTerms
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.theory.rungs import rung_rates, rung_shares
from owt_bt.theory.steps import StepProfile
from owt_bt.trading.execution import Order, OrderSizer, multiples


@dataclass(frozen=True)
class Position:
    """What was converted before the ladder: `amount` of the budget, bringing `proceeds`."""

    amount: float = 0.0
    proceeds: float = 0.0

    def in_rates(self, terms: RunTerms, budget: float) -> tuple[float, float]:
        """The share sold, and the floor."""
        sold = self.amount / budget
        return sold, self.proceeds / float(terms.side.times(budget, terms.worst_price)) + 1 - sold


UNTOUCHED = Position()


@dataclass(frozen=True)
class Ladder:
    """Resting orders, from the nearest price to the best. Each fills at its own price."""

    terms: RunTerms
    sizer: OrderSizer
    rungs: tuple[Order, ...]
    position: Position = UNTOUCHED

    @classmethod
    def build(
        cls,
        profile: StepProfile,
        terms: RunTerms,
        sizer: OrderSizer,
        price: float,
        position: Position = UNTOUCHED,
    ) -> Self:
        """The ladder for one run, given today's `price`, rounded to the tick and the lot."""
        sold, floor = position.in_rates(terms, sizer.budget)
        rest = profile.above(terms.rate(price))
        prices = _limit_prices(rung_rates(rest, sizer.execution.rungs, floor), terms, sizer, price)
        if not len(prices):
            return cls(terms, sizer, (), position)
        spend = min(max(float(profile.need()) - sold, float(rest.need(floor))), 1 - sold)
        rates = np.asarray(terms.rate(prices))
        totals = np.cumsum(rung_shares(rest, rates, floor, spend))
        totals[totals > spend - 2 * terms.grain] = spend
        rungs, placed = [], 0.0
        for limit, total in zip(prices, totals * sizer.budget, strict=True):
            order = sizer.order(total - placed, limit)
            if order.amount > terms.grain * sizer.budget:
                rungs.append(Order(*map(float, order)))
                placed += float(order.amount)
        return cls(terms, sizer, tuple(rungs), position)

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
        return bool(profile.above(self.terms.rate(price)).need(floor) <= 1 - sold + 1e-9)

    def converted(self, filled: int | Array) -> Array:
        """How much of the budget is gone once that many rungs have filled."""
        return np.cumsum(np.append(self.position.amount, self.orders.amount))[filled]

    def closing_order(self, filled: int | Array, price: Numbers) -> Order:
        """The market order for what is left once that many rungs have filled."""
        budget = self.sizer.budget
        left = budget - self.converted(filled)
        left = np.where(left > self.terms.grain * budget, left, 0.0)[()]
        return self.sizer.order(left, self.sizer.slipped(price))

    def least_proceeds(self, best_price: Numbers) -> Numbers:
        """What the whole budget brings at least: the rungs reached, and the rest at the worst."""
        side, sizer, orders = self.terms.side, self.sizer, self.orders
        proceeds = side.proceeds(orders.amount, orders.price, orders.fee)
        count = self.reached(best_price)
        proceeds = np.cumsum(np.append(self.position.proceeds, proceeds))[count]
        last = self.closing_order(count, self.terms.worst_price)
        # At a better price a buyer's lots can be worth up to one lot less, and miss the minimum.
        margin = side.pick(0.0, sizer.rules.lot)
        sure = (last.units - margin) * last.price >= sizer.rules.min_value * (1 - 1e-12)
        rest = side.proceeds(last.amount, last.price, last.fee)
        return proceeds + np.where(sure | (sizer.rules.min_value == 0), rest, 0)

    def guarantee(self, best_price: Numbers) -> Numbers:
        """The worst ratio, costs included, of any run within the bounds with this best price."""
        with np.errstate(divide="ignore"):
            best = self.terms.side.times(self.sizer.budget, best_price)
            return best / self.least_proceeds(best_price)


def _limit_prices(rates: Array, terms: RunTerms, sizer: OrderSizer, price: float) -> Array:
    """Rounded towards today's price, so that a step is met by the time that it starts."""
    side, tick = terms.side, sizer.rules.tick
    prices = np.array([float(f"{exact:.12g}") for exact in np.asarray(terms.price(rates))])
    if tick:
        ticks = side.pick(np.floor(prices / tick + 1e-6), np.ceil(prices / tick - 1e-6))
        today = side.pick(np.floor(price / tick + 1e-6), np.ceil(price / tick - 1e-6))
        prices = np.asarray(multiples(side.better(ticks, today), tick))
    else:
        prices = np.where(rates <= terms.rate(price), price, side.better(prices, price))
    return np.unique(prices[side.beats(prices, terms.worst_price)])[:: side.pick(1, -1)]
