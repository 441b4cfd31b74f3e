"""The backtrader engine: every strategy of a run in one Cerebro, on one broker."""

from array import array
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import backtrader as bt
import numpy as np

from owt_bt.adapters import FollowingPolicy, blame_adapted, is_plain_policy
from owt_bt.bars import PRICE_COLUMNS, Bars
from owt_bt.engines.leader import Follower, add_leader
from owt_bt.execution import Desk
from owt_bt.strategy import OneWayStrategy, strategy_for

if TYPE_CHECKING:
    from owt_bt.setup import Entry, Setup

_EPOCH, _DAY = np.datetime64(0, "s"), np.timedelta64(1, "D")


def backtrader_days(times: Any) -> Any:
    """NumPy times in UTC as backtrader counts them: in days, from the year 1."""
    return (times - _EPOCH) / _DAY + 719_163


def needs_no_feed(entries: Sequence["Entry"], analyzers: Sequence[Any]) -> bool:
    """Policies never read backtrader's feed, forwards or back. A user's backtrader code may."""
    return not analyzers and all(is_plain_policy(type(entry.policy)) for entry in entries)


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


def new_cerebro(data: Any, desk: Desk, *, preload: bool) -> Any:
    cerebro = bt.Cerebro(stdstats=False, preload=preload)
    cerebro.broker.set_cash(desk.budget)  # beside the budgets, so rounding never overdraws it
    cerebro.adddata(data)
    return cerebro


def add_strategy(
    cerebro: Any,
    entry: "Entry",
    desk: Desk,
    warmup: int,
    bars: int | Callable[[int], float] | None,
) -> None:
    """Add the backtrader Strategy that trades this entry's policy."""
    policy = entry.policy
    if isinstance(policy, FollowingPolicy):
        add_leader(cerebro, policy, desk, entry.forecast, warmup)
    cerebro.addstrategy(
        strategy_for(type(policy)) if not isinstance(policy, FollowingPolicy) else Follower,
        _policy=policy,
        low=policy.game.low,
        high=policy.game.high,
        prediction=entry.forecast,
        side=desk.side,
        budget=desk.budget,
        warmup=warmup,
        bars=bars,
        execution=desk.execution,
    )


def trading(strategies: Sequence[Any]) -> list[OneWayStrategy]:
    """One strategy for each entry, in order."""
    return [strategy for strategy in strategies if isinstance(strategy, OneWayStrategy)]


def trade(setup: "Setup") -> list[OneWayStrategy]:
    """Run the setup, and give its strategies, with their fills and analyzers."""
    analyzers = setup.config.analyzers
    data = BarsData(dataname=setup.bars)
    # Preloading is faster, but shows the future to whatever reads the feed.
    cerebro = new_cerebro(data, setup.desk, preload=needs_no_feed(setup.entries, analyzers))
    for entry in setup.entries:
        add_strategy(cerebro, entry, setup.desk, setup.warmup, len(setup.traded))
    for analyzer in analyzers:
        cerebro.addanalyzer(analyzer.adapted, _name=analyzer.name, **dict(analyzer))
    adapted = [*analyzers, *(entry.policy for entry in setup.entries)]
    with blame_adapted(adapted, lambda: len(data) - 1 - setup.warmup):
        return trading(cerebro.run())
