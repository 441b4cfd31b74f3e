"""Step profiles: the ratio that is asked for each highest rate, and what it costs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple, Self

import numpy as np

from owt_bt.theory.numbers import Numbers, boundary, excess, grain, larger

ANY_RATIO = 1e100
"""The ratio of a step that asks for nothing. It is finite so that no formula gives NaN."""


class Step(NamedTuple):
    """If the highest rate ends between `start` and `end`, the ratio is at most `ratio`.

    Attributes:
        start: The lowest rate of the step.
        end: Its highest rate.
        ratio: The worst ratio allowed there.
    """

    start: Numbers
    end: Numbers
    ratio: Numbers


class Leg(NamedTuple):
    """How a step is met: a `jump` at its start, then a `climb` from `knee` to its end."""

    step: Step
    jump: Numbers
    knee: Numbers
    climb: Numbers


@dataclass(frozen=True)
class StepProfile:
    """The ratio that is asked for each highest rate: the performance profile of section 3.

    Attributes:
        steps: `Step`s in order, covering the rates up to `M`. A step may be a single point.
    """

    steps: tuple[Step, ...]

    @classmethod
    def flat(cls, ratio: Numbers, M: Numbers) -> Self:
        """One ratio for all rates."""
        return cls((Step(1.0, M, ratio),))

    @property
    def M(self) -> Numbers:
        """The highest rate."""
        return self.steps[-1].end

    def asking(self) -> list[Step]:
        """The steps of a single profile that ask for something."""
        return [step for step in self.steps if step.ratio < ANY_RATIO**0.5]

    def walk(self, floor: Numbers = 1.0) -> Iterator[Leg]:
        """The cheapest way to meet each step, if the rate rises continuously."""
        for step in self.steps:
            start, end, ratio = step
            raised = larger(floor, start / ratio)
            knee = ratio * raised
            climb = np.log(larger((end - 1) / excess(knee), 1.0)) / ratio
            yield Leg(step, (raised - floor) / excess(start), knee, climb)
            floor = larger(raised, end / ratio)

    def need(self, floor: Numbers = 1.0) -> Numbers:
        """The share of the budget that the profile takes in the worst case."""
        return sum(leg.jump + leg.climb for leg in self.walk(floor))

    def feasible(self) -> Numbers:
        """Whether any algorithm can meet it: `need() <= 1`."""
        return self.need() <= 1 + 2 * grain(self.M)

    def sold(self, top: Numbers) -> Numbers:
        """The share sold once the rate has reached `top`: the inverse of `threshold`."""
        height = np.log(excess(top))
        total: Numbers = 0.0
        for (start, _, ratio), jump, knee, climb in self.walk():
            climbed = np.minimum(np.maximum((height - np.log(excess(knee))) / ratio, 0), climb)
            total = total + climbed
            if np.count_nonzero(jump):
                total = total + jump * (top >= start)
        return total

    def threshold(self, share: Numbers) -> Numbers:
        """The paper's Φ: the rate at which selling goes on once `share` is sold."""
        rate, beyond = self.M, np.asarray(share, dtype=float)
        for (start, _, ratio), jump, knee, climb in self.walk():
            climbing = 1 + (knee - 1) * np.exp(ratio * np.clip(beyond - jump, 0, climb))
            in_this_step = (beyond >= 0) & (beyond < jump + climb)
            rate = np.where(in_this_step, np.where(beyond < jump, start, climbing), rate)[()]
            beyond = beyond - (jump + climb)
        return rate

    def ratio_at(self, top: Numbers) -> Numbers:
        """The ratio guaranteed if the highest rate is `top`. On an edge both steps hold."""
        ratios = (
            np.where((start <= top) & (top <= end), ratio, ANY_RATIO)
            for start, end, ratio in self.steps
        )
        return reduce(np.minimum, ratios)

    def scaled(self, scale: Numbers) -> Self:
        """With every ratio multiplied by `scale`."""
        return type(self)(tuple(step._replace(ratio=scale * step.ratio) for step in self.steps))

    def best_scale(self) -> Numbers:
        """The least factor on all ratios that leaves the profile feasible."""
        least = reduce(np.minimum, (step.ratio for step in self.steps))
        return boundary(
            lambda scale: self.scaled(scale).overrun(), 1 / least, self.M / least, grain(self.M) / 4
        )

    def overrun(self) -> Numbers:
        """For root finding. It aims a grain past the budget, so that no crumb is left unsold."""
        return self.need() - (1 + grain(self.M))

    def above(self, top: Numbers) -> Self:
        """What is still asked once the rate has reached `top`."""
        return type(self)(
            tuple(
                Step(
                    np.maximum(start, top),
                    np.maximum(end, top),
                    np.where(end < top, ANY_RATIO, ratio)[()],
                )
                for start, end, ratio in self.steps
            )
        )

    def largest_sale(self, rate: Numbers, top: Numbers, sold: Numbers, floor: Numbers) -> Numbers:
        """The largest sale at `rate` that leaves enough budget for the profile above `top`."""
        rest, left = self.above(top), 1 - sold
        least = np.minimum(np.maximum(rate / self.ratio_at(top) - floor, 0) / excess(rate), left)
        return boundary(
            lambda sale: sale + rest.need(floor + sale * (rate - 1)) - left,
            bad=left,
            good=least,
            tolerance=grain(self.M),
        )
