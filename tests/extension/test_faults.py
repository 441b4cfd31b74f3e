"""A fault names the plugin, the bar, and the line that is marked `# here`."""

import pytest

HEAD = """\
import sys
import backtrader as bt
import pandas as pd
from owt_bt import *
from owt_bt.strategies import Threat
"""
KINDS = {
    "Predictor": ("predictors", "predictor: {name: mine, reveal_at: 4}"),
    "Policy": ("strategies", "strategies: [mine]"),
    "bt.Strategy": ("strategies", "strategies: [twap, mine]"),
    "Threat": ("strategies", "strategies: [twap, mine]"),
    "Bounds": ("bounds", "bounds: mine"),
    "Feed": ("feeds", "feed: mine"),
    "bt.Analyzer": ("analyzers", "analyzers: [mine]"),
}
PREDICT = "def predict(self, history):"
ON_BAR_4 = "    if len(self) == 15: {}['gone']  # here"


@pytest.fixture
def fail(cli, write):
    def fail(source, setting="", *flags):
        source = HEAD + source
        write("mine.py", source)
        feed = "" if setting.startswith("feed") else "feed: {name: synthetic, bars: 50}"
        write("run.yaml", f"{feed}\nplugins: [mine.py]\n{setting}")
        done = cli("run", "run.yaml", *flags)
        assert (done.code, done.out) == (2, ""), done.err
        for number, line in enumerate(source.splitlines(), 1):
            if "# here" in line:
                assert f"mine.py, line {number}: {line.strip()}" in done.err
        return done.err

    return fail


def plugin(base, body):
    hook, setting = KINDS[base]
    body = body.replace("\n", "\n    ")
    return (
        f'class Mine({base}):\n    name = "mine"\n    {body}\n'
        f"@hookimpl\ndef owt_register_{hook}(register): register(Mine)\n"
    ), setting


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (f"{PREDICT}\n    return history['nope']  # here", "KeyError: 'nope'"),
        (f"{PREDICT}\n    sys.exit(3)  # here", "SystemExit: 3"),
        (f"{PREDICT}\n    self.seen = 1  # here", "Keep state in `self._seen`"),
        (f"n: int = 0\n{PREDICT}\n    self.n += 1  # here", "it sets `self.n`"),
        (f"{PREDICT}\n    return Prediction(9, 12, 8)  # here", "Swap them"),
        (f"{PREDICT}\n    return Prediction(9, low=8)  # here", "both `low` and `high`"),
        (f"{PREDICT}  # here\n    return '100'", "of type str"),
        (f"{PREDICT}  # here\n    return True", "of type bool"),
        (f"{PREDICT}  # here\n    return history.tail(1)['close']", "of type Series"),
        (f"{PREDICT}  # here\n    return float('nan')", "is nan"),
        (f"{PREDICT}  # here\n    return 0", "must be positive"),
        ("def predict(self):  # here\n    return 1", "takes 1 positional argument"),
    ],
)
def test_a_predictor(fail, body, said):
    error = fail(*plugin("Predictor", body))
    assert "the predictor 'mine' failed on bar 4: " in error
    assert said in error


@pytest.mark.parametrize("engine", ["backtrader", "fast"])
@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("def target(self, now):\n    return 0 if now.bar < 4 else {}[0]  # here", "KeyError"),
        ("def target(self, now):  # here\n    if now.bar < 4: return 0", "returned None"),
        ("def target(self, now):\n    if now.bar == 4: self.x = 1  # here\n    return 0", "_x"),
    ],
)
def test_a_policy(fail, engine, body, said):
    error = fail(*plugin("Policy", body), "--engine", engine)
    assert "the strategy 'mine' failed on bar 4: " in error
    assert said in error


