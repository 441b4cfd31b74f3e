"""ADA-PO, the adaptive Pareto-optimal algorithm of the paper."""

from functools import cached_property

import numpy as np

from owt_bt.components.policy import Needs, Policy
from owt_bt.engines.strategy import OneWayStrategy
from owt_bt.market.terms import Moment
from owt_bt.theory.bands import band_profile
from owt_bt.theory.numbers import Numbers
from owt_bt.theory.robustness import largest_safe_sale, threat_sale
from owt_bt.theory.steps import StepProfile


class AdaPOPolicy(Policy):
    """Saves its budget for the predicted price. The prediction may come late, or change."""

    name = "ada-po"
    batched = highs_only = True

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
        return self.r  # the consistency is not promised, as the prediction may be revised

    def target(self, now: Moment) -> Numbers:
        sale = threat_sale(now.rate, now.floor, self.r)
        reached = now.rate >= now.prediction
        if np.any(reached):
            most = largest_safe_sale(now.rate, now.sold, now.floor, self.r, self.game.M)
            sale = np.where(reached, np.maximum(most, sale), sale)
        return now.sold + sale


class AdaPO(OneWayStrategy):
    policy = AdaPOPolicy
