"""backtrader Analyzers for the strategies of owt-bt, in a config or in any Cerebro."""

from typing import Any

import backtrader as bt

from owt_bt.engines.adapters import as_component
from owt_bt.engines.strategy import OneWayStrategy
from owt_bt.errors import ConfigError
from owt_bt.hooks import Register, hookimpl
from owt_bt.trading import score

__all__ = ["AveragePrice", "PerformanceRatio", "PredictionError", "ShareSold"]


class _FillTotals(bt.Analyzer):
    """Keeps the totals of the strategy's fills, and calls `record` on each traded bar."""

    rets: dict[str, Any]

    def start(self) -> None:
        # A Cerebro gives each analyzer to all of its strategies, the ordinary ones too.
        if not any(isinstance(s, OneWayStrategy) for s in self.strategy.cerebro.runningstrats):
            raise ConfigError(
                f"{type(self).__name__} analyzes the strategies of owt-bt, and "
                f"{type(self.strategy).__name__} is not one. Name it as a plugin in a config."
            )
        self.converted = self.proceeds = 0.0
        self._counted = 0
        self._bar = -1

    def next(self) -> None:
        if (trader := self._trader()) is None:
            return
        fills = self.strategy.fills
        if trader.bar == self._bar and len(fills) == self._counted:
            return
        for fill in fills[self._counted :]:
            self.converted += fill.amount
            self.proceeds += trader.sizer.side.proceeds(fill.amount, fill.price, fill.fee)
        self._counted, self._bar = len(fills), trader.bar
        self.record(trader, self.data.datetime.datetime())

    def stop(self) -> None:
        self.next()  # a feed of unknown length sells the rest only now

    def record(self, trader: Any, time: Any) -> None:
        raise NotImplementedError

    def _trader(self) -> Any:
        return self.strategy.trader if isinstance(self.strategy, OneWayStrategy) else None


class PerformanceRatio(_FillTotals):
    """The ratio against the best price so far, bar by bar, and the final `ratio`.

    `floor_ratio` values the unsold rest at the worst bound, as the paper does, and
    `market_ratio` at the current price.
    """

    name = "performance-ratio"

    def create_analysis(self) -> None:
        self.rets = {"ratio": None, "floor_ratio": {}, "market_ratio": {}}

    def record(self, trader: Any, time: Any) -> None:
        so_far = (trader.sizer, trader.best_price, self.converted, self.proceeds)
        worst_price = trader.policy.game.worst_price
        self.rets["floor_ratio"][time] = float(score.marked(*so_far, worst_price))
        self.rets["market_ratio"][time] = float(score.marked(*so_far, self.data.close[0]))

    def stop(self) -> None:
        super().stop()
        if (trader := self._trader()) is not None:
            self.rets["ratio"] = float(score.ratio(trader.sizer, trader.best_price, self.proceeds))


class ShareSold(_FillTotals):
    """The share of the budget that is converted: `by_bar`, and the last as `share`."""

    name = "share-sold"

    def create_analysis(self) -> None:
        self.rets = {"share": 0.0, "by_bar": {}}

    def record(self, trader: Any, time: Any) -> None:
        self.rets["share"] = self.rets["by_bar"][time] = self.converted / trader.sizer.budget


class AveragePrice(_FillTotals):
    """The `average_price` of all fills and their `proceeds`, net of costs."""

    name = "average-price"

    def create_analysis(self) -> None:
        self.rets = {"average_price": None, "proceeds": 0.0}

    def record(self, trader: Any, time: Any) -> None:
        if self.proceeds:
            price = trader.sizer.side.average_price(self.converted, self.proceeds)
            self.rets.update(average_price=price, proceeds=self.proceeds)


class PredictionError(_FillTotals):
    """The last `prediction`, the `best_price`, and the `error`: their quotient, less 1."""

    name = "prediction-error"

    def create_analysis(self) -> None:
        self.rets = {"prediction": None, "best_price": None, "error": None}

    def record(self, trader: Any, time: Any) -> None:
        self.rets["best_price"] = trader.best_price
        if trader.prediction > 0:
            error = trader.prediction / trader.best_price - 1
            self.rets.update(prediction=trader.prediction, error=error)


@hookimpl
def owt_register_analyzers(register: Register) -> None:
    for analyzer in (PerformanceRatio, ShareSold, AveragePrice, PredictionError):
        register(analyzer)


@hookimpl
def owt_adapt_class(cls: Any) -> type[Any] | None:
    """This is the first plugin to load, so any other can register backtrader's classes too."""
    return as_component(cls)
