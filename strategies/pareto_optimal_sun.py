"""PO as Sun et al. (2021) published it."""

from functools import cached_property

from owt_bt import OneWayStrategy
from owt_bt.theory import StepProfile, sun_profile

from .pareto_optimal import ParetoOptimalPolicy


class ParetoOptimalSunPolicy(ParetoOptimalPolicy):
    """PO as Sun et al. published it, with one consistency for all predictions.

    That consistency is `η = M / (M / r + (M - 1)(1 - ln((M - 1) / (r - 1)) / r))`. It follows the
    profile that is `η` on the widest feasible band up to the prediction, and `r` elsewhere. This is
    the Pareto-optimal algorithm of Sun et al. (2021), which the paper sets out to improve.
    """

    name = "po-sun"

    @cached_property
    def profile(self) -> StepProfile:
        return sun_profile(self.game.rate(self.game.prediction), self.r, self.game.M)


class ParetoOptimalSun(OneWayStrategy):
    """PO of Sun et al. as a backtrader Strategy.

    `ParetoOptimalSunPolicy` has the rule. It takes the params of `OneWayStrategy`, and these.

    Args:
        robustness: The ratio that must hold whatever comes. Give this or `trust`.
        trust: From 0, the best robustness that the bounds allow, to 1, none.
    """

    policy = ParetoOptimalSunPolicy
