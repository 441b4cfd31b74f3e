"""A run's guarantees, costs included: in advance, for its best price, and past the bounds."""

from dataclasses import dataclass
from functools import cached_property
from math import inf, isnan, nan
from typing import NamedTuple

import numpy as np

from owt_bt.compiler.rows import each_row
from owt_bt.components.policy import Needs, Policy
from owt_bt.extension.attribution import attribute_errors
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths, records, sums_before
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.theory.rungs import need_from
from owt_bt.theory.steps import ANY_RATIO, StepProfile
from owt_bt.trading import score
from owt_bt.trading.cost_split import CostSplit
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.ladder import Ladder, has_ladder
from owt_bt.trading.resting_guard import GuardGrid, rests_guard

ROUNDING = 1e-9
_SAMPLED_POWERS = np.linspace(0, 1, 33)
_NOT_AT_CLOSES = {
    "next-open": "with `fill: next-open` the price can move before an order fills",
    "limit": "it trades at closes, but is measured against the bars' ranges",
}


class _Orders(NamedTuple):
    """How many orders a run has, and how often an amount that it carries can miss its price."""

    number: Numbers
    misses: Numbers


def own_guarantees(policy: Policy, tops: Array) -> Array:
    """`Policy.promise` for each highest rate. A plugin's need not take arrays."""
    with attribute_errors(policy):
        if type(policy).promise is Policy.promise:
            return np.broadcast_to(policy.promise(tops), tops.shape)
        return np.array([policy.promise(top) for top in tops], dtype=float)


def sampled_rates(policy: Policy) -> Array:
    """Rates from 1 to `M` that include both sides of every edge of the policy's profile."""
    edges = [step.start for step in policy.profile.steps] if policy.profile else []
    near = np.outer(np.array(edges), [1 - 1e-13, 1, 1 + 1e-13]).ravel()
    M = policy.game.M
    return np.clip(np.append(M**_SAMPLED_POWERS, near), 1, M)


