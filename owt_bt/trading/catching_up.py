"""The guarantee of a position that strayed from a strategy, and catches up with it from now."""

from math import nan

import numpy as np

from owt_bt.theory.numbers import Array
from owt_bt.trading.guarantee import own_guarantees, sampled_rates
from owt_bt.trading.position import Position
from owt_bt.trading.trader import Trader


def worst_ratio_catching_up(trader: Trader, real: Position, bars_left: int) -> float:
    """The worst ratio, costs included, of trading up to the strategy's position at every close.

    If the best rate turns out to be `top`, the strategy's guarantee `t` makes its later sales raise
    its floor `g` by at least `top / t - g`. A position that is ahead by the share `e` skips that
    much of them, which loses at most `e (top - 1)`. It is NaN if costs could take everything.
    """
    policy, sizer, ideal = trader.policy, trader.sizer, trader.decided
    terms, sold = policy.game, real.amount / sizer.budget
    ahead, top = max(sold - ideal.sold, 0), terms.rate(trader.best_price)

    def guarantee(tops: Array) -> Array:
        return np.full(tops.shape, policy.r) if policy.guard else own_guarantees(policy, tops)

    # The ratio is monotonic between the edges of the profile and the rates where the gain starts.
    tops = sampled_rates(policy)
    with np.errstate(divide="ignore", invalid="ignore"):
        knees = np.nan_to_num((ideal.floor - ahead) / (1 / np.unique(guarantee(tops)) - ahead))
    tops = np.clip(np.append(tops, knees), top, terms.M)
    gain = np.maximum(tops / guarantee(tops) - ideal.floor - ahead * (tops - 1), 0)
    to_come = 1 - sold + gain - _lost_to_order_sizes(trader, tops, bars_left)
    banked = real.proceeds / sizer.side.times(sizer.budget, terms.worst_price)
    floor = banked + sizer.kept * np.maximum(to_come, 0)
    return float(np.max(tops / floor)) if floor.min() > 0 else nan


def _lost_to_order_sizes(trader: Trader, tops: Array, bars_left: int) -> Array:
    """In rates. On each bar, the strategy and the position can each lag by an untradable amount.

    Each can also take a rest along early, and the position can end with dust.
    """
    sizer = trader.sizer
    if sizer.divisible:
        return np.zeros(tops.shape)
    worst = trader.policy.game.worst_price
    untradable = sizer.largest_untradable(worst) / sizer.budget
    fees = bars_left * sizer.execution.fixed_fee / sizer.side.cash(sizer.budget, worst)
    return untradable * (2 * (bars_left + 1) * (tops - 1) + tops) + fees * tops / sizer.kept
