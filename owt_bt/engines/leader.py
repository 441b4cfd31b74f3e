"""Running a plain backtrader Strategy as a one-way trader.

It leads, on a broker of its own. A follower makes the same sales with the run's budget, guard
and costs, so a plain Strategy can neither go short nor leave anything unsold.
"""

from typing import Any

import backtrader as bt

from owt_bt.adapters import RUN_PARAMS, FollowingPolicy
from owt_bt.engines.trader import Trader
from owt_bt.execution import Desk
from owt_bt.forecast import Forecast
from owt_bt.policy import Policy
from owt_bt.side import Side
from owt_bt.strategy import OneWayStrategy


class Follower(OneWayStrategy):
    """Follows the strategy that was added to the Cerebro just before it."""

    def _begin(self, *, has_horizon: bool) -> Trader:
        trader = super()._begin(has_horizon=has_horizon)
        ids = [id(strategy) for strategy in self.cerebro.runningstrats]
        leader = self.cerebro.runningstrats[ids.index(id(self)) - 1]
        assert isinstance(trader.policy, FollowingPolicy)
        trader.policy.follow(lambda: leader.converted / self.desk.budget)
        return trader


def add_leader(
    cerebro: Any, policy: FollowingPolicy, desk: Desk, forecast: Forecast, warmup: int
) -> None:
    plain: Any = policy.adapted

    class Leader(plain):
        def __init__(self) -> None:
            self.converted = 0.0
            self.broker = bt.brokers.BackBroker(cash=desk.budget * (1 + 1e-12), coc=True)
            self.broker.start()
            self.sizer.set(self, self.broker)
            super().__init__()

        def _addanalyzer(self, *args: Any, **kwargs: Any) -> None:
            """The run's analyzers watch the follower."""

        def _next(self) -> None:
            bar = len(self.data) - 1 - warmup
            if bar == 0 and desk.side is Side.SELL:
                self.position.update(desk.budget, self.data.close[0], self.data.datetime.datetime())
            if bar in forecast and hasattr(self.p, "prediction"):
                self.p.prediction = forecast[bar].value
            self.broker.next()
            self._count_fills()
            super()._next()
            self._fill_market_orders()
            self._count_fills()

        def prenext(self) -> None:
            if len(self.data) > warmup:
                super().prenext()

        def next(self) -> None:
            if len(self.data) > warmup:
                super().next()

        def _fill_market_orders(self) -> None:
            self.broker.check_submitted()
            for order in list(self.broker.pending):
                if order.exectype == bt.Order.Market and order.active():
                    self.broker.pending.remove(order)
                    self.broker._try_exec(order)

        def _count_fills(self) -> None:
            while (order := self.broker.get_notification()) is not None:
                for done in order.executed.iterpending():
                    self.converted += desk.side.pick(-done.size, done.size * done.price)
                self._addnotification(order)

    game = policy.game
    run = dict(zip(RUN_PARAMS, (game.low, game.high, None, desk.side, desk.budget), strict=True))
    options = {key: value for key, value in policy if key not in Policy.model_fields}
    cerebro.addstrategy(
        Leader,
        **options,
        **{key: value for key, value in run.items() if hasattr(plain.params, key)},
    )
