"""ADA-PROFILE: smooth like PROFILE and adaptive like ADA-PO."""

import numpy as np

from owt_bt import Moment, Needs, OneWayStrategy
from owt_bt.theory import Numbers, threat_sale
from owt_bt.theory.numbers import compilable

from .profile import ProfilePolicy


class AdaProfilePolicy(ProfilePolicy):
    """Keeps a profile with the least trading, and spends what that saved at the prediction.

    Below the prediction it sells the least that keeps `top / g` within the profile. From there up
    it sells the largest `x` with `x + need(rest of the profile) <= 1 - sold`. It joins sections 4
    and 5 of the paper, which has no such algorithm itself.
    """

    name = "ada-profile"
    memoryless = False

    def needs(self) -> Needs:
        return super().needs() | Needs.PREDICTOR

    @compilable
    def target(self, now: Moment) -> Numbers:
        sale = threat_sale(now.rate, now.floor, self.profile.ratio_at(now.top))
        reached = now.rate >= now.prediction
        if np.any(reached):
            most = self.profile.largest_sale(now.rate, now.top, now.sold, now.floor)
            sale = np.where(reached, most, sale)
        return now.sold + sale


class AdaProfile(OneWayStrategy):
    """ADA-PROFILE as a backtrader Strategy.

    `AdaProfilePolicy` has the rule. It takes the params of `OneWayStrategy`, and these.

    Args:
        robustness: The ratio that must hold whatever comes. Give this or `trust`.
        trust: From 0, the best robustness that the bounds allow, to 1, none.
        band: The band's half-width, as a share of the prediction.
        steps: Your own profile in place of a band, as dicts of `up_to` and `ratio`.
        scale: A factor on the ratios of `steps`, or `best`.
    """

    policy = AdaProfilePolicy
