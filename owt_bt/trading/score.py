"""What fills brought, and what had been promised: for one run or for a batch."""

from dataclasses import dataclass

import numpy as np

from owt_bt.components.policy import Policy
from owt_bt.extension.attribution import blame
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import Tape, at
from owt_bt.market.terms import Game
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.trading.execution import Desk
from owt_bt.trading.ladder import Ladder

_ROUNDING = 1e-9


def proceeds(desk: Desk, fills: Fills) -> Numbers:
    return np.sum(desk.side.proceeds(fills.amount, fills.price, fills.fee), axis=0)


def ratio(desk: Desk, best_price: Numbers, brought: Numbers) -> Numbers:
    """What the best single price would have given, free of costs, over what was brought."""
    with np.errstate(divide="ignore"):
        return np.divide(desk.side.times(desk.budget, best_price), brought)


def marked(
    desk: Desk, best_price: Numbers, converted: Numbers, brought: Numbers, price: Numbers
) -> Numbers:
    """The ratio so far, with what is not yet converted valued at `price`."""
    left = np.maximum(desk.budget - converted, 0)
    return ratio(desk, best_price, brought + desk.side.times(left, price) * desk.kept)


def outside_bounds(game: Game, tape: Tape, fill: str) -> Array:
    """The bars on which a price that the guarantee depends on left the bounds."""
    side = game.side
    too_good = side.beats(tape.tradable(fill), game.best_bound)
    return too_good | side.beats(game.worst_price, tape.close)


def breached(game: Game, tape: Tape, fill: str) -> Numbers:
    """Whether any bar is outside the bounds, found from the extremes alone."""
    side = game.side
    too_good = side.beats(tape.best_price(fill), game.best_bound)
    return too_good | side.beats(game.worst_price, tape.worst_close)


@dataclass(frozen=True)
class Guarantee:
    """A ratio that holds, costs included. If a promise was lost, it is NaN and `void` says why."""

    ratio: Numbers
    void: str = ""

    def rounded_up_to(self, achieved: Numbers) -> Numbers:
        """A worst case meets its guarantee exactly, so rounding can put it a last digit above."""
        within_rounding = (achieved > self.ratio) & (achieved <= self.ratio * (1 + _ROUNDING))
        return np.where(within_rounding, achieved, self.ratio)[()]


def guarantee(policy: Policy, desk: Desk, tape: Tape, fills: Fills, best: Numbers) -> Guarantee:
    """What one run had been promised if its best price is `best`, within the bounds."""
    game, fill = policy.game, desk.execution.fill
    if fill == "limit" and policy.profile is not None:
        ladder = Ladder.build(policy.profile, game, desk, float(tape.close[0]))
        return _unless_eaten(np.divide(1, ladder.guarantee(best)))
    with blame(policy):
        promised = policy.r if policy.guard else policy.promise(game.rate(best))
    nothing = np.full(np.shape(best), np.nan)[()]
    if np.isnan(promised).all():
        return Guarantee(nothing)
    if fill == "next-open":
        return Guarantee(nothing, "with `fill: next-open` the price can move before an order fills")
    if fill == "limit":
        return Guarantee(nothing, "it trades at closes, but is measured against the bars' ranges")
    if desk.divisible:
        return Guarantee(promised / desk.kept + np.zeros_like(nothing))
    return _unless_eaten(
        desk.kept * (1 / promised - _share_carried(game, desk, tape, fills))
        - len(fills.bar) * desk.execution.fixed_fee / desk.side.cash(desk.budget, best)
    )


def _share_carried(game: Game, desk: Desk, tape: Tape, fills: Fills) -> Numbers:
    """The most of the budget that can have missed its price by being carried forward.

    Carried to a new best price it only gains. It can lose at each other fill, and at the end.
    """
    early = fills.bar[fills.bar < len(tape) - 1]
    chances = 1 + np.count_nonzero(~at(tape.is_new_high, early))
    return chances * desk.most_stuck(game.worst_price) / desk.budget


def _unless_eaten(share_of_best: Numbers) -> Guarantee:
    with np.errstate(divide="ignore"):
        ratio = np.where(share_of_best > 0, np.divide(1, share_of_best), np.nan)[()]
    reason = "fixed fees and the smallest order could take all that it promised"
    return Guarantee(ratio, reason if np.isnan(ratio).any() else "")
