"""The rules between a policy's target and the share sold. Every engine applies these."""

from typing import Any

import numpy as np

from owt_bt.components.policy import Policy
from owt_bt.errors import PluginError
from owt_bt.market.terms import Moment, RunTerms
from owt_bt.theory.numbers import Numbers
from owt_bt.theory.robustness import largest_safe_sale, threat_sale


def decide(policy: Policy, now: Moment) -> Numbers:
    """The share sold after this bar, before the guard."""
    target = policy.target(now)
    if np.asarray(target).dtype.kind not in "fiub" or np.isnan(target).any():
        raise PluginError(
            f"target() returned {target!r:.60}. Return the share of the budget that should be "
            "converted by now, from 0 to 1."
        )
    return settled_target(policy, target, now)


def settled_target(policy: Policy, target: Numbers, now: Moment) -> Numbers:
    """As `decide`, from a target that is known to be a number."""
    if not policy.memoryless:
        target = _without_noise(policy.game, target, now)
    return _settle(policy.game, target, now, at_best_bound=not policy.ignores_bounds)


def guard(policy: Policy, target: Numbers, now: Moment, r: Numbers | None = None) -> Numbers:
    """The share nearest to `target` that keeps the ratio `r`, by default its robustness."""
    terms, r = policy.game, policy.r if r is None else r
    may_oversell = (target > now.sold) & _is_near_limit(terms, target, now, r)
    if np.any(may_oversell):
        most = largest_safe_sale(now.rate, now.sold, now.floor, r, terms.M)
        target = np.where(may_oversell, np.minimum(target, now.sold + most), target)
    must_sell = now.rate / r > now.floor
    if np.any(must_sell):
        least = now.sold + threat_sale(now.rate, now.floor, r)
        target = np.where(must_sell, np.maximum(target, least), target)
    return _settle(terms, _without_noise(terms, target, now), now, at_best_bound=True)


def raised_floor(now: Moment, sold: Numbers) -> Numbers:
    return now.floor + (sold - now.sold) * (now.rate - 1)


def _is_near_limit(terms: RunTerms, target: Numbers, now: Moment, r: Numbers) -> Any:
    """False only where a sale to `target` surely leaves enough to hold `r` on a climb to `M`.

    That takes `(r g - 1) exp(r · left) >= M - 1`, and `(1 + x / 64)⁶⁴` is a quick bound on `exp`.
    """
    left = np.maximum(1 - target - 100 * terms.grain, 0)
    growth = 1 + np.minimum(r / 64 * left, 1)
    for _ in range(6):
        growth = growth * growth
    return (left == 0) | ((r * raised_floor(now, target) - 1) * growth < terms.M - 1)


def _without_noise(terms: RunTerms, target: Numbers, now: Moment) -> Numbers:
    return np.where(target - now.sold > terms.grain, target, now.sold)


def _settle(terms: RunTerms, target: Numbers, now: Moment, *, at_best_bound: bool) -> Numbers:
    over = now.bars_left == 0
    if at_best_bound:
        over = over | (now.rate >= terms.M)
    return np.where(over | (target >= 1 - terms.grain), 1.0, np.maximum(target, now.sold))[()]
