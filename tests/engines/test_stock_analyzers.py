"""backtrader's analyzers and observers see the budget as capital, and each fill on its own bar."""

from itertools import pairwise
from math import isnan, log

import backtrader as bt
import numpy as np
import pytest
from support.cerebros import BOUNDS, cerebro_on, modes, sides
from support.runs import run

from owt_bt import OneWayStrategy, Policy
from owt_bt.strategies import Hold, Now, Twap

PRICES = [50, 60, 55, 40]
WARM_UP = [69, 31]
warm_ups = pytest.mark.parametrize("warm_up", [[], WARM_UP], ids=len)


def analyses(cerebro, *names, **params):
    for name in names:
        cerebro.addanalyzer(getattr(bt.analyzers, name), _name=name, **params.get(name, {}))
    (done,) = cerebro.run()
    return done, {name: done.analyzers.getbyname(name).get_analysis() for name in names}


@sides
@modes
@warm_ups
def test_flat_prices_return_nothing(side, mode, warm_up):
    cerebro = cerebro_on(warm_up + [50] * 4, **mode)
    cerebro.addstrategy(Twap, **BOUNDS, side=side, budget=1000, warmup=len(warm_up), bars=4)
    _, got = analyses(cerebro, "TimeReturn", "Returns", "DrawDown", "TimeDrawDown")
    assert list(got["TimeReturn"].values()) == [0] * 4
    assert got["Returns"]["rtot"] == got["DrawDown"].max.drawdown == 0
    assert got["TimeDrawDown"]["maxdrawdown"] == 0


@sides
@modes
@warm_ups
@pytest.mark.parametrize("fund", [False, True])
def test_the_account_is_measured_after_each_bars_fills(side, mode, warm_up, fund):
    prices = np.array(PRICES)
    if side == "sell":
        capital, units, cash = 400 * 50, np.array([300, 200, 100, 0]), np.cumsum(99 * prices)
    else:
        capital, units, cash = 400, np.cumsum(99 / prices), np.array([300, 200, 100, 0])
    values = cash + units * prices
    returns = np.array([now / before - 1 for before, now in pairwise([capital, *values])])
    cerebro = cerebro_on(warm_up + PRICES, **mode)
    cerebro.broker.set_fundmode(fund)
    terms = {"side": side, "budget": 400, "warmup": len(warm_up), "bars": 4}
    cerebro.addstrategy(Twap, **BOUNDS, **terms, execution={"fee": 0.01})
    daily = {"timeframe": bt.TimeFrame.Days, "riskfreerate": 0}
    done, got = analyses(cerebro, "PyFolio", "Returns", "SharpeRatio", SharpeRatio=daily)
    folio = {key: list(by_time.values()) for key, by_time in got["PyFolio"].items()}
    assert folio["returns"] == pytest.approx(returns)
    assert np.array(folio["positions"][1:]) == pytest.approx(np.c_[units * prices, cash])
    assert fund or folio["gross_lev"] == pytest.approx(units * prices / values)
    assert got["Returns"]["rtot"] == pytest.approx(log(values[-1] / capital))
    assert got["SharpeRatio"]["sharperatio"] == pytest.approx(returns.mean() / returns.std())
    transactions = done.analyzers.PyFolio.get_pf_items()[2]
    assert list(transactions["price"].items()) == [(fill.time, fill.price) for fill in done.fills]


class Tenths(OneWayStrategy):
    class policy(Policy):
        name = "tenths"

        def target(self, now):
            return (now.bar + 1) / 10


