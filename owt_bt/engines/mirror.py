"""Running a plain backtrader Strategy as a one-way trader.

It leads, on a broker of its own. A follower makes the same sales with the run's budget, guard
and costs, so a plain Strategy can neither go short nor leave anything unsold.
"""

from typing import Any

import backtrader as bt

from owt_bt.engines.adapters import RUN_PARAMS, FollowingPolicy
from owt_bt.engines.strategy import OneWayStrategy
from owt_bt.extension.catalogue import own_options
from owt_bt.market.side import Side
from owt_bt.trading.execution import Desk
from owt_bt.trading.forecast import Forecast
from owt_bt.trading.trader import Trader


class Follower(OneWayStrategy):
    """Follows the strategy that was added to the Cerebro just before it."""

    def _begin(self, *, has_horizon: bool) -> Trader:
        trader = super()._begin(has_horizon=has_horizon)
        ids = [id(strategy) for strategy in self.cerebro.runningstrats]
        leader = self.cerebro.runningstrats[ids.index(id(self)) - 1]
        assert isinstance(trader.policy, FollowingPolicy)
        trader.policy.follow(lambda: leader._own_broker.converted / self.desk.budget)
        return trader


class _OwnBroker(bt.brokers.BackBroker):
    """Fills market orders at the close of the bar that placed them, and counts what is gone."""

    def open_account(self, desk: Desk) -> None:
        self.desk, self.converted = desk, 0.0
        self.set_coc(True)
        self.start()
        cash = desk.side.pick(0.0, desk.budget)
        self._slack = 1e-12 * cash  # unseen, so that rounding does not refuse an order for all
        self.set_cash(cash + self._slack)

    def get_cash(self) -> float:
        return max(self.cash - self._slack, 0.0)

    getcash = get_cash

    def hand_over(self, data: Any) -> None:
        if self.desk.side is Side.SELL:
            self.getposition(data).update(self.desk.budget, data.close[0], data.datetime.datetime())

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
                self.converted += self.desk.side.pick(-done.size, done.size * done.price)
            strategy._addnotification(order)


def add_leader(
    cerebro: Any, policy: FollowingPolicy, desk: Desk, forecast: Forecast, warmup: int
) -> None:
    plain: Any = policy.adapted

    class Leader(plain):
        def __init__(self) -> None:
            self.broker = self._own_broker = _OwnBroker()
            self._own_broker.open_account(desk)
            self.sizer.set(self, self.broker)
            self._has_begun = False
            super().__init__()

        def _addanalyzer(self, *args: Any, **kwargs: Any) -> None:
            """The run's analyzers watch the follower."""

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

    game = policy.game
    run = dict(zip(RUN_PARAMS, (game.low, game.high, None, desk.side, desk.budget), strict=True))
    options = {key: getattr(policy, key) for key in own_options(type(policy))}
    cerebro.addstrategy(
        Leader,
        **options,
        **{key: value for key, value in run.items() if hasattr(plain.params, key)},
    )
