"""Running a plain backtrader Strategy as a one-way trader.

It signals, on a broker of its own. A mirror makes the same sales with the run's budget, guard
and costs, so a plain Strategy can neither go short nor leave anything unsold.
"""

from typing import Any

import backtrader as bt

from owt_bt.engines.adapters import RUN_PARAMS, MirrorPolicy
from owt_bt.engines.strategy import OneWayStrategy
from owt_bt.extension.catalogue import own_options
from owt_bt.market.side import Side
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.forecast import Forecast
from owt_bt.trading.trader import Trader


class MirrorStrategy(OneWayStrategy):
    """Mirrors the strategy that was added to the Cerebro just before it."""

    def _begin(self, *, has_horizon: bool) -> Trader:
        trader = super()._begin(has_horizon=has_horizon)
        ids = [id(strategy) for strategy in self.cerebro.runningstrats]
        signals = self.cerebro.runningstrats[ids.index(id(self)) - 1]
        assert isinstance(trader.policy, MirrorPolicy)
        trader.policy.follow(lambda: signals._own_broker.converted / trader.sizer.budget)
        return trader


class _OwnBroker(bt.brokers.BackBroker):
    """Fills market orders at the close of the bar that placed them, and counts what is gone."""

    def open_account(self, sizer: OrderSizer) -> None:
        self.sizer, self.converted = sizer, 0.0
        self.set_coc(True)
        self.start()
        cash = sizer.side.pick(0.0, sizer.budget)
        self._slack = 1e-12 * cash  # unseen, so that rounding does not refuse an order for all
        self.set_cash(cash + self._slack)

    def get_cash(self) -> float:
        return max(self.cash - self._slack, 0.0)

    getcash = get_cash

    def hand_over(self, data: Any) -> None:
        if self.sizer.side is Side.SELL:
            self.getposition(data).update(
                self.sizer.budget, data.close[0], data.datetime.datetime()
            )

    def fill_market_orders(self) -> None:
        self.check_submitted()
        for order in list(self.pending):
            if order.exectype == bt.Order.Market and order.active():
                self.pending.remove(order)
                self._try_exec(order)
                self._bracketize(order)

    def report_to(self, strategy: Any) -> None:
        while (order := self.get_notification()) is not None:
            for done in order.executed.iterpending():
                self.converted += self.sizer.side.pick(-done.size, done.size * done.price)
            strategy._addnotification(order)


def add_signal_strategy(
    cerebro: Any, policy: MirrorPolicy, sizer: OrderSizer, forecast: Forecast, warmup: int
) -> None:
    plain: Any = policy.adapted

    class SignalStrategy(plain):
        def __init__(self) -> None:
            self.broker = self._own_broker = _OwnBroker()
            self._own_broker.open_account(sizer)
            self.sizer.set(self, self.broker)
            self._has_begun = False
            super().__init__()

        def _addanalyzer(self, *args: Any, **kwargs: Any) -> None:
            """The run's analyzers watch the mirror."""

        def _next(self) -> None:
            bar, broker = len(self.data) - 1 - warmup, self._own_broker
            if bar == 0:
                broker.hand_over(self.data)
            if bar in forecast and hasattr(plain.params, "prediction"):
                self.p.prediction = forecast[bar].value
            broker.next()
            broker.report_to(self)
            super()._next()
            broker.fill_market_orders()
            broker.report_to(self)

        def prenext(self) -> None:
            if len(self.data) > warmup:
                super().prenext()

        def nextstart(self) -> None:
            self.next()

        def next(self) -> None:
            if self._has_begun:
                super().next()
            elif len(self.data) > warmup:
                self._has_begun = True
                super().nextstart()

    terms = policy.game
    run = dict(
        zip(RUN_PARAMS, (terms.low, terms.high, None, sizer.side, sizer.budget), strict=True)
    )
    options = {key: getattr(policy, key) for key in own_options(type(policy))}
    cerebro.addstrategy(
        SignalStrategy,
        **options,
        **{key: value for key, value in run.items() if hasattr(plain.params, key)},
    )
