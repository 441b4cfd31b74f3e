"""Strategy plugins: a Policy, a plain backtrader Strategy, and a subclass of a built-in."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest

import owt_bt
from owt_bt import Policy
from owt_bt.strategies import Threat

both_sides = pytest.mark.parametrize("side", ["sell", "buy"])


def run(strategy, closes, **settings):
    config = {"warmup": 0, "bounds": {"name": "fixed", "low": 50, "high": 200}} | settings
    prices = closes if isinstance(closes, pd.DataFrame) else pd.Series(closes, dtype=float)
    return owt_bt.run(config | {"strategies": [strategy]}, prices=prices).results[0]


def trades(outcome):
    return [(fill.bar, pytest.approx(fill.amount)) for fill in outcome.fills]


class TrailingStop(Policy):
    name = "trailing-stop"
    drop: float = 0.05
    _stops: int = 0

    def target(self, now):
        if now.rate < now.top * (1 - self.drop):
            self._stops += 1
        return self._stops / 4


@both_sides
@pytest.mark.parametrize("guard", [False, True])
def test_a_policy_with_plain_ifs_trades_alike_on_both_engines(prices, side, guard):
    strategy = {"name": TrailingStop, "guard": guard, "trust": 0.05}
    slow, fast = (run(strategy, prices, side=side, engine=e) for e in ("backtrader", "fast"))
    assert len(slow.fills) >= 4
    assert trades(slow) == [(fill.bar, fill.amount) for fill in fast.fills]
    assert slow.ratio <= slow.guarantee if guard else slow.guarantee is None


class Crossing(bt.Strategy):
    """Converts a quarter whenever the price is on the wrong side of its average."""

    params = (("period", 3), ("side", None), ("budget", None))

    def __init__(self):
        self.average = bt.ind.SMA(period=self.p.period)

    def next(self):
        price = self.data.close[0]
        if self.p.side == "sell" and price < self.average[0]:
            self.sell(size=self.p.budget / 4)
        if self.p.side == "buy" and price > self.average[0]:
            self.buy(size=self.p.budget / 4 / price)


@both_sides
@pytest.mark.parametrize("warmup", [0, 20])
def test_a_plain_strategy_with_an_indicator(prices, side, warmup):
    close = prices["close"]
    signal = (
        (close < close.rolling(5).mean()) if side == "sell" else close > close.rolling(5).mean()
    )
    bars = np.flatnonzero(signal.to_numpy()[warmup:])[:4]
    outcome = run({"name": Crossing, "period": 5}, prices, side=side, warmup=warmup, budget=1000)
    assert trades(outcome) == [(bar, 250) for bar in bars]
    assert [fill.price for fill in outcome.fills] == close.iloc[warmup + bars].tolist()


@both_sides
def test_the_guard_makes_a_plain_strategy_robust(side):
    climb = np.append(np.linspace(60, 190, 40), 50)
    closes = climb if side == "sell" else 1e4 / climb
    bare = run({"name": Crossing}, closes, side=side)
    guarded = run({"name": Crossing, "guard": True, "robustness": 1.8}, closes, side=side)
    assert (bare.ratio, bare.guarantee) == (pytest.approx(3.8), None)
    assert guarded.ratio <= guarded.guarantee == pytest.approx(1.8)


def scripted(**steps):
    """A plain Strategy that does `steps["bar2"](self)` on its third bar."""

    class Script(bt.Strategy):
        def next(self):
            steps.get(f"bar{len(self) - 1}", lambda _: None)(self)

    return Script


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ({}, [(4, 2)]),
        ({"bar1": lambda s: s.sell(size=50)}, [(1, 2)]),
        ({"bar1": lambda s: s.sell()}, [(1, 1), (4, 1)]),
        ({"bar0": lambda s: s.order_target_size(target=0.5)}, [(0, 1.5), (4, 0.5)]),
        ({"bar0": lambda s: s.order_target_percent(target=0.5)}, [(0, 1), (4, 1)]),
        ({"bar0": lambda s: s.sell(size=1), "bar1": lambda s: s.buy(size=1)}, [(0, 1), (4, 1)]),
        ({"bar0": lambda s: s.sell(size=2, exectype=bt.Order.Limit, price=115)}, [(2, 2)]),
        ({"bar2": lambda s: s.sell(size=2, exectype=bt.Order.Stop, price=95)}, [(3, 2)]),
    ],
)
def test_a_plain_strategy_converts_exactly_its_budget(steps, expected):
    assert trades(run(scripted(**steps), [100, 110, 120, 90, 80], budget=2)) == expected


def test_a_plain_buyer_can_spend_all_of_its_cash():
    spend = scripted(bar1=lambda s: s.buy(size=s.broker.getcash() / s.data.close[0]))
    for price in (110, 77.7, 133.3, 61.07, 99.99, 103.1):
        assert trades(run(spend, [100, price, 120], side="buy", budget=1000)) == [(1, 1000)]


def test_a_plain_strategy_is_told_of_the_run_and_of_its_orders():
    heard = []

    class Listening(bt.Strategy):
        params = (("low", None), ("high", None), ("prediction", None), ("size", 1))

        def nextstart(self):
            heard.append((len(self), self.p.low, self.p.high, self.p.prediction))

        def next(self):
            if self.p.prediction and not self.position.size < 1:
                heard.append(self.p.prediction)
                self.sell(size=self.p.size)

        def notify_order(self, order):
            heard.append(order.getstatusname())

    predictor = {"name": "fixed", "value": 123, "reveal_at": 2}
    outcome = run({"name": Listening, "size": 0.25}, [100] * 8, warmup=2, predictor=predictor)
    assert heard == [(3, 50, 200, None), 123, "Submitted", "Accepted", "Completed"]
    assert trades(outcome) == [(2, 0.25), (5, 0.75)]


def test_the_fast_engine_says_why_it_cannot_run_backtrader_code(prices):
    with pytest.raises(owt_bt.ConfigError, match="write it as a Policy"):
        run(Crossing, prices, engine="fast")


@both_sides
@pytest.mark.parametrize("calls_super", [True, False])
def test_a_subclass_of_a_built_in_trades_as_it_does(prices, side, calls_super):
    heard = []

    class Logged(Threat):
        name = "logged"
        params = (("tag", "none"),)

        def __init__(self):
            if calls_super:
                super().__init__()
            self.average = bt.ind.SMA(period=10)

        def stop(self):
            heard.extend([self.p.tag] * len(self.fills))

    mine = run({"name": Logged, "retarget": True, "tag": "t"}, prices, side=side)
    assert mine.fills == run({"name": "threat", "retarget": True}, prices, side=side).fills
    assert heard == ["t"] * len(mine.fills)


def test_backtraders_own_analyzers_can_be_named(prices):
    outcome = run("twap", prices, analyzers=[bt.analyzers.TimeReturn])
    assert len(outcome.analysis["TimeReturn"]) == len(prices)
