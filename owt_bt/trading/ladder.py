"""A ladder of limit orders that carries out a profile, and what that ladder guarantees."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import nan
from typing import Self

import numpy as np

from owt_bt.components.policy import Policy
from owt_bt.market.terms import RunTerms
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.theory.rungs import catch_up, guarded_totals, need_from, rung_rates, rung_shares
from owt_bt.theory.steps import StepProfile
from owt_bt.trading.execution import Order, OrderSizer, limit_prices
from owt_bt.trading.resting_guard import GuardGrid


@dataclass(frozen=True)
class Position:
    """What was converted before the ladder: `amount` of the budget, bringing `proceeds`."""

    amount: float = 0.0
    proceeds: float = 0.0
    best_price: float | None = None
    """The best price before today, if there was one."""

    def in_rates(self, terms: RunTerms, budget: float) -> tuple[float, float]:
        """The share sold, and the floor."""
        sold = self.amount / budget
        return sold, self.proceeds / float(terms.side.times(budget, terms.worst_price)) + 1 - sold

    def top(self, terms: RunTerms, price: float) -> float:
        """The highest rate so far, today's included."""
        return float(max(terms.rate(price), terms.rate(self.best_price or price)))

    def is_behind(self, profile: StepProfile, terms: RunTerms, budget: float, price: float) -> bool:
        """Whether a better price in the past asked for a higher floor than there is."""
        top, (_, floor) = self.top(terms, price), self.in_rates(terms, budget)
        return bool(top > terms.rate(price) and top > floor * profile.ratio_at(top))


UNTOUCHED = Position()