@pytest.mark.parametrize(
    ("base", "body", "said"),
    [
        ("bt.Strategy", f"def next(self):\n{ON_BAR_4}", "strategy 'mine' failed on bar 4: Key"),
        ("bt.Strategy", "def next(self):\n    self.data.close[1]  # here", "on bar 0: IndexError"),
        ("bt.Strategy", "def __init__(self):\n    1 / 0  # here", "'mine' failed: ZeroDivision"),
        ("Threat", f"def next(self):\n{ON_BAR_4}", "strategy 'mine' failed on bar 4: KeyError"),
        ("bt.Analyzer", f"def next(self):\n{ON_BAR_4}", "analyzer 'mine' failed on bar 4: Key"),
        ("bt.Analyzer", "def get_analysis(self):\n    1 / 0  # here", "analyzer 'mine' failed: Z"),
        ("Bounds", "def bounds(self, history):\n    1 / 0  # here", "bounds 'mine' failed: Zero"),
        ("Bounds", "def bounds(self, history):  # here\n    return 5", "Return (low, high)"),
        ("Bounds", "def bounds(self, history):\n    return 5, 1", "the mine bounds are 5 and 1"),
        ("Feed", "def load(self):\n    open('/no/such')  # here", "feed 'mine' failed: FileNot"),
        ("Feed", "def load(self):  # here\n    return [1]", "'mine' failed: prices must be a"),
        ("Feed", "def load(self):  # here\n    return pd.Series([1, -1])", "must be positive"),
        (
            "Policy",
            "def needs(self):\n    Gone  # here\ndef target(self, now): ...",
            "to start: Name",
        ),
        (
            "Predictor",
            f"def model_post_init(self, _):  # here\n    self.fit = 1\n{PREDICT} ...",
            "failed to start: it sets `self.fit`",
        ),
        (
            "Predictor",
            f"def model_post_init(self, _):\n    {{}}[0]  # here\n{PREDICT} ...",
            "predictor 'mine' failed to start: KeyError",
        ),
    ],
)
def test_other_kinds(fail, base, body, said):
    assert said in fail(*plugin(base, body))


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("import no_such_library  # here", "No module named 'no_such_library'"),
        ("def broken(:  # here", "SyntaxError"),
        ("sys.exit()  # here", "SystemExit"),
        ("", "it has no hook"),
        ("@hookimpl\ndef owt_register_predictor(register): ...  # here", "Did you mean 'owt_reg"),
        ("@hookimpl\ndef on_fill(fill): ...  # here", "Did you mean 'owt_on_fill'"),
        ("def owt_on_fil(fill): ...  # here", "no hook 'owt_on_fil'"),
        ("def owt_on_fill(fill): ...  # here", "needs the decorator @hookimpl"),
        ("@hookimpl\ndef owt_on_fill(fil): ...  # here", "no argument 'fil'. Did you mean 'fill'"),
        ("@hookimpl\nasync def owt_on_fill(fill): ...  # here", "plain function"),
        ("@hookimpl\ndef owt_register_feeds(register): register(Gone)  # here", "NameError"),
        ("@hookimpl\ndef owt_register_feeds(register): register(int)", "not a plugin class"),
        ("@hookimpl\ndef owt_register_feeds(register): register(Threat)", "owt_register_strat"),
        (plugin("Predictor", "def predcit(self, history): ...")[0], "needs a `predict` method"),
        (plugin("Predictor", f"{PREDICT} ...")[0].replace("(Mine)", "(Mine())"), "not an instance"),
        (plugin("Predictor", f"{PREDICT} ...")[0].replace('name = "mine"', ""), "has no name"),
        (plugin("Predictor", f"def __init__(self): ...  # here\n{PREDICT} ...")[0], "`__init__`"),
        (plugin("bt.Strategy", "params = {'guard': 1}")[0], "param named 'guard'"),
    ],
)
def test_a_plugin_that_cannot_load(fail, source, said):
    error = fail(source)
    assert "mine.py failed to load: " in error
    assert said in error


def test_a_name_that_is_taken(fail):
    source, _ = plugin("Predictor", f"{PREDICT} ...")
    error = fail(source.replace('"mine"', '"fixed"'))
    assert "predictor name 'fixed' is taken by both owt-bt and " in error
    assert "mine.py" in error


def test_a_fill_hook(fail):
    error = fail("@hookimpl\ndef owt_on_fill(fill):\n    1 / 0  # here", "strategies: [hold]")
    assert "mine.py failed on bar 39: ZeroDivisionError" in error


def test_the_line_is_the_deepest_of_the_users_own(fail, write):
    write("neighbour.py", "def pick(history):\n    return history.loc['2999']['x']")
    source, setting = plugin("Predictor", f"{PREDICT}\n    return neighbour.pick(history)")
    assert "neighbour.py, line 2: return history.loc" in fail(
        f"import neighbour\n{source}", setting
    )


def test_a_missing_file_or_module(cli, write):
    write("mine.py", "")
    write("run.yaml", "feed: synthetic\nplugins: [mien.py]")
    assert "Did you mean 'mine.py'?" in cli("run", "run.yaml").err
    write("run.yaml", "feed: synthetic\nplugins: [no_such_module]")
    assert "plugin no_such_module failed to load" in cli("run", "run.yaml").err


def test_an_option_without_a_type_is_told_to_get_one(cli, tmp_path):
    (tmp_path / "untyped.py").write_text(
        "from owt_bt import Predictor\nclass Mine(Predictor):\n    name = 'mine'\n    days = 5\n"
    )
    (tmp_path / "untyped.yaml").write_text("plugins: [untyped.py]\nfeed: synthetic")
    error = " ".join(cli("run", "untyped.yaml").err.split())
    assert "`days = 5`. An option needs a type" in error
    assert "pydantic" not in error.lower()
