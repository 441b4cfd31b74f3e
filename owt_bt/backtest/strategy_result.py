"""How one strategy did in one run."""

from collections.abc import Mapping
from functools import cached_property
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from owt_bt.backtest.preparation import PreparedRun
from owt_bt.market.fills import Fill, Fills
from owt_bt.theory.numbers import Array
from owt_bt.trading import score
from owt_bt.trading.bound_strategy import BoundStrategy
from owt_bt.trading.guarantee import Guarantees


class StrategyResult:
    """One strategy's part of a `Result`, as `result[label]` gives it.

    In an unfinished run, `ratio` values the rest at the worst bound.

    Attributes:
        label: Its name in this run.
        strategy: The name of its algorithm.
    """

    def __init__(
        self,
        prepared: PreparedRun,
        bound: BoundStrategy,
        fills: Fills,
        analysis: Mapping[str, Any],
        finished: bool,
    ) -> None:
        self._prepared, self.bound = prepared, bound
        self.trades = fills
        """The fills as arrays."""
        sizer, terms = prepared.sizer, prepared.terms
        self._best = prepared.best_price
        self.label: str = bound.policy.title
        self.strategy: str = bound.policy.name
        self.analysis = analysis
        """What each of the config's analyzers gave."""
        self.converted = float(fills.amount.sum())
        """How much of the budget was traded."""
        self.proceeds = float(score.proceeds(sizer, fills))
        """Cash for a seller and units for a buyer, net of costs."""
        left = sizer.budget - self.converted
        left = left if left > 1e-9 * sizer.budget else 0.0
        self.dust = left if finished else 0.0
        """What was too small to trade."""
        self.rest = left - self.dust
        """What is still to be traded."""
        self.value = self.proceeds + float(sizer.at_market(self.rest, prepared.paths.close[-1]))
        """The proceeds, and what the rest would bring at the latest price."""
        settled = sizer.budget if finished else self.converted
        self.ratio = float(
            score.marked(sizer, self._best, settled, self.proceeds, terms.worst_price)
        )
        """What the best single price would have given, free of costs, over the proceeds."""
        self.guarantees = Guarantees(
            bound.policy, sizer, prepared.paths, fills, self.ratio, finished, prepared.planned_bars
        )

    @property
    def average_price(self) -> float | None:
        """The average price of its fills, net of costs."""
        side = self._prepared.sizer.side
        return float(side.average_price(self.converted, self.proceeds)) if self.proceeds else None

    @property
    def guarantee(self) -> float | None:
        """The ratio that was guaranteed for the best price that came, if that still holds."""
        return _or_none(self.guarantees.for_best_price)

    @property
    def worst_case(self) -> float | None:
        """The ratio that was guaranteed in advance for any path within the bounds."""
        return _or_none(self.guarantees.worst_case)

    @property
    def guarantee_beyond_bounds(self) -> float | None:
        """If a price left the bounds, the weaker ratio that holds in place of `guarantee`."""
        return _or_none(self.guarantees.beyond_bounds)

    @property
    def fees(self) -> float:
        """The cash paid in fees."""
        return float(self.guarantees.costs.fees)

    @property
    def slippage(self) -> float:
        """The cash lost to slippage."""
        execution = self._prepared.sizer.execution
        return float(self.guarantees.costs.totals.slippage) if execution.slippage else 0.0

    @property
    def impact(self) -> float:
        """The cash lost to the impact of its orders on their prices."""
        execution = self._prepared.sizer.execution
        return float(self.guarantees.costs.totals.impact) if execution.impact else 0.0

    @cached_property
    def fills(self) -> list[Fill]:
        """Its orders as they filled, in time order."""
        fills = self.trades
        times = self._prepared.traded.times[fills.bar].to_pydatetime()
        numbers = (fills.price.tolist(), fills.amount.tolist(), fills.fee.tolist())
        return list(map(Fill, fills.bar.tolist(), times, *numbers))

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """Each prediction that it got. `error` is the prediction over the best price, less 1."""
        forecast = self.bound.forecast
        rows = [(p.value, p.low, p.high) for p in forecast.values()]
        table = pd.DataFrame(rows, columns=["value", "low", "high"], dtype=float)
        bars = np.array(list(forecast), dtype=int)
        table.insert(0, "bar", bars)
        table.insert(1, "time", self._prepared.traded.times[bars])
        return table.assign(error=table["value"] / self._best - 1)

    @property
    def prediction_error(self) -> float | None:
        """The last prediction over the best price, less 1."""
        forecast = self.bound.forecast
        return forecast[max(forecast)].value / self._best - 1 if forecast else None

    @cached_property
    def series(self) -> pd.DataFrame:
        """Bar by bar: the share converted, and the ratio against the best price so far.

        `floor_ratio` values the rest at the worst bound, as the paper does, and `market_ratio`
        at the current price. `guarantee` is what was guaranteed for the best price so far.
        """
        prepared, fills = self._prepared, self.trades
        sizer, paths = prepared.sizer, prepared.paths
        best = sizer.side.better.accumulate(paths.tradable(sizer.execution.fill))
        converted = self._running_total(fills.amount)
        proceeds = self._running_total(sizer.side.proceeds(fills.amount, fills.price, fills.fee))
        columns = {
            "price": paths.close,
            "best_price": best,
            "share": np.minimum(converted / sizer.budget, 1),
            "floor_ratio": score.marked(
                sizer, best, converted, proceeds, prepared.terms.worst_price
            ),
            "market_ratio": score.marked(sizer, best, converted, proceeds, paths.close),
            "guarantee": self.guarantees.by_bar,
        }
        return pd.DataFrame(columns, prepared.traded.times.rename("time"))

    def _running_total(self, per_fill: Any) -> Array:
        return np.cumsum(np.bincount(self.trades.bar, per_fill, len(self._prepared.paths)))


def _or_none(ratio: float) -> float | None:
    return None if isnan(ratio) else ratio
