"""Real processes: killed, stopped, watched, and finished from outside."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from live.alert_server import AlertServer
from live.market import Market, assert_same_run, during, fills_of

from owt_bt.live.journal.reader import read_journal

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
COMMAND = ["paper", "run.yaml", "--json"]
IN_A_WRITE = {"statements": 12, "torn_after": 12_000}  # at most; see launcher.py


class Launcher:
    def __init__(self, process):
        self._process, self.pid = process, None

    def start(self, folder, **death):
        order = {"folder": str(folder), "args": COMMAND, "death": death}
        print(json.dumps(order), file=self._process.stdin, flush=True)
        self.pid = int(self._process.stdout.readline())

    def until(self, condition):
        while not condition():
            os.kill(self.pid, 0)  # raises if the process is gone
            time.sleep(0.002)

    def end(self, number=None):
        if number:
            os.kill(self.pid, number)
        code, self.pid = int(self._process.stdout.readline()), None
        return code


@pytest.fixture(scope="module")
def forking():
    script = Path(__file__).with_name("launcher.py")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, script], **pipes) as process:
        yield process


@pytest.fixture
def launcher(forking):
    yield (launched := Launcher(forking))
    if launched.pid:
        with suppress(ProcessLookupError):
            os.kill(launched.pid, signal.SIGKILL)
        launched.end()


def traded(market):
    return read_journal(market.journal).traded if market.journal.exists() else -1


def test_fifty_kills_give_the_fills_of_an_unbroken_run(each_market, launcher, tmp_path):
    market, exchange, rng = each_market, each_market.exchange, random.Random(each_market.name)
    settings = {
        "strategies": ["profile", "ada-po", "patient", "twap"],
        "predictor": {"name": "logged", "every": 2},
        "plugins": market.plugins(),
    }
    market.config({"bars": 56, "poll": 0.01}, **settings)
    recorded, torn = 0, 0
    for life in range(50):
        asked, requests = len(market.noted("asked")), len(exchange.requests)
        if life > 3:
            exchange.now = during(life)
        manner = rng.choice(["early", "asking", "trading", *IN_A_WRITE]) if life > 3 else "early"
        death = {manner: rng.randint(1, IN_A_WRITE[manner])} if manner in IN_A_WRITE else {}
        launcher.start(market.folder, **death)
        if life == 3:
            launcher.until(market.journal.exists)  # the first bar is fixed, so the clock may go on
        elif manner == "asking":
            launcher.until(lambda before=requests: len(exchange.requests) > before + 1)
        elif manner == "trading":
            launcher.until(lambda before=recorded: traded(market) > before)
        if not death:
            time.sleep(rng.uniform(0, 0.1 if manner == "early" else 0.02))
        code = launcher.end(None if death else signal.SIGKILL)
        assert code == -signal.SIGKILL, (market.folder / "stderr").read_text()
        assert all(bar >= recorded for bar, _ in market.noted("asked")[asked:])
        if death:
            assert traded(market) == recorded, "a bar that was cut short must leave no trace"
            torn += 1
        recorded = max(traded(market), 0)
    assert torn >= 10 and recorded >= 5

    def run_to_the_end(folder):
        launcher.start(folder)
        launcher.until((folder / "run.sqlite").exists)
        exchange.now = during(60)
        assert launcher.end() == 0
        return json.loads((folder / "stdout").read_text())

    survivor = run_to_the_end(market.folder)
    told = [(label, bar) for label, bar, _ in market.noted("told")]
    assert len(set(told)) == len(told)
    (tmp_path / "unbroken").mkdir()
    unbroken = Market(exchange, tmp_path / "unbroken", market.name)
    unbroken.plugins()
    unbroken.config(**market.settings)
    exchange.now = during(0)
    assert fills_of(survivor) == fills_of(run_to_the_end(unbroken.folder))
    assert_same_run(survivor, market.backtest(56))


@pytest.fixture
def running(market, launcher):
    market.config({"poll": 0.01})
    launcher.start(market.folder)
    launcher.until(market.journal.exists)
    market.exchange.now = during(5)
    launcher.until(lambda: traded(market) == 5)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_second_process_is_refused_and_a_signal_pauses(market, launcher, running, cli, number):
    refused = cli(*COMMAND)
    assert refused.code == 2 and "another process" in refused.err
    assert cli("status", "run.sqlite", "--json").json["state"] == "running"
    assert launcher.end(number) == 0
    paused = json.loads((market.folder / "stdout").read_text())
    assert (paused["state"], paused["bars"]) == ("paused", 5)
    assert all(result["converted"] < 1 for result in paused["results"])


def test_status_knows_a_kill(launcher, running, cli):
    assert cli("status", "run.yaml", "--json").json["killed"] is False
    launcher.end(signal.SIGKILL)
    assert cli("status", "run.yaml", "--json").json["killed"] is True


def test_alerts_that_a_kill_cut_off_are_sent_late(market, launcher, paper):
    with AlertServer() as server:
        server.mode = "down"
        market.config({"bars": 6, "poll": 0.01, "notify": [server.url]}, strategies=["twap"])
        launcher.start(market.folder)
        launcher.until(market.journal.exists)
        market.exchange.now = during(3)
        launcher.until(lambda: traded(market) == 3)
        launcher.end(signal.SIGKILL)
        assert not server.received
        server.mode = "up"
        assert paper().code == 0
        assert [server.text.count(f"(bar {bar}): twap sold") for bar in range(6)] == [1] * 6


def test_status_sees_only_whole_bars_while_the_run_writes(market, launcher, cli):
    market.config({"bars": 150, "poll": 0.01}, strategies=["twap"])
    launcher.start(market.folder)
    launcher.until(market.journal.exists)
    for bar in range(10, 150, 10):
        market.exchange.now = during(bar)
        launcher.until(lambda least=bar - 9: traded(market) >= least)
        seen = cli("status", "run.sqlite", "--json").json
        assert len(seen["results"][0]["fills"]) == seen["bars"] > bar - 10


def test_finish_ends_a_run_that_another_process_has(market, launcher, running, cli):
    finished = cli(*COMMAND, "--finish").json
    assert launcher.end() == 0
    assert json.loads((market.folder / "stdout").read_text()) == finished
    assert_same_run(finished, market.backtest(5))


def test_a_full_disk_stops_the_run_and_loses_nothing(market, launcher, paper):
    market.config({"bars": 6, "poll": 0.01})
    launcher.start(market.folder, disk_full_after=100)
    launcher.until(market.journal.exists)
    market.exchange.now = during(3)
    assert launcher.end() == 1
    assert "error: cannot write to the journal" in (market.folder / "stderr").read_text()
    assert_same_run(paper().json, market.backtest(6))
