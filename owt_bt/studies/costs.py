"""What each row of a study paid on each window, if any row pays anything."""

from collections.abc import Iterable, Iterator

import numpy as np

from owt_bt.backtest.notes import grouped
from owt_bt.studies.grid import Grid, ParameterBatch
from owt_bt.theory.numbers import Array
from owt_bt.trading.cost_split import CostSplit
from owt_bt.trading.execution_options import Execution
from owt_bt.trading.liquidity import LARGE_IMPACT

COSTS = ("fees_bps", "slippage_bps", "impact_bps", "over_cap")


def has_costs(execution: Execution) -> bool:
    return bool(execution.fee or execution.fixed_fee or execution.slippage or execution.uses_volume)


def cost_columns(batches: Iterable[ParameterBatch]) -> tuple[str, ...]:
    return COSTS if any(has_costs(batch.config.execution) for batch in batches) else ()


def costs_of(split: CostSplit) -> dict[str, Array]:
    """In basis points of the traded value. `over_cap` is 1 where the last bar broke the cap."""
    execution, totals = split.sizer.execution, split.totals
    shares = (
        1e4 * cash / totals.quoted_value for cash in (split.fees, totals.slippage, totals.impact)
    )
    over_cap = split.breaks_cap if execution.max_participation else False
    return dict(zip(COSTS, map(np.asarray, (*shares, over_cap)), strict=True))


def cost_notes(grid: Grid, measured: dict[str, Array]) -> Iterator[str]:
    if "over_cap" in measured:
        yield from grouped(_by_label(grid, measured))


def _by_label(grid: Grid, measured: dict[str, Array]) -> Iterator[tuple[str, str]]:
    for policy, rows in zip(grid.config.strategies, grid.rows_of, strict=True):
        if (share := measured["over_cap"][rows].max()) > 0:
            windows = f"{'up to ' * (len(rows) > 1)}{share:.1%} of windows"
            yield policy.title, f"the last bar took what was left and broke the cap in {windows}."
        if measured["impact_bps"][rows].max() >= 1e4 * LARGE_IMPACT:
            doubt = (
                f"impact took {LARGE_IMPACT:.0%} or more, and the square-root law says little "
                "about orders so large. Check that the volume is in units of the asset."
            )
            yield policy.title, doubt
