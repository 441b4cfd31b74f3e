"""The rules between a policy's wish and the share sold. Every engine applies these."""

import numpy as np

from owt_bt.components.policy import Policy
from owt_bt.errors import PluginError
from owt_bt.market.terms import Game, Moment
from owt_bt.theory.numbers import Numbers
from owt_bt.theory.robustness import largest_safe_sale, threat_sale


def decide(policy: Policy, now: Moment) -> Numbers:
    """The share sold after this bar, before the guard."""
    wish = policy.target(now)
    if np.asarray(wish).dtype.kind not in "fiub" or np.isnan(wish).any():
        raise PluginError(
            f"target() returned {wish!r:.60}. Return the share of the budget that should be "
            "converted by now, from 0 to 1."
        )
    if not policy.memoryless:
        wish = _without_noise(policy.game, wish, now)
    return _settle(policy.game, wish, now, at_best_bound=not policy.ignores_bounds)


def guard(policy: Policy, wish: Numbers, now: Moment) -> Numbers:
    """The share nearest to `wish` that keeps the policy's robustness."""
    game = policy.game
    least = threat_sale(now.rate, now.floor, policy.r)
    most = largest_safe_sale(now.rate, now.sold, now.floor, policy.r, game.M)
    allowed = np.maximum(np.minimum(wish, now.sold + most), now.sold + least)
    return _settle(game, _without_noise(game, allowed, now), now, at_best_bound=True)


def raised_floor(now: Moment, sold: Numbers) -> Numbers:
    return now.floor + (sold - now.sold) * (now.rate - 1)


def _without_noise(game: Game, wish: Numbers, now: Moment) -> Numbers:
    return np.where(wish - now.sold > game.grain, wish, now.sold)


def _settle(game: Game, wish: Numbers, now: Moment, *, at_best_bound: bool) -> Numbers:
    over = now.bars_left == 0
    if at_best_bound:
        over = over | (now.rate >= game.M)
    return np.where(over | (wish >= 1 - game.grain), 1.0, np.maximum(wish, now.sold))[()]