@dataclass(frozen=True)
class Guarantees:
    """The guarantees of one run. Each is NaN where none holds.

    Any policy can declare or inherit a guarantee and then not keep it, so each is checked
    against the floor of the real fills, on each bar that has a new best price. That also finds a
    sale that the volume cap held back. All is worked out on the fills without their impact, and
    then weakened by what the impact took from them.
    """

    policy: Policy
    sizer: OrderSizer
    paths: PricePaths
    fills: Fills
    ratio: float
    """The ratio that the run has."""
    finished: bool = True
    planned_bars: float = inf
    """The length of a run that is not finished."""

    @cached_property
    def costs(self) -> CostSplit:
        return CostSplit(self.sizer, self.paths, self.policy.game.volatility, self.fills)

    @cached_property
    def for_best_price(self) -> float:
        """The ratio that was guaranteed for the best price that came, if the bounds held."""
        return nan if self._breached or self.void else self._with_impact(self._at_highs[-1])

    @cached_property
    def beyond_bounds(self) -> float:
        """After a breach: the guarantee, weakened by how far the prices went past the bounds."""
        return self._with_impact(self._weakened) if self._breached and not self.void else nan

    @cached_property
    def worst_case(self) -> float:
        """The ratio that was guaranteed in advance for any path within the bounds."""
        if self.void or isnan(self.most_impact):
            return nan
        kept = float(self.sizer.side.worth(self.sizer.worsened(1.0, self.most_impact)))
        if self._ladder is not None:
            worst = self._ladder.worst_case(float(self.paths.close[0]))
        else:
            tops = sampled_rates(self.policy)
            best = self.policy.game.price(tops)
            costs = (self._most_orders, self.most_impact, self.sizer.kept * kept)
            worst = float(np.max(self._with_costs(self._before_costs(tops), best, *costs)))
        if not worst < ANY_RATIO**0.5 or self._oversold(worst * kept):
            return nan
        return float(np.fmax(worst, self.for_best_price))  # they can differ in the last digit

    @cached_property
    def most_impact(self) -> float:
        """That of the whole budget in one order. NaN if a bar might lack the volume for that."""
        sizer, execution, terms = self.sizer, self.sizer.execution, self.policy.game
        if not execution.uses_volume:
            return 0.0
        if execution.volume is None:
            return nan
        bar = execution.liquidity(terms.volatility, execution.volume, execution.volume, False)
        units = sizer.side.pick(sizer.budget, sizer.budget / terms.best_bound)
        return float(bar.impact_of_units(units)) if units <= bar.room else nan

    @cached_property
    def by_bar(self) -> Array:
        """The guarantee for the best price so far, until a breach or until it is broken."""
        lengths = np.diff(self._highs, append=len(self.paths))
        lost = score.outside_bounds(self.policy.game, self.paths, self.sizer.execution.fill)
        if self._broken_on is not None:
            lost[self._broken_on] = True
        ratios = np.repeat(self._at_highs, lengths)
        if self.sizer.execution.impact:
            bars = np.arange(len(self.paths))
            with_impact = self._floor_ratio(self.fills, bars, 1.0)
            ratios = ratios * with_impact / self._floor_ratio(self.costs.without_impact, bars, 1.0)
        return np.where(np.logical_or.accumulate(lost), nan, ratios)

    @cached_property
    def void(self) -> str:
        """Why a policy that declares a guarantee has none, whatever the bounds did."""
        if self._ladder is None and np.isnan(self._before_costs_at_highs[-1]):
            return ""
        if self._not_at_closes:
            return self._not_at_closes
        if isnan(self._at_highs[-1]):
            return "fixed fees and the smallest order could take all that it guaranteed"
        if self._broken_on is not None and self.costs.lacked_room(self._broken_on):
            cap = "the volume cap" if self.sizer.execution.max_participation else "a lack of volume"
            return f"{cap} held back a sale that its promise needed by bar {self._broken_on}"
        if self._broken_on is not None:
            return f"it did not trade as its profile demands on bar {self._broken_on}"
        return ""

    @cached_property
    def robustness(self) -> float:
        """What the guard holds before costs. Too few resting orders hold less than was asked."""
        if self._ladder is not None:
            return self._ladder.robustness
        policy, price = self.policy, float(self.paths.close[0])
        if rests_guard(policy, self.sizer):
            return float(GuardGrid.build(policy.game, self.sizer, price, policy.r).robustness)
        return float(policy.r)

    @cached_property
    def _ladder(self) -> Ladder | None:
        if not has_ladder(self.policy, self.sizer):
            return None
        return Ladder.build(self.policy, self.sizer, float(self.paths.close[0]))

    @cached_property
    def _not_at_closes(self) -> str:
        if self._ladder is not None or rests_guard(self.policy, self.sizer):
            return ""
        return _NOT_AT_CLOSES.get(self.sizer.execution.fill, "")

    @cached_property
    def _breached(self) -> bool:
        return bool(score.breached(self.policy.game, self.paths, self.sizer.execution.fill))

    @cached_property
    def _highs(self) -> Array:
        """The bars with a new best price, and maybe the last."""
        return self.paths.as_tradable(self.sizer.execution.fill).new_highs

    @cached_property
    def _best(self) -> Array:
        """The best price so far on each of those bars."""
        prices = self.paths.tradable(self.sizer.execution.fill)[self._highs]
        return self.sizer.side.better.accumulate(prices)

    @cached_property
    def _best_in_bounds(self) -> Array:
        return np.clip(self._best, self.policy.game.low, self.policy.game.high)

    def _before_costs(self, tops: Array) -> Array:
        if self.policy.guard:
            return np.full(tops.shape, self.robustness)
        return own_guarantees(self.policy, tops)

    @cached_property
    def _before_costs_at_highs(self) -> Array:
        return self._before_costs(np.asarray(self.policy.game.rate(self._best)))

    @cached_property
    def _at_highs(self) -> Array:
        if self._ladder is not None:
            ratios = np.asarray(self._ladder.guarantee(self._best))
            return np.where((ratios > 0) & (ratios < inf), ratios, nan)
        costs = (self._orders, self._largest_impact, self.sizer.kept)
        return self._with_costs(self._before_costs_at_highs, self._best_in_bounds, *costs)

    def _with_costs(
        self,
        guarantee: Array,
        best: Numbers,
        orders: _Orders,
        impact: float,
        kept: float,
        *,
        past_bounds: bool = False,
    ) -> Array:
        """`1 / (k (1 / t - m δ) - f)`. Past the bounds, `k` shrinks and `δ` grows.

        `k` is `kept`, and `δ` is taken at a price that is worse by the share `impact`.
        """
        sizer, worst = self.sizer, self.policy.game.worst_price
        if self._not_at_closes:
            return guarantee * nan
        if past_bounds:
            kept = kept / self._shortfall
            worst = sizer.side.worse(worst, self.paths.worst_price(sizer.execution.fill))
        if sizer.divisible:
            return guarantee / kept
        carried = (
            orders.misses * sizer.largest_untradable(sizer.worsened(worst, impact)) / sizer.budget
        )
        fees = sizer.execution.fixed_fee and orders.number * sizer.execution.fixed_fee
        share = kept * (1 / guarantee - carried) - fees / sizer.side.cash(sizer.budget, best)
        return 1 / np.where(share > 0, share, nan)

    @cached_property
    def _largest_impact(self) -> float:
        return float(self.costs.totals.largest_impact) if self.sizer.execution.impact else 0

    @cached_property
    def _impact_factor(self) -> float:
        """How many times better the run's ratio would be without the impact that it paid."""
        if not self._largest_impact:
            return 1.0
        sizer, worst = self.sizer, self.policy.game.worst_price
        settled = sizer.budget if self.finished else self.fills.amount.sum()
        unmoved = self.costs.totals.proceeds_without_impact
        return float(self.ratio / score.marked(sizer, self._best[-1], settled, unmoved, worst))

    @cached_property
    def _orders(self) -> _Orders:
        """An amount carried to a new best close only gains. It can lose at any other fill.

        It can also lose once at the end, as dust or as a rest that was taken along early.
        """
        bars = self.fills.bar
        count = len(bars) + (not self.finished and self._sold[-1] < 1 - ROUNDING)
        if self.sizer.divisible or rests_guard(self.policy, self.sizer):
            return _Orders(count, 1 + len(bars))
        early = self._early_bars
        highs = self.paths.new_highs
        highs = highs[records(self.sizer.side, self.paths.close[highs])]  # the last may be none
        at_highs = np.searchsorted(early, highs, side="right") - np.searchsorted(early, highs)
        return _Orders(count, 1 + len(early) - int(at_highs.sum()))

    @property
    def _early_bars(self) -> Array:
        """Those of the fills before the deadline."""
        return self.fills.bar[: np.searchsorted(self.fills.bar, len(self.paths) - self.finished)]

    @property
    def _most_orders(self) -> _Orders:
        policy, sizer = self.policy, self.sizer
        bars = len(self.paths) if self.finished else self.planned_bars
        most = sizer.most_orders(sizer.slipped(policy.game.best_bound))
        if rests_guard(policy, sizer):
            count = min(bars + sizer.execution.rungs, most)
            return _Orders(count, 1 + count)
        only_at_highs = policy.highs_only and Needs.PREDICTOR not in policy.needs()
        return _Orders(min(bars, most), 1 if only_at_highs else min(bars, 1 + most))

    @cached_property
    def _shortfall(self) -> float:
        """How many times more the worst bound would have brought than the worst fill, or 1."""
        gains = self.sizer.side.gain(self.policy.game.worst_price, self.costs.without_impact.price)
        return float(np.max(gains, initial=1))

    @cached_property
    def _weakened(self) -> float:
        """`t · max(1, best / high) · max(1, low / lowest fill)` for a seller with no costs."""
        side, best, clipped = self.sizer.side, self._best[-1], self._best_in_bounds[-1]
        if self._ladder is not None:
            # The worse price can also make the rest too small to trade.
            worst = side.worse(self.policy.game.worst_price, self.paths.close[-1])
            exact = self._ladder.guarantee(best, worst)
            return float(np.maximum(self._at_highs[-1] * self._shortfall, exact))
        guarantee = self._before_costs_at_highs[-1:]
        costs = (self._orders, self._largest_impact, self.sizer.kept)
        [ratio] = self._with_costs(guarantee, clipped, *costs, past_bounds=True)
        return float(ratio * max(1, side.gain(best, clipped)))

    @cached_property
    def _broken_on(self) -> int | None:
        """The first bar on which a fall to the worst bound would have broken the guarantee."""
        is_proved = self.policy.guard and not self.sizer.execution.uses_volume
        if self._ladder is not None or is_proved:
            return None
        floor_ratio = self._floor_ratio(
            self.costs.without_impact, self._highs, self._best_in_bounds
        )
        broken = floor_ratio > self._at_highs * (1 + ROUNDING)
        if broken.any():
            return int(self._highs[np.argmax(broken)])
        guarantee = self._weakened if self._breached else self._at_highs[-1]
        is_missed = self.ratio > guarantee * self._impact_factor * (1 + ROUNDING)
        return len(self.paths) - 1 if is_missed else None

    def _floor_ratio(self, fills: Fills, bars: Array, best: Numbers) -> Numbers:
        """After each of these bars, had no price fallen below the worst bound."""
        sizer, worst = self.sizer, self.policy.game.worst_price

        def brought(unmoved: Array, price: Array, amount: Array, fee: Array) -> list[Numbers]:
            within = price * (sizer.side.better(unmoved, sizer.slipped(worst)) / unmoved)
            return [sizer.side.proceeds(amount, within, fee)]

        orders = (self.costs.without_impact.price, fills.price, fills.amount, fills.fee)
        [proceeds], done = each_row(brought, *orders), np.searchsorted(fills.bar, bars, "right")
        converted, gained = sums_before(done, fills.amount), sums_before(done, proceeds)
        return score.marked(sizer, best, converted, gained, worst)

    def _oversold(self, ratio: float) -> bool:
        """Whether the budget, or what a sale left, cannot hold this ratio on a climb to the top."""
        policy, terms = self.policy, self.policy.game
        if self._ladder is not None or policy.guard:
            return False
        bars = self._early_bars
        sold, rate = self._sold[: len(bars) + 1], terms.rate(self.paths.close[bars])
        floor = 1 + np.cumsum(np.diff(sold) * (rate - 1))
        top = terms.rate(self._best[np.searchsorted(self._highs, bars, side="right") - 1])
        asked = StepProfile.flat(ratio * self.sizer.kept * (1 + ROUNDING), terms.M)
        first = terms.rate(self.paths.close[0])
        needs = np.append(need_from(asked, first, first, 1.0), need_from(asked, rate, top, floor))
        return bool(np.any(needs > 1 - sold + 1e-6))

    @cached_property
    def _sold(self) -> Array:
        """The share converted before the first fill, and after each."""
        return np.cumsum(np.append(0, self.fills.amount)) / self.sizer.budget

    def _with_impact(self, guarantee: float) -> float:
        """A worst case meets its guarantee exactly, so rounding can put it a last digit above."""
        guarantee *= self._impact_factor
        if guarantee < self.ratio <= guarantee * (1 + ROUNDING):
            return self.ratio
        return float(guarantee) if guarantee < inf else nan
