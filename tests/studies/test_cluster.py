"""Dask, with real processes on loopback."""

import json
import os
import socket
import sys

import psutil
import pytest

import owt_bt
from owt_bt import InputError, OwtError
from owt_bt.studies import cluster

PLUGIN = """
import os
from pathlib import Path

from owt_bt import Policy, Predictor, hookimpl
from study_neighbour import margin

class Fatal(Predictor):
    name = "fatal"
    home: int
    grave: Path

    def predict(self, history):
        if os.getpid() != self.home and history.index[-1].day == 9:
            try:
                with self.grave.open("x") as grave:
                    grave.write(str(os.getpid()))
                os.kill(os.getpid(), 9)
            except FileExistsError:
                pass
        return history["close"].max() * margin()

class Eager(Policy):
    name = "eager"
    pace: float = 0.3

    def target(self, now):
        return now.sold + self.pace

@hookimpl
def owt_register_predictors(register):
    register(Fatal)

@hookimpl
def owt_register_strategies(register):
    register(Eager)
"""
STUDY = {"window": 8, "sweep": {"trust": [0.1, 0.4], "bounds.sigmas": [2, 3]}, "select": True}
CONFIG = {"feed": {"name": "synthetic", "bars": 600}, "warmup": 20, "study": STUDY}


@pytest.fixture(scope="module")
def two_workers():
    with cluster.local_cluster(2) as running:
        yield running


def test_nothing_listens_beyond_loopback(two_workers):
    own = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [each for process in own for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    assert not hasattr(two_workers.scheduler, "bokeh_application")


def test_an_error_on_a_worker_is_explained_as_at_home(two_workers):
    with pytest.raises(InputError, match="warmup: `volatility` needs a warm-up"):
        owt_bt.study(CONFIG | {"warmup": 1}, scheduler=two_workers.scheduler_address)


def test_a_study_survives_a_killed_worker_with_the_single_process_numbers(two_workers, tmp_path):
    (tmp_path / "plugin.py").write_text(PLUGIN)
    (tmp_path / "study_neighbour.py").write_text("def margin():\n    return 1.01\n")
    grave = tmp_path / "grave"
    config = CONFIG | {
        "plugins": [tmp_path / "plugin.py"],
        "predictor": {"name": "fatal", "home": os.getpid(), "grave": grave},
        "strategies": ["profile", "ada-po", "eager"],
    }
    pids = [nanny.pid for nanny in two_workers.workers.values()]
    spread = owt_bt.study(config, scheduler=two_workers.scheduler_address)
    assert len(pids) == 2
    assert int(grave.read_text()) in pids
    alone = owt_bt.study(config)
    assert spread.to_dict() == alone.to_dict()
    assert spread.runs().equals(alone.runs())


def test_workers_give_the_same_json(cli, tmp_path):
    (tmp_path / "study.yaml").write_text(json.dumps(CONFIG))
    alone = cli("study", "study.yaml", "--json")
    assert cli("study", "study.yaml", "--json", "--workers", 2).json == alone.json


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(OwtError, match="cannot reach a Dask scheduler"):
            owt_bt.study(CONFIG, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_without_dask_the_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"dask\[distributed\]"):
        owt_bt.study(CONFIG, workers=2)
