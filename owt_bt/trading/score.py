"""The proceeds of fills, their ratio and its guarantee: for one run or for a batch."""

from dataclasses import dataclass

import numpy as np

from owt_bt.components.policy import Policy
from owt_bt.extension.attribution import attribute_errors
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths, at
from owt_bt.market.terms import RunTerms
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.ladder import Ladder

_ROUNDING = 1e-9


def proceeds(sizer: OrderSizer, fills: Fills) -> Numbers:
    return np.sum(sizer.side.proceeds(fills.amount, fills.price, fills.fee), axis=0)


def ratio(sizer: OrderSizer, best_price: Numbers, proceeds: Numbers) -> Numbers:
    """What the best single price would have given, free of costs, over the proceeds."""
    with np.errstate(divide="ignore"):
        return np.divide(sizer.side.times(sizer.budget, best_price), proceeds)


def marked(
    sizer: OrderSizer, best_price: Numbers, converted: Numbers, proceeds: Numbers, price: Numbers
) -> Numbers:
    """The ratio so far, with what is not yet converted valued at `price`."""
    left = np.maximum(sizer.budget - converted, 0)
    return ratio(sizer, best_price, proceeds + sizer.side.times(left, price) * sizer.kept)


def outside_bounds(terms: RunTerms, paths: PricePaths, fill: str) -> Array:
    """The bars on which a price that the guarantee depends on left the bounds."""
    side = terms.side
    too_good = side.beats(paths.tradable(fill), terms.best_bound)
    return too_good | side.beats(terms.worst_price, paths.close)


def breached(terms: RunTerms, paths: PricePaths, fill: str) -> Numbers:
    """Whether any bar is outside the bounds, found from the extremes alone."""
    side = terms.side
    too_good = side.beats(paths.best_price(fill), terms.best_bound)
    return too_good | side.beats(terms.worst_price, paths.worst_close)


@dataclass(frozen=True)
class Guarantee:
    """A ratio that holds, costs included. If it was lost, it is NaN and `void` says why."""

    ratio: Numbers
    void: str = ""

    def rounded_up_to(self, achieved: Numbers) -> Numbers:
        """A worst case meets its guarantee exactly, so rounding can put it a last digit above."""
        within_rounding = (achieved > self.ratio) & (achieved <= self.ratio * (1 + _ROUNDING))
        return np.where(within_rounding, achieved, self.ratio)[()]


def guarantee(
    policy: Policy, sizer: OrderSizer, paths: PricePaths, fills: Fills, best: Numbers
) -> Guarantee:
    """One run's guarantee if its best price is `best`, within the bounds."""
    terms, fill = policy.game, sizer.execution.fill
    if fill == "limit" and policy.profile is not None:
        ladder = Ladder.build(policy, sizer, float(paths.close[0]))
        return _unless_costs_take_all(np.divide(1, ladder.guarantee(best)))
    with attribute_errors(policy):
        guaranteed = policy.r if policy.guard else policy.promise(terms.rate(best))
    nothing = np.full(np.shape(best), np.nan)[()]
    if np.isnan(guaranteed).all():
        return Guarantee(nothing)
    if fill == "next-open":
        return Guarantee(nothing, "with `fill: next-open` the price can move before an order fills")
    if fill == "limit":
        return Guarantee(nothing, "it trades at closes, but is measured against the bars' ranges")
    if sizer.divisible:
        return Guarantee(guaranteed / sizer.kept + np.zeros_like(nothing))
    return _unless_costs_take_all(
        sizer.kept * (1 / guaranteed - _share_carried(terms, sizer, paths, fills))
        - len(fills.bar) * sizer.execution.fixed_fee / sizer.side.cash(sizer.budget, best)
    )


def _share_carried(terms: RunTerms, sizer: OrderSizer, paths: PricePaths, fills: Fills) -> Numbers:
    """The most of the budget that can have missed its price by being carried forward.

    Carried to a new best price it only gains. It can lose at each other fill, and at the end.
    """
    early = fills.bar[fills.bar < len(paths) - 1]
    chances = 1 + np.count_nonzero(~at(paths.is_new_high, early))
    return chances * sizer.largest_untradable(terms.worst_price) / sizer.budget


def _unless_costs_take_all(share_of_best: Numbers) -> Guarantee:
    with np.errstate(divide="ignore"):
        ratio = np.where(share_of_best > 0, np.divide(1, share_of_best), np.nan)[()]
    reason = "fixed fees and the smallest order could take all that it promised"
    return Guarantee(ratio, reason if np.isnan(ratio).any() else "")