@sides
@modes
def test_the_last_bar_is_recorded_whether_or_not_the_end_was_known(side, mode):
    cerebro = cerebro_on(PRICES, **mode)
    cerebro.addstrategy(Tenths, **BOUNDS, side=side, budget=100, execution={"fee": 0.01})
    done, got = analyses(cerebro, "Transactions", "TimeReturn", "PositionsValue", "DrawDown")
    sizes = [-10, -10, -10, -70] if side == "sell" else np.array([9.9, 9.9, 9.9, 69.3]) / PRICES
    assert [time.day for time in got["Transactions"]] == [1, 2, 3, 4]
    assert [entry[0] for (entry,) in got["Transactions"].values()] == pytest.approx(sizes)
    growth = np.prod([1 + change for change in got["TimeReturn"].values()])
    assert growth == pytest.approx(done.broker.getvalue() / done.broker.startingcash)
    assert list(got["PositionsValue"].values())[-1] == pytest.approx([done.position.size * 40])
    assert got["DrawDown"].len == 2
    assert done.stats.broker.value[0] == done.broker.getvalue()
    assert not isnan(getattr(done.stats.buysell[0].lines, side)[0])


@sides
@pytest.mark.parametrize("mode", [{}, {"preload": False}], ids=str)
@pytest.mark.parametrize(("strategy", "bar"), [(Now, 2), (Hold, 5)])
def test_a_marker_stands_on_the_bar_of_its_fill(side, mode, strategy, bar):
    cerebro = cerebro_on(WARM_UP + PRICES, **mode)
    cerebro.addstrategy(strategy, **BOUNDS, side=side, warmup=2)
    markers = getattr(cerebro.run()[0].stats.buysell[0].lines, side).array
    assert np.flatnonzero(~np.isnan(markers)).tolist() == [bar]


@modes
@warm_ups
def test_a_sale_is_one_long_trade(mode, warm_up):
    cerebro = cerebro_on(warm_up + PRICES, **mode, tradehistory=True)
    cerebro.broker.setcommission(commission=0.01)
    cerebro.addstrategy(Twap, **BOUNDS, budget=0.4, warmup=len(warm_up), bars=4)
    trades = analyses(cerebro, "TradeAnalyzer")[1]["TradeAnalyzer"]
    assert (trades.total.closed, trades.total.open, trades.short.total) == (1, 0, 0)
    assert (trades.pnl.gross.total, trades.pnl.net.total) == pytest.approx((0.5, 0.295))


@pytest.mark.parametrize("mode", [{}, {"preload": False}], ids=str)
def test_annual_returns_leave_out_the_warm_up(mode):
    cerebro = cerebro_on(WARM_UP + PRICES, start="2023-12-28", **mode)
    cerebro.addstrategy(Hold, **BOUNDS, warmup=2)
    got = analyses(cerebro, "AnnualReturn")[1]["AnnualReturn"]
    assert dict(got) == pytest.approx({2023: 60 / 50 - 1, 2024: 40 / 60 - 1})


@modes
def test_a_second_feed_that_starts_earlier_adds_no_return(mode):
    cerebro = cerebro_on(PRICES, **mode)
    cerebro.adddata(cerebro_on([5] * 6, start="2023-12-30").datas[0])
    cerebro.addstrategy(Hold, **BOUNDS)
    got = analyses(cerebro, "TimeReturn")[1]["TimeReturn"]
    assert list(got.values()) == pytest.approx([0, 0.2, 55 / 60 - 1, 40 / 55 - 1])


def test_a_users_analyzer_starts_once_with_the_capital_and_sees_the_warm_up():
    heard = []

    class Listening(bt.Analyzer):
        def start(self):
            heard.append(self.strategy.broker.getvalue())

        def next(self):
            heard.append(self.data.close[0])

    run(WARM_UP + PRICES, ["hold"], warmup=2, budget=2, analyzers=[Listening], engine="backtrader")
    assert heard == [2 * 69, *WARM_UP, *PRICES]


@warm_ups
def test_each_strategy_of_a_config_has_its_own_analysis(warm_up):
    named = [bt.analyzers.DrawDown, bt.analyzers.AnnualReturn]
    result = run(
        [*warm_up, 50, 60, 47.4],
        ["now", "hold"],
        warmup=len(warm_up),
        analyzers=named,
        engine="backtrader",
    )
    now, hold = (outcome.analysis for outcome in result.results)
    assert [each["DrawDown"]["max"]["drawdown"] for each in (now, hold)] == pytest.approx([0, 21])
    assert [each["AnnualReturn"][2024] for each in (now, hold)] == pytest.approx([0, -0.052])
