"""What people do without an algorithm. These look at neither the price nor the bounds."""

from owt_bt.components.policy import Needs, Policy
from owt_bt.engines.strategy import OneWayStrategy
from owt_bt.market.terms import Moment
from owt_bt.theory.numbers import Numbers


class _Baseline(Policy):
    batched = memoryless = ignores_bounds = True


class TwapPolicy(_Baseline):
    """The same amount on every bar."""

    name = "twap"

    def needs(self) -> Needs:
        return Needs.HORIZON

    def target(self, now: Moment) -> Numbers:
        return (now.bar + 1) / (now.bar + 1 + now.bars_left)


class NowPolicy(_Baseline):
    """Everything on the first bar."""

    name = "now"
    highs_only = True

    def target(self, now: Moment) -> Numbers:
        return 1.0


class HoldPolicy(_Baseline):
    """Everything on the last bar."""

    name = "hold"
    highs_only = True

    def target(self, now: Moment) -> Numbers:
        return 0.0


class Twap(OneWayStrategy):
    policy = TwapPolicy


class Now(OneWayStrategy):
    policy = NowPolicy


class Hold(OneWayStrategy):
    policy = HoldPolicy
