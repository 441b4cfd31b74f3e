"""A long run's compiled loops give the fills that the same code gives in Python."""

import subprocess
import sys
from functools import cached_property, wraps

import numpy as np
import pandas as pd
import pytest
from support.runs import ALGORITHMS, EXAMPLE_STEPS, GUARDED, UNGUARDED, hard_rates, run

import owt_bt
from owt_bt.compiler import rows
from owt_bt.engines import events, fast, loops, order_loops
from owt_bt.strategies import AdaProfilePolicy, ThreatPolicy
from owt_bt.strategies.baselines import TwapPolicy
from owt_bt.theory import StepProfile

STRATEGIES = [
    *ALGORITHMS,
    *UNGUARDED,
    *GUARDED,
    "vwap",
    "almgren-chriss",
    {"name": "twap", "label": "tight", "guard": True, "trust": 0},
    {"name": "ada-po", "label": "guarded ada-po", "guard": True},
    {"name": "ada-profile", "label": "steps", "steps": EXAMPLE_STEPS, "scale": "best"},
]
MINIMUMS = {"lot": 0.1, "min_order": 0.3, "min_value": 3, "fee": 0.002, "fixed_fee": 0.05}
VOLUME = {"impact": 0.7, "max_participation": 0.1, "slippage": 0.001}
EXECUTIONS = [{}, {"lot": 1}, MINIMUMS, VOLUME, MINIMUMS | VOLUME, VOLUME | {"fill": "next-open"}]
EXECUTIONS += [{"fill": "next-open", "slippage": 0.001}, MINIMUMS | {"fill": "limit", "tick": 0.5}]


@pytest.fixture
def scans(monkeypatch):
    """The number of rows of each loop that is compiled."""
    lengths = []

    def counted(step, state, columns):
        lengths.append(len(columns[0]))
        return rows.scan(step, state, columns)

    monkeypatch.setattr(loops, "scan", counted)
    monkeypatch.setattr(order_loops, "scan", counted)
    return lengths


def market(seed, bars=90):
    rng = np.random.default_rng(seed)
    close = np.append(rng.uniform(9, 11, 10), hard_rates(rng, 100, bars))
    volume = rng.lognormal(4, 1, len(close)) * (rng.random(len(close)) > 0.1)
    return pd.DataFrame({"open": close * 1.01, "close": close, "volume": volume})


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize(("seed", "execution"), list(enumerate(EXECUTIONS)))
def test_compiled_loops_give_the_same_fills(side, seed, execution, scans, monkeypatch):
    prices = market(seed) if side == "sell" else market(seed).assign(close=lambda x: 100 / x.close)
    budget = 100 if side == "sell" else 2000
    settings = {"side": side, "budget": budget, "warmup": 10, "execution": execution}
    expected = run(prices, STRATEGIES, prediction=12, **settings)
    assert not scans
    monkeypatch.setattr(fast, "COMPILED_STEPS", 0)
    monkeypatch.setattr(events, "CACHED_ROWS", 16)
    monkeypatch.setattr(rows, "COMPILED_ROWS", 0)
    compiled = run(prices, STRATEGIES, prediction=12, **settings)
    assert scans
    for ours, theirs in zip(compiled.results, expected.results, strict=True):
        np.testing.assert_array_equal(ours.trades.bar, theirs.trades.bar, ours.label)
        for name in ("price", "amount", "fee"):
            values = getattr(ours.trades, name), getattr(theirs.trades, name)
            np.testing.assert_allclose(*values, 1e-12, 1e-12 * budget, err_msg=ours.label)
    pd.testing.assert_frame_equal(compiled.summary, expected.summary, rtol=1e-9, atol=1e-7)


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("last_volume", [0, 40])
@pytest.mark.parametrize(
    "execution",
    [VOLUME, {"impact": 3, "fee": 0.01}, VOLUME | {"volume": 300}],
)
def test_a_long_run_is_compared_with_what_twap_gets(side, last_volume, execution, monkeypatch):
    prices = market(1)
    prices.loc[prices.index[-1], "volume"] = last_volume
    budget = 300 if side == "sell" else 3000
    settings = {"side": side, "budget": budget, "warmup": 10, "execution": execution}
    beside = run(prices, ["now", "twap"], **settings).summary["vs_twap_bps"]["now"]
    monkeypatch.setattr(fast, "COMPILED_STEPS", 0)
    for compiled_rows in (1000, 0):
        monkeypatch.setattr(rows, "COMPILED_ROWS", compiled_rows)
        alone = run(prices, ["now"], **settings).summary["vs_twap_bps"]["now"]
        assert alone == pytest.approx(beside, rel=1e-11)


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("bars", [1024, 2500])
def test_without_volume_too_a_long_run_is_compared_with_what_twap_gets(side, bars):
    prices = hard_rates(np.random.default_rng(0), 100, bars)
    alone, beside = (run(prices, each, side=side).summary for each in (["now"], ["now", "twap"]))
    assert alone["vs_twap_bps"]["now"] == pytest.approx(beside["vs_twap_bps"]["now"], rel=1e-11)


