"""The peak tracker: a heuristic with no forecast, and no promise unless it is guarded."""

import numpy as np
from scipy.special import erf

from owt_bt.components.policy import Needs, Policy
from owt_bt.engines.strategy import OneWayStrategy
from owt_bt.market.terms import Moment
from owt_bt.theory.numbers import Numbers

_HASTE = 0.7


class PeakTrackerPolicy(Policy):
    """Needs no forecast: lets go as a return to the best price so far grows unlikely.

    With `z = ln(top / rate) / (σ √bars left)` it holds at most `erfc(0.7 z / √2)` of the budget.
    """

    name = "peak-tracker"
    batched = memoryless = True

    def needs(self) -> Needs:
        return Needs.HORIZON | Needs.VOLATILITY

    def target(self, now: Moment) -> Numbers:
        spread = np.maximum(self.game.volatility * np.sqrt(now.bars_left), 1e-100)
        return erf(np.log(now.top / now.rate) / spread * (_HASTE / np.sqrt(2)))


class PeakTracker(OneWayStrategy):
    policy = PeakTrackerPolicy
