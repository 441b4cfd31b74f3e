"""The account of one strategy: a backtrader broker that holds its budget and nothing else."""

from math import inf, isclose, nan
from sys import float_info
from typing import Any

import backtrader as bt
import numpy as np

from owt_bt.engines.costs import USE_EXECUTION, Commission, order_sizer
from owt_bt.errors import ConfigError
from owt_bt.market.fills import Fills
from owt_bt.market.side import Side
from owt_bt.trading.execution import Order, OrderSizer


class Account(bt.brokers.BackBroker):
    """It has the settings of the Cerebro's broker, and fills a policy's orders at once."""

    def __init__(self, shared: Any, data: Any, sizer: OrderSizer, *, has_own_costs: bool) -> None:
        for key in self.p._getkeys():
            setattr(self.p, key, getattr(shared.p, key))
        self.p.cash, self.p.filler = sizer.budget, None
        super().__init__()
        self.comminfo = dict(shared.comminfo)
        if has_own_costs:
            self.addcommissioninfo(Commission(sizer=sizer), name=data._name)
        self.data, self.sizer, self._has_own_costs = data, sizer, has_own_costs
        self.notifies = True
        self._rounding = 1e-14 * sizer.budget
        if sizer.side is Side.SELL:
            self.cash = 0.0
            self.price_budget(data.close.array[0] if data.buflen() else nan)

    def renew_costs(self) -> None:
        """Follow the commission and the slippage that are now set on this account."""
        if not self._has_own_costs:
            self.sizer = order_sizer(self, self.data, None, self.sizer.side, self.sizer.budget)

    def price_budget(self, price: float) -> None:
        """Make a seller's units, at this price, the starting capital."""
        budget = self.sizer.budget
        position = self.positions[self.data] = bt.Position(budget, price)
        position.adjbase = price
        position.datetime = self.data.datetime.datetime() if len(self.data) else None
        self.startingcash = self._value = self.cash + budget * price
        self._fundval = self.p.fundstartval
        self._fundshares = self._value / self._fundval

    def next(self) -> None:
        if self.pending or self.submitted:  # orders that a subclass placed by itself
            super().next()
        else:
            self._get_value()

    def notify(self, order: Any) -> None:
        if self.notifies:  # copying an order for each notice is much of an order's time
            super().notify(order)

    def fill(self, strategy: Any, order: Order) -> tuple[float, float, float]:
        """Place the order and fill it now. Gives the price, the amount and the fee.

        Left alone, a broker would wait for the next bar, and never fill the last one's order.
        """
        side, size, price = self.sizer.side, float(order.units), float(order.price)
        self._rounding += float_info.epsilon * self.sizer.budget
        held = self.positions[self.data].size
        takes_all = side is Side.SELL and held > 0 and size > held - self._rounding
        if takes_all and size > held - 1e-14 * self.sizer.budget:
            size = held  # journals hold the last sale as this rounds it
        placed = side.pick(strategy.sell, strategy.buy)(
            size=held if takes_all else size,  # neither a crumb nor a short position is left
            price=price,
            exectype=bt.Order.Historical,
            histnotify=True,
            _checksubmit=False,
        )
        self.pending.pop()
        cash, self.cash = self.cash, inf  # or rounding could refuse a buyer's last order
        self._execute(placed, ago=0, price=price)
        for by_reference in (self._pchildren, self._ocos, self._ocol):
            by_reference.pop(placed.ref, None)  # or they would keep it for the whole run
        fee = placed.executed.comm
        self.cash = cash + side.pick(size, -size) * price - fee
        if side is Side.BUY and abs(self.cash) < self._rounding:
            self.cash = 0.0
        self._check_fee(fee, size, price)
        self._get_value()
        return price, side.pick(size, size * price + fee), fee

    def book(self, fills: Fills, price: float) -> None:
        """Hold what is left after these earlier fills, rounded as if each had been placed."""
        sizer, position = self.sizer, self.positions[self.data]
        proceeds = np.asarray(sizer.side.proceeds(fills.amount, fills.price, fills.fee))
        units, cash = sizer.side.pick((-fills.amount, proceeds), (proceeds, -fills.amount))
        held = float(np.cumsum(np.append(position.size, units))[-1])
        position.update(held - position.size, price)
        position.size = held
        self.cash += float(cash.sum())
        self._rounding += len(units) * float_info.epsilon * sizer.budget

    def pay_into(self, shared: Any) -> None:
        """Add the cash and the positions to another broker's."""
        shared.cash += self.cash
        for data, position in self.positions.items():
            if position:
                shared.positions[data].update(position.size, position.price, position.datetime)
        shared._get_value()

    def _check_fee(self, fee: float, size: float, price: float) -> None:
        """A scheme can pass every trial, and still change with the date or the volume traded."""
        if isinstance(self.getcommissioninfo(self.data), Commission):
            return
        expected = self.sizer.commission(size, price)
        if not isclose(fee, expected, rel_tol=1e-6):
            raise ConfigError(
                f"the broker charged {fee:g} for an order, where its commission at the start came "
                f"to {expected:g}. One-way trading does not model a commission that changes. "
                + USE_EXECUTION
            )


def forget_done_orders(strategy: Any) -> None:
    """Drop the lists in which backtrader keeps every order of a run. It never reads them."""
    strategy._orders.clear()
    broker = strategy.broker
    if broker.orders and not (broker.submitted or broker.pending):
        broker.orders.clear()
        for reference, family in list(broker._pchildren.items()):
            if not any(order.alive() for order in family):
                del broker._pchildren[reference]
