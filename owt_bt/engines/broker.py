"""Making backtrader's broker fill an order on the bar that caused it, and then let it go."""

from math import inf
from numbers import Real
from typing import Any

import backtrader as bt

from owt_bt.errors import ConfigError, OwtError
from owt_bt.market.side import Side
from owt_bt.trading.execution import Execution, Order, OrderSizer


class _Commission(bt.CommInfoBase):
    params = (("sizer", None), ("stocklike", True), ("commtype", bt.CommInfoBase.COMM_PERC))

    def _getcommission(self, size: float, price: float, pseudoexec: bool) -> float:
        return self.p.sizer.commission(abs(size), price)


def sizer(broker: Any, data: Any, execution: Any, side: Side, budget: Any) -> OrderSizer:
    """For these costs, which the broker then charges; or without any, for the broker's own."""
    if isinstance(budget, bool) or not isinstance(budget, Real) or not 0 < float(budget) < inf:
        raise ConfigError(f"must be positive and finite, but is {budget!r}.", ("budget",))
    if execution is not None:
        chosen = OrderSizer(Execution.model_validate(execution).resolved(None), side, float(budget))
        broker.addcommissioninfo(_Commission(sizer=chosen), name=data._name or None)
        return chosen
    charges = broker.getcommissioninfo(data)
    if not charges.stocklike or broker.p.slip_fixed or broker.p.filler:
        raise ConfigError(
            "the broker has margin, fixed slippage or a volume filler, which one-way trading does "
            "not model. Remove it, and pass costs as `execution`."
        )
    rate = charges.getcommission(1.0, 1.0)
    fee = side.pick(rate, rate / (1 + rate))  # a buyer's commission comes on top of the price
    return OrderSizer(Execution(fee=fee, slippage=broker.p.slip_perc), side, float(budget))


def fund(broker: Any, data: Any, sizer: OrderSizer) -> None:
    """Hand the broker the budget: the units to sell, or the cash to spend."""
    if sizer.side is Side.SELL:
        broker.getposition(data).update(sizer.budget, data.close[0], data.datetime.datetime())
    else:
        broker.add_cash(sizer.budget)
    broker._get_value()


def execute(strategy: Any, sizer: OrderSizer, order: Order) -> tuple[float, float, float]:
    """Place the order and have it filled now. Gives the broker's price, amount and fee.

    Left alone, the broker would wait for the next bar, and never fill the last one's order.
    Calling `broker.next()` instead would also fill other strategies' orders a bar early.
    """
    broker, size = strategy.broker, float(order.units)
    if sizer.side is Side.SELL:
        held = broker.getposition(strategy.data).size
        if held > 0 and size > held - 1e-14 * sizer.budget:
            size = held  # rounding must leave neither a crumb nor a short position
    placed = sizer.side.pick(strategy.sell, strategy.buy)(
        size=size,
        price=float(order.price),
        exectype=bt.Order.Historical,
        histnotify=True,
        _checksubmit=False,
    )
    broker.pending.remove(placed)
    broker._try_exec(placed)
    if not placed.executed.exbits:
        raise OwtError(
            f"the broker refused an order for {size:g} ({placed.getstatusname()}). "
            "Give it some cash of its own."
        )
    for by_reference in (broker._pchildren, broker._ocos, broker._ocol):
        by_reference.pop(placed.ref, None)  # or the broker would keep it for the whole run
    done = placed.executed.exbits[-1]
    units = abs(done.size)
    return done.price, sizer.side.pick(units, units * done.price + done.comm), done.comm


def deliver_notifications(cerebro: Any, strategy: Any) -> None:
    """Tell a strategy of the last bar's orders, which no later bar will."""
    cerebro._brokernotify()
    strategy._notify()


def forget_done_orders(strategy: Any) -> None:
    """Drop the lists in which backtrader keeps every order of a run. It never reads them."""
    strategy._orders.clear()
    broker = strategy.broker
    if broker.orders and not (broker.submitted or broker.pending):
        broker.orders.clear()
        for reference, family in list(broker._pchildren.items()):
            if not any(order.alive() for order in family):
                del broker._pchildren[reference]
