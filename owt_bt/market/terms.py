"""What a strategy knows: the terms of the run, and the state on one bar."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from math import nan
from typing import NamedTuple, Self

import numpy as np

from owt_bt.base.formatting import number
from owt_bt.market.side import Side
from owt_bt.theory.numbers import Numbers, grain
from owt_bt.theory.robustness import best_robustness


@dataclass(frozen=True)
class RunTerms:
    """The terms that are known on the first bar, in the user's prices. NaN is unknown.

    A rate is how much better a price is than the worst bound, so rates lie in [1, M] and
    higher is better on both sides.
    """

    side: Side
    low: Numbers
    high: Numbers
    volatility: Numbers = nan
    """The standard deviation of log returns per bar, before the run."""
    prediction: Numbers = nan
    interval_low: Numbers = nan
    interval_high: Numbers = nan

    @property
    def worst_price(self) -> Numbers:
        return self.side.pick(self.low, self.high)

    @property
    def best_bound(self) -> Numbers:
        return self.side.pick(self.high, self.low)

    @cached_property
    def M(self) -> Numbers:
        return self.high / self.low

    @cached_property
    def best_robustness(self) -> Numbers:
        return best_robustness(self.M)

    @cached_property
    def grain(self) -> Numbers:
        return grain(self.M)

    def rate(self, price: Numbers) -> Numbers:
        """The rate of a price. One outside the bounds counts as being on them."""
        return self.side.gain(np.minimum(np.maximum(price, self.low), self.high), self.worst_price)

    def price(self, rate: Numbers) -> Numbers:
        return self.side.times(self.worst_price, rate)

    def numbers(self) -> dict[str, Numbers]:
        return {field.name: getattr(self, field.name) for field in fields(self)[1:]}

    def one_run(self, shape: tuple[int, ...], run: tuple[int, ...]) -> Self:
        """The terms of one run in a batch of that shape."""
        numbers = {key: np.broadcast_to(value, shape)[run] for key, value in self.numbers().items()}
        return replace(self, **numbers)


def bounds_text(terms: RunTerms) -> str:
    """One run's bounds for a sentence, as in `1,000 to 2,500`."""
    return f"{number(float(terms.low))} to {number(float(terms.high))}"


class StatedForecast(NamedTuple):
    """The latest forecast as its predictor stated it, in the user's prices. NaN before any."""

    value: Numbers = nan
    """The predicted price. It may lie outside the bounds."""
    of_last: Numbers = False
    """Whether it is of the last price, and not of the best."""
    bar: Numbers = 0
    """The bar on which it came."""
    price: Numbers = nan
    """The close of that bar."""
    best_price: Numbers = nan
    """The best close up to that bar."""


@dataclass(slots=True)
class Moment:
    """One bar, as a policy sees it before trading."""

    bar: Numbers
    """Traded bars before this one."""
    bars_left: Numbers
    """Bars after this one; infinite if the run is open-ended."""
    price: Numbers
    """The close, in the user's own units."""
    rate: Numbers
    """How many times better than the worst bound the close is, for a seller or a buyer."""
    top: Numbers
    """The highest rate so far, this bar's included."""
    prediction: Numbers
    """The latest prediction of the highest rate, or NaN."""
    sold: Numbers = 0.0
    """The share of the budget that the policy has converted."""
    floor: Numbers = 1.0
    """What the run ends with, in rates, if the rate drops to 1 now."""
    stated: StatedForecast | None = None
    """The latest forecast as it was stated, for a policy that has `Needs.STATED_FORECAST`."""
    volume_share: Numbers = nan
    """The share of the run's usual volume that is past after this bar, going by the warm-up, for
    a policy that has `Needs.VOLUME_PROFILE`."""
