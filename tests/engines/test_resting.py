"""Ladders and the guard's rungs on arrays give the fills that a step on each bar gives."""

import math
from functools import cached_property

import numpy as np
import pandas as pd
import pytest
from support.runs import ALGORITHMS, GUARDED, hard_rates, run, timed

import owt_bt
from owt_bt.engines import fast
from owt_bt.extension.by_name import build
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths, column, first_reaching
from owt_bt.market.side import Side
from owt_bt.market.terms import RunTerms
from owt_bt.strategies import ProfilePolicy
from owt_bt.theory import StepProfile
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.execution_options import Execution
from owt_bt.trading.trader import Trader

MINIMUMS = {"lot": 0.01, "min_value": 0.1, "fee": 0.002, "fixed_fee": 1e-3, "slippage": 0.001}
# The tick leaves some of a batch's runs no rung at all, and others a few.
RULES = [{}, {"rungs": 1}, {"tick": 2, "rungs": 7}, MINIMUMS | {"tick": 0.05}]
HIGHS, SHAPE, BARS = np.array([1.1, 5, 100]), (2, 3), 25


def windows(side, rng):
    """Opens that jump, some of them missing, and bars that reach beyond their closes."""
    rates = np.array([[hard_rates(rng, high, BARS) for high in HIGHS] for _ in range(3)])
    close, open_, other = (rates if side is Side.SELL else HIGHS[:, None] / rates).swapaxes(1, 2)
    extreme = np.where(rng.random(close.shape) < 0.2, side.better(close, other), close)
    open_ = np.where(rng.random(close.shape) < 0.2, np.nan, open_)
    return PricePaths(side, close[:, None], open_[:, None], extreme[:, None])


def walk(bars):
    return timed(np.exp(np.random.default_rng(0).normal(0, 0.01, bars).cumsum()))


def stepped(policy, sizer, paths):
    trader = Trader(policy, sizer)
    bars = zip(paths.open, paths.extreme, paths.close, reversed(range(len(paths))), strict=True)
    return Fills.of_rows(
        (trader.bar, o.price, o.amount, o.fee) for x in bars for o in trader.step(*x)
    )


def assert_same(found, expected):
    for name, values in vars(found.without_padding()).items():
        np.testing.assert_allclose(values, getattr(expected, name), 1e-9, 1e-12, err_msg=name)


@pytest.mark.parametrize("side", Side)
@pytest.mark.parametrize("fill", ["limit", "next-open"])
@pytest.mark.parametrize(("seed", "rules"), list(enumerate(RULES)))
def test_each_run_of_a_batch_gets_the_fills_of_a_trader(side, fill, seed, rules):
    rng = np.random.default_rng(seed)
    sizer = OrderSizer(Execution(fill=fill, **rules), side, 2.0)
    listed = [each for each in ALGORITHMS if each["name"] != "bayes"]
    for strategy in [*listed, *(each | {"guard": True} for each in listed), *GUARDED]:
        paths = windows(side, rng)
        terms = RunTerms(side, np.ones(3), HIGHS, np.log(HIGHS) / 20, HIGHS ** rng.random(3))
        policy = build("strategy", strategy).bind(terms, trust=np.array([[0.0], [0.2]]))
        batch = fast.trade(policy, sizer, paths)
        for each in np.ndindex(SHAPE):
            together = Fills(*(column(values, SHAPE, each) for values in vars(batch).values()))
            alone = policy.one_run(SHAPE, each), sizer, paths.one_run(SHAPE, each)
            assert_same(together, stepped(*alone))


@pytest.mark.parametrize("compiled_steps", [0, 1000])
@pytest.mark.parametrize(
    ("fill", "bars", "prices"),
    [
        ("next-open", [1, 1, 1, 1, 2, 2], [2, 2.5, 3, 3.5, 4, 1]),
        ("limit", [0, 1, 1, 1, 1, 1, 2], [1, 2, 2.5, 3, 3.5, 1, 1]),
    ],
)
def test_rungs_fill_in_the_order_of_the_prices(fill, bars, prices, compiled_steps, monkeypatch):
    monkeypatch.setattr(fast, "COMPILED_STEPS", compiled_steps)
    market = pd.DataFrame({"open": [1, 3.6, 4], "high": [1, 3.6, 1], "close": [1, 1, 1]})
    execution = {"fill": fill, "tick": 0.5, "rungs": 50}
    twap = {"name": "twap", "guard": True, "robustness": 2.2}
    settings = {"high": 5, "execution": execution}
    [found] = run(market, [twap], **settings).results
    [expected] = run(market, [twap], engine="backtrader", **settings).results
    assert (found.trades.bar.tolist(), found.trades.price.tolist()) == (bars, prices)
    assert_same(found.trades, expected.trades)


@pytest.mark.parametrize("fill", ["limit", "next-open"])
def test_a_study_takes_no_run_alone(fill, monkeypatch):
    prices = walk(400)
    strategies = ["profile", {"name": "po", "guard": True}, "bayes", *GUARDED]
    config = {"strategies": strategies, "execution": {"fill": fill}, "warmup": 50}
    config["study"] = {"window": 20, "step": 20}
    ranks, trade = [], fast.trade

    def noted(policy, sizer, paths, *forecasts):
        ranks.append(paths.close.ndim)
        return trade(policy, sizer, paths, *forecasts)

    monkeypatch.setattr(fast, "trade", noted)
    result = owt_bt.study(config, prices=prices)
    assert ranks == [3] * len(result.summary)


def test_a_plugin_s_own_kind_of_profile_gets_one_run_at_a_time():
    class OneAtATime(StepProfile):
        def above(self, top):
            return super().above(float(top))

    class Own(ProfilePolicy):
        name = "own"

        @cached_property
        def profile(self):
            return OneAtATime(super().profile.steps)

    config = {"strategies": ["profile", Own()], "execution": {"fill": "limit"}, "warmup": 50}
    prices = walk(150)
    summary = owt_bt.study(config | {"study": {"window": 20, "step": 20}}, prices=prices).summary
    assert summary["mean_ratio"]["own"] == pytest.approx(summary["mean_ratio"]["profile"], 1e-12)


@pytest.mark.parametrize("guard", [False, True])
def test_a_plugin_that_is_not_batched_builds_its_profile_from_single_numbers(guard):
    class Flat(owt_bt.Policy):
        name = "flat"

        @cached_property
        def profile(self):
            return StepProfile.flat(math.sqrt(self.game.M), self.game.M)

        def target(self, now):
            return self.profile.sold(now.top)

    config = {"strategies": [Flat(guard=guard)], "execution": {"fill": "limit"}, "warmup": 50}
    study = owt_bt.study(config | {"study": {"window": 20, "step": 20}}, prices=walk(150))
    first = owt_bt.run(config, prices=walk(70))
    assert study.runs([0])["ratio"].iloc[0] == pytest.approx(first["flat"].ratio, 1e-12)


@pytest.mark.parametrize("side", Side)
@pytest.mark.parametrize("rows", [1, 2, 7, 8, 9])
def test_the_first_row_that_reaches_a_limit(side, rows):
    best = side.better.accumulate(np.random.default_rng(rows).integers(1, 7, (rows, 4))).astype(
        float
    )
    limits = np.tile(np.append(np.arange(8.0), np.nan)[:, None], 4)
    reached = best[:, None] >= limits if side is Side.SELL else best[:, None] <= limits
    np.testing.assert_array_equal(first_reaching(side, best, limits), np.sum(~reached, axis=0))
