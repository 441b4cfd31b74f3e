"""Faults outside `predict` and `target`, and a plugin that exits, are named like any other."""

import sys

import pytest
from support.runs import run

import owt_bt
from owt_bt import Feed, PluginError, Policy
from owt_bt.strategies import Threat


def broken(*_):
    raise ValueError("broken")


@pytest.mark.parametrize("engine", ["backtrader", "fast"])
@pytest.mark.parametrize(
    "methods",
    [{"warnings": broken}, {"promise": broken}, {"target": lambda *_: sys.exit(3)}],
    ids=lambda methods: next(iter(methods)),
)
def test_a_policy(methods, engine):
    body = {"name": "faulty", "target": lambda *_: 0, "__module__": __name__} | methods
    with pytest.raises(PluginError, match=r"(?s)strategy 'faulty' failed.*test_rare_faults\.py"):
        run([2, 3, 4], [type("Faulty", (Policy,), body)], engine=engine).to_dict()


def test_a_feeds_market_rules():
    class Faulty(Feed):
        name = "faulty"
        market_rules = broken

        def load(self):
            return owt_bt.Config(feed="synthetic").feed.read()

    with pytest.raises(PluginError, match="feed 'faulty' failed: ValueError: broken"):
        owt_bt.run({"feed": Faulty, "execution": {"lot": "exchange"}})


def test_a_plugin_that_breaks_an_inherited_promise_gets_no_guarantee():
    class Idle(Threat.policy):
        name = "idle"

        def target(self, now):
            return 0

    result = run([2, 50, 1], [Idle])
    assert (result["idle"].ratio, result["idle"].guarantee) == (50, None)
    assert result["idle"].series["guarantee"].isna().tolist() == [False, True, True]
    assert "did not trade as its profile demands" in result.notes[0]
