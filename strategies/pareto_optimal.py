"""PO, the Pareto-optimal baseline of the paper."""

from functools import cached_property

from owt_bt.components.policy import Needs, Policy
from owt_bt.engines.strategy import OneWayStrategy
from owt_bt.market.terms import Moment
from owt_bt.theory.bands import band_profile
from owt_bt.theory.numbers import Numbers
from owt_bt.theory.steps import StepProfile


class ParetoOptimalPolicy(Policy):
    """The best ratio for an exact prediction, but only its robustness for a near miss."""

    name = "po"
    batched = highs_only = memoryless = True

    def needs(self) -> Needs:
        return Needs.FIRST_PREDICTION

    @cached_property
    def profile(self) -> StepProfile:
        predicted = self.game.rate(self.game.prediction)
        return band_profile(predicted, predicted, self.r, self.game.M)

    def target(self, now: Moment) -> Numbers:
        return self.profile.sold(now.top)


class ParetoOptimal(OneWayStrategy):
    policy = ParetoOptimalPolicy
