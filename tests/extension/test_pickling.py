"""Configs and results travel, and a study notices when the code behind it changes."""

import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import pytest

import owt_bt

PLUGIN = """
import backtrader as bt
import helper
from owt_bt import Predictor, hookimpl

class Mine(Predictor):
    name = "mine"

    def predict(self, history):
        return history["close"].max() * helper.FACTOR

class Bars(bt.Analyzer):
    def get_analysis(self):
        return {"bars": len(self.strategy)}

@hookimpl
def owt_register_predictors(register):
    register(Mine)

@hookimpl
def owt_register_analyzers(register):
    register(Bars)
"""
CONFIG = """
feed: {name: synthetic, bars: 40}
plugins: [mine.py]
predictor: mine
strategies: [po, ada-po]
study: {window: 6}
"""


@pytest.fixture
def config(write):
    write("mine.py", PLUGIN)
    write("helper.py", "FACTOR = 1.01")
    return write("c.yaml", CONFIG)


@pytest.mark.parametrize("job", ["load_config", "run", "plan", "study"])
def test_copies_are_the_same_after_the_plugin_is_loaded_again(job, config):
    made = getattr(owt_bt, job)(config)
    owt_bt.load_config(config)
    for copied in (pickle.loads(pickle.dumps(made)), copy.deepcopy(made), copy.copy(made)):
        assert copied.to_dict() == made.to_dict()
        assert job != "load_config" or copied == made


def test_a_spawned_pool_takes_configs_and_returns_results(config, tmp_path):
    loaded = owt_bt.load_config(config)
    watched = loaded.with_values({"analyzers": ["Bars"]})
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        runs = list(pool.map(owt_bt.run, [watched, config]))
        study = pool.submit(owt_bt.study, loaded, out=tmp_path / "out").result()
    assert [run.to_dict() for run in runs] == [owt_bt.run(c).to_dict() for c in (watched, config)]
    assert study.runs().equals(owt_bt.study(config).runs())


def test_an_edited_helper_stops_a_resume_and_counts_in_a_new_study(config, write, tmp_path):
    first = owt_bt.study(config, out=tmp_path / "out")
    assert owt_bt.study(config, out=tmp_path / "out").to_dict() == first.to_dict()
    write("helper.py", "FACTOR = 1.02")
    with pytest.raises(owt_bt.InputError, match="plugin code"):
        owt_bt.study(config, out=tmp_path / "out")
    old, new = (each.runs([0])["prediction_error"] + 1 for each in (first, owt_bt.study(config)))
    assert list(new / old) == pytest.approx([1.02 / 1.01] * 14)


def test_load_runs_no_plugin(config, write, tmp_path):
    result = owt_bt.run(config)
    result.save(tmp_path / "out")
    write("mine.py", "raise SystemExit")
    assert owt_bt.load(tmp_path / "out")["po"].ratio == result["po"].ratio
