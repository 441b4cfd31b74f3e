"""The peak tracker: a heuristic with no forecast, and no guarantee unless it is guarded."""

import numpy as np
from scipy.special import erf

from owt_bt import Moment, Needs, OneWayStrategy, Policy
from owt_bt.theory import Numbers

_HASTE = 0.7


class PeakTrackerPolicy(Policy):
    """Needs no forecast: lets go as a return to the best price so far grows unlikely.

    With `z = ln(top / rate) / (σ √bars left)` it holds at most `erfc(0.7 z / √2)` of the budget.
    It is a heuristic that is not in the paper, and has a guarantee only if it is guarded.
    """

    name = "peak-tracker"
    batched = memoryless = True

    def needs(self) -> Needs:
        return Needs.HORIZON | Needs.VOLATILITY

    def target(self, now: Moment) -> Numbers:
        spread = np.maximum(self.game.volatility * np.sqrt(now.bars_left), 1e-100)
        return erf(np.log(now.top / now.rate) / spread * (_HASTE / np.sqrt(2)))


class PeakTracker(OneWayStrategy):
    """The peak tracker as a backtrader Strategy.

    `PeakTrackerPolicy` has the rule. It takes the params of `OneWayStrategy`, and these.

    Args:
        guard: Overrule it just as far as its robustness demands.
        robustness: The ratio that must hold whatever comes. Give this or `trust`.
        trust: From 0, the best robustness that the bounds allow, to 1, none.
    """

    policy = PeakTrackerPolicy
