"""PROFILE: follow a ratio that the user chooses for each best price."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from owt_bt import ConfigError, Moment, Needs, OneWayStrategy, Policy
from owt_bt.base.options import Options, option_error
from owt_bt.components.policy import InfeasibleError, round_up
from owt_bt.theory import Numbers, Step, StepProfile, band_profile
from owt_bt.theory.steps import ANY_RATIO

_DEFAULT_BAND = 0.05  # each way, as a share of the bounds' width in log terms


class PriceStep(Options):
    """The ratio that is asked if the best price ends in this step."""

    up_to: PositiveFloat | None = None
    """The price at which the step ends. The last step has none."""
    ratio: Annotated[float, Field(gt=0, le=1e12)]
    """The worst ratio allowed."""


class ProfilePolicy(Policy):
    """A low ratio over a whole band around the prediction, or any steps that you choose.

    To meet a step with the ratio `t` on the rates `[a, b)`, it raises the floor `g` to `a / t`,
    which costs `(a / t - g) / (a - 1)` of the budget, and holds `t` on the climb to `b`, which
    costs `ln((b - 1) / (t g - 1)) / t`. This is PROFILE, algorithm 1 in section 4 of the paper.
    """

    name = "profile"
    batched = highs_only = memoryless = True

    band: Annotated[float, Field(ge=0)] | None = None
    """The band's half-width, as a share of the prediction. By default it is the predictor's
    interval, or else 5% of the bounds' logarithmic width."""
    steps: Annotated[tuple[PriceStep, ...], Field(min_length=1)] | None = None
    """Your own profile in place of a band, from the lowest prices to the highest."""
    scale: PositiveFloat | Literal["best"] = 1.0
    """A factor on the ratios of `steps`; `best` takes the least that is feasible."""

    @model_validator(mode="after")
    def _band_or_steps(self) -> Self:
        if self.steps is None:
            if self.scale not in (1, "best"):
                raise option_error(
                    "scales `steps`, but there are none. Add `steps`, or leave `scale` out, as a "
                    "band always gets the least ratio that is feasible",
                    "scale",
                )
            return self
        if self.band is not None:
            raise option_error("`band` and `steps` each give the whole profile. Keep one", "band")
        for index, (step, following) in enumerate(pairwise(self.steps)):
            if step.up_to is None:
                raise option_error("every step but the last needs `up_to`", "steps", index)
            if (following.up_to or inf) <= step.up_to:
                raise option_error(
                    "`up_to` must rise from step to step", "steps", index + 1, "up_to"
                )
        return self

    @property
    def uses_robustness(self) -> bool:  # type: ignore[override]
        return self.steps is None

    def needs(self) -> Needs:
        return Needs.NOTHING if self.steps else Needs.FIRST_PREDICTION

    @cached_property
    def profile(self) -> StepProfile:
        if self.steps is None:
            return band_profile(*self._band_rates(), self.r, self.game.M)
        if isinstance(self.scale, str):
            return self.asked_profile.scaled(self.asked_profile.best_scale())
        scaled = self.asked_profile.scaled(self.scale)
        if not np.all(scaled.feasible()):
            least = round_up(float(np.max(self.asked_profile.best_scale())))
            raise InfeasibleError(
                "this profile is infeasible: no algorithm can meet it within these bounds. The "
                f"least scale that makes it feasible is {least}. Set `scale: best`, or ask for "
                "higher ratios.",
                ("steps",),
            )
        return scaled

    @cached_property
    def asked_profile(self) -> StepProfile:
        if self.steps is None:
            return self.profile
        game, last = self.game, self.steps[-1].up_to or inf
        if np.any(last < game.high):
            raise ConfigError(
                f"the last step ends at {last:g}, below the upper bound. Leave out its `up_to`.",
                ("steps", len(self.steps) - 1),
            )
        edges = [0.0, *(step.up_to or inf for step in self.steps[:-1]), inf]
        steps = []
        for (bottom, top), step in zip(pairwise(edges), self.steps, strict=True):
            outside = (top <= game.low) | (bottom > game.high)
            ratio = np.where(outside, ANY_RATIO, step.ratio)[()]
            steps.append(Step(*self._rates(bottom, top), ratio))
        return StepProfile(tuple(steps[:: game.side.pick(1, -1)]))

    def target(self, now: Moment) -> Numbers:
        return self.profile.sold(now.top)

    def warnings(self) -> Iterator[str]:
        if self.steps is None and self._band_rates() == (1, self.game.M):
            yield (
                "its band covers the whole range of the bounds, so the prediction does nothing. "
                "Narrow `band`, or leave it out."
            )

    def _band_rates(self) -> tuple[Numbers, Numbers]:
        game = self.game
        predicted = np.clip(game.prediction, game.low, game.high)
        if self.band is not None:
            return self._rates(predicted * (1 - self.band), predicted * (1 + self.band))
        width = game.M**_DEFAULT_BAND
        has_interval = ~np.isnan(game.interval_low)
        return self._rates(
            np.where(has_interval, game.interval_low, predicted / width),
            np.where(has_interval, game.interval_high, predicted * width),
        )

    def _rates(self, bottom: Numbers, top: Numbers) -> tuple[Numbers, Numbers]:
        """A range of prices as a range of rates."""
        ends = self.game.rate(bottom), self.game.rate(top)
        return np.minimum(*ends), np.maximum(*ends)


class Profile(OneWayStrategy):
    """PROFILE as a backtrader Strategy.

    `ProfilePolicy` has the rule. It takes the params of `OneWayStrategy`, and these.

    Args:
        robustness: The ratio that must hold whatever comes. Give this or `trust`.
        trust: From 0, the best robustness that the bounds allow, to 1, none.
        band: The band's half-width, as a share of the prediction.
        steps: Your own profile in place of a band, as dicts of `up_to` and `ratio`.
        scale: A factor on the ratios of `steps`, or `best`.
    """

    policy = ProfilePolicy