def test_blocks_follow_a_forecast_that_comes_late_and_changes(monkeypatch):
    predictor = {"name": "noisy-oracle", "reveal_at": 20, "every": 25}
    strategies = [{"name": "bayes", "skill": 0.8}, "ada-po"]
    expected = run(market(0), strategies, predictor=predictor, warmup=10)
    monkeypatch.setattr(fast, "COMPILED_STEPS", 0)
    monkeypatch.setattr(events, "CACHED_ROWS", 8)
    compiled = run(market(0), strategies, predictor=predictor, warmup=10)
    pd.testing.assert_frame_equal(compiled.fills, expected.fills, rtol=1e-12, atol=1e-12)


def test_a_narrow_batch_is_compiled_run_by_run(scans, monkeypatch):
    config = {
        "warmup": 10,
        "budget": 100,
        "strategies": ["ada-po", {"name": "twap", "guard": True}],
        "execution": {"lot": 1},
        "study": {"window": 30, "step": 30, "sweep": {"trust": [0.1, 0.5]}},
    }
    prices = market(0).close.set_axis(pd.date_range("2024", periods=100))
    expected = owt_bt.study(config, prices=prices).summary
    monkeypatch.setattr(fast, "COMPILED_STEPS", 0)
    pd.testing.assert_frame_equal(owt_bt.study(config, prices=prices).summary, expected, rtol=1e-9)
    assert scans


def test_a_plugin_s_own_target_is_never_compiled(scans, monkeypatch):
    class Branching(ThreatPolicy):
        name = "branching"

        def target(self, now):
            return 0.5 if np.any(now.rate > 20) else 0.0

    monkeypatch.setattr(fast, "COMPILED_STEPS", 0)
    result = run([10, 30, 5], [Branching(guard=True, trust=1)])
    assert [(fill.bar, fill.amount) for fill in result.results[0].fills] == [(1, 0.5), (2, 0.5)]
    assert len(scans) == 1


class Wrapping(ThreatPolicy):
    name = "wrapping"

    @wraps(ThreatPolicy.target)
    def target(self, now):
        return super().target(now) if now.rate > 20 else 0.0


class BranchingProfile(StepProfile):
    def ratio_at(self, top):
        return 4.0 if top > 20 else 8.0


class OwnProfile(AdaProfilePolicy):
    name = "own-profile"

    @cached_property
    def profile(self):
        return BranchingProfile(super().profile.steps)


@pytest.mark.parametrize("subclass", [Wrapping, OwnProfile])
def test_a_subclass_that_inherits_the_mark_is_not_compiled(subclass, scans, monkeypatch):
    expected = run([10, 30, 40, 5], [subclass()], prediction=60)
    monkeypatch.setattr(fast, "COMPILED_STEPS", 0)
    found = run([10, 30, 40, 5], [subclass()], prediction=60)
    pd.testing.assert_frame_equal(found.fills, expected.fills)
    assert not scans


@pytest.mark.parametrize("steps", [0, 100])
def test_a_subclass_that_branches_on_arrays_is_told_the_fix(steps, monkeypatch):
    class Picky(TwapPolicy):
        name = "picky"

        def target(self, now):
            return super().target(now) if now.rate > 20 else 0.0

    class Mended(Picky):
        name = "mended"
        batched = memoryless = False

    monkeypatch.setattr(fast, "COMPILED_STEPS", steps)
    with pytest.raises(owt_bt.PluginError, match="set `batched = memoryless = False`"):
        run([10, 30, 5, 5], [Picky()])
    [result] = run([10, 30, 5, 5], [Mended()]).results
    assert [(fill.bar, fill.amount) for fill in result.fills] == [(1, 0.5), (3, 0.5)]


def test_a_memoryless_plugin_gets_all_bars_in_one_call(monkeypatch):
    class SinceLow(owt_bt.Policy):
        name = "since-low"
        batched = memoryless = True

        def target(self, now):
            return now.price >= 2 * np.minimum.accumulate(now.price)

    monkeypatch.setattr(fast, "COMPILED_STEPS", 0)
    monkeypatch.setattr(events, "CACHED_ROWS", 2)
    [result] = run([10, 5, 9, 11, 7, 6], [SinceLow()]).results
    assert [(fill.bar, fill.amount) for fill in result.fills] == [(3, 1)]


def test_a_short_run_loads_no_compiler():
    code = "import owt_bt, sys; owt_bt.run({'feed': 'ecb', 'engine': 'fast'}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert b"compiler.machine_code" in loaded
    assert b"llvmlite" not in loaded
