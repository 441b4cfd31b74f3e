"""Passing through recorded bars leaves a trader, to the last digit, as a step on each does."""

from dataclasses import replace

import numpy as np
import pytest
from support.runs import ALGORITHMS, GUARDED, UNGUARDED

from owt_bt import Prediction, load_config
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths
from owt_bt.market.side import Side
from owt_bt.market.terms import RunTerms
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.fast_forward import RecordedBars, _hears_predictions, fast_forward
from owt_bt.trading.trader import Trader

BARS = 120
GUARDED_ALGORITHMS = [
    {"name": name, "label": f"guarded {name}", "guard": True} for name in ("profile", "ada-po")
]
STRATEGIES = [*ALGORITHMS, *UNGUARDED, *GUARDED, *GUARDED_ALGORITHMS]
EXECUTIONS = [
    {},
    {"lot": 0.07, "fee": 0.001},
    {"fill": "next-open", "slippage": 0.001},
    {"fill": "next-open", "lot": 0.03, "min_value": 20, "fixed_fee": 0.01, "rungs": 200},
    {"fill": "limit", "fee": 0.001, "tick": 0.05},
    {"fill": "limit", "min_order": 0.3},
    {"impact": 0.5},
    {"max_participation": 0.02, "fill": "next-open", "fee": 0.001},
    {"max_participation": 0.1, "impact": 0.5, "lot": 0.01, "min_order": 0.15},
]


def market(side, seed):
    random = np.random.default_rng(seed)
    steps = random.normal(side.pick(1, -1) * 0.0004 * (seed % 3), 0.004, 2 * BARS)
    open_, close = (100 * np.exp(np.cumsum(steps))).reshape(-1, 2).T
    extreme = side.better(open_, close) * side.pick(1.002, 0.998)
    volume = random.uniform(1, 9, BARS) * (random.random(BARS) > 0.2)
    bars = (0, *sorted(random.choice(range(1, BARS), 3, replace=False).tolist()))
    forecast = {bar: Prediction(random.uniform(95, 105)) for bar in bars}
    return PricePaths(side, close, open_, extreme, volume), np.arange(BARS, 0, -1), forecast


def step(trader, paths, left, forecast, bar):
    if bar in forecast and _hears_predictions(trader):
        trader.take(forecast[bar], paths.close[bar].item())
    known = (paths.open, paths.extreme, paths.close, left, paths.volume)
    orders = trader.step(*(each[bar].item() for each in known))
    return [(bar, order.price, order.amount, order.fee) for order in orders]


def state(trader):
    return {k: repr(v) for k, v in vars(trader).items() if k not in ("policy", "sizer")}


def assert_same(policy, sizer, given, *, misleads):
    stepped, skipped, rows, floors = Trader(policy, sizer), Trader(policy, sizer), [], {}
    for bar in range(BARS):
        rows += step(stepped, *given, bar)
        floors.setdefault(stepped.best_price, stepped.floor)
    record = Fills.of_rows(rows)
    record = replace(record, amount=record.amount / 2) if misleads else record
    first, seen = step(skipped, *given, 0), {}

    def note_floor():
        seen[skipped.best_price] = skipped.floor

    note_floor()
    fills = fast_forward(skipped, RecordedBars(*given, record), note_floor)
    assert first + list(zip(*vars(fills).values(), strict=True)) == rows
    assert seen == floors
    assert state(skipped) == state(stepped)


@pytest.mark.parametrize("side", list(Side))
@pytest.mark.parametrize("number", range(len(EXECUTIONS)))
def test_every_strategy_ends_in_the_same_state(number, side, seed=0):
    config = load_config({"strategies": STRATEGIES, "execution": EXECUTIONS[number]})
    sizer = OrderSizer(config.execution, side, side.pick(10.0, 1000.0))
    for index, policy in enumerate(config.strategies):
        given = market(side, seed + 100 * number + index)
        terms = RunTerms(side, 90.0, 110.0, 0.005, prediction=given[2][0].value)
        assert_same(policy.bind(terms), sizer, given, misleads=(index + number) % 5 == 0)
