"""The threat-based algorithm of El-Yaniv, Fiat, Karp and Turpin."""

from functools import cached_property

import numpy as np

from owt_bt.components.policy import Policy
from owt_bt.engines.strategy import OneWayStrategy
from owt_bt.market.terms import Moment
from owt_bt.theory.numbers import Numbers
from owt_bt.theory.robustness import defensible_ratio, threat_sale
from owt_bt.theory.steps import StepProfile


class ThreatPolicy(Policy):
    """Needs no forecast: trades just enough to keep its ratio if the price collapses next."""

    name = "threat"
    default_trust = 0.0
    batched = highs_only = True

    retarget: bool = False
    """At each new best price, aim for the least ratio that the budget left can defend."""

    @cached_property
    def profile(self) -> StepProfile:
        ratio = self.game.best_robustness if self.retarget else self.r
        return StepProfile.flat(ratio, self.game.M)

    def target(self, now: Moment) -> Numbers:
        r = self.r
        if self.retarget:
            r = np.minimum(r, defensible_ratio(now.rate, now.sold, now.floor, self.game.M))
        return now.sold + threat_sale(now.rate, now.floor, r)


class Threat(OneWayStrategy):
    policy = ThreatPolicy
