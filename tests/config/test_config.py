import json
from pathlib import Path

import pytest

import owt_bt
from owt_bt.config.yaml_file import MOST_BYTES

RAMP = "feed: {name: ramp, peak: 50, step: 1}\nbounds: {name: fixed, low: 1, high: 100}\n"
PREDICTED = RAMP + "predictor: {name: fixed, value: 40}\n"
LAUGHS = "a0: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 10)
)

BAD = {
    "unknown key": (RAMP + "budgte: 3", "c.yaml, line 3", "Did you mean 'budget'?"),
    "unknown option": (
        PREDICTED + "strategies:\n  - threat\n  - name: profile\n    bnd: 0.1",
        "line 7: strategies[1].bnd",
        "'band'",
    ),
    "unknown strategy": (RAMP + "strategies:\n  - twap\n  - adapo", "line 5", "'ada-po'"),
    "unknown predictor": (RAMP + "predictor:\n  name: lookback_max", "line 4", "'lookback-max'"),
    "unknown feed": ("feed: synthetc", "line 1", "'synthetic'"),
    "feed without its name": ("feed: {pair: USD/EUR}", "unknown key 'pair' for the feed 'csv'"),
    "unknown currency": ("feed:\n  name: ecb\n  pair: USS/EUR", "line 3", "'USD'"),
    "not a pair": ("feed: {name: ecb, pair: USDEUR}", "Write it as USD/EUR"),
    "no feed": ("budget: 2", "feed: is required"),
    "no name": (RAMP + "strategies: [{trust: 0.1}]", "with `name`"),
    "missing option": (RAMP + "predictor: fixed", "line 3: predictor.value: is required"),
    "low robustness": (RAMP + "strategies: [{name: threat, robustness: 3}]", "line 3", "3.628650"),
    "two robustnesses": (RAMP + "strategies: [{name: po, robustness: 4, trust: 0}]", "Keep one"),
    "trust": (RAMP + "strategies: [{name: po, trust: 2}]", "less than or equal to 1, but is 2"),
    "infeasible": (
        RAMP + "strategies: [{name: profile, steps: [{ratio: 2}]}]",
        "infeasible",
        "1.814325",
    ),
    "steps out of order": (
        RAMP
        + "strategies:\n- {name: profile, steps: [{up_to: 9, ratio: 5}, {up_to: 5, ratio: 5}]}",
        "must rise",
    ),
    "steps end early": (
        RAMP + "strategies: [{name: profile, steps: [{up_to: 50, ratio: 5}]}]",
        "below the upper bound",
    ),
    "scale": (RAMP + "strategies: [{name: profile, scale: bst}]", "be a number, or be 'best'"),
    "late prediction": (
        RAMP + "predictor: {name: fixed, value: 40, reveal_at: 3}\nstrategies: [po]",
        "first bar",
        "ADA-PO",
    ),
    "bounds order": ("feed: ramp\nbounds: {name: fixed, low: 9, high: 2}", "line 2", "wrong order"),
    "flat prices": ("feed: {name: synthetic, volatility: 0}", "leaves the price no room"),
    "long warm-up": (RAMP + "warmup: 51", "line 3", "feed has 51"),
    "short warm-up": ("feed: synthetic\nwarmup: 1", "line 2", "at least 3"),
    "zero budget": (RAMP + "budget: 0", "line 3: budget: must be greater than 0"),
    "nan budget": (RAMP + "budget: .nan", "budget: must be a finite number"),
    "infinite budget": (RAMP + "budget: .inf", "budget: must be a finite number"),
    "true budget": (RAMP + "budget: true", "must be a number, not true"),
    "grouped budget": (RAMP + "budget: 1,000", "must be a number, but is '1,000'"),
    "infinite price": ("feed: {name: synthetic, drift: 900}", "positive and finite"),
    "swapped dates": ("feed: {name: ecb, start: 2024-02-01, end: 2024-01-01}", "range is empty"),
    "empty dates": ("feed: {name: ecb, start: 2024-01-06, end: 2024-01-07}", "is empty", "1999"),
    "not a date": ("feed: {name: ecb, start: 2024-13-01}", "feed.start", "2024-05-20"),
    "one label": (RAMP + "strategies:\n  - twap\n  - {name: now, label: twap}", "line 5", "label"),
    "no strategies": (RAMP + "strategies: []", "at least 1"),
    "not a list": (RAMP + "strategies: twap", "must be a list"),
    "no market": (RAMP + "execution: {lot: exchange}", "line 3: execution.lot", "ccxt"),
    "empty": ("", "is not a config"),
    "a list": ("- threat", "is not a config"),
    "syntax": ("feed: {name: ecb\nbudget: 1", "line 2", "not valid YAML"),
    "tab": ("feed:\n\tname: ecb", "line 2", "use spaces"),
    "duplicate key": ("feed: ecb\nbudget: 1\nbudget: 2", "line 3", "duplicate key"),
    "python tag": ("feed: !!python/object/apply:builtins.print [hello]", "not valid YAML"),
    "too large": ("#" * (MOST_BYTES + 1), "at most 256 KiB"),
    "too deep": ("feed: " + "[" * 5000, "at most 20 levels"),
    "too many aliases": ("a: &a 1\nb: [" + "*a, " * 101 + "]", "at most 100 aliases"),
    "alias bomb": (LAUGHS, "aliases are written out"),
    "alias loop": ("feed: &a [*a]", "inside itself"),
}


