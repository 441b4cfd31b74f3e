"""Saving loses no file, and leaves the old result or the new one whole."""

import csv
import io
import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import owt_bt
from owt_bt import InputError
from owt_bt.experiments import schedule_contracts
from owt_bt.experiments.reproduction import Reproduction
from owt_bt.live.status import read_status
from owt_bt.report.presentable import Presentable

RELEASED = Path(__file__).with_name("released_v1")  # its reports are cut after the title
CONFIG = {
    "feed": {"name": "synthetic", "bars": 40},
    "strategies": ["po"],
    "engine": "fast",
    "study": {"window": 6},
}
CLOSES = 100 * np.exp(np.random.default_rng(1).normal(0, 0.02, 60).cumsum())
PRICES = pd.Series(CLOSES, pd.date_range("2024-01-01", periods=60, name="time"), name="close")


@pytest.fixture(autouse=True)
def _short_reports(monkeypatch):
    page = "<!DOCTYPE html><title>{} · owt-bt</title>"
    monkeypatch.setattr(Presentable, "_page", lambda self: page.format(self.to_dict()["format"]))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def saver(kind, budget, cli, tmp_path):
    config = CONFIG | {"budget": budget}
    if kind == "study":
        return lambda out: owt_bt.study(CONFIG | {"engine": ENGINES[budget]}, out=out)
    if kind == "paper":
        (tmp_path / f"{budget}.yaml").write_text(json.dumps(config))
        assert cli("paper", f"{budget}.yaml", "--replay", "--speed", "inf").code == 0
        return read_status(tmp_path / f"{budget}.replay.sqlite").result.save
    if kind == "contract":
        return schedule_contracts(budget, 0.1).save
    if kind == "reproduction":
        return Reproduction([]).save
    return getattr(owt_bt, kind)(config, prices=PRICES if budget == 1 else None).save


ENGINES = {1: "fast", 2: "backtrader"}


@pytest.mark.parametrize("kind", ["run", "paper", "plan", "study", "contract", "reproduction"])
@pytest.mark.parametrize("links", [True, False])
def test_each_write_fails_in_turn_and_the_folder_stays_whole(kind, links, cli, tmp_path):
    old, new = (saver(kind, budget, cli, tmp_path) for budget in (1, 2))
    old(tmp_path / "old")
    (tmp_path / "old" / "mine.txt").write_text("mine")
    new(shutil.copytree(tmp_path / "old", tmp_path / "new"))
    before, after = contents(tmp_path / "old"), contents(tmp_path / "new")
    writes = [(os, "replace"), (os, "fsync"), (os, "link"), (os, "symlink"), (Path, "write_text")]
    writes += [(pd.DataFrame, "to_csv"), (pd.DataFrame, "to_parquet")]
    refusals = 0
    for failing in count():
        out, calls = shutil.copytree(tmp_path / "old", tmp_path / f"out{failing}"), count()

        def breakable(real, name, out=out, calls=calls, failing=failing):
            def call(*args, **kwargs):
                if (out / ".owt-bt-saving/current").is_symlink():  # what a kill would leave
                    assert contents(out) in (before, after)
                if (name == "symlink" and not links) or next(calls) == failing:
                    raise OSError(28, "No space left on device")
                return real(*args, **kwargs)

            return call

        with pytest.MonkeyPatch.context() as patch:
            for owner, name in writes:
                patch.setattr(owner, name, breakable(getattr(owner, name), name))
            try:
                new(out)
                expected = [after]
            except InputError:
                refusals += 1
                expected = [before] if links else [before, after]
        assert owt_bt.load(out).kind == kind
        assert contents(out) in expected
        if next(calls) <= failing:
            break
    assert refusals >= 6


def test_a_users_prices_survive_a_paper_run_into_their_folder(cli, tmp_path):
    PRICES.to_frame().to_parquet(tmp_path / "prices.parquet")
    (tmp_path / "c.yaml").write_text("feed: {path: prices.parquet, start: 2024-02-01}")
    before = contents(tmp_path)
    done = cli("paper", "c.yaml", "--replay", "--speed", "inf", "--out", ".")
    assert (done.code, contents(tmp_path)) == (2, before)
    assert "is an input" in done.err


@pytest.mark.parametrize("saved_before", [False, True])
@pytest.mark.parametrize("name", ["fills.csv", "result.json", "report.html"])
def test_a_users_file_is_never_replaced(name, saved_before, tmp_path):
    result = owt_bt.run(CONFIG)
    if saved_before:
        result.save(tmp_path)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=name):
        result.save(tmp_path)
    with pytest.raises(InputError, match=name):
        result.write_report(tmp_path / name)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("kind", ["run", "paper", "plan", "contract"])
