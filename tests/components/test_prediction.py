from math import exp, pi, sqrt

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

import owt_bt
from owt_bt import ConfigError, Needs, PluginError, Policy, Prediction, Predictor, RunInfo, Side
from owt_bt.components.prediction import as_best
from owt_bt.strategies import AdaPO

PRICES = pd.Series(
    100 * np.exp(np.random.default_rng(3).normal(0, 0.01, 90).cumsum()),
    pd.date_range("2024-01-01", periods=90),
)


def standing(side="sell", bars_left=3, best=100.0, volatility=0.01):
    return RunInfo(Side(side), 0, bars_left, best, volatility)


@pytest.mark.parametrize(("side", "sign"), [("sell", 1), ("buy", -1)])
def test_an_unchanged_last_price_expects_a_random_walks_best(side, sign):
    stated = Prediction(100, 95, 105, of="last")
    best = as_best(stated, standing(side, 25), 100)
    assert best.value == pytest.approx(100 * exp(sign * 0.05 * sqrt(2 / pi)))
    assert best.low < best.value < best.high
    assert (best.of, best.stated) == ("best", stated)


@pytest.mark.parametrize(("side", "bests"), [("sell", [120, 100]), ("buy", [100, 80])])
def test_scenarios_serve_either_side_and_stop_with_the_run(side, bests):
    paths = [[110, 120, 105, 999], [90, 80, 95, 1]]
    best = as_best(Prediction.from_paths(paths), standing(side), 100)
    assert best.value == pytest.approx(sqrt(np.prod(bests)))
    assert [best.low, best.high] == pytest.approx(np.quantile(bests, [0.1, 0.9]))


def test_scenarios_count_the_best_so_far_and_a_walk_continues_short_ones():
    assert as_best(Prediction.from_paths([101, 102, 99]), standing(best=130), 100).value == 130
    short = as_best(Prediction.from_paths([[110]]), standing(bars_left=26), 100)
    assert short.value == pytest.approx(110 * exp(0.05 * sqrt(2 / pi)))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Prediction(1, of="final"), "not of='final'"),
        (lambda: Prediction(-0.012, of="last"), "For a return"),
        (lambda: Prediction.from_paths([[1, 2], [3]]), "all of one length"),
        (lambda: Prediction.from_paths([]), "shape"),
        (lambda: Prediction.from_paths(np.ones((2, 2, 2))), "shape"),
        (lambda: Prediction.from_paths([[1, 2], [0.01, -0.02]]), "scenario 1 holds -0.02"),
        (lambda: as_best(Prediction.from_paths([1.01, 1.02]), standing(), 100), "For returns"),
    ],
)
def test_what_is_no_forecast_is_explained(make, message):
    with pytest.raises(PluginError, match=message):
        make()


def test_a_last_price_needs_an_end_and_a_volatility():
    with pytest.raises(ConfigError, match="when the run ends"):
        as_best(Prediction(1, of="last"), standing(bars_left=None), 100)
    with pytest.raises(ConfigError, match="warmup"):
        as_best(Prediction(1, of="last"), standing(volatility=np.nan), 100)


class Drift(Predictor):
    name = "drift"

    def predict(self, history):
        return Prediction(history["close"].iloc[-1] * 1.02, of="last")


class Reader(Policy):
    """Its fills depend on each part of the stated forecast."""

    name = "reader"

    def needs(self):
        return Needs.STATED_FORECAST

    def target(self, now):
        value, of_last, bar, price, best_price = now.stated
        return np.nan_to_num(of_last * bar / 100 + (value + best_price) / price / 20)


class BatchedReader(Reader):
    name = "batched-reader"
    batched = memoryless = True


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("strategy", ["reader", "batched-reader"])
def test_a_policy_gets_the_stated_forecast_on_every_engine(side, strategy):
    config = {
        "side": side,
        "warmup": 30,
        "predictor": {"name": "drift", "reveal_at": 5, "every": 20},
        "strategies": [strategy],
    }
    given = {"prices": PRICES, "plugins": [Drift, Reader, BatchedReader]}
    closes = PRICES.to_numpy()[30:]
    best = Side(side).better.accumulate(closes)
    wanted = [bar / 100 + (1.02 + best[bar] / closes[bar]) / 20 for bar in (5, 25, 45)]
    for engine in ("fast", "backtrader"):
        result = owt_bt.run(config, engine=engine, **given)[strategy]
        assert [fill.bar for fill in result.fills] == [5, 25, 45, 59]
        assert np.cumsum([fill.amount for fill in result.fills]) == pytest.approx([*wanted, 1])
    study = owt_bt.study(config | {"study": {"window": 60, "baseline": strategy}}, **given)
    assert study.to_dict()["results"][0]["mean_ratio"] == pytest.approx(result.ratio)


def test_a_users_own_cerebro_takes_a_forecast_of_the_last_price():
    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.PandasData(dataname=PRICES.to_frame("close")))
    given = {4: Prediction(PRICES.iloc[34] * 1.02, of="last")}
    cerebro.addstrategy(AdaPO, low=70, high=130, warmup=30, prediction=given)
    config = {
        "warmup": 30,
        "bounds": {"name": "fixed", "low": 70, "high": 130},
        "predictor": {"name": "drift", "reveal_at": 4},
        "strategies": ["ada-po"],
    }
    result = owt_bt.run(config, prices=PRICES, plugins=[Drift])["ada-po"]
    assert cerebro.run()[0].forecast == result.bound.forecast
    assert given[4].of == "last"


def test_a_run_says_when_a_last_price_is_outside_the_bounds():
    class Return(Predictor):
        name = "return"

        def predict(self, history):
            return Prediction(0.012, of="last")

    result = owt_bt.run({"predictor": Return(), "strategies": ["ada-po"]}, prices=PRICES)
    assert any("0.012 is outside the bounds" in note for note in result.notes)
