"""A replay that release 0.1.0 paused, with every strategy it had. Never write it again."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

STORED = Path(__file__).with_name("replay_v1")


def test_it_resumes_and_ends_as_it_did_in_that_release(cli, tmp_path):
    shutil.copy(STORED / "run.yaml", tmp_path)
    with closing(sqlite3.connect(tmp_path / "run.replay.sqlite")) as db:
        db.executescript((STORED / "journal.sql").read_text())
    resumed = cli("paper", "run.yaml", "--replay", "--speed", "inf", "--json")
    assert "Resuming after 5 bars" in resumed.err
    proceeds = {result["label"]: result["proceeds"] for result in resumed.json["results"]}
    assert proceeds == pytest.approx(json.loads((STORED / "proceeds.json").read_text()), rel=1e-12)
