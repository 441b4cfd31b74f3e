"""PO, the Pareto-optimal baseline of the paper."""

from functools import cached_property

from owt_bt import Moment, Needs, OneWayStrategy, Policy
from owt_bt.theory import Numbers, StepProfile, band_profile


class ParetoOptimalPolicy(Policy):
    """The best ratio for an exact prediction, but only its robustness for a near miss.

    It follows the profile that is `r` everywhere but at the predicted rate, where it is the least
    feasible ratio `c`. This is the baseline PO of the paper's section 6, and section 3 shows why a
    best price just short of the prediction costs it the whole of `r`.
    """

    name = "po"
    uses_robustness = batched = highs_only = memoryless = True

    def needs(self) -> Needs:
        return Needs.FIRST_PREDICTION

    @cached_property
    def profile(self) -> StepProfile:
        predicted = self.game.rate(self.game.prediction)
        return band_profile(predicted, predicted, self.r, self.game.M)

    def target(self, now: Moment) -> Numbers:
        return self.profile.sold(now.top)


class ParetoOptimal(OneWayStrategy):
    """PO as a backtrader Strategy.

    `ParetoOptimalPolicy` has the rule. It takes the params of `OneWayStrategy`, and these.

    Args:
        robustness: The ratio that must hold whatever comes. Give this or `trust`.
        trust: From 0, the best robustness that the bounds allow, to 1, none.
    """

    policy = ParetoOptimalPolicy
