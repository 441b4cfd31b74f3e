"""The strategies of a paper run, in one Cerebro on a live backtrader feed."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import backtrader as bt

from owt_bt.adapters import blame_adapted, is_plain_policy
from owt_bt.bars import PRICE_COLUMNS, Bars
from owt_bt.config.model import Config
from owt_bt.engines.broker import forget_done_orders
from owt_bt.engines.cerebro import (
    add_strategy,
    backtrader_days,
    needs_no_feed,
    new_cerebro,
    trading,
)
from owt_bt.engines.leader import Follower
from owt_bt.engines.trader import Trader
from owt_bt.errors import PluginError
from owt_bt.fills import Fill
from owt_bt.setup import Entry, desk_of

Rows = Iterator[tuple[Bars, int]]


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


class Engine:
    """`rows` is resumed after the strategies have traded each bar, and can then read them."""

    def __init__(
        self, config: Config, entries: Sequence[Entry], rows: Rows, left: Callable[[int], float]
    ) -> None:
        self._config, self._entries, desk = config, entries, desk_of(config)
        self._data = LiveData(dataname=rows)
        self._cerebro = new_cerebro(self._data, desk, preload=False)
        self._taken = [0] * len(entries)
        for entry in entries:
            add_strategy(self._cerebro, entry, desk, config.warmup or 0, left)
        for analyzer in config.analyzers:
            self._cerebro.addanalyzer(analyzer.adapted, _name=analyzer.name, **dict(analyzer))

    def run(self) -> list[dict[str, Any]]:
        """Trade until the rows end, and give each strategy's analyses."""
        analyzers, warmup = self._config.analyzers, self._config.warmup or 0
        adapted = [*analyzers, *(entry.policy for entry in self._entries)]
        with blame_adapted(adapted, lambda: len(self._data) - 1 - warmup):
            strategies = self._cerebro.run(exactbars=needs_no_feed(self._entries, analyzers))
        if not self._data.ended:
            raise PluginError(
                "a strategy or an analyzer stopped the Cerebro, which all strategies share. "
                "Take out its call of runstop()."
            )
        return [
            {
                each.name: strategy.analyzers.getbyname(each.name).get_analysis()
                for each in analyzers
            }
            for strategy in trading(strategies)
        ]

    def traders(self) -> list[Trader]:
        return [each.trader for each in trading(self._cerebro.runningstrats) if each.trader]

    def take_fills(self) -> list[list[Fill]]:
        """Each strategy's fills since the last call."""
        taken = []
        for index, strategy in enumerate(trading(self._cerebro.runningstrats)):
            taken.append(strategy.fills[self._taken[index] :])
            is_ours = isinstance(strategy, Follower) or is_plain_policy(type(strategy.options))
            if is_ours and not self._config.analyzers:  # or else a user's code may read them
                strategy.fills.clear()
            self._taken[index] = len(strategy.fills)
        for strategy in self._cerebro.runningstrats:
            forget_done_orders(strategy)
        return taken
