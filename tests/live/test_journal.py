"""The journal as a file: its first version, a newer one, damage, and what `status` makes of it."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from live.market import assert_same_run, during, fills_of

import owt_bt
from owt_bt.live.journal.schema import FIRST_TABLES, MIGRATIONS, VERSION

VERSION_1 = Path(__file__).with_name("journal_v1.sql").read_text()
SETTINGS = {
    "warmup": 3,
    "strategies": ["threat", "po", "promising", "twap"],
    "predictor": {"name": "logged", "every": 2},
}


def write(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(script)


@pytest.fixture
def journal(market):
    """Of a run of 8 bars on the stand-in's candles, paused after 4."""
    market.config({"bars": 8}, plugins=market.plugins(), **SETTINGS)
    write(market.journal, VERSION_1.replace("http://127.0.0.1:8080", market.exchange.url))
    market.exchange.now = during(4)
    return market.journal


def test_version_1_is_read_without_its_config_plugins_or_exchange(cli, tmp_path):
    write(tmp_path / "old.sqlite", VERSION_1)
    seen = cli("status", "old.sqlite", "--json").json
    assert (seen["state"], seen["bars"], seen["first_time"]) == (
        "paused",
        4,
        "2024-01-01T05:00:00Z",
    )
    assert seen["bounds"] == {"low": 80, "high": 135, "breached": False}
    assert [fill["amount"] for fill in seen["results"][3]["fills"]] == [0.125] * 4
    assert seen["results"][2]["guarantee"] == pytest.approx(2 * seen["max_price"] / 80)
    assert [path.name for path in tmp_path.iterdir()] == ["old.sqlite"]


def test_version_1_is_resumed(market, journal, paper):
    live, backtest = paper().json, market.backtest(8, warmup=3)
    for ours, theirs in zip(fills_of(live).values(), fills_of(backtest).values(), strict=True):
        assert [fill[:3] for fill in ours] == [fill[:3] for fill in theirs]
        assert [fill[3] for fill in ours] == pytest.approx([fill[3] for fill in theirs])


def test_the_first_tables_are_still_those_of_version_1():
    def tables(script):
        with closing(sqlite3.connect(":memory:")) as db:
            return sorted(
                db.executescript(script).execute("SELECT sql FROM sqlite_master"), key=str
            )

    assert tables(FIRST_TABLES) == tables(VERSION_1)


def rows(path, query):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(query).fetchall()


def test_status_changes_no_byte_of_version_1(journal, cli):
    before = journal.read_bytes()
    assert cli("status", journal).code == 0
    assert journal.read_bytes() == before


def test_resuming_migrates_version_1_and_keeps_its_rows(journal, paper):
    query = "SELECT bar, owner, value, low, high FROM predictions WHERE bar < 4"
    before = rows(journal, query)
    assert paper().code == 0
    assert rows(journal, "SELECT version FROM format") == [(2,)]
    assert before and rows(journal, query) == before


def test_a_migration_that_fails_leaves_version_1(journal, paper, monkeypatch):
    before = rows(journal, "SELECT * FROM predictions")
    with monkeypatch.context() as patch:
        patch.setitem(MIGRATIONS, 2, (*MIGRATIONS[2], "DROP TABLE absent"))
        assert paper().code == 1
    assert rows(journal, "SELECT version FROM format") == [(1,)]
    assert rows(journal, "SELECT * FROM predictions") == before
    assert paper().code == 0


def overwrite(start, stop):
    def damage(path):
        content = bytearray(path.read_bytes())
        content[start:stop] = b"\x55" * (stop - start)
        path.write_bytes(content)

    return damage


def sql(script):
    return lambda path: write(path, script)


DAMAGE = {
    "empty": lambda path: path.write_bytes(b""),
    "text": lambda path: path.write_text("time,close\n" * 500),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-6000]),
    "header": overwrite(0, 40),
    "page": overwrite(3 * 4096, 4 * 4096),
    "another database": sql("DROP TABLE format"),
    "a candle lost": sql("DELETE FROM candles WHERE bar = 1"),
    "a fill lost": sql("DELETE FROM fills WHERE bar = 1"),
    "a prediction lost": sql("DELETE FROM predictions WHERE bar = 2"),
    "a strategy lost": sql("DELETE FROM strategies WHERE label = 'po'"),
    "terms": sql("UPDATE run SET terms = '{}'"),
    "config": sql("UPDATE run SET terms = json_set(terms, '$.config', json('{}'))"),
    "price": sql("UPDATE candles SET close = 'high' WHERE bar = 1"),
    "time": sql("UPDATE candles SET time = '2020-01-01T00:00:00Z' WHERE bar = 1"),
    "prediction": sql("UPDATE predictions SET value = -1"),
    "bounds": sql("UPDATE run SET low = NULL"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_is_reported_and_never_overwritten(journal, paper, cli, damage):
    DAMAGE[damage](journal)
    before = journal.read_bytes()
    for refused in (paper(), paper("--finish"), cli("status", journal)):
        assert refused.code == 2 and "run.sqlite is damaged" in refused.err
    assert journal.read_bytes() == before


def test_a_newer_version_is_refused(journal, paper, cli):
    write(journal, f"UPDATE format SET version = {VERSION + 1}; DROP TABLE totals")
    before = journal.read_bytes()
    for refused in (paper(), cli("status", journal)):
        assert (
            refused.code == 2
            and f"version {VERSION + 1}" in refused.err
            and "Upgrade" in refused.err
        )
    assert journal.read_bytes() == before


def test_the_log_of_a_deleted_journal_is_not_taken_for_a_new_ones(market, paper, clock):
    log, kept = Path(f"{market.journal}-wal"), market.folder / "kept"
    market.config()
    clock.at(during(5), lambda: shutil.copy(log, kept))
    clock.pause_during(6)
    paper()
    market.journal.unlink()
    kept.rename(log)
    market.exchange.now = during(0)
    market.config(budget=2)
    assert_same_run(paper().json, market.backtest(12))


def test_status_runs_no_plugin_and_writes_what_repeats_the_run(market, paper, cli):
    settings = SETTINGS | {"execution": {"fill": "limit"}}
    market.config({"bars": 8}, plugins=market.plugins(), **settings)
    live = paper().json
    plugin, out = market.folder / "mine.py", market.folder / "out"
    code = plugin.read_text()
    plugin.write_text("raise SystemExit(9)")
    (market.folder / "run.yaml").unlink()
    market.exchange.requests.clear()
    assert cli("status", "run.sqlite", "--json", "--out", "out").json == live
    assert json.loads((out / "result.json").read_text()) == live
    fills = pd.read_csv(out / "fills.csv")
    assert list(fills) == ["label", "bar", "time", "price", "amount", "fee", "caught_up"]
    assert "BTC/USDT" in (out / "report.html").read_text()
    plugin.write_text(code)
    assert_same_run(live, owt_bt.run(out / "config.yaml").to_dict())
    assert not market.exchange.requests


def test_status_of_what_is_not_there(cli, tmp_path):
    refused = cli("status", "none.sqlite")
    assert refused.code == 2 and "there is no journal" in refused.err
    assert not list(tmp_path.iterdir())
