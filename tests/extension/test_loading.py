"""Every kind of plugin, by every route."""

from types import ModuleType

import pytest

import owt_bt
from owt_bt import Predictor, hookimpl

TEN_LINES = """
from owt_bt import Predictor, hookimpl

class RecentHigh(Predictor):
    name = "recent-high"
    window: int = 30                           # fields are its YAML options

    def predict(self, history):                # DataFrame that ends at the current bar
        return history["close"].tail(self.window).max()

@hookimpl
def owt_register_predictors(register):
    register(RecentHigh)
"""

EVERY_KIND = '''
import backtrader as bt
import pandas as pd
from owt_bt import Bounds, Feed, Policy, Predictor, hookimpl

class Stairs(Feed):
    name = "stairs"
    steps: int = 3
    def load(self):
        return pd.Series(range(10, 10 + self.steps))

class Around(Bounds):
    name = "around"
    factor: float = 2
    def bounds(self, history):
        return self.run.best_price / self.factor, self.run.best_price * self.factor

class Above(Predictor):
    """Some way above the price."""
    name = "above"
    by: float = 1
    def predict(self, history):
        return history["close"].iloc[-1] + self.by

class AtPrediction(Policy):
    name = "at-prediction"
    share: float = 1
    def target(self, now):
        if now.rate >= now.prediction:
            return self.share
        return 0

class OnBar(bt.Strategy):
    params = {"bar": 0}
    def next(self):
        if len(self) == self.p.bar + 1:
            self.close()

class Count(bt.Analyzer):
    params = {"times": 1}
    def get_analysis(self):
        return {"fills": self.p.times * len(self.strategy.fills)}

@hookimpl
def owt_register_feeds(register): register(Stairs)
@hookimpl
def owt_register_bounds(register): register(Around)
@hookimpl
def owt_register_predictors(register): register(Above)
@hookimpl
def owt_register_analyzers(register): register(Count)
@hookimpl
def owt_register_strategies(register):
    register(AtPrediction)
    register(OnBar)
@hookimpl
def owt_on_fill(label, fill):
    print("told", label, fill.bar)
'''

USES_EVERY_KIND = """
feed: {name: stairs, steps: 6}
warmup: 0
bounds: {name: around, factor: 4}
predictor: {name: above, by: 2}
strategies: [{name: at-prediction, share: 0.25}, {name: OnBar, bar: 3}]
analyzers: [{name: Count, times: 10}]
"""


def assert_every_kind_ran(result, printed):
    policy, plain = result["results"]
    assert result["bounds"] == {"low": 2.5, "high": 40, "breached": False}
    assert [(f["price"], f["amount"]) for f in policy["fills"]] == [(12, 0.25), (15, 0.75)]
    assert [(f["price"], f["amount"]) for f in plain["fills"]] == [(13, 1)]
    assert policy["analysis"] == {"Count": {"fills": 20}}
    assert printed.count("told") == 3
    assert "told at-prediction 2\ntold at-prediction 5\ntold OnBar 3\n" in printed


@pytest.mark.parametrize("route", ["file", "module beside", "package beside", "entry point"])
def test_every_kind_runs_from_a_config(cli, write, install, route):
    named = {"file": "[lib/kit.py]", "entry point": "[]"}.get(route, "[kit]")
    if route == "entry point":
        install("kit", EVERY_KIND)
    else:
        places = {"file": "lib/kit.py", "module beside": "kit.py"}
        write(f"desk/{places.get(route, 'kit/__init__.py')}", EVERY_KIND)
    write("desk/run.yaml", f"{USES_EVERY_KIND}plugins: {named}\n")
    done = cli("run", "desk/run.yaml", "--json")
    assert_every_kind_ran(done.json, done.err)


def test_every_kind_runs_from_a_notebook(write, capsys):
    cell = ModuleType("__main__")
    exec(EVERY_KIND, vars(cell))
    passed = [cell.Stairs, cell.Around, cell.Above, cell.AtPrediction, cell.OnBar, cell.Count]
    result = owt_bt.run(write("run.yaml", USES_EVERY_KIND), plugins=[*passed, cell.owt_on_fill])
    assert_every_kind_ran(result.to_dict(), capsys.readouterr().out)


def test_the_ten_line_plugin_runs_from_a_file(write, prices):
    config = {"plugins": [write("mine.py", TEN_LINES)], "warmup": 50, "predictor": "recent-high"}
    said = owt_bt.run(config, prices=prices)["po"].predictions
    assert said["value"].tolist() == [prices["close"].iloc[21:51].max()]


