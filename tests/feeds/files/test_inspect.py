"""`owt-bt data inspect`."""

import inspect
import subprocess
import sys

import pytest

from owt_bt.cli import data_inspect
from owt_bt.feeds.files import FileFeed


@pytest.fixture(autouse=True)
def _files(tmp_path):
    (tmp_path / "a.csv").write_text("date,close\n2024-05-22,11\n2024-05-21,12\n2024-05-20,10\n")
    (tmp_path / "b.csv").write_text("date,[red]\x1b[2J,y\n01/02/2024,1,2\n")


def test_json(cli):
    summary = cli("data", "inspect", "a.csv", "--json").json
    assert summary.pop("read_as")["close"] == "'close'"
    assert summary == {
        "format": 1,
        "rows": 3,
        "first_time": "2024-05-20T00:00:00Z",
        "last_time": "2024-05-22T00:00:00Z",
        "first_price": 10,
        "last_price": 11,
        "max_price": 12,
        "notes": ["The rows are newest first, so they were reversed."],
    }


def test_table(cli):
    out = cli("data", "inspect", "a.csv").out
    assert "12 at 2024-05-21" in out
    assert "note: The rows are newest first" in out


def test_resample(cli):
    assert cli("data", "inspect", "a.csv", "--resample", "1w", "--json").json["rows"] == 1


def test_error_names_the_flag_that_settles_it(cli):
    finished = cli("data", "inspect", "b.csv")
    assert finished.code == 2
    assert "--time-format" in finished.err


def test_text_from_the_file_has_no_effect_on_the_terminal(cli):
    out = cli("data", "inspect", "b.csv", "--time-format", "dmy", "--column", "y").out
    assert "[red]" in out
    assert "\x1b" not in out


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["c.csv"], "no such file"),
        (["."], "not a file"),
        (["a.csv", "--timezone", "Mars/Olympus"], "not a time zone"),
        (["a.csv", "--encoding", "rot13"], "not an encoding"),
        (["a.csv", "--separator", "ab"], "one ASCII character"),
        (["a.csv", "--time-format", "iso"], "dmy, mdy"),
        (["a.csv", "--time-format", "%Q"], "not a strptime pattern"),
        (["a.csv", "--header", "9"], "below line 9"),
        (["a.csv", "--column", "date"], "holds the times"),
        (["a.csv", "--part", "x"], "one table only"),
    ],
)
def test_bad_input(cli, args, cause):
    finished = cli("data", "inspect", *args)
    assert finished.code == 2
    assert cause in finished.err


def test_each_option_of_the_feed_is_a_flag():
    flags = inspect.signature(data_inspect.inspect).parameters
    assert FileFeed.model_fields.keys() - flags.keys() == {"path", "start", "end"}


def test_the_reader_is_imported_late():
    code = "import sys, owt_bt.feeds.files; sys.exit('owt_bt.feeds.files.reader' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
