"""What people do without an algorithm. These look at neither the price nor the bounds."""

from owt_bt import Moment, Needs, OneWayStrategy
from owt_bt.theory import Numbers
from owt_bt.theory.numbers import compilable

from .schedules import SchedulePolicy


class TwapPolicy(SchedulePolicy):
    """The same amount on every bar.

    Its target is `(bar + 1) / bars`.
    """

    name = "twap"

    def needs(self) -> Needs:
        return Needs.HORIZON

    @compilable
    def target(self, now: Moment) -> Numbers:
        return (now.bar + 1) / (now.bar + 1 + now.bars_left)


class NowPolicy(SchedulePolicy):
    """Everything on the first bar."""

    name = "now"
    highs_only = True

    def target(self, now: Moment) -> Numbers:
        return 1.0


class HoldPolicy(SchedulePolicy):
    """Everything on the last bar."""

    name = "hold"
    highs_only = True

    def target(self, now: Moment) -> Numbers:
        return 0.0


class Twap(OneWayStrategy):
    """TWAP, the same amount on every bar, as a backtrader Strategy.

    `TwapPolicy` has the rule. It takes the params of `OneWayStrategy`, and these.

    Args:
        guard: Overrule it just as far as its robustness demands.
        robustness: The ratio that must hold whatever comes. Give this or `trust`.
        trust: From 0, the best robustness that the bounds allow, to 1, none.
    """

    policy = TwapPolicy


class Now(OneWayStrategy):
    """Everything on the first bar, as a backtrader Strategy.

    `NowPolicy` has the rule. It takes the params of `OneWayStrategy`, and these.

    Args:
        guard: Overrule it just as far as its robustness demands.
        robustness: The ratio that must hold whatever comes. Give this or `trust`.
        trust: From 0, the best robustness that the bounds allow, to 1, none.
    """

    policy = NowPolicy


class Hold(OneWayStrategy):
    """Everything on the last bar, as a backtrader Strategy.

    `HoldPolicy` has the rule. It takes the params of `OneWayStrategy`, and these.

    Args:
        guard: Overrule it just as far as its robustness demands.
        robustness: The ratio that must hold whatever comes. Give this or `trust`.
        trust: From 0, the best robustness that the bounds allow, to 1, none.
    """

    policy = HoldPolicy
