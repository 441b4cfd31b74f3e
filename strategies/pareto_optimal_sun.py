"""PO as Sun et al. (2021) published it."""

from functools import cached_property

from owt_bt.engines.strategy import OneWayStrategy
from owt_bt.theory.bands import sun_profile
from owt_bt.theory.steps import StepProfile

from .pareto_optimal import ParetoOptimalPolicy


class ParetoOptimalSunPolicy(ParetoOptimalPolicy):
    """PO as Sun et al. published it, with one consistency for all predictions."""

    name = "po-sun"

    @cached_property
    def profile(self) -> StepProfile:
        return sun_profile(self.game.rate(self.game.prediction), self.r, self.game.M)


class ParetoOptimalSun(OneWayStrategy):
    policy = ParetoOptimalSunPolicy
