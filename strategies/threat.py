"""The threat-based algorithm of El-Yaniv, Fiat, Karp and Turpin."""

from functools import cached_property

import numpy as np

from owt_bt import Moment, OneWayStrategy, Policy
from owt_bt.theory import Numbers, StepProfile, defensible_ratio, threat_sale
from owt_bt.theory.numbers import compilable


class ThreatPolicy(Policy):
    """Needs no forecast: trades just enough to keep its ratio if the price collapses next.

    On each new best rate `p`, with the floor `g`, it sells `max(0, (p / r - g) / (p - 1))`. By
    default `r` is `r* = 1 + W((M - 1) / e)`, the best that any algorithm can guarantee. This is the
    algorithm of El-Yaniv, Fiat, Karp and Turpin (2001), which section 2 of the paper builds on.
    """

    name = "threat"
    default_trust = 0.0
    uses_robustness = batched = highs_only = True

    retarget: bool = False
    """At each new best price, aim for the least ratio that the budget left can defend."""

    @cached_property
    def profile(self) -> StepProfile:
        ratio = self.game.best_robustness if self.retarget else self.r
        return StepProfile.flat(ratio, self.game.M)

    @compilable
    def target(self, now: Moment) -> Numbers:
        r = self.r
        if self.retarget:
            r = np.minimum(r, defensible_ratio(now.rate, now.sold, now.floor, self.game.M))
        return now.sold + threat_sale(now.rate, now.floor, r)


class Threat(OneWayStrategy):
    """The threat-based algorithm as a backtrader Strategy.

    `ThreatPolicy` has the rule. It takes the params of `OneWayStrategy`, and these.

    Args:
        robustness: The ratio that must hold whatever comes. Give this or `trust`.
        trust: From 0, the best robustness that the bounds allow, to 1, none.
        retarget: At each new best price, aim for the least ratio that can still be defended.
    """

    policy = ThreatPolicy
