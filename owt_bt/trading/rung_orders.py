"""The limit orders that carry out a profile, for one run or a batch."""

from dataclasses import dataclass, replace
from math import nan
from typing import NamedTuple, Self

import numpy as np

from owt_bt.components.policy import Policy
from owt_bt.market.terms import RunTerms
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.theory.rungs import (
    catch_up,
    guarded_totals,
    last_rates_of,
    rates_then_top,
    rung_numbers,
    rung_rates,
    rung_shares,
)
from owt_bt.theory.steps import StepProfile
from owt_bt.trading.execution import Order, OrderSizer, limit_prices
from owt_bt.trading.position import UNTOUCHED, Position
from owt_bt.trading.resting_guard import GuardGrid


class _Rungs(NamedTuple):
    """Their prices, and the share sold in all after each. A price of NaN is padding."""

    prices: Array
    totals: Array

    def padded(self, count: int) -> Array:
        padding = np.full((2, count - len(self.prices), *self.prices.shape[1:]), nan)
        return np.concatenate([self, padding], axis=1)


@dataclass(frozen=True)
class _Start:
    """Where the rungs start from, free of costs."""

    terms: RunTerms
    sizer: OrderSizer
    price: Numbers
    sold: float
    floor: float
    rungs: int

    @property
    def rate(self) -> Numbers:
        return self.terms.rate(self.price)

    def after(self, sale: float, rate: float) -> Self:
        floor = self.floor + sale * (rate - 1)
        return replace(self, sold=self.sold + sale, floor=floor, rungs=self.rungs - 1)

    def following(self, profile: StepProfile) -> _Rungs:
        terms, rest, floor = self.terms, profile.above(self.rate), self.floor
        prices = limit_prices(rung_rates(rest, self.rungs, floor), terms, self.sizer, self.price)
        if not len(prices):
            return _Rungs(prices, prices)
        spend = np.minimum(np.maximum(profile.need() - self.sold, rest.need(floor)), 1 - self.sold)
        totals = rung_shares(rest, np.asarray(terms.rate(prices)), floor, spend).cumsum(axis=0)
        return _Rungs(prices, self.sold + np.where(totals > spend - 2 * terms.grain, spend, totals))

    def guarded(self, profile: StepProfile, r: Numbers) -> _Rungs:
        """The profile's own rungs if they hold `r`, and else the guard's if those come nearer."""
        own = self.following(profile)
        own_ratio = self.worst_ratio(own)
        if np.all(own_ratio <= r) or not self.rungs:
            return own
        other = self._on_grid(profile, r)
        is_nearer = (own_ratio > r) & (self.worst_ratio(other) < own_ratio)
        count = max(len(own.prices), len(other.prices))
        return _Rungs(*np.where(is_nearer, other.padded(count), own.padded(count)))

    def _on_grid(self, profile: StepProfile, r: Numbers) -> _Rungs:
        terms, position = self.terms, (self.sold, self.floor)
        legs = profile.above(self.rate).walk(self.floor)
        jumps = np.sort([np.where(leg.jump > 0, leg.step.start, nan) for leg in legs], axis=0)
        also = jumps[: self.rungs // 2]
        grid = GuardGrid.build(
            terms, self.sizer, self.price, r, position, rungs=self.rungs, also=also
        )
        rates = np.asarray(terms.rate(grid.prices))
        # A rung stands for all rates below the next, as the profile's own do.
        targets = np.asarray(profile.sold(last_rates_of(rates, terms.M)))
        return _Rungs(grid.prices, guarded_totals(targets, rates, *position, grid.held, terms.M))

    def worst_ratio(self, rungs: _Rungs, top: Numbers = 1.0) -> Numbers:
        """Once the rungs at today's price have filled, and after any higher `top` in the past."""
        rates = np.asarray(self.terms.rate(rungs.prices))
        gains = np.nan_to_num(np.diff(rungs.totals, axis=0, prepend=self.sold) * (rates - 1))
        floors = np.insert(gains, 0, self.floor, axis=0).cumsum(axis=0)
        filled = np.count_nonzero(rates <= self.rate * (1 + 1e-11), axis=0)
        is_ahead = rung_numbers(len(floors), filled) >= filled
        ends = np.maximum(rates_then_top(rates, self.terms.M), top)
        return np.max(ends / floors, axis=0, where=is_ahead, initial=0)


def rung_orders(
    policy: Policy,
    sizer: OrderSizer,
    price: Numbers,
    position: Position = UNTOUCHED,
    profile: StepProfile | None = None,
) -> tuple[Order, Numbers]:
    """The rungs as one order of arrays, and the ratio that they hold if the policy is guarded.

    Amounts of zero are padding. For a batch, `price` has its shape, and there is no `position`.
    """
    terms, profile = policy.game, profile or policy.profile
    assert profile is not None
    r = policy.r if policy.guard and not sizer.execution.has_first_rules else None
    start = _Start(terms, sizer, price, 0.0, 1.0, sizer.execution.rungs)
    top, at_once = start.rate, None
    if position != UNTOUCHED:
        top = position.top(terms, float(price))
        start, profile, at_once = _caught_up(start, position, profile, r)
    rungs = start.following(profile) if r is None else start.guarded(profile, r)
    held = nan if r is None else np.maximum(r, start.worst_ratio(rungs, top))
    if at_once is not None and at_once not in rungs.prices:
        rungs = _Rungs(np.append(at_once, rungs.prices), np.append(start.sold, rungs.totals))
    return _orders(terms, sizer, rungs, position.amount), held


def closing_order(sizer: OrderSizer, terms: RunTerms, converted: Numbers, price: Numbers) -> Order:
    """The market order for what the rungs have left."""
    left = sizer.budget - converted
    left = np.where(left > terms.grain * sizer.budget, left, 0.0)[()]
    return sizer.order(left, sizer.slipped(price))


def _caught_up(
    start: _Start, position: Position, profile: StepProfile, guard_ratio: Numbers | None
) -> tuple[_Start, StepProfile, float | None]:
    """One run's start and profile after any sale that a past price calls for, and its limit."""
    terms, sizer, price = start.terms, start.sizer, float(start.price)
    r = float(guard_ratio or max((step.ratio for step in profile.asking()), default=terms.M))
    sold, floor = position.in_rates(terms, sizer.budget)
    start, asking = replace(start, sold=sold, floor=floor), (profile, StepProfile.flat(r, terms.M))
    if any(position.is_behind(each, terms, sizer.budget, price) for each in asking):
        for today in limit_prices(np.array([start.rate]), terms, sizer, price):
            rate = float(terms.rate(today))
            sale, profile = catch_up(profile, r, rate, position.top(terms, price), sold, floor)
            if sale > terms.grain:
                return start.after(sale, rate), profile, today
    return start, profile, None


def _orders(terms: RunTerms, sizer: OrderSizer, rungs: _Rungs, placed: Numbers) -> Order:
    """The orders that bring the share sold up to each limit price's total."""
    is_real = ~np.isnan(rungs.prices)
    limits = np.where(is_real, rungs.prices, terms.best_bound)
    units, amount, fee = sizes = np.zeros((3, *limits.shape))
    for rung, (limit, total) in enumerate(zip(limits, rungs.totals, strict=True)):
        wanted, left = total * sizer.budget - placed, sizer.budget - placed
        order = sizer.next_order(wanted, left, limit, terms.worst_price)
        is_placed = is_real[rung] & (order.amount > terms.grain * sizer.budget)
        sizes[:, rung] = np.where(is_placed, np.array(order[1:]), 0.0)
        placed = placed + amount[rung]
    return Order(limits, units, amount, fee)
