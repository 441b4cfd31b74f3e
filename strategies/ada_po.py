"""ADA-PO, the adaptive Pareto-optimal algorithm of the paper."""

from functools import cached_property

import numpy as np

from owt_bt import Moment, Needs, OneWayStrategy, Policy
from owt_bt.theory import Numbers, StepProfile, band_profile, largest_safe_sale, threat_sale
from owt_bt.theory.numbers import compilable


class AdaPOPolicy(Policy):
    """Saves its budget for the predicted price. The prediction may come late, or change.

    Below the prediction it sells as `threat` does: `max(0, (p / r - g) / (p - 1))`. From there
    up it makes the largest sale that still holds `r` on a climb to `M`, which is
    `owt_bt.theory.largest_safe_sale`. This is ADA-PO, algorithm 2 in section 5 of the paper.
    """

    name = "ada-po"
    uses_robustness = batched = highs_only = True

    def needs(self) -> Needs:
        return Needs.PREDICTOR

    @cached_property
    def profile(self) -> StepProfile:
        """On a steadily improving price it trades as PO does, or as `threat` with no prediction."""
        game = self.game
        predicted = game.rate(game.prediction)
        point = np.nan_to_num(predicted, nan=1.0)
        before, band, after = band_profile(point, point, self.r, game.M).steps
        band = band._replace(ratio=np.where(np.isnan(predicted), self.r, band.ratio)[()])
        return StepProfile((before, band, after))

    def promise(self, top: Numbers) -> Numbers:
        return self.r  # the consistency is not guaranteed, as the prediction may be revised

    @compilable
    def target(self, now: Moment) -> Numbers:
        sale = threat_sale(now.rate, now.floor, self.r)
        reached = now.rate >= now.prediction
        if np.any(reached):
            most = largest_safe_sale(now.rate, now.sold, now.floor, self.r, self.game.M)
            sale = np.where(reached, np.maximum(most, sale), sale)
        return now.sold + sale


class AdaPO(OneWayStrategy):
    """ADA-PO as a backtrader Strategy.

    `AdaPOPolicy` has the rule. It takes the params of `OneWayStrategy`, and these.

    Args:
        robustness: The ratio that must hold whatever comes. Give this or `trust`.
        trust: From 0, the best robustness that the bounds allow, to 1, none.
    """

    policy = AdaPOPolicy