class Constant(Predictor):
    name = "constant"
    value: float = 120

    def predict(self, history):
        return self.value


@pytest.mark.parametrize(
    ("given", "value"),
    [(Constant, 120), (Constant(value=130), 130), ({"name": Constant, "value": 140}, 140)],
)
def test_a_class_or_an_instance_stands_in_for_a_name(prices, given, value):
    result = owt_bt.run({"predictor": given, "engine": "fast"}, prices=prices)
    assert result["po"].predictions["value"].tolist() == [value]


def test_an_object_may_listen_to_fills_and_take_fewer_arguments(prices):
    heard = []

    class Ledger:
        @hookimpl
        def owt_on_fill(self, fill):
            heard.append(fill)

    ledger = Ledger()
    result = owt_bt.run({"strategies": ["twap"], "engine": "fast"}, prices=prices, plugins=[ledger])
    assert heard == result["twap"].fills


def test_an_entry_point_may_name_a_class(install, prices):
    install("solo", TEN_LINES, ":RecentHigh")
    assert len(owt_bt.run({"predictor": "recent-high"}, prices=prices)["po"].predictions) == 1


def test_a_file_is_run_afresh_and_can_import_its_neighbours(write, prices):
    write("neighbour.py", "LEVEL = 111")
    for times in (1, 2):
        source = TEN_LINES.replace('history["close"].tail(self.window).max()', f"{times} * LEVEL")
        plugin = write("mine.py", f"from neighbour import LEVEL{source}")
        result = owt_bt.run({"plugins": [plugin], "predictor": "recent-high"}, prices=prices)
        assert result["po"].predictions["value"].tolist() == [times * 111]


def test_one_configs_plugins_are_not_anothers(write, prices):
    owt_bt.run({"plugins": [write("mine.py", TEN_LINES)]}, prices=prices)
    with pytest.raises(owt_bt.ConfigError, match="unknown predictor 'recent-high'"):
        owt_bt.run({"predictor": "recent-high"}, prices=prices)


def test_options_are_listed_described_and_validated(cli, write):
    write("kit.py", EVERY_KIND)
    write("run.yaml", f"{USES_EVERY_KIND}plugins: [kit.py]\n")
    listed = {p["name"]: p for p in cli("plugins", "list", "run.yaml", "--json").json["plugins"]}
    assert listed["above"]["summary"] == "Some way above the price."
    assert [listed[name]["options"] for name in ("above", "OnBar")] == [["by"], ["bar"]]
    assert "options: by" in cli("plugins", "list", "run.yaml").out
    schema = cli("schema", "run.yaml").json["$defs"]
    assert schema["Above"]["properties"]["by"]["type"] == "number"
    assert "times" in schema["Count"]["properties"]
    assert "predictor.by: must be a number" in cli("run", "run.yaml", "--set=predictor.by=x").err
    assert "Did you mean 'bar'?" in cli("run", "run.yaml", "--set=strategies.1.bars=1").err


def test_a_broken_installed_plugin_stops_only_runs_that_use_it(cli, write, install):
    install("wreck", f"import no_such_library{TEN_LINES}")
    install("sound", TEN_LINES.replace("recent-high", "sound"))
    write("run.yaml", "feed: {name: synthetic, bars: 50}\npredictor: sound")
    assert cli("run", "run.yaml").code == 0
    for done, code in (
        (cli("plugins", "list"), 0),
        (cli("run", "run.yaml", "--set", "predictor=recent-high"), 2),
    ):
        assert done.code == code
        assert "The plugin wreck" in done.err
        assert "wreck.py, line 1: import no_such_library" in done.err


def test_installed_plugins_that_clash_stop_only_runs_that_use_the_name(install, prices):
    install("first", TEN_LINES)
    install("second", TEN_LINES)
    assert len(owt_bt.run({}, prices=prices).results) == 5
    with pytest.raises(owt_bt.PluginError, match="'recent-high' is taken by both first and second"):
        owt_bt.run({"predictor": "recent-high"}, prices=prices)


def test_naming_the_file_of_an_installed_plugin_is_no_clash(install, tmp_path, prices):
    install("editable", TEN_LINES)
    config = {"plugins": [tmp_path / "site/editable.py"], "predictor": "recent-high"}
    assert len(owt_bt.run(config, prices=prices)["po"].predictions) == 1