@pytest.mark.parametrize("case", BAD)
def test_bad_input_gets_one_clear_message(case, cli, tmp_path):
    text, *expected = BAD[case]
    (tmp_path / "c.yaml").write_text(text)
    done = cli("run", "c.yaml", "--json")
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    for part in expected:
        assert part in done.err


def test_a_missing_config_points_to_init(cli):
    done = cli("run", "absent.yaml")
    assert done.code == 2
    assert "absent.yaml" in done.err
    assert "owt-bt init" in done.err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_configs_open_as_editors_save_them(encoding, tmp_path):
    text = RAMP + "strategies: [{name: twap, label: Zürich}]\nexecution:\n"
    (tmp_path / "c.yaml").write_text(text, encoding=encoding, newline="\r\n")
    assert owt_bt.run(tmp_path / "c.yaml").summary.index.tolist() == ["Zürich"]


def test_pasted_spaces_and_slashed_dates_are_understood(tmp_path):
    text = "feed:\n\xa0\xa0name:\xa0ecb\n\xa0\xa0start: 2024/01/15"
    (tmp_path / "c.yaml").write_text(text, encoding="utf-8")
    assert str(owt_bt.load_config(tmp_path / "c.yaml").feed.start) == "2024-01-15"


def test_anchors_and_merges_work(tmp_path):
    strategies = "strategies:\n- &base {name: po, robustness: 4}\n- {<<: *base, name: profile}"
    (tmp_path / "c.yaml").write_text(PREDICTED + strategies)
    assert [s.robustness for s in owt_bt.load_config(tmp_path / "c.yaml").strategies] == [4, 4]


def test_a_path_alone_is_a_feed_beside_the_config(cli, tmp_path):
    folder = tmp_path / "job"
    folder.mkdir()
    rows = (f"2024-01-{day:02},{100 + day % 7}" for day in range(1, 31))
    (folder / "p.csv").write_text("\n".join(["time,close", *rows]))
    (folder / "c.yaml").write_text("feed: p.csv")
    result = cli("run", "job/c.yaml", "--json").json
    assert result["bars"] == 24
    assert [r["label"] for r in result["results"]] == ["threat", "po", "profile", "ada-po", "twap"]
    assert cli("run", "job/c.yaml", "--json", "--set", "feed.end=2024-01-20").json["bars"] == 16


@pytest.mark.parametrize(
    ("settings", "warmup"),
    [
        ({}, 250),
        ({"feed": {"name": "synthetic", "bars": 100}}, 20),
        ({"bounds": "hindsight", "strategies": ["threat"]}, 0),
        ({"bounds": "hindsight", "predictor": {"name": "fixed", "value": 110}}, 0),
        ({"bounds": "hindsight", "strategies": ["po"]}, 250),
        ({"bounds": "hindsight", "strategies": ["peak-tracker"]}, 250),
    ],
)
def test_the_default_warm_up(settings, warmup):
    config = {"feed": {"name": "synthetic", "bars": 2000}} | settings
    assert owt_bt.run(config, engine="fast").config.warmup == warmup


def test_set_reaches_any_key(cli, tmp_path):
    (tmp_path / "c.yaml").write_text("feed: synthetic")
    changes = ["feed.bars=50", "bounds.sigmas=4", "strategies.po.trust=0.5", "strategies[0]=now"]
    assert cli("run", "c.yaml", "--out", "o", *(f"--set={change}" for change in changes)).code == 0
    config = owt_bt.load_config(tmp_path / "o" / "config.yaml")
    assert (config.feed.bars, config.bounds.sigmas) == (50, 4)
    assert [(s.name, s.trust) for s in config.strategies[:2]] == [("now", None), ("po", 0.5)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("budget", "KEY=VALUE"),
        ("budget=-1", "--set: budget: must be greater than 0"),
        ("strategies.profil.trust=0", "Did you mean 'profile'"),
        ("budget.more=1", "budget"),
    ],
)
def test_a_bad_set_is_explained(change, message, cli, tmp_path):
    (tmp_path / "c.yaml").write_text("feed: synthetic\nbudget: 2")
    done = cli("run", "c.yaml", "--set", change)
    assert done.code == 2
    assert message in done.err


def test_a_config_object_runs_and_changes():
    config = owt_bt.Config(feed="synthetic", strategies=["po", "twap"])
    changed = config.with_values({"strategies.po.trust": 0.5, "feed.bars": 100})
    assert (config.strategies[0].trust, changed.strategies[0].trust) == (None, 0.5)
    assert owt_bt.run(changed, engine="fast").to_dict()["bars"] == 80


def test_the_schema_accepts_the_examples_and_refuses_mistakes(cli):
    from jsonschema import Draft202012Validator

    from owt_bt.config.yaml_file import read_yaml

    validator = Draft202012Validator(json.loads(cli("schema").out))
    validator.check_schema(validator.schema)
    examples = list((Path(__file__).parents[2] / "configs").glob("*.yaml"))
    assert examples
    for path in examples:
        validator.validate(read_yaml(path)[0])
    assert validator.is_valid({"feed": "btc.csv"})
    for wrong in (
        {"budgte": 1},
        {"strategies": ["poo"]},
        {"strategies": [{"name": "po", "band": 1}]},
    ):
        assert not validator.is_valid(wrong)
