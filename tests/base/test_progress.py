import sys
import time

import pytest

import owt_bt
from owt_bt.backtest import api
from owt_bt.base import progress as module
from owt_bt.base.progress import progress, showing

RUN = "feed: {name: synthetic, bars: 300}\nstrategies: [threat, twap]\n"
SLOW_PREDICTOR = """
import time
from owt_bt import Predictor, hookimpl

time.sleep(0.03)

class Slow(Predictor):
    name = "slow"

    def predict(self, history):
        time.sleep(0.03)
        return 100.0

@hookimpl
def owt_register_predictors(register):
    register(Slow)
"""


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(module, "QUIET_SECONDS", 0)
    monkeypatch.setattr(module, "_SECONDS_A_FRAME", 0.002)


def left_on_screen(written):
    lines = []
    for line in written.split("\n"):
        shown = ""
        for piece in line.split("\r"):
            shown = piece + shown[len(piece) :]
        lines.append(shown.rstrip())
    return "\n".join(lines)


def test_the_line_makes_way_for_output_and_leaves_nothing_behind(terminal, capsys):
    streams, done = (sys.stdout, sys.stderr), 0
    with showing(), progress("Counting\x1b", 4, lambda: done, at_once=True):
        print("a warning", file=sys.stderr)
        print("a result")
        done = 2
    out, err = capsys.readouterr()
    assert "Counting [============            ] 50%" in err
    assert (out, left_on_screen(err)) == ("a result\n", "a warning\n")
    assert (sys.stdout, sys.stderr) == streams


def test_an_unfinished_line_is_not_drawn_over(terminal, capsys):
    with showing():
        print("Continue? ", end="", file=sys.stderr)
        with progress("Counting", at_once=True):
            time.sleep(0.01)
    assert capsys.readouterr().err.endswith("Continue? ")


def test_an_error_clears_the_line(terminal, capsys):
    with pytest.raises(KeyboardInterrupt), showing(), progress("Counting", at_once=True):
        raise KeyboardInterrupt
    err = capsys.readouterr().err
    assert "Counting..." in err
    assert left_on_screen(err) == ""


@pytest.mark.parametrize(
    "setting", [("TERM", "dumb"), ("TTY_COMPATIBLE", ""), ("TTY_INTERACTIVE", "0")]
)
def test_only_a_terminal_shows_it(terminal, capsys, monkeypatch, setting):
    monkeypatch.setenv(*setting)
    with showing(is_command=True), progress("Counting", at_once=True):
        pass
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("run", "Asking slow..."),
        ("run", "Trading ["),
        ("study", "windows ["),
        ("plan", "Working"),
        ("today", "Trading ["),
    ],
)
def test_commands_say_what_they_are_doing(terminal, cli, tmp_path, command, shown):
    (tmp_path / "slow.py").write_text(SLOW_PREDICTOR)
    (tmp_path / "c.yaml").write_text(RUN + "plugins: [slow.py]\npredictor: slow\nplan: {bars: 9}")
    horizon = ["--set", "horizon={start: 2000-01-02, bars: 9999}"] * (command == "today")
    done = cli(command, "c.yaml", "--json", *horizon)
    assert done.json["format"] == 1
    assert shown in done.err
    assert shown not in left_on_screen(done.err)


def test_only_a_long_run_that_could_be_fast_mentions_the_fast_engine(
    cli, tmp_path, monkeypatch, capsys
):
    (tmp_path / "c.yaml").write_text(RUN)
    assert "--engine fast" not in cli("run", "c.yaml").err
    monkeypatch.setattr(api, "LONG_RUN_STEPS", 600)
    assert "--engine fast" in cli("run", "c.yaml").err
    assert "--engine fast" not in cli("run", "c.yaml", "--engine", "fast").err
    analyzed = cli("run", "c.yaml", "--set", "analyzers=[share-sold]")
    assert (analyzed.code, analyzed.err) == (0, "")
    owt_bt.run(tmp_path / "c.yaml")
    assert capsys.readouterr().err == ""
