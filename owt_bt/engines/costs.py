"""A strategy's costs: its own `execution`, or those that are set on the Cerebro's broker."""

from itertools import product
from math import inf, isclose
from numbers import Real
from typing import Any

import backtrader as bt

from owt_bt.errors import ConfigError
from owt_bt.market.side import Side
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.execution_options import Execution

USE_EXECUTION = "Give this strategy its costs as `execution`, which replaces the broker's settings."

# Wide enough to meet the minimum, the cap or the tiers of a commission scheme.
_TRIAL_SIZES, _TRIAL_PRICES = (1e-4, 1.0, 730.0, 1e7), (0.013, 1.0, 47.0, 1e5)


class Commission(bt.CommInfoBase):
    """Charges the fees of an `OrderSizer`."""

    params = (("sizer", None), ("stocklike", True), ("commtype", bt.CommInfoBase.COMM_PERC))

    def _getcommission(self, size: float, price: float, pseudoexec: bool) -> float:
        return self.p.sizer.commission(abs(size), price)


def order_sizer(broker: Any, data: Any, execution: Any, side: Side, budget: Any) -> OrderSizer:
    """For these costs; or without any, for the broker's own."""
    if isinstance(budget, bool) or not isinstance(budget, Real) or not 0 < float(budget) < inf:
        raise ConfigError(f"must be positive and finite, but is {budget!r}.", ("budget",))
    if not isinstance(broker, bt.brokers.BackBroker):
        raise ConfigError(
            f"its orders are simulated, and would never reach {type(broker).__name__}. "
            "Use backtrader's default broker."
        )
    if isinstance(execution, str):
        raise ConfigError(
            f"must be a dict, but is {execution!r}. In `optstrategy`, put the dict in a list.",
            ("execution",),
        )
    if execution is not None:
        return OrderSizer(Execution.model_validate(execution).resolved(None), side, float(budget))
    scheme = broker.getcommissioninfo(data)
    _refuse_unmodelled(broker.p, scheme)
    rate, per_order = _rate_and_fixed_fee(scheme, side)
    on_top = side.pick(1, 1 + rate)  # a buyer's commission comes on top of the price
    costs = Execution(fee=rate / on_top, fixed_fee=per_order / on_top, slippage=broker.p.slip_perc)
    return OrderSizer(costs, side, float(budget))


def _refuse_unmodelled(settings: Any, scheme: Any) -> None:
    unmodelled = {
        "margin, as for futures": not scheme.stocklike,
        "leverage": scheme.get_leverage() != 1,
        "a contract multiplier": scheme.p.mult != 1,
        "interest on long positions": scheme.p.interest and scheme.p.interest_long,
        "fixed slippage": settings.slip_fixed and not settings.slip_perc,
        "a volume filler": settings.filler is not None,
    }
    for what, is_set in unmodelled.items():
        if is_set:
            raise ConfigError(
                f"the broker has {what}, which one-way trading does not model. {USE_EXECUTION}"
            )


def _rate_and_fixed_fee(scheme: Any, side: Side) -> tuple[float, float]:
    """The share of an order's value and the cash per order that a commission scheme comes to."""

    def charge(size: float, price: float) -> float:
        return float(scheme.getcommission(side.pick(-size, size), price))

    large = 2.0**30  # a power of two, so that a plain percentage comes back to the last digit
    rate = (charge(2 * large, 1.0) - charge(large, 1.0)) / large
    per_order = charge(1.0, 1.0) - rate
    if abs(per_order) < 1e-12 * rate:
        per_order = 0.0
    fits = all(
        isclose(charge(size, price), rate * size * price + per_order, rel_tol=1e-9)
        for size, price in product(_TRIAL_SIZES, _TRIAL_PRICES)
    )
    if not (fits and 0 <= rate < 1 and per_order >= 0):
        raise ConfigError(
            "the broker's commission is not a share of an order's value, a fee per order, or "
            "their sum. One-way trading does not model a fee per unit, a minimum, a cap, tiers "
            f"or a rebate. {USE_EXECUTION}"
        )
    return rate, per_order
