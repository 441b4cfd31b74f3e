"""What the budget brings by TWAP, which every strategy of a run is compared with."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from owt_bt.backtest.preparation import PreparedRun
from owt_bt.backtest.strategy_result import StrategyResult
from owt_bt.components.policy import Policy
from owt_bt.engines import fast
from owt_bt.engines.order_loops import OrderLoops
from owt_bt.extension.by_name import build
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths
from owt_bt.theory.numbers import Array
from owt_bt.trading import score
from owt_bt.trading.trader import Trader

_SUMMED_BARS = 1024  # few enough for their rounding not to pile up
_ANY_AMOUNT_AT_CLOSES = {"lot": 0, "min_order": 0, "min_value": 0, "fixed_fee": 0, "fill": "close"}


def twap_value(prepared: PreparedRun, results: Sequence[StrategyResult]) -> float:
    """That of the run's `twap`, or else of equal parts at each close, less proportional costs.

    The parts that are still to come are valued at the latest close. Where orders depend on the
    volume, the parts pay their impact and keep to the cap.
    """
    for strategy in results:
        if strategy.strategy == "twap" and not strategy.bound.policy.guard:
            return strategy.value
    execution = prepared.sizer.execution.model_copy(update=_ANY_AMOUNT_AT_CLOSES)
    sizer = replace(prepared.sizer, execution=execution)
    paths, bars_left = prepared.paths, prepared.bars_left
    to_come = bars_left[-1] if bars_left else 0
    if not sizer.execution.uses_volume:
        worth = np.asarray(sizer.side.worth(paths.close))
        mean = (_total(worth) + to_come * worth[-1]) / (len(worth) + to_come)
        return sizer.budget * sizer.kept * float(mean)
    if not to_come and len(paths) >= fast.COMPILED_STEPS:
        return OrderLoops(sizer, prepared.terms, paths).proceeds_of_equal_parts()
    twap = cast(Policy, build("strategy", "twap")).bind(prepared.terms)
    if not to_come:
        return float(score.proceeds(sizer, fast.trade(twap, sizer, paths)))
    fills = _fills_so_far(Trader(twap, sizer), paths, bars_left)
    rest = sizer.at_market(sizer.budget - fills.amount.sum(), paths.close[-1])
    return float(score.proceeds(sizer, fills) + rest)


def _total(values: Array) -> float:
    """`values.sum()`, which takes twice as long on a long run."""
    whole = len(values) // _SUMMED_BARS * _SUMMED_BARS
    blocks = np.einsum("ij->i", values[:whole].reshape(-1, _SUMMED_BARS))
    return float(blocks.sum() + values[whole:].sum())


def _fills_so_far(trader: Trader, paths: PricePaths, bars_left: Sequence[int]) -> Fills:
    bars = zip(paths.opens, paths.close, paths.close, bars_left, paths.volumes, strict=True)
    rows = [(trader.bar, o.price, o.amount, o.fee) for bar in bars for o in trader.step(*bar)]
    return Fills.of_rows(rows)
