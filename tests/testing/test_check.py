"""`plugins check` fails each kind of bad plugin, and passes honest ones."""

import pytest

from owt_bt import Predictor
from owt_bt.testing import assert_plugin_passes, check_plugin

HEAD = """\
import functools, gc, random, sys, time
from pathlib import Path
from typing import ClassVar
import backtrader as bt
import numpy as np
import pandas as pd
from owt_bt import *

SEEN, CALLS, RNG = [], 0, np.random.default_rng(0)
FEED = Path(__file__).with_name("prices.csv")

def from_the_stack():
    frame = sys._getframe()
    while not any(hasattr(v, "times") and hasattr(v, "close") for v in frame.f_locals.values()):
        frame = frame.f_back
    return next(v for v in frame.f_locals.values() if hasattr(v, "times") and hasattr(v, "close"))

@functools.cache
def box(length):
    return []
"""
METHODS = {
    "Predictor": ("predictors", "predict(self, history)"),
    "Bounds": ("bounds", "bounds(self, history)"),
    "Policy": ("strategies", "target(self, now)"),
    "bt.Strategy": ("strategies", "next(self)"),
    "Feed": ("feeds", "load(self)"),
    "bt.Analyzer": ("analyzers", "get_analysis(self)"),
}
LAST = "history['close'].iloc[-1]"
FROM_GC = (
    "next(o for o in gc.get_objects() if type(o).__name__ == 'Bars' "
    "and np.array_equal(o.close[:len(history)], history['close']))"
)


@pytest.fixture
def plugin(write):
    def plugin(base, code, fields="pass"):
        hook, method = METHODS[base]
        return write(
            "mine.py",
            f'{HEAD}\nclass Mine({base}):\n    name = "mine"\n    {fields}\n'
            f"    def {method}:\n        {code}\n"
            f"@hookimpl\ndef owt_register_{hook}(register): register(Mine)\n",
        )

    return plugin


def failed_checks(target):
    return [problem.check for verdict in check_plugin(target) for problem in verdict.problems]


BAD = {
    "look-ahead": [
        ("Predictor", "return from_the_stack().close.max()"),
        ("Predictor", "return from_the_stack().close[len(history)]"),
        ("Predictor", "return from_the_stack().columns['volume'][-1]"),
        ("Predictor", "return from_the_stack().close[-1] if self.run.bar else 100"),
        ("Predictor", f"return {FROM_GC}.close.max()"),
        ("Bounds", "close = from_the_stack().close; return close.min(), close.max()"),
        ("Policy", "return now.price / now.price.max() / 2", "batched = memoryless = True"),
        ("bt.Strategy", "self.data[0] == self.data.p.dataname.close[400:].max() and self.close()"),
    ],
    "repeatability": [
        ("Predictor", "return 100 + random.random()"),
        ("Predictor", "return 100 + RNG.random()"),
        ("Predictor", "return time.perf_counter()"),
        ("Bounds", "return 1, 1000 + random.random()"),
        ("Policy", "return random.random()"),
        ("bt.Strategy", "self.sell(size=random.random() / 100)"),
        ("Feed", "return pd.Series(1 + np.random.random(9))"),
        ("bt.Analyzer", "return {'luck': random.random()}"),
    ],
    "output": [
        ("Predictor", "return [100]"),
        ("Predictor", "return float('nan')"),
        ("Predictor", "return 100 - 5 * self.run.bar"),
        ("Predictor", "return 100 if self.run.side == 'sell' else -1"),
        ("Predictor", "return self.run.future.max()"),
        ("Bounds", "return 0, 100"),
        ("Policy", "return float('nan')"),
        ("Feed", "return pd.Series([1, float('nan')])"),
        ("Feed", "return pd.DataFrame({'date': ['2024-05-20', '2024-05-21'], 'close': [None, 1]})"),
        ("bt.Analyzer", "return 1 / 0"),
    ],
    "state": [
        ("Predictor", "global CALLS; CALLS += 1; return CALLS"),
        ("Predictor", f"SEEN.append({LAST}); return SEEN[0]"),
        ("Predictor", f"SEEN.append({LAST}); return max(SEEN)"),
        ("Predictor", f"box(0).append({LAST}); return box(0)[0]"),
        ("Predictor", f"return self.memo.setdefault(len(history), {LAST})", "memo: ClassVar = {}"),
        ("Predictor", f"Mine.fit = Mine.fit or {LAST}; return Mine.fit", "fit: ClassVar = None"),
        ("Policy", "self.log.append(1); return len(self.log) / 200", "log: list = []"),
        ("bt.Strategy", "self.log.append(1); self.sell(size=len(self.log) / 1e4)", "log = []"),
        ("Feed", "SEEN.append(1.0); return pd.Series(SEEN)"),
        ("bt.Analyzer", "SEEN.append(1); return {'runs': len(SEEN)}"),
    ],
    "engines": [("Policy", "return now.sold + 0.01", "batched = memoryless = True")],
}


