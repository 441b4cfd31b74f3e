"""Bayes: the best policy for a random walk and a noisy signal, within the guard's worst case."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from owt_bt import Moment, Needs, OneWayStrategy, Policy
from owt_bt.components.policy import record_of
from owt_bt.market.terms import StatedForecast
from owt_bt.market.track_record import TrackRecord, case_of
from owt_bt.theory import Numbers
from owt_bt.theory.belief import stated_belief
from owt_bt.theory.holdings import most_held
from owt_bt.theory.random_walk import expected_outcome, outcome_spread

_LEAST_SPREAD = 1e-12


class BayesPolicy(Policy):
    """Follows a forecast as far as it has earned, and needs none.

    It takes the price for a random walk, and the forecast for the outcome plus noise. It then
    holds what minimises `E[exp(risk_aversion · regret)]`, where the regret is how far its average
    price falls short of the best, in units of `σ √bars`. It learns the noise by rehearsing the
    predictor on the warm-up. It is not in the paper; the guard gives it PROFILE's worst case.
    """

    name = "bayes"
    batched = memoryless = True

    guard: bool = True
    """Overrule the strategy just as far as its robustness demands."""
    skill: Annotated[float, Field(ge=0, le=1)] | None = None
    """The correlation of the forecast with the outcome, beyond what a random walk expects. By
    default it is learnt from the warm-up. 0 ignores the forecast."""
    risk_aversion: Annotated[float, Field(ge=0.1, le=5)] = 1.0
    """More gives up some of the average result for a better worst tenth."""

    def needs(self) -> Needs:
        needs = Needs.HORIZON | Needs.VOLATILITY | Needs.STATED_FORECAST
        return needs | Needs.TRACK_RECORD if self.skill is None else needs

    def target(self, now: Moment) -> Numbers:
        steps = now.bar + now.bars_left
        if np.min(steps) == np.max(steps):  # then what follows from it is worked out only once
            steps = np.max(steps)
        steps = np.maximum(steps, 1)
        spread = np.maximum(self._record.volatility * np.sqrt(steps), _LEAST_SPREAD)
        signal, noise, of_last = self._signal(now, steps, spread)
        level, top = np.log(now.rate) / spread, np.log(now.top) / spread
        time_left = now.bars_left / steps
        return 1 - most_held(
            time_left, level - signal, top - level, noise, of_last, self.risk_aversion
        )

    def warnings(self) -> Iterator[str]:
        if self.skill is not None:
            taken = "follows the forecast as far as that warrants" if self.skill else "ignores it"
            yield f"its forecast has a stated skill of {self.skill:g}, so it {taken}."
        elif self._record.summary:
            yield self._record.summary

    @cached_property
    def _record(self) -> TrackRecord:
        return record_of(self) or TrackRecord(self.game.volatility)

    def _signal(
        self, now: Moment, steps: Numbers, spread: Numbers
    ) -> tuple[Numbers, Numbers, Numbers]:
        """The outcome that the forecast points to, its noise, and whether it is the last price."""
        stated, game = now.stated or StatedForecast(), self.game
        has_come = ~np.isnan(stated.value)
        named, level, top = (
            np.log(game.side.gain(np.where(has_come, price, 1.0), game.worst_price)) / spread
            for price in (stated.value, stated.price, stated.best_price)
        )
        then = level, top, np.sqrt(1 - stated.bar / steps), stated.of_last
        if self.skill is None:
            belief = self._record.belief(case_of(stated.of_last, stated.bar, steps + 1))
        else:
            belief = stated_belief(self.skill, outcome_spread(*then))
        expected = expected_outcome(*then)
        signal = expected + belief.signal(named - expected, spread)
        return signal, np.where(has_come, belief.noise, np.inf), stated.of_last


class Bayes(OneWayStrategy):
    """Bayes as a backtrader Strategy. It needs a `warmup`, to measure the volatility in.

    `BayesPolicy` has the rule. It takes the params of `OneWayStrategy`, and these.

    Args:
        skill: How good `prediction` is, from 0 to 1. Without it the prediction is ignored, as a
            price that you pass cannot be rehearsed.
        risk_aversion: More gives up some of the average result for a better worst tenth.
        guard: Overrule it just as far as its robustness demands. The default is True.
        robustness: The ratio that must hold whatever comes. Give this or `trust`.
        trust: From 0, the best robustness that the bounds allow, to 1, none.
    """

    policy = BayesPolicy
