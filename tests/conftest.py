import contextlib
import json
import sys
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from owt_bt.cli import main

pytest_plugins = ["support.plugin_fixtures"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    if getattr(config.option, "dist", None) == "load":
        config.option.dist = "worksteal"  # the slow tests are neighbours, and would share a worker


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def _private_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("OWT_BT_CACHE", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(autouse=True)
def _no_proxy_for_loopback(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run `owt-bt ARGS` in this process, in the test's own folder."""

    def run(*args):
        monkeypatch.setattr(sys, "argv", ["owt-bt", *map(str, args)])
        with contextlib.chdir(tmp_path), pytest.raises(SystemExit) as stopped:
            main()
        return Finished(stopped.value.code or 0, *capsys.readouterr())

    monkeypatch.setenv("COLUMNS", "100")
    return run
