"""Real trades as one more row of a result, and how they compare with each alternative."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from owt_bt.backtest.preparation import PreparedRun
from owt_bt.backtest.real_fills import RealFills
from owt_bt.backtest.strategy_result import StrategyResult
from owt_bt.base.formatting import number
from owt_bt.components.policy import Policy
from owt_bt.config.fills_options import ACTUAL
from owt_bt.market.fills import Fill
from owt_bt.market.terms import Moment
from owt_bt.trading import score
from owt_bt.trading.bound_strategy import BoundStrategy


class _NoPolicy(Policy):
    """Stands behind real trades, which follow no profile and so guarantee nothing."""

    name = ACTUAL

    def target(self, now: Moment) -> float:
        return float(now.sold)


class ActualResult(StrategyResult):
    """The real trades of `fills`, as `result["actual"]` gives them. They have no guarantee."""

    def __init__(self, prepared: PreparedRun, real: RealFills, finished: bool) -> None:
        bound = BoundStrategy.of(_NoPolicy(), prepared.terms, {})
        super().__init__(prepared, bound, real.fills, {}, finished=False)
        self._recorded, self._finished = real.trades, finished
        if finished:
            self._leave_out_dust()
            self.ratio = float(score.ratio(prepared.sizer, self._best, self.value))

    def _leave_out_dust(self) -> None:
        """What no order can take brings a strategy nothing, so it must not count here either."""
        sizer, price = self._prepared.sizer, self._prepared.paths.close[-1]
        tradable = min(float(sizer.order(self.rest, sizer.slipped(price)).amount), self.rest)
        self.rest, self.dust = tradable, self.rest - tradable
        self.value = self.proceeds + float(sizer.at_market(tradable, price))

    @cached_property
    def fills(self) -> list[Fill]:
        """The trades in time order, each with its own time."""
        times = self._recorded.times.floor("us").to_pydatetime()
        return [replace(fill, time=time) for fill, time in zip(super().fills, times, strict=True)]

    def against(self, values: Mapping[str, float]) -> pd.DataFrame:
        """How far the trades are ahead of each benchmark, given what the budget brings by it.

        `money` is cash: what a seller got more, or what a buyer's units would have cost more.
        """
        side, budget = self._prepared.sizer.side, self._prepared.sizer.budget
        others = np.array(list(values.values()))
        with np.errstate(divide="ignore", invalid="ignore"):
            lead = self.value / others - 1
            columns = {
                "benchmark": list(values),
                "average_price": side.average_price(budget, others),
                "bps": 1e4 * lead,
                "money": side.pick(self.value - others, budget * lead),
            }
        return pd.DataFrame(columns)

    def notes(self) -> Iterator[str]:
        """What a reader must know before trusting the comparison."""
        prepared, recorded = self._prepared, self._recorded
        execution, close = prepared.sizer.execution, prepared.paths.close
        yield from recorded.notes
        if self._finished and self.rest:
            yield (
                f"{ACTUAL}: {number(self.rest, 9)} of the budget is in no trade, and is valued "
                "at the last price."
            )
        if not recorded.has_fees and (execution.fee or execution.fixed_fee):
            yield f"{ACTUAL}: the file has no fees, so its prices are taken to include them."
        far = np.abs(np.log(recorded.price / close[self.trades.bar])) > np.log(prepared.terms.M) / 2
        if far.any():
            row = int(far.argmax())
            yield (
                f"{recorded.places[row]}: the price {number(float(recorded.price[row]))} is far "
                f"from that bar's close, {number(float(close[self.trades.bar[row]]))}. Check that "
                "it is quoted as the feed's prices are."
            )
