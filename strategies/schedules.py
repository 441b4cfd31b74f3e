"""The schedules that desks use for large orders. These look at neither the price nor the bounds."""

from typing import Annotated

import numpy as np
from pydantic import Field

from owt_bt import Moment, Needs, OneWayStrategy, Policy
from owt_bt.theory import Numbers
from owt_bt.theory.numbers import compilable


class SchedulePolicy(Policy):
    """A policy whose targets depend on neither the price nor the bounds."""

    batched = memoryless = ignores_bounds = True


class VwapPolicy(SchedulePolicy):
    """Each bar in proportion to its usual volume.

    That is the warm-up's mean volume at that time of day in UTC, or on that weekday for daily
    bars. The run's own volume is never read.
    """

    name = "vwap"

    def needs(self) -> Needs:
        return Needs.HORIZON | Needs.VOLUME_PROFILE

    @compilable
    def target(self, now: Moment) -> Numbers:
        return now.volume_share


class AlmgrenChrissPolicy(SchedulePolicy):
    """More at the start and less later, to be exposed to the price for less time.

    After each bar it holds `sinh(u (1 - (bar + 1) / bars)) / sinh(u)`, for the `urgency` `u`.
    """

    name = "almgren-chriss"

    urgency: Annotated[float, Field(ge=0, le=1e6)] = 1.0
    """0 is TWAP, and the higher it is, the earlier the budget goes."""

    def needs(self) -> Needs:
        return Needs.HORIZON

    @compilable
    def target(self, now: Moment) -> Numbers:
        past, u = (now.bar + 1) / (now.bar + 1 + now.bars_left), np.maximum(self.urgency, 1e-100)
        # The quotient of sinhs, in a form that cannot overflow and has one exponential a bar.
        lost = np.expm1(-u * past)
        sold = lost * (1 + np.exp(-2 * u) / np.maximum(1 + lost, 1e-16)) * (1 / np.expm1(-2 * u))
        return np.where(self.urgency > 0, sold, past)[()]


class Vwap(OneWayStrategy):
    """VWAP, each bar in proportion to its usual volume, as a backtrader Strategy.

    `VwapPolicy` has the rule. It takes the params of `OneWayStrategy`, and these. Its `warmup`
    must cover a day, or a week of daily bars.

    Args:
        guard: Overrule it just as far as its robustness demands.
        robustness: The ratio that must hold whatever comes. Give this or `trust`.
        trust: From 0, the best robustness that the bounds allow, to 1, none.
    """

    policy = VwapPolicy


class AlmgrenChriss(OneWayStrategy):
    """The schedule of Almgren and Chriss, as a backtrader Strategy.

    `AlmgrenChrissPolicy` has the rule. It takes the params of `OneWayStrategy`, and these.

    Args:
        urgency: 0 is TWAP, and the higher it is, the earlier the budget goes.
        guard: Overrule it just as far as its robustness demands.
        robustness: The ratio that must hold whatever comes. Give this or `trust`.
        trust: From 0, the best robustness that the bounds allow, to 1, none.
    """

    policy = AlmgrenChrissPolicy
