"""A backtrader Strategy with an account of its own, whose fills are reported on their own bar.

backtrader shares one broker among all strategies, starts analyzers before any price is known,
and reports a fill a bar later. This overrides the private steps of its loop that do so, and
leaves the public ones, such as `start`, `stop` and `notify_order`, to subclasses.
"""

from copy import copy
from math import isnan
from typing import Any

import backtrader as bt

from owt_bt.engines import stock_analyzers
from owt_bt.engines.broker import Account
from owt_bt.engines.stock_analyzers import all_analyzers
from owt_bt.market.side import Side

_CALLBACKS = ("notify_order", "notify_trade", "notify_cashvalue", "notify_fund")


class AccountStrategy(bt.Strategy):
    """Its `broker` is an `Account`, which is measured from the first bar after the warm-up."""

    def _open_account(self, account: Account, warmup: int) -> None:
        self.broker = self._own_account = account
        self._first_traded_length = warmup + 1
        self._is_measured = False
        self._unstarted_analyzers: list[Any] = []

    def _start(self) -> None:
        if isnan(self._own_account.startingcash):
            # Analyzers read the starting capital as they start, so they wait for the first price.
            self._unstarted_analyzers = list(self.analyzers)
        for analyzer in self._unstarted_analyzers:
            analyzer._start = lambda: None
        super()._start()
        for analyzer in self._unstarted_analyzers:
            del analyzer._start
        self._own_account.renew_costs()  # a subclass's `start` may have set a commission
        listens = any(
            name in vars(self) or getattr(type(self), name) is not getattr(bt.Strategy, name)
            for name in _CALLBACKS
        )
        self._own_account.notifies = bool(listens or len(self.analyzers) or self.getobservers())

    def _start_analyzers(self) -> None:
        while self._unstarted_analyzers:
            self._unstarted_analyzers.pop(0)._start()

    def _notify(self, **_: Any) -> None:
        """backtrader calls this on each bar, before `next`."""
        account = self._own_account
        if not self._is_measured:
            self._await_first_traded_bar()
        if len(self.data):
            account.next()
        if account.notifies:
            self._report_orders()
            self._report_own_value()

    def _next_analyzers(self, minperstatus: int, once: bool = False) -> None:
        """backtrader calls this on each bar, after `next` and before the observers."""
        if self._own_account.notifies:
            self._report_account()
            super()._next_analyzers(minperstatus, once)

    def _await_first_traded_bar(self) -> None:
        account, length = self._own_account, len(self.data)
        is_selling = account.sizer.side is Side.SELL
        self._is_measured = length >= self._first_traded_length
        if is_selling and length and self.data.close[0] > 0:
            account.price_budget(self.data.close[0])
        if self._is_measured:
            stock_analyzers.restart(self, but=self._unstarted_analyzers)
        self._start_analyzers()
        if self._is_measured and is_selling:
            self._open_trade()

    def _open_trade(self) -> None:
        """Count a seller's units as a long trade, or backtrader takes each sale for a short."""
        data, size, price = self.data, self._own_account.sizer.budget, self.data.close[0]
        trade = bt.Trade(data=data, historyon=self._tradehistoryon)
        order = bt.BuyOrder(owner=self, data=data, size=size, price=price)
        scheme = self._own_account.getcommissioninfo(data)
        trade.update(order, size, price, size * price, 0.0, 0.0, scheme)
        self._trades[data][0].append(trade)
        self._tradespending.append(copy(trade))
        self._report_trades(self._tradespending[-1:])

    def _report_orders(self) -> None:
        notices = self._own_account.notifs
        while notices:
            order, known_trades = notices.popleft(), len(self._tradespending)
            self._addnotification(order)
            self.notify_order(order)
            for analyzer in all_analyzers(self):
                analyzer._notify_order(order)
            self._report_trades(self._tradespending[known_trades:])

    def _report_trades(self, trades: list[Any]) -> None:
        for trade in trades:
            self.notify_trade(trade)
            for analyzer in all_analyzers(self):
                analyzer._notify_trade(trade)

    def _report_own_value(self) -> None:
        account = self._own_account
        cash, value = account.getcash(), account.getvalue()
        self.notify_cashvalue(cash, value)
        self.notify_fund(cash, value, account.fundvalue, account.fundshares)

    def _report_account(self) -> None:
        """Analyzers hear the value once the bar's orders have filled, and not before."""
        self._report_orders()
        account = self._own_account
        cash, value = account.getcash(), account.getvalue()
        for analyzer in all_analyzers(self):
            analyzer._notify_cashvalue(cash, value)
            analyzer._notify_fund(cash, value, account.fundvalue, account.fundshares)

    def _stop(self) -> None:
        account = self._own_account
        self._start_analyzers()
        if account.notifs:  # the feed's end was not known until it had come
            self._report_account()
            stock_analyzers.repeat_bar(self)
        if self._is_measured:
            self._report_own_value()
            # Beside an ordinary strategy, the Cerebro's broker is that strategy's account.
            if all(isinstance(each, AccountStrategy) for each in self.cerebro.runningstrats):
                account.pay_into(self.cerebro.broker)
        super()._stop()
