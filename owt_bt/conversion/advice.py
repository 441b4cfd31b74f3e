"""What to do now in order to follow one strategy, from the real position."""

from dataclasses import dataclass
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from owt_bt.backtest.preparation import PreparedRun
from owt_bt.backtest.strategy_result import StrategyResult
from owt_bt.components.policy import Needs
from owt_bt.trading import score
from owt_bt.trading.catching_up import worst_ratio_catching_up
from owt_bt.trading.execution import Order
from owt_bt.trading.position import Position
from owt_bt.trading.resting_guard import rests_guard
from owt_bt.trading.trader import Trader
from owt_bt.trading.trigger import TriggerSearch, trial_orders

_ROUNDING = 1e-9
_MOVES = (-2, -1, 0, 1, 2)
"""The next closes that are tried, in standard deviations from the latest."""


class NextOrder(NamedTuple):
    """An `amount` of the budget to trade at a `price` on a later bar."""

    price: float
    amount: float


@dataclass(frozen=True)
class Advice:
    """One strategy's answer for today, as `today(config).advice[label]` gives it.

    Attributes:
        order_now: The amount of the budget to trade at the latest close, or with
            `fill: next-open` at the next open.
        rest: What is left of the budget after that order.
        ahead: How much more than the strategy the real position has then converted.
        guarantee: The ratio that holds on any path within the bounds, if this order and the later
            ones are traded. None if the strategy has no guarantee, or none is proved.
        acts: Whether the next bar has an order at `any` price, `above` or `below` `acts_at`, or
            none before the `last`. None if that is unknown, or if nothing is left.
        acts_at: The price for `above` and `below`.
        next_orders: What it would trade at some next closes, or its resting limit orders.
    """

    order_now: float
    rest: float
    ahead: float
    guarantee: float | None
    acts: str | None
    acts_at: float | None
    next_orders: tuple[NextOrder, ...]


class PositionGap:
    """Compares the real position with a strategy's. Without `fills`, it was followed until now."""

    def __init__(
        self,
        prepared: PreparedRun,
        strategy: StrategyResult,
        trader: Trader,
        actual: StrategyResult | None,
    ) -> None:
        self._prepared, self._strategy, self._trader = prepared, strategy, trader
        self._sizer, self._actual = prepared.sizer, actual
        self._close, self._left = float(prepared.paths.close[-1]), prepared.bars_left[-1]
        self._noise = _ROUNDING * prepared.sizer.budget
        self._position = Position(strategy.converted, strategy.proceeds)
        self._is_pending = self._sizer.execution.fill == "next-open" and self._left > 0

    def advice(self, *, is_over: bool) -> Advice:
        """Once the horizon `is_over`, no order is due."""
        own = [] if is_over else self._own_orders()
        target = self._after(self._position, own) if self._is_pending else self._position
        orders, real = own, target
        if self._actual is not None:
            before = Position(self._actual.converted, self._actual.proceeds)
            orders = [] if is_over else self._catch_up(before, target, own)
            real = self._after(before, orders)
        rest, ahead = self._sizer.budget - real.amount, real.amount - target.amount
        rest, ahead = (amount if amount > self._noise else 0.0 for amount in (rest, ahead))
        guarantee = self._guarantee(real, target)
        goes_on = rest > 0 and self._left > 0
        skipped = ahead + target.amount - self._position.amount
        search = TriggerSearch(self._trader)
        return Advice(
            _total(orders),
            rest,
            ahead,
            None if isnan(guarantee) else guarantee,
            *(
                search.next_action(self._close, self._left - 1, skipped)
                if goes_on
                else (None, None)
            ),
            self._next_orders(real.amount - self._position.amount) if goes_on else (),
        )

    def _own_orders(self) -> list[Order]:
        """Those that the strategy places on the latest close."""
        if self._is_pending:
            return trial_orders(self._trader, self._close, self._left, bars=1)
        latest = len(self._prepared.paths) - 1
        fills = [fill for fill in self._strategy.fills if fill.bar == latest]
        if self._sizer.execution.fill == "next-open" and latest:
            opened = self._prepared.paths.opens[-1]  # what filled there was yesterday's order
            fills = [f for f in fills[-1:] if abs(f.price - self._close) <= abs(f.price - opened)]
        return [Order(fill.price, nan, fill.amount, fill.fee) for fill in fills]

    def _catch_up(self, real: Position, target: Position, own: list[Order]) -> list[Order]:
        behind, left = target.amount - real.amount, self._sizer.budget - real.amount
        if own and behind > 0 and abs(behind - _total(own)) <= 1e-3 * self._noise:
            return [self._at_market(order) for order in own]
        wanted = behind if self._left else left
        if wanted <= self._noise:
            return []
        assert self._actual is not None
        fills, latest = self._actual.trades, len(self._prepared.paths) - 1
        taken = 0.0 if self._is_pending else float(fills.amount[fills.bar == latest].sum())
        order = self._trader.order_beside(wanted, left, taken, is_final=not self._left)
        return [order] if order.amount > 0 else []

    def _at_market(self, order: Order) -> Order:
        """A limit order that the user did not have resting can no longer get its price."""
        if self._sizer.execution.fill != "limit":
            return order
        price = self._sizer.side.worse(order.price, self._sizer.slipped(self._close))
        return order._replace(price=price)

    def _after(self, position: Position, orders: list[Order]) -> Position:
        proceeds = sum(float(self._sizer.proceeds(order)) for order in orders)
        return Position(position.amount + _total(orders), position.proceeds + proceeds)

    def _guarantee(self, real: Position, target: Position) -> float:
        prepared, strategy, sizer = self._prepared, self._strategy, self._sizer
        if strategy.guarantee is None:
            return nan
        is_level = abs(real.amount - target.amount) <= self._noise
        has_followed = is_level and real.proceeds >= target.proceeds * (1 - _ROUNDING)
        if not self._left:
            ratio = float(score.ratio(sizer, prepared.best_price, real.proceeds))
            is_done = has_followed or real.amount >= target.amount - self._noise
            return max(strategy.guarantee, ratio) if is_done else nan
        if rests_guard(self._trader.policy, sizer):
            return nan  # it counts on the guard's resting orders, which no advice lists
        worst = strategy.guarantees.worst_case if has_followed else nan
        if sizer.execution.fill == "close" and not sizer.execution.uses_volume:
            worst = np.fmin(worst, worst_ratio_catching_up(self._trader, real, self._left))
        return float(np.maximum(worst, strategy.ratio))

    def _next_orders(self, ahead: float) -> tuple[NextOrder, ...]:
        trader, terms = self._trader, self._prepared.terms
        if trader.ladder is not None:
            rungs = trader.ladder.rungs[trader.rungs_filled :]
            totals = np.maximum(np.cumsum([rung.amount for rung in rungs]) - ahead, 0)
            amounts = zip(rungs, np.diff(totals, prepend=0).tolist(), strict=True)
            return tuple(NextOrder(float(r.price), due) for r, due in amounts if due > self._noise)
        if not trader.policy.batched or not terms.volatility > 0:
            return ()
        if Needs.VOLUME_PROFILE in trader.policy.needs():
            return ()  # its next order depends on the next bar's time, which is not known
        prices = (self._close * float(np.exp(move * terms.volatility)) for move in _MOVES)
        return tuple(
            NextOrder(price, max(_total(trial_orders(trader, price, self._left - 1)) - ahead, 0.0))
            for price in prices
        )


def _total(orders: list[Order]) -> float:
    return float(sum(order.amount for order in orders))
