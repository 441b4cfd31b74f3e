"""One strategy's plan: its profile, its ladder, and what that ladder guarantees."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from owt_bt.theory.numbers import Array, Numbers
from owt_bt.theory.steps import StepProfile
from owt_bt.trading import score
from owt_bt.trading.execution import as_limit
from owt_bt.trading.ladder import Ladder

_CURVE_POINTS = 400


@dataclass(frozen=True)
class StrategyPlan:
    """Every guarantee here is that of the rounded ladder, costs included."""

    label: str
    strategy: str
    feasible: bool
    best_scale: float
    """The least factor on the profile's ratios that is feasible."""
    profile: StepProfile
    ladder: Ladder
    price: float
    best_so_far: float

    def guarantee(self, best_price: Numbers) -> Numbers:
        """The worst ratio if the best price from today on is `best_price`."""
        return self._ratio(best_price, self.ladder.least_proceeds(best_price))

    @property
    def prediction(self) -> float:
        """The predicted best price, or NaN."""
        return float(self.ladder.terms.prediction)

    @property
    def guarantee_if_exact(self) -> float:
        """The worst ratio if the prediction is the whole conversion's best price, or NaN."""
        terms, predicted = self.ladder.terms, self.prediction
        side, best = terms.side, self.best_so_far
        if not min(best, terms.best_bound) <= predicted <= max(best, terms.best_bound):
            return np.nan
        # A prediction that has already come true need never be reached again.
        if not side.beats(predicted, best):
            return float(self.guarantee(self.price))
        return float(self.guarantee(side.better(predicted, as_limit(predicted))))

    @property
    def worst_ratio(self) -> float:
        return self.ladder.worst_case(self.price)

    @cached_property
    def orders(self) -> pd.DataFrame:
        """The limit orders: `units` of the asset at `price`, which take `amount` of the budget.

        `cash` is what a sale brings after its fee, or what a purchase costs with it.
        """
        price, units, amount, fee = self.ladder.orders[:4]
        cash = self.ladder.terms.side.pick(units * price - fee, amount)
        return pd.DataFrame({"price": price, "units": units, "amount": amount, "cash": cash})

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """A row for each number of filled rungs, with the range of best prices that leads to it.

        `share` is then converted, and the rest goes at the end. The average price and the ratio
        are the worst possible.
        """
        ladder, terms = self.ladder, self.ladder.terms
        starts = np.append(self.price, ladder.orders.price)
        ends = np.append(ladder.orders.price, terms.best_bound)
        filled = np.arange(int(ladder.reached(self.price)), len(starts))
        starts = terms.side.better(starts[filled], self.price)
        least = ladder.least_proceeds(starts)
        return pd.DataFrame(
            {
                "rungs_filled": filled,
                "from_price": starts,
                "to_price": ends[filled],
                "share": self._share(starts),
                "average_price": self._average_price(least),
                "guarantee": self._ratio(ends[filled], least),
            }
        )

    @cached_property
    def steps(self) -> pd.DataFrame:
        """The profile in prices, from the worst bound to the best."""
        terms = self.ladder.terms
        rows = [
            (terms.price(start), terms.price(end), ratio)
            for start, end, ratio in self.profile.asking()
        ]
        return pd.DataFrame(rows, columns=["from_price", "to_price", "ratio"], dtype=float)

    @cached_property
    def curve(self) -> pd.DataFrame:
        """For plots: the ideal profile and the ladder, by the best price from today on."""
        terms = self.ladder.terms
        today = terms.rate(self.price)
        starts = np.array([step.start for step in self.profile.steps])
        corners = np.append(starts, terms.rate(self.ladder.orders.price))
        near = np.outer(corners, [1 - 1e-9, 1, 1 + 1e-9]).ravel()
        rates = np.unique(
            np.clip([*np.geomspace(today, terms.M, _CURVE_POINTS), *near], today, terms.M)
        )
        prices = terms.price(rates)
        return pd.DataFrame(
            {
                "best_price": prices,
                "profile_ratio": self.profile.ratio_at(rates),
                "profile_share": np.minimum(self.profile.sold(rates), 1),
                "guarantee": self.guarantee(prices),
                "share": self._share(prices),
                "average_price": self._average_price(self.ladder.least_proceeds(prices)),
            }
        )

    def _ratio(self, best_price: Numbers, proceeds: Numbers) -> Numbers:
        sizer = self.ladder.sizer
        return score.ratio(sizer, sizer.side.better(best_price, self.best_so_far), proceeds)

    def _share(self, best_price: Numbers) -> Array:
        return self.ladder.converted(self.ladder.reached(best_price)) / self.ladder.sizer.budget

    def _average_price(self, proceeds: Numbers) -> Numbers:
        with np.errstate(divide="ignore"):
            return self.ladder.sizer.side.average_price(self.ladder.sizer.budget, proceeds)
