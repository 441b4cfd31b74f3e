"""The strategies and analyzers in a user's own Cerebro, with no broker set-up."""

import backtrader as bt
import pytest
from support.runs import REFERENCE, run, timed

from owt_bt import ConfigError, DataError
from owt_bt.analyzers import AveragePrice, PerformanceRatio, PredictionError, ShareSold
from owt_bt.strategies import AdaPO, ParetoOptimal, PeakTracker, Profile, Threat, Twap

RATES = REFERENCE["worked_run"]["rates"]
RUNS = REFERENCE["worked_run"]["runs"]
TERMS = {"low": 1, "high": 100, "prediction": 67.8}


def cerebro_on(prices, **options):
    table = timed(prices).tz_localize(None)
    cerebro = bt.Cerebro(**options)
    cerebro.adddata(bt.feeds.PandasData(dataname=table))
    cerebro.addanalyzer(PerformanceRatio, _name="ratio")
    return cerebro


def ratio_of(strategy):
    return strategy.analyzers.ratio.get_analysis()["ratio"]


@pytest.mark.parametrize(
    "mode", [{}, {"runonce": False}, {"preload": False}, {"exactbars": 1}], ids=str
)
@pytest.mark.parametrize(
    ("name", "strategy", "options"),
    [
        ("threat", Threat, {}),
        ("po", ParetoOptimal, {"robustness": 4}),
        ("profile, band 0.1", Profile, {"robustness": 4, "band": 0.1}),
        ("ada-po", AdaPO, {"robustness": 4}),
    ],
)
def test_the_broker_holds_the_proceeds_and_no_position(name, strategy, options, mode):
    cerebro = cerebro_on(RATES, **mode)
    cerebro.addstrategy(strategy, **TERMS, **options)
    (done,) = cerebro.run()
    assert ratio_of(done) == pytest.approx(RUNS[name]["ratio"], abs=1e-9)
    assert done.position.size == 0
    assert cerebro.broker.getcash() - 10_000 == pytest.approx(90 / RUNS[name]["ratio"])
    assert cerebro.broker.getvalue() == pytest.approx(cerebro.broker.getcash())


def test_several_strategies_share_a_cerebro():
    cerebro = cerebro_on(RATES)
    cerebro.addstrategy(Threat, **TERMS)
    cerebro.addstrategy(AdaPO, **TERMS | {"prediction": {10: 67.8}}, robustness=4)
    expected = [RUNS[name]["ratio"] for name in ("threat", "ada-po, prediction revealed at bar 10")]
    assert [ratio_of(done) for done in cerebro.run()] == pytest.approx(expected)


def test_a_subclass_with_an_indicator_sees_every_order():
    class Watched(Threat):
        def __init__(self):
            super().__init__()
            self.completed = []
            bt.indicators.SMA(period=5)

        def notify_order(self, order):
            if order.status == order.Completed:
                self.completed.append(-order.executed.size)

    cerebro = cerebro_on(RATES)
    cerebro.addstrategy(Watched, **TERMS)
    (done,) = cerebro.run()
    assert done.completed == pytest.approx([sale for sale in RUNS["threat"]["sales"] if sale])


def test_a_second_feed_with_other_times_changes_nothing():
    cerebro = cerebro_on(RATES)
    cerebro.adddata(bt.feeds.PandasData(dataname=timed([5] * 20).tz_localize(None).shift(-5, "h")))
    cerebro.addstrategy(Twap, **TERMS)
    (done,) = cerebro.run()
    assert [fill.price for fill in done.fills] == RATES


@pytest.mark.parametrize("side", ["sell", "buy"])
def test_the_brokers_commission_and_slippage_are_charged(side):
    cerebro = cerebro_on([40, 50])
    cerebro.broker.setcommission(commission=0.01)
    cerebro.broker.set_slippage_perc(0.02)
    cerebro.addstrategy(Twap, **TERMS, side=side, budget=100_000)
    (done,) = cerebro.run()
    assert sum(fill.amount for fill in done.fills) == pytest.approx(100_000)
    if side == "sell":
        assert ratio_of(done) == pytest.approx(50 / (45 * 0.98 * 0.99))
    else:
        assert done.position.size == pytest.approx(50_000 * (1 / 40 + 1 / 50) / 1.02 / 1.01)
        assert cerebro.broker.getcash() == pytest.approx(10_000)


def test_analyzers_read_the_run_bar_by_bar():
    cerebro = cerebro_on([10, 40, 20, 30], preload=False)
    for analyzer in (ShareSold, AveragePrice, PredictionError):
        cerebro.addanalyzer(analyzer)
    cerebro.addstrategy(Twap, low=5, high=100, prediction=44, bars=4)
    ratio, share, price, error = (a.get_analysis() for a in cerebro.run()[0].analyzers)
    floor_ratios, market_ratios = (
        [10 / 6.25, 40 / 15, 40 / 18.75, 1.6],
        [1, 40 / 32.5, 40 / 22.5, 1.6],
    )
    assert list(ratio["floor_ratio"].values()) == pytest.approx(floor_ratios)
    assert list(ratio["market_ratio"].values()) == pytest.approx(market_ratios)
    assert list(share["by_bar"].values()) == [0.25, 0.5, 0.75, 1]
    assert price == {"average_price": 25, "proceeds": 25}
    assert error["error"] == pytest.approx(0.1)
    series = run([10, 40, 20, 30], ["twap"], low=5)["twap"].series
    assert series["floor_ratio"].tolist() == pytest.approx(floor_ratios)
    assert series["market_ratio"].tolist() == pytest.approx(market_ratios)


def test_a_warm_up_gives_the_volatility():
    cerebro = cerebro_on(RATES)
    cerebro.addstrategy(PeakTracker, **TERMS, warmup=4)
    expected = run(RATES, ["peak-tracker"], warmup=4)["peak-tracker"].ratio
    assert ratio_of(cerebro.run()[0]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("strategy", "params", "message"),
    [
        (Threat, {}, "Threat: pass `low` and `high`"),
        (Threat, {"low": 100, "high": 1}, "wrong order"),
        (Threat, TERMS | {"budget": 0}, "budget: must be positive"),
        (Threat, TERMS | {"side": "short"}, "side: must be 'sell' or 'buy'"),
        (Profile, TERMS | {"bnad": 0.1}, "Did you mean 'band'"),
        (Profile, TERMS | {"robustness": 2}, r"r\* = 3.628650"),
        (Profile, {"low": 1, "high": 100}, "needs its prediction on the first bar.*ADA-PO"),
        (Twap, TERMS, "needs to know when the run ends"),
    ],
)
def test_bad_params_are_explained(strategy, params, message):
    cerebro = cerebro_on(RATES, preload=False)
    cerebro.addstrategy(strategy, **params)
    with pytest.raises(ConfigError, match=message):
        cerebro.run()


def test_a_blank_price_is_refused():
    cerebro = cerebro_on([5, float("nan"), 7])
    cerebro.addstrategy(Threat, **TERMS)
    with pytest.raises(DataError, match=r"2024-01-02.*nan"):
        cerebro.run()
