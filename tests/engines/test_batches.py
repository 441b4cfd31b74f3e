"""A batch on the fast engine gives each run the fills that it gets alone."""

import numpy as np
import pytest
from support.runs import ALGORITHMS, GUARDED, UNGUARDED, hard_rates

from owt_bt.engines import fast
from owt_bt.extension.by_name import build
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import PricePaths, column
from owt_bt.market.side import Side
from owt_bt.market.terms import RunTerms
from owt_bt.trading.execution import OrderSizer
from owt_bt.trading.execution_options import Execution

EXECUTIONS = [{}, {"lot": 0.003, "fixed_fee": 1e-3}, {"fill": "next-open"}, {"fill": "limit"}]
EXECUTIONS += [{"impact": 0.1, "max_participation": 0.2}]


@pytest.mark.parametrize("execution", EXECUTIONS, ids=str)
@pytest.mark.parametrize("side", Side)
@pytest.mark.parametrize("strategy", [*ALGORITHMS, *GUARDED, *UNGUARDED], ids=str)
def test_settings_by_windows(strategy, side, execution):
    rng, shape = np.random.default_rng(7), (2, 3)
    highs = np.array([1.1, 5, 100])
    close = np.stack([hard_rates(rng, high, 30) for high in highs], axis=1)[:, None, :]
    predictions = np.repeat(highs ** rng.random((3, 1, 3)), 10, axis=0)
    terms = RunTerms(side, np.ones(3), highs, np.log(highs) / 20, predictions[0, 0])
    policy = build("strategy", strategy).bind(terms, trust=np.array([[0.0], [0.1]]))
    paths = PricePaths(side, close, volume=rng.choice([0, 0.1, 3], close.shape))
    sizer = OrderSizer(Execution(**execution), side, 2.0)
    batch = fast.trade(policy, sizer, paths, predictions)
    for run in np.ndindex(shape):
        together = Fills(*(column(values, shape, run) for values in vars(batch).values()))
        alone = fast.trade(
            policy.one_run(shape, run),
            sizer,
            paths.one_run(shape, run),
            column(predictions, shape, run),
        )
        for name, values in vars(together.without_padding()).items():
            assert values == pytest.approx(getattr(alone, name), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("side", Side)
@pytest.mark.parametrize("drift", [0, 0.5, -0.5])
@pytest.mark.parametrize("bars", [4096, 10_001])
def test_new_highs_are_found_block_by_block(side, drift, bars):
    close = 1e5 + np.cumsum(np.random.default_rng(1).normal(drift, 1, bars).round())
    best, expected = np.nan, []
    for bar, price in enumerate(close):
        if bar in (0, bars - 1) or side.beats(price, best):
            best = price
            expected.append(bar)
    assert PricePaths(side, close).new_highs.tolist() == expected
