"""ADA-PROFILE: smooth like PROFILE and adaptive like ADA-PO."""

import numpy as np

from owt_bt.components.policy import Needs
from owt_bt.engines.strategy import OneWayStrategy
from owt_bt.market.terms import Moment
from owt_bt.theory.numbers import Numbers
from owt_bt.theory.robustness import threat_sale

from .profile import ProfilePolicy


class AdaProfilePolicy(ProfilePolicy):
    """Keeps a profile with the least trading, and spends what that saved at the prediction."""

    name = "ada-profile"
    memoryless = False

    def needs(self) -> Needs:
        return super().needs() | Needs.PREDICTOR

    def target(self, now: Moment) -> Numbers:
        sale = threat_sale(now.rate, now.floor, self.profile.ratio_at(now.top))
        reached = now.rate >= now.prediction
        if np.any(reached):
            most = self.profile.largest_sale(now.rate, now.top, now.sold, now.floor)
            sale = np.where(reached, most, sale)
        return now.sold + sale


class AdaProfile(OneWayStrategy):
    policy = AdaProfilePolicy
