"""The peers, each given its best case: our finished orders, as plain arrays.

They only have to fill the orders and add up the proceeds, while owt-bt also decides them.
"""

import warnings

import backtesting
import backtrader as bt
import numpy as np
import pandas as pd
import vectorbt as vbt

from owt_bt.theory.numbers import Array

VECTORBT_ENGINES = ("numba", "rust")
_WHOLE_UNITS = 1e9  # backtesting.py trades whole units only


def vectorbt_sizes(sales: Array) -> Array:
    """NaN is its cheapest way to say "no order", and it walks each column in turn."""
    return np.asfortranarray(np.where(sales > 0, -sales, np.nan))


def vectorbt_proceeds(close: Array, sizes: Array, orders: int, engine: str) -> Array:
    """For each column of `sizes`. Only the order records are read, which is its least work."""
    portfolio = vbt.Portfolio.from_orders(
        close.reshape(len(close), -1),
        sizes,
        init_cash=1e9,
        min_size=0,
        max_orders=orders,
        engine=engine,
    )
    records = portfolio.order_records
    return np.bincount(records["col"], records["size"] * records["price"], sizes.shape[1])


def backtesting_py_proceeds(prices: "pd.Series[float]", sales: Array) -> float:
    # It skips the first bar and fills nothing on the last, so both ends are padded.
    close, units = np.pad(prices.to_numpy(), 1, "edge"), np.pad(sales * _WHOLE_UNITS, 1).round()

    class Replay(backtesting.Strategy):
        def init(self) -> None:
            self.units = iter(units[1:].tolist())

        def next(self) -> None:
            if size := next(self.units):
                self.sell(size=size)
            elif self.trades:
                # It walks every open trade on every bar, so they are read and closed.
                self.position.close()

    table = pd.DataFrame(dict.fromkeys(("Open", "High", "Low", "Close"), close))
    with warnings.catch_warnings(action="ignore"):
        test = backtesting.Backtest(
            table, Replay, cash=1e15, trade_on_close=True, finalize_trades=True
        )
        trades = test.run()["_trades"]
    proceeds = -trades["Size"] * trades["EntryPrice"]
    return float(proceeds.sum()) / _WHOLE_UNITS


def idle_cerebro(prices: "pd.Series[float]") -> None:
    """A default Cerebro with PandasData and a strategy that does nothing."""
    columns = dict.fromkeys(("open", "high", "low", "close"), prices.tz_localize(None))
    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.PandasData(dataname=pd.DataFrame(columns)))
    cerebro.addstrategy(bt.Strategy)
    cerebro.run()
