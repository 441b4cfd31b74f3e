"""The strategies of a paper run, in one Cerebro on a live backtrader feed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import backtrader as bt
import numpy as np

from owt_bt.backtest.preparation import sizer_of
from owt_bt.config.model import Config
from owt_bt.engines.adapters import is_plain_policy
from owt_bt.engines.broker import forget_done_orders
from owt_bt.engines.cerebro import CerebroRun, backtrader_days
from owt_bt.engines.mirror import MirrorStrategy
from owt_bt.engines.strategy import volume_clock_of
from owt_bt.errors import PluginError
from owt_bt.market.bars import PRICE_COLUMNS, Bars
from owt_bt.market.fills import Fill, Fills
from owt_bt.trading.bound_strategy import BoundStrategy
from owt_bt.trading.fast_forward import RecordedBars, fast_forward
from owt_bt.trading.trader import Trader

Rows = Iterator[tuple[Bars, int]]
OnNewBest = Callable[[], object]


class LiveData(bt.feed.DataBase):
    """Takes each bar from an iterator, which blocks until there is one."""

    ended = False

    def islive(self) -> bool:
        return True

    def _load(self) -> bool:
        bars, row = next(self.p.dataname, (None, 0))
        if bars is None:
            self.ended = True
            return False
        lines, columns = self.lines, bars.columns
        for name in PRICE_COLUMNS:
            getattr(lines, name)[0] = float(columns.get(name, bars.close)[row])
        lines.volume[0] = float(columns["volume"][row]) if "volume" in columns else 0.0
        lines.openinterest[0] = 0.0
        lines.datetime[0] = float(backtrader_days(bars.times[row].asm8))
        return True


class LiveCerebro(CerebroRun):
    """`rows` is resumed after the strategies have traded each bar, and can then read them."""

    def __init__(
        self,
        config: Config,
        strategies: Sequence[BoundStrategy],
        rows: Rows,
        left: Callable[[int], float],
    ) -> None:
        data, warmup = LiveData(dataname=rows), config.warmup or 0
        super().__init__(data, strategies, config.analyzers, sizer_of(config), warmup, left)
        self._taken = [0] * len(strategies)

    def run(self) -> list[dict[str, Any]]:
        analyses = super().run()
        if not self.data.ended:
            raise PluginError(
                "a strategy or an analyzer stopped the Cerebro, which all strategies share. "
                "Take out its call of runstop()."
            )
        return analyses

    def traders(self) -> list[Trader]:
        return [each.trader for each in self.strategies if each.trader]

    def skip(self, index: int, bars: Bars, recorded: RecordedBars, on_new_best: OnNewBest) -> Fills:
        """Trade `bars` with one strategy, outside the Cerebro. It has traded the first of them."""
        strategy = self.strategies[index]
        assert strategy.trader is not None
        if clock := volume_clock_of(strategy):
            since = bars.times[1:].tz_convert(None).to_numpy() - np.datetime64(0, "s")
            shares = clock.skip(np.round(since / np.timedelta64(1, "s")), recorded.bars_left[1:])
            recorded = recorded._replace(paths=replace(recorded.paths, volume_share=shares))
        fills = fast_forward(strategy.trader, recorded, on_new_best)
        strategy.broker.book(fills, float(bars.close[-1]))
        strategy.p.warmup -= len(bars) - 1  # it numbers its bars by those that it has seen
        return fills

    def take_fills(self) -> list[list[Fill]]:
        """Each strategy's fills since the last call."""
        taken = []
        for index, strategy in enumerate(self.strategies):
            taken.append(strategy.fills[self._taken[index] :])
            is_ours = isinstance(strategy, MirrorStrategy) or is_plain_policy(
                type(strategy.options)
            )
            if is_ours and not self.analyzers:  # or else a user's code may read them
                strategy.fills.clear()
            self._taken[index] = len(strategy.fills)
        for strategy in self.cerebro.runningstrats:
            forget_done_orders(strategy)
        return taken
