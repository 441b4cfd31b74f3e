"""The orders of one long run, where what one order leaves is added to the next."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from owt_bt.compiler.recording import Stepped
from owt_bt.compiler.rows import each_row, scan
from owt_bt.compiler.symbols import element_of
from owt_bt.components.policy import Policy
from owt_bt.engines.loops import GUARD_STATE, guard_step
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths
from owt_bt.market.terms import RunTerms
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.trading.execution import Order, OrderSizer
from owt_bt.trading.liquidity import Liquidity

_State = Sequence[Numbers]
_Size = Callable[[Numbers, Numbers], tuple[Order, Numbers]]
"""As `OrderSizer.market_order`, from what is wanted and what is left."""
_NO_ORDERS = (0.0, 0.0, 0.0)


class OrderLoops:
    """Each row has the bar on which an order is decided, and the price and volume that it meets."""

    def __init__(self, sizer: OrderSizer, terms: RunTerms, paths: PricePaths) -> None:
        self._sizer, self._terms, self._last = sizer, terms, len(paths) - 1
        execution, prices, volumes = sizer.execution, paths.close, paths.volumes
        if execution.uses_volume:
            last = execution.volumes(volumes[-1])
            self._final_volume = last or execution.latest_volumes(volumes)[-1]
        self._is_delayed = execution.fill == "next-open"
        if self._is_delayed:
            prices = np.append(paths.opens[1:], prices[-1])
            volumes = np.append(volumes[1:], volumes[-1])
        self._close, self._market = paths.close, (prices, volumes)

    def fills(self, bars: Array | range, sold: Array) -> Fills:
        """The orders that follow `sold` at those bars, which include the first and the last."""

        def on_some_bars(state: _State, row: Numbers, *market: Numbers) -> Stepped:
            """What is held back goes on the next bar, whether or not anything is decided there."""
            passed, upcoming = _passing(np.asarray(bars), state[0], row)
            step = self._follow(state[1:], row, element_of(sold, passed - 1), *market)
            next_row = np.where(step.state[-1], 0, upcoming)
            return step._replace(state=(passed, *step.state), next_row=next_row)

        if len(bars) > self._last:
            return self._filled(*scan(self._follow, _NO_ORDERS, (sold, *self._market)))
        return self._filled(*scan(on_some_bars, (0.0, *_NO_ORDERS), self._market))

    def guarded_fills(self, policy: Policy, targets: Array) -> Fills:
        """For a target on every bar. In one loop, the guard works while an order is worked out."""
        size = len(GUARD_STATE)

        def step(state: _State, row: Numbers, *values: Numbers) -> Stepped:
            guarded = guard_step(policy, self._last, state[:size], row, *values[:2])
            ordered = self._follow(state[size:], row, *guarded.outputs, *values[2:])
            return ordered._replace(state=(*guarded.state, *ordered.state))

        columns = (self._close, targets, *self._market)
        return self._filled(*scan(step, (*GUARD_STATE, *_NO_ORDERS), columns))

    def proceeds_of_equal_parts(self) -> float:
        """What the same amount on each bar brings, if any amount can be traded.

        All bars are first taken as if they had room. Only those that may lack it, and those after
        them that make up for it, need to go in sequence.
        """
        sizer, part = self._sizer, self._sizer.budget / (self._last + 1)

        def uncapped(bar: Numbers, quoted: Numbers, volume: Numbers) -> Sequence[Numbers]:
            price, liquidity = sizer.slipped(quoted), self._liquidity(bar, volume)
            order = sizer.order(part, price, liquidity)
            return sizer.proceeds(order), part > sizer.room_before_costs(price, liquidity)

        rows = (range(self._last + 1), *self._market)
        total, is_tight = each_row(uncapped, *rows, totals=[np.add])
        tight_bars = np.append(np.flatnonzero(is_tight), self._last)

        def correction(state: _State, *row: Numbers) -> Stepped:
            (passed, upcoming), wanted = _passing(tight_bars, state[0], row[0]), state[1] + part
            order, is_held = self._order(wanted, wanted, *row)
            more, carried = sizer.proceeds(order) - uncapped(*row)[0], wanted - order.amount
            return Stepped((passed, carried), [more], next_row=np.where(is_held, 0, upcoming))

        return float(total + scan(correction, [0.0] * 2, self._market)[0].sum())

    def _filled(self, decided_on: Array, *orders: Array) -> Fills:
        bars = np.minimum(decided_on + 1, self._last) if self._is_delayed else decided_on
        return Fills(bars, *orders)

    def _follow(self, state: _State, row: Numbers, share: Numbers, *market: Numbers) -> Stepped:
        def size(wanted: Numbers, left: Numbers) -> tuple[Order, Numbers]:
            return self._order(wanted, left, row, *market)

        return _order_step(self._sizer.budget, self._last, size, state, row, share)

    def _order(self, wanted: Numbers, left: Numbers, *row: Numbers) -> tuple[Order, Numbers]:
        (bar, price, volume), sizer = row, self._sizer
        liquidity = self._liquidity(bar, volume) if sizer.execution.uses_volume else None
        worst = self._terms.worst_price
        return sizer.market_order(wanted, left, sizer.slipped(price), worst, liquidity)

    def _liquidity(self, bar: Numbers, given: Numbers) -> Liquidity:
        execution = self._sizer.execution
        volume = execution.volumes(given)
        # Of the bars without volume, only the last can have an order.
        latest = np.where(volume > 0, volume, self._final_volume)
        return execution.liquidity(self._terms.volatility, volume, latest, bar == self._last)


def orders_at(sizer: OrderSizer, terms: RunTerms, prices: Array, sold: Array) -> list[Array]:
    """The row, price, amount and fee of each order, at prices that already have any slippage."""

    def step(state: _State, row: Numbers, share: Numbers, price: Numbers) -> Stepped:
        def size(wanted: Numbers, left: Numbers) -> tuple[Order, Numbers]:
            return sizer.market_order(wanted, left, price, terms.worst_price, None)

        return _order_step(sizer.budget, len(prices) - 1, size, state, row, share)

    return scan(step, _NO_ORDERS, (sold, prices))


def _order_step(
    budget: float, last: int, size: _Size, state: _State, row: Numbers, share: Numbers
) -> Stepped:
    ordered, carried, was_held = state
    total = share * budget
    wanted = carried + (total - ordered)
    order, is_held = size(wanted, wanted + (budget - total))
    is_due: Any = (total > ordered) | (was_held > 0) | (row == last)
    carried = np.where(is_due, wanted - order.amount, carried)
    # Every use of the order depends on `is_due`, so that other bars do not work one out.
    outputs = [np.where(is_due, x, 0.0) for x in (order.price, order.amount, order.fee)]
    state = (total, carried, is_due & is_held)
    return Stepped(state, [row, *outputs], keep=is_due & (order.amount > 0))


def _passing(bars: Array, passed: Numbers, row: Numbers) -> tuple[Numbers, Numbers]:
    """How many of these rising bars are past after this row, and the next of them."""
    passed = passed + (element_of(bars, passed) == row)
    return passed, element_of(bars, passed)