@pytest.mark.parametrize(("check", "case"), [(k, case) for k in BAD for case in BAD[k]], ids=str)
def test_a_bad_plugin_fails_the_right_check(plugin, check, case):
    assert failed_checks(plugin(*case)) == [check]


@pytest.mark.parametrize(
    "case",
    [
        ("Predictor", f"self._seen.append({LAST}); return max(self._seen)", "_seen: list = []"),
        ("Predictor", f"SEEN.append('a log'); box(1); return {LAST}"),
        ("Predictor", "return 100 + np.random.default_rng(self.run.bar).random()"),
        ("Predictor", "return self.run.future.max()", "uses_hindsight = True"),
        ("Policy", "self._bars += 1; return self._bars / 50", "_bars: int = 0"),
        ("bt.Strategy", "self.data[0] < self.data[-1] and self.sell(size=0.1)"),
    ],
    ids=str,
)
def test_an_honest_plugin_passes(plugin, case):
    assert [verdict.status for verdict in check_plugin(plugin(*case))] == ["passed"]


def test_every_built_in_passes(cli, write, prices):
    report = cli("plugins", "check", "--json").json
    skipped = {(r["kind"], r["name"]) for r in report["results"] if r["status"] != "passed"}
    assert report["passed"]
    assert len(report["results"]) >= 29
    assert skipped == {
        *(("predictor", name) for name in ("fixed", "file")),
        *(("feed", name) for name in ("csv", "ccxt")),
        ("bounds", "fixed"),
    }
    write("prices.csv", prices.assign(guess=prices["close"] * 1.1).to_csv())
    config = """
        feed: prices.csv
        bounds: {name: fixed, low: 10, high: 500}
        predictor: {name: file, path: prices.csv, column: guess}
        strategies: [{name: po, predictor: {name: fixed, value: 120}}]
    """
    assert_plugin_passes(write("run.yaml", config))


@pytest.mark.parametrize(
    ("code", "fields"),
    [
        ("return pd.read_csv(FEED)['close'].max()", "pass"),
        ("return self.best", "best: float = pd.read_csv(FEED)['close'].max()"),
    ],
)
def test_reading_the_feeds_file_is_look_ahead(cli, plugin, write, prices, code, fields):
    write("prices.csv", prices.to_csv())
    write("run.yaml", "feed: prices.csv\nplugins: [mine.py]\npredictor: mine\nstrategies: [threat]")
    plugin("Predictor", code, fields)
    done = cli("plugins", "check", "run.yaml")
    assert done.code == 1
    assert done.out.count("failed:") == 1
    assert "failed: the predictor mine\n  look-ahead: it opens the feed's file" in done.out
    assert "pd.read_csv(FEED)" in done.out
    alone = cli("plugins", "check", "mine.py")
    assert "prices.csv. No check can tell" in alone.out


def test_a_config_for_a_study_is_checked_on_one_window():
    feed = {"name": "synthetic", "bars": 400}
    config = {"feed": feed, "warmup": 100, "predictor": "conformal", "strategies": ["twap"]}
    assert "output" in failed_checks(config)
    assert failed_checks(config | {"study": {"window": 20}}) == []


@pytest.mark.parametrize(
    ("case", "why"),
    [(("Predictor", "return None"), "never spoke"), (("Predictor", "...", "k: int"), "needs `k`")],
)
def test_what_cannot_be_checked_does_not_pass(cli, plugin, case, why):
    done = cli("plugins", "check", plugin(*case))
    assert (done.code, done.out.startswith("skipped"), why in done.out) == (1, True, True)


def test_a_target_that_cannot_be_loaded_is_bad_input(cli, write):
    write("hook.py", f"{HEAD}@hookimpl\ndef owt_on_fill(fill): ...")
    for target, why in (("gone.py", "no such file"), ("gone", "gone"), ("hook.py", "no class")):
        done = cli("plugins", "check", target)
        assert (done.code, why in done.err) == (2, True)


def test_the_pytest_helper_takes_a_class_and_leaves_its_state_as_it_was():
    firsts = []

    class Stuck(Predictor):
        name = "stuck"

        def predict(self, history):
            firsts.append(history["close"].iloc[-1])
            return firsts[0]

    with pytest.raises(AssertionError, match="failed: the predictor stuck\n  state: "):
        assert_plugin_passes(Stuck)
    assert firsts == []
