"""How one strategy did in one run."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from owt_bt.backtest.preparation import Setup
from owt_bt.extension.attribution import is_built_in, written_class
from owt_bt.market.fills import Fill, Fills
from owt_bt.theory.numbers import Array
from owt_bt.trading import score
from owt_bt.trading.bound_strategy import Entry


class Outcome:
    """One strategy's result. In an unfinished run, `ratio` values the rest at the worst bound."""

    def __init__(
        self, setup: Setup, entry: Entry, fills: Fills, analysis: Mapping[str, Any], finished: bool
    ) -> None:
        self._setup, self.entry = setup, entry
        self.trades = fills
        """The fills as arrays."""
        desk, game = setup.desk, setup.game
        self._best = setup.best_price
        self.label: str = entry.policy.title
        self.strategy: str = entry.policy.name
        self.analysis = analysis
        """What each of the config's analyzers gave."""
        self.converted = float(fills.amount.sum())
        """How much of the budget was traded."""
        self.proceeds = float(score.proceeds(desk, fills))
        """Cash for a seller and units for a buyer, net of costs."""
        left = desk.budget - self.converted
        left = left if left > 1e-9 * desk.budget else 0.0
        self.dust = left if finished else 0.0
        """What was too small to trade."""
        settled = desk.budget if finished else self.converted
        self.ratio = float(score.marked(desk, self._best, settled, self.proceeds, game.worst_price))
        """What the best single price would have given, free of costs, over the proceeds."""

    @property
    def average_price(self) -> float | None:
        """Net of costs."""
        side = self._setup.desk.side
        return float(side.average_price(self.converted, self.proceeds)) if self.proceeds else None

    @cached_property
    def guarantee(self) -> float | None:
        """The ratio that was promised for the best price that came, if a promise holds."""
        if self._setup.breached:
            return None
        promised = float(self.promise.rounded_up_to(self.ratio))
        return None if np.isnan(promised) else promised

    @cached_property
    def promise(self) -> score.Guarantee:
        """The guarantee had the bounds held, or why there is none."""
        setup, policy = self._setup, self.entry.policy
        promise = score.guarantee(policy, setup.desk, setup.tape, self.trades, self._best)
        # A plugin can inherit or declare a profile, and then not follow it.
        is_proven = is_built_in(written_class(type(policy)))
        if not is_proven and not setup.breached and self.ratio > promise.rounded_up_to(self.ratio):
            return score.Guarantee(np.nan, "it did not trade as its profile demands")
        return promise

    @cached_property
    def fills(self) -> list[Fill]:
        fills = self.trades
        times = self._setup.traded.times[fills.bar].to_pydatetime()
        numbers = (fills.price.tolist(), fills.amount.tolist(), fills.fee.tolist())
        return list(map(Fill, fills.bar.tolist(), times, *numbers))

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """Each prediction that it got. `error` is the prediction over the best price, less 1."""
        said = self.entry.forecast
        rows = [(p.value, p.low, p.high) for p in said.values()]
        table = pd.DataFrame(rows, columns=["value", "low", "high"], dtype=float)
        bars = np.array(list(said), dtype=int)
        table.insert(0, "bar", bars)
        table.insert(1, "time", self._setup.traded.times[bars])
        return table.assign(error=table["value"] / self._best - 1)

    @property
    def prediction_error(self) -> float | None:
        """Of the last prediction."""
        said = self.entry.forecast
        return said[max(said)].value / self._best - 1 if said else None

    @cached_property
    def series(self) -> pd.DataFrame:
        """Bar by bar: the share converted, and the ratio against the best price so far.

        `floor_ratio` values the rest at the worst bound, as the paper does, and `market_ratio`
        at the current price. `guarantee` is what was promised for the best price so far.
        """
        setup, fills = self._setup, self.trades
        desk, tape = setup.desk, setup.tape
        best = desk.side.better.accumulate(tape.tradable(desk.execution.fill))
        converted = self._running_total(fills.amount)
        brought = self._running_total(desk.side.proceeds(fills.amount, fills.price, fills.fee))
        promised = score.guarantee(self.entry.policy, desk, tape, fills, best).ratio
        outside = score.outside_bounds(setup.game, tape, desk.execution.fill)
        void = np.logical_or.accumulate(outside) | bool(self.promise.void)
        columns = {
            "price": tape.close,
            "best_price": best,
            "share": np.minimum(converted / desk.budget, 1),
            "floor_ratio": score.marked(desk, best, converted, brought, setup.game.worst_price),
            "market_ratio": score.marked(desk, best, converted, brought, tape.close),
            "guarantee": np.where(void, np.nan, promised),
        }
        return pd.DataFrame(columns, setup.traded.times.rename("time"))

    def _running_total(self, per_fill: Any) -> Array:
        return np.cumsum(np.bincount(self.trades.bar, per_fill, len(self._setup.tape)))
