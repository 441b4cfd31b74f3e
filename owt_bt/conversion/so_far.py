"""Trading the bars that have come, and leaving each strategy where it then stands."""

from typing import Any, NamedTuple

import backtrader as bt

from owt_bt.backtest.preparation import PreparedRun
from owt_bt.engines.cerebro import BarsData, CerebroRun
from owt_bt.engines.strategy import OneWayStrategy
from owt_bt.market.fills import Fills
from owt_bt.trading.trader import Trader


class SoFar(NamedTuple):
    traders: list[Trader]
    fills: list[Fills]
    analyses: list[dict[str, Any]]


class _LeaveOpen(bt.Analyzer):
    """A strategy converts the rest when its feed ends, unless it has finished by then."""

    params = (("rows", 0),)

    def next(self) -> None:
        if isinstance(self.strategy, OneWayStrategy) and len(self.data) == self.p.rows:
            self.strategy.finished = True


def trade_so_far(prepared: PreparedRun) -> SoFar:
    """On the backtrader engine, which runs every kind of strategy."""
    engine = CerebroRun(
        BarsData(dataname=prepared.bars),
        prepared.strategies,
        prepared.config.analyzers,
        prepared.sizer,
        prepared.warmup,
        prepared.bars_left.__getitem__,
    )
    engine.cerebro.addanalyzer(_LeaveOpen, rows=len(prepared.bars))
    analyses = engine.run_with_progress(len(prepared.bars))
    traders = [strategy.trader for strategy in engine.strategies if strategy.trader]
    return SoFar(traders, [Fills.of(strategy.fills) for strategy in engine.strategies], analyses)
