"""Where the volume held a strategy back, or its orders were too large for the model."""

from collections.abc import Iterator
from math import isnan

import numpy as np

from owt_bt.backtest.preparation import PreparedRun
from owt_bt.backtest.strategy_result import StrategyResult
from owt_bt.base.formatting import number
from owt_bt.base.times import brief
from owt_bt.components.policy import Needs
from owt_bt.trading.liquidity import LARGE_IMPACT, MOST_IMPACT


def market_notes(prepared: PreparedRun) -> Iterator[str]:
    execution = prepared.sizer.execution
    if not execution.uses_volume:
        return
    idle = np.flatnonzero(np.equal(execution.volumes(prepared.paths.volumes), 0))
    if len(idle):
        yield (
            f"The volume is zero or missing on {len(idle):,} of the bars, first at "
            f"{brief(prepared.traded.times[idle[0]])}. Orders wait on such a bar. Only the run's "
            "last order cannot, and counts on the latest volume before it."
        )
    if execution.impact and prepared.terms.volatility == 0:
        yield "The price did not move in the warm-up, so σ is 0 and no order pays any impact."


def volume_notes(prepared: PreparedRun, strategy: StrategyResult) -> Iterator[str]:
    execution, guarantees = prepared.sizer.execution, strategy.guarantees
    if execution.volume and Needs.VOLUME_PROFILE in strategy.bound.policy.needs():
        yield "`execution.volume` is the same on every bar, so there is no pattern to follow."
    if not execution.uses_volume:
        return
    costs = guarantees.costs
    if execution.max_participation and costs.breaks_cap:
        volume = float(execution.volumes(prepared.paths.volumes[-1]))
        share = (
            f"{number(100 * float(costs.last_units) / volume, 3)}% of its" if volume else "with no"
        )
        yield (
            f"the last bar took all that was left, {share} volume, which breaks the cap of "
            f"{number(100 * execution.max_participation)}% in `max_participation`."
        )
    largest = float(costs.totals.largest_impact)
    if largest >= LARGE_IMPACT:
        limit = ", the most that is ever charged" if largest >= MOST_IMPACT else ""
        yield (
            f"an order's impact was {largest:.0%} of its price{limit}. The square-root law says "
            "little about orders so large. Check that the volume is in units of the asset."
        )
    has_guarantee = not (isnan(guarantees.for_best_price) and isnan(guarantees.beyond_bounds))
    if has_guarantee and isnan(guarantees.most_impact):
        reason = "`max_participation` can hold back any order"
        reason = reason if execution.max_participation else "volumes are not known before they come"
        yield f"there is no worst case in advance, as {reason}."
    if has_guarantee and execution.impact and not guarantees.finished:
        yield "the guarantee counts the impact paid so far, and later orders will weaken it."
