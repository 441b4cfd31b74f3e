"""A folder moves to a machine on which the last digits of synthetic prices differ."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.machines import move_to_another_machine

import owt_bt
from owt_bt import InputError
from owt_bt.studies.computed_prices import repeats_stored_study
from owt_bt.studies.grid import Grid
from owt_bt.studies.samples import samples_of

FEED = {"name": "synthetic", "bars": 200}
STUDY = {"window": 6, "sweep": {"trust": [0, 1]}}
CONFIG = {"feed": FEED, "warmup": 20, "strategies": ["po"], "study": STUDY}
CHANGES = [{"seed": 1}, {"volatility": 0.0101}, {"price": 101}, {"drift": 1e-5}]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write(config, out, *, outlines):
    result = owt_bt.study(config, out=out)
    if not outlines:
        manifest = json.loads((out / "study.json").read_text())
        del manifest["outlines"]
        (out / "study.json").write_text(json.dumps(manifest, indent=1))
        (out / ".owt-bt.json").unlink()
    return result


def assert_refused(config, out):
    before = contents(out)
    with pytest.raises(InputError, match="other prices"):
        owt_bt.study(config, out=out)
    assert contents(out) == before


@pytest.mark.parametrize("outlines", [True, False])
@pytest.mark.parametrize(
    "study",
    [
        {},
        {"feeds": [FEED, FEED | {"seed": 1, "resample": "2h"}]},
        {"sweep": {"feed.seed": [1, 2]}, "break_even": True},
    ],
)
def test_it_opens_and_resumes(tmp_path, monkeypatch, study, outlines):
    config = CONFIG | {"study": STUDY | study}
    stored = write(config, tmp_path, outlines=outlines).summary["mean_ratio"]
    move_to_another_machine(monkeypatch)
    max((tmp_path / "runs").iterdir()).unlink()
    kept = contents(tmp_path / "runs")
    resumed = owt_bt.study(config, out=tmp_path).summary["mean_ratio"]
    assert list(resumed) == pytest.approx(list(stored), rel=1e-12)
    assert kept.items() <= contents(tmp_path / "runs").items()
    monkeypatch.undo()
    monkeypatch.setattr("owt_bt.studies.computed_prices.run_chunk", None)
    owt_bt.study(tmp_path / "config.yaml", out=tmp_path)


@pytest.mark.parametrize("outlines", [True, False])
def test_a_changed_feed_is_refused(tmp_path, monkeypatch, outlines):
    write(CONFIG, tmp_path, outlines=outlines)
    move_to_another_machine(monkeypatch)
    for change in [*CHANGES, *({"bars": bars} for bars in (100, 199, 201, 300))]:
        assert_refused(CONFIG | {"feed": FEED | change}, tmp_path)


def test_a_released_folder_without_its_config_is_known_by_its_numbers(tmp_path, monkeypatch):
    out = Path(shutil.copytree(Path(__file__).with_name("plugin_folder_v1"), tmp_path / "out"))
    move_to_another_machine(monkeypatch)
    for change in [*CHANGES, {"bars": 248}, {"bars": 272}]:
        values = {f"feed.{key}": value for key, value in change.items()}
        assert_refused(owt_bt.load_config(out / "study.yaml", values), out)
    runs = contents(out / "runs")
    owt_bt.study(out / "study.yaml", out=out)
    assert contents(out / "runs") == runs


@pytest.mark.parametrize("name", ["minimum", "guarded"])
def test_released_windows_are_repeated_by_the_released_rules(name):
    folder = Path(__file__).with_name("corrected_folders_v1") / name
    grid = Grid(owt_bt.load_config(folder / "study.yaml"))
    assert repeats_stored_study(folder, grid, samples_of(grid, None))


@pytest.mark.parametrize("outlines", [True, False])
def test_a_pooled_file_may_not_change_by_a_digit(tmp_path, monkeypatch, outlines):
    path, out = tmp_path / "prices.csv", tmp_path / "out"
    times = pd.date_range("2024", periods=40, name="time")
    pd.DataFrame({"close": 100.5 + np.arange(40) % 7}, times).to_csv(path)
    config = CONFIG | {"study": STUDY | {"feeds": [FEED, str(path)]}}
    write(config, out, outlines=outlines)
    if outlines:
        move_to_another_machine(monkeypatch)
        owt_bt.study(config, out=out)
    path.write_text(path.read_text().replace("100.5", "100.5000000000001", 1))
    assert_refused(config, out)