@dataclass(frozen=True)
class _Start:
    """Where the rungs start from, free of costs. They come as prices, and shares sold in all."""

    terms: RunTerms
    sizer: OrderSizer
    price: float
    sold: float
    floor: float
    rungs: int

    @property
    def rate(self) -> float:
        return float(self.terms.rate(self.price))

    def after(self, sale: float, rate: float) -> Self:
        floor = self.floor + sale * (rate - 1)
        return replace(self, sold=self.sold + sale, floor=floor, rungs=self.rungs - 1)

    def following(self, profile: StepProfile) -> tuple[Array, Array]:
        terms, rest, floor = self.terms, profile.above(self.rate), self.floor
        prices = limit_prices(rung_rates(rest, self.rungs, floor), terms, self.sizer, self.price)
        if not len(prices):
            return prices, prices
        spend = min(max(float(profile.need()) - self.sold, float(rest.need(floor))), 1 - self.sold)
        totals = np.cumsum(rung_shares(rest, np.asarray(terms.rate(prices)), floor, spend))
        totals[totals > spend - 2 * terms.grain] = spend
        return prices, self.sold + totals

    def guarded(self, profile: StepProfile, r: float) -> tuple[Array, Array]:
        """The profile's own rungs if they hold `r`, and else the guard's if those come nearer."""
        own = self.following(profile)
        if self.worst_ratio(*own) <= r or not self.rungs:
            return own
        legs = profile.above(self.rate).walk(self.floor)
        jumps = np.array([leg.step.start for leg in legs if leg.jump > 0][: self.rungs // 2])
        terms, position = self.terms, (self.sold, self.floor)
        grid = GuardGrid.build(
            terms, self.sizer, self.price, r, position, rungs=self.rungs, also=jumps
        )
        rates = np.asarray(terms.rate(grid.prices))
        # A rung stands for all rates below the next, as the profile's own do.
        targets = np.asarray(profile.sold(np.append(rates[1:] * (1 - 1e-11), terms.M)))
        totals = guarded_totals(targets[: len(rates)], rates, *position, grid.held, terms.M)
        return min(own, (grid.prices, totals), key=lambda rungs: self.worst_ratio(*rungs))

    def worst_ratio(self, prices: Array, totals: Array) -> float:
        rates = np.asarray(self.terms.rate(prices))
        gains = np.diff(totals, prepend=self.sold) * (rates - 1)
        ratios = np.append(rates, self.terms.M) / np.cumsum(np.append(self.floor, gains))
        return float(ratios[np.count_nonzero(rates <= self.rate * (1 + 1e-11)) :].max())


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
        terms, profile = policy.game, profile or policy.profile
        assert profile is not None
        guarded = policy.guard and not sizer.execution.has_first_rules
        asked = [step.ratio for step in profile.asking()]
        r = float(policy.r if guarded else max(asked, default=terms.M))
        sold, floor = position.in_rates(terms, sizer.budget)
        start = _Start(terms, sizer, price, sold, floor, sizer.execution.rungs)
        top, totals = position.top(terms, price), {}
        asking = (profile, StepProfile.flat(r, terms.M))
        if any(position.is_behind(each, terms, sizer.budget, price) for each in asking):
            for today in limit_prices(np.array([start.rate]), terms, sizer, price):
                rate = float(terms.rate(today))
                sale, profile = catch_up(profile, r, rate, top, sold, floor)
                if sale > terms.grain:
                    start = start.after(sale, rate)
                    totals[today] = start.sold
        rungs = start.guarded(profile, r) if guarded else start.following(profile)
        totals.update(zip(*rungs, strict=True))
        held = max(r, start.worst_ratio(*rungs), top / start.floor) if guarded else nan
        return cls(terms, sizer, _orders(terms, sizer, totals, position), position, held)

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
        budget = self.sizer.budget
        left = budget - self.converted(filled)
        left = np.where(left > self.terms.grain * budget, left, 0.0)[()]
        return self.sizer.order(left, self.sizer.slipped(price))

    def least_proceeds(self, best_price: Numbers, worst_price: Numbers | None = None) -> Numbers:
        """What the whole budget brings at least: the rungs reached, and the rest at the worst."""
        worst_price = self.terms.worst_price if worst_price is None else worst_price
        side, sizer, orders = self.terms.side, self.sizer, self.orders
        proceeds = side.proceeds(orders.amount, orders.price, orders.fee)
        count = self.reached(best_price)
        proceeds = np.cumsum(np.append(self.position.proceeds, proceeds))[count]
        last = self.closing_order(count, worst_price)
        # At a better price a buyer's lots can be worth up to one lot less, and miss the minimum.
        margin = side.pick(0.0, sizer.rules.lot)
        sure = (last.units - margin) * last.price >= sizer.rules.min_value * (1 - 1e-12)
        rest = side.proceeds(last.amount, last.price, last.fee)
        return proceeds + np.where(sure | (sizer.rules.min_value == 0), rest, 0)

    def guarantee(self, best_price: Numbers, worst_price: Numbers | None = None) -> Numbers:
        """The worst ratio, costs included, of any run between these prices, or the bounds."""
        with np.errstate(divide="ignore"):
            best = self.terms.side.times(self.sizer.budget, best_price)
            return best / self.least_proceeds(best_price, worst_price)

    def worst_case(self, price: float) -> float:
        """The worst ratio of any run from today's `price`: one that just misses the next rung."""
        side, reached = self.terms.side, int(self.reached(price))
        starts = np.append(price, np.asarray(self.orders.price)[reached:])
        ends = np.append(starts[1:], side.better(self.terms.best_bound, price))
        ends = side.better(ends, self.position.best_price or price)
        with np.errstate(divide="ignore"):
            return float(np.max(side.times(self.sizer.budget, ends) / self.least_proceeds(starts)))


def _orders(
    terms: RunTerms, sizer: OrderSizer, totals: dict[float, float], position: Position
) -> tuple[Order, ...]:
    """The orders that bring the share sold up to each limit price's total."""
    rungs, placed = [], position.amount
    for limit, total in totals.items():
        wanted, left = total * sizer.budget - placed, sizer.budget - placed
        order = sizer.next_order(wanted, left, limit, terms.worst_price)
        if order.amount > terms.grain * sizer.budget:
            rungs.append(Order(*map(float, order)))
            placed += float(order.amount)
    return tuple(rungs)
