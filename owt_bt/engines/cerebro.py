"""The backtrader engine: every strategy of a run in one Cerebro, each with its own account."""

from array import array
from collections.abc import Callable, Sequence
from typing import Any

import backtrader as bt
import numpy as np

from owt_bt.base.progress import progress, showing
from owt_bt.engines.adapters import (
    AnalyzerOptions,
    MirrorPolicy,
    attribute_adapted_errors,
    is_plain_policy,
)
from owt_bt.engines.mirror import MirrorStrategy, add_signal_strategy
from owt_bt.engines.strategy import OneWayStrategy, strategy_for
from owt_bt.engines.volume_clock import EPOCH_DAY
from owt_bt.market.bars import PRICE_COLUMNS, Bars
from owt_bt.trading.bound_strategy import BoundStrategy
from owt_bt.trading.execution import OrderSizer

_EPOCH, _DAY = np.datetime64(0, "s"), np.timedelta64(1, "D")


def backtrader_days(times: Any) -> Any:
    """NumPy times in UTC as backtrader counts them: in days, from the year 1."""
    return (times - _EPOCH) / _DAY + EPOCH_DAY


class BarsData(bt.feed.DataBase):
    """`Bars` as a backtrader feed, which is several times faster than `PandasData`."""

    def start(self) -> None:
        super().start()
        bars: Bars = self.p.dataname
        days = backtrader_days(bars.times.tz_localize(None).to_numpy())
        values = {name: bars.columns.get(name, bars.close) for name in PRICE_COLUMNS}
        values["volume"] = bars.columns.get("volume", np.zeros(len(bars)))
        values |= {"datetime": days, "openinterest": np.zeros(len(bars))}
        self._values = [
            (getattr(self.lines, name), array("d", column.astype(float).tobytes()))
            for name, column in values.items()
        ]
        self._rows = iter(range(len(bars)))

    def preload(self) -> None:
        for line, values in self._values:
            line.array = values
        self._rows = iter(())
        self.home()

    def _load(self) -> bool:
        row = next(self._rows, None)
        if row is None:
            return False
        for line, values in self._values:
            line[0] = values[row]
        return True


class CerebroRun:
    """The strategies of one run and its analyzers in a Cerebro, for a backtest or on paper."""

    def __init__(
        self,
        data: Any,
        strategies: Sequence[BoundStrategy],
        analyzers: Sequence[AnalyzerOptions],
        sizer: OrderSizer,
        warmup: int,
        bars: int | Callable[[int], float],
    ) -> None:
        self.data, self.analyzers, self._warmup = data, analyzers, warmup
        self._policies = [bound.policy for bound in strategies]
        self.cerebro = bt.Cerebro(stdstats=False)
        self.cerebro.adddata(data)
        for bound in strategies:
            self._add(bound, sizer, bars)
        for analyzer in analyzers:
            self.cerebro.addanalyzer(analyzer.adapted, _name=analyzer.name, **dict(analyzer))
        if any(issubclass(analyzer.adapted, bt.analyzers.AnnualReturn) for analyzer in analyzers):
            self.cerebro.addobserver(bt.observers.Broker)  # it reads the values from there

    @property
    def strategies(self) -> list[OneWayStrategy]:
        """One for each of the run's, in order."""
        return [each for each in self.cerebro.runningstrats if isinstance(each, OneWayStrategy)]

    def run(self) -> list[dict[str, Any]]:
        """Trade until the feed ends, and give each strategy's analyses."""
        # Policies never read backtrader's feed, forwards or back. A user's backtrader code may.
        unread = not self.analyzers and all(is_plain_policy(type(p)) for p in self._policies)
        live = self.data.islive()
        with attribute_adapted_errors([*self.analyzers, *self._policies], self._bar):
            self.cerebro.run(preload=unread and not live, exactbars=unread and live)
        names = [analyzer.name for analyzer in self.analyzers]
        return [
            {name: strategy.analyzers.getbyname(name).get_analysis() for name in names}
            for strategy in self.strategies
        ]

    def run_with_progress(self, rows: int) -> list[dict[str, Any]]:
        """As `run`, for a feed that has so many rows."""
        with showing(), progress("Trading", rows, lambda: len(self.data)):
            return self.run()

    def _bar(self) -> int:
        return len(self.data) - 1 - self._warmup

    def _add(
        self, bound: BoundStrategy, sizer: OrderSizer, bars: int | Callable[[int], float]
    ) -> None:
        policy = bound.policy
        if isinstance(policy, MirrorPolicy):
            add_signal_strategy(self.cerebro, policy, sizer, bound.forecast, self._warmup)
        self.cerebro.addstrategy(
            MirrorStrategy if isinstance(policy, MirrorPolicy) else strategy_for(type(policy)),
            _policy=policy,
            low=policy.game.low,
            high=policy.game.high,
            prediction=bound.forecast,
            side=sizer.side,
            budget=sizer.budget,
            warmup=self._warmup,
            bars=bars,
            execution=sizer.execution,
        )