def test_a_released_folder_loads_and_takes_only_its_own_kind(kind, cli, tmp_path):
    out = shutil.copytree(RELEASED / kind, tmp_path / "out")
    assert owt_bt.load(out).kind == kind
    assert len(owt_bt.load(out).summary) == (2 if kind in ("run", "paper") else 1)
    for _ in range(2):
        before = contents(out)
        with pytest.raises(InputError, match="would spoil"):
            saver("plan" if kind == "run" else "run", 2, cli, tmp_path)(out)
        assert contents(out) == before
        saver(kind, 2, cli, tmp_path)(out)
    assert contents(out).keys() == {".owt-bt.json", *contents(RELEASED / kind)}


def test_saves_at_once_leave_one_whole_result(tmp_path):
    results = [owt_bt.run(CONFIG | {"budget": budget}) for budget in range(1, 7)]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda result: result.save(tmp_path), results))
    stored = owt_bt.load(tmp_path)
    total = pd.read_csv(tmp_path / "fills.csv")["amount"].sum()
    assert stored.config["budget"] == stored.budget == pytest.approx(total)


@pytest.mark.parametrize(
    ("job", "prices"),
    [
        ("run", PRICES),
        ("plan", PRICES),
        ("study", PRICES),
        ("study", {"a": PRICES, "b": PRICES[9:]}),
    ],
)
def test_the_saved_config_repeats_given_prices_and_load_gives_the_summary(job, prices, tmp_path):
    def saved(config, **given):
        if job == "study":
            return owt_bt.study(config, out=tmp_path, **given)
        result = getattr(owt_bt, job)(config, **given)
        result.save(tmp_path)
        return result

    first = saved(CONFIG | {"study": {"window": 6, "sweep": {"trust": [0.1, 0.3]}}}, prices=prices)
    pd.testing.assert_frame_equal(owt_bt.load(tmp_path).summary, first.summary, check_dtype=False)
    for _ in range(2):
        pd.testing.assert_frame_equal(saved(tmp_path / "config.yaml").summary, first.summary)


def test_a_carriage_return_stays_inside_its_cell(tmp_path):
    owt_bt.run(CONFIG | {"strategies": [{"name": "now", "label": "a\r=2+2"}]}).save(tmp_path)
    rows = csv.reader(io.StringIO((tmp_path / "fills.csv").read_bytes().decode(), newline=""))
    assert [row[0] for row in rows] == ["label", "a\r=2+2"]


@pytest.mark.parametrize("change", ["nothing", "prices", "the file"])
def test_an_edited_config_stays_only_beside_a_result_that_it_repeats(change, tmp_path):
    owt_bt.run(CONFIG).save(tmp_path)
    config = tmp_path / "config.yaml"
    config.write_text(config.read_text().replace("side: sell", "side: buy"))
    result = owt_bt.run(config, prices=PRICES if change == "prices" else None)
    if change == "the file":
        config.write_text(config.read_text().replace("budget: 1", "budget: 2"))
    before = contents(tmp_path)
    if change == "nothing":
        result.save(tmp_path)
        assert (config.read_bytes(), owt_bt.load(tmp_path).side) == (before[config.name], "buy")
    else:
        with pytest.raises(InputError, match=r"config\.yaml has changed"):
            result.save(tmp_path)
        assert contents(tmp_path) == before


def test_a_users_prices_stay_though_a_released_config_was_pointed_at_them(tmp_path):
    out = shutil.copytree(RELEASED / "run", tmp_path / "out")
    PRICES.to_frame().to_parquet(out / "prices.parquet")
    (out / "config.yaml").write_text("# Written by owt-bt\nfeed:\n  path: prices.parquet\n")
    own = (out / "prices.parquet").read_bytes()
    owt_bt.run(CONFIG).save(out)
    assert (out / "prices.parquet").read_bytes() == own


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions")
def test_a_private_file_stays_private(tmp_path):
    result, files = owt_bt.run(CONFIG), [tmp_path / "fills.csv", tmp_path / "page.html"]
    for _ in range(2):
        result.save(tmp_path)
        result.write_report(files[1])
        modes = [file.stat().st_mode & 0o777 for file in files]
        for file in files:
            file.chmod(0o600)
    assert modes == [0o600, 0o600]
