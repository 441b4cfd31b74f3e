"""`out`: what is written, what a killed study ends with, and what is refused."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import owt_bt
from owt_bt import ConfigError, InputError

STORED = Path(__file__).with_name("folder_v1")
CONFIG = {"warmup": 20, "strategies": ["po"], "study": {"window": 6, "sweep": {"trust": [0, 1]}}}
MORTAL = """
import os
from owt_bt import Predictor, hookimpl

class Mortal(Predictor):
    name = "mortal"

    def predict(self, history):
        with open(os.environ["ASKED"], "a") as log:
            log.write(".")
        if str(os.path.getsize(os.environ["ASKED"])) == os.environ.get("DIE_AT"):
            os._exit(9)
        return history["close"].max()

@hookimpl
def owt_register_predictors(register):
    register(Mortal)
"""


def test_a_killed_study_resumes_and_ends_with_the_same_numbers(tmp_path, monkeypatch):
    config, out, asked = tmp_path / "study.yaml", tmp_path / "out", tmp_path / "asked"
    feed = {"name": "synthetic", "bars": 324}
    config.write_text(json.dumps(CONFIG | {"feed": feed, "predictor": "mortal", "plugins": "m.py"}))
    (tmp_path / "m.py").write_text(MORTAL)
    monkeypatch.setenv("ASKED", str(asked))
    command = [sys.executable, "-m", "owt_bt", "study", config, "--out", out]
    assert subprocess.run(command, env=os.environ | {"DIE_AT": "140"}).returncode == 9
    assert not (out / "result.json").exists()

    asked.unlink()
    resumed = owt_bt.study(config, out=out)
    assert len(asked.read_text()) == 150 - 128
    assert resumed.to_dict() == owt_bt.study(config).to_dict()
    assert json.loads((out / "result.json").read_text()) == resumed.to_dict()

    (tmp_path / "m.py").write_text(MORTAL.replace("max()", "min()"))
    with pytest.raises(InputError, match="other settings or plugin code"):
        owt_bt.study(config, out=out)


def test_the_folder_holds_every_run_and_a_config_that_repeats_it(tmp_path):
    result = owt_bt.study(CONFIG | {"feed": {"name": "synthetic", "bars": 200}}, out=tmp_path)
    stored = pd.read_parquet(tmp_path / "runs").sort_values(["row", "window"], ignore_index=True)
    pd.testing.assert_frame_equal(stored, result.runs()[stored.columns], check_dtype=False)
    assert list(pd.read_csv(tmp_path / "summary.csv")["label"]) == ["po", "po", "twap"]
    assert len(pd.read_csv(tmp_path / "windows.csv")) == 88
    assert (tmp_path / "report.html").stat().st_size > 1000
    assert owt_bt.study(tmp_path / "config.yaml", out=tmp_path).to_dict() == result.to_dict()


def test_a_folder_of_format_1_opens(out, monkeypatch):
    """Never write this folder again: it stands for those that users have."""
    monkeypatch.setattr("owt_bt.studies.api.run_chunk", None)
    result = owt_bt.study(out / "study.yaml", out=out)
    assert list(result.windows["left_out"].dropna().index) == [3]
    stored = pd.read_csv(STORED / "summary.csv")
    assert list(result.summary["mean_ratio"]) == pytest.approx(list(stored["mean_ratio"]))


def test_a_folder_of_format_1_with_every_strategy_and_a_plugin_opens(tmp_path, monkeypatch):
    """Never write this one again either."""
    released = STORED.with_name("plugin_folder_v1")
    out = Path(shutil.copytree(released, tmp_path / "out"))
    monkeypatch.setattr("owt_bt.studies.api.run_chunk", None)
    summary = owt_bt.study(out / "study.yaml", out=out).summary
    stored = pd.read_csv(released / "summary.csv")
    assert list(summary.index) == list(stored["label"])
    assert list(summary["mean_ratio"]) == pytest.approx(list(stored["mean_ratio"]))


@pytest.fixture
def out(tmp_path):
    return Path(shutil.copytree(STORED, tmp_path / "out"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "values",
    [
        {"study.sweep.trust": [0, 0.6]},
        {"study.step": 5},
        {"study.seed": 1},
        {"execution.fee": 0.001},
        {"strategies.profile.band": 0.1},
        {"predictor": "lookback-max"},
    ],
)
def test_another_config_is_refused_and_nothing_is_lost(out, values):
    before = contents(out)
    with pytest.raises(InputError, match="other settings"):
        owt_bt.study(owt_bt.load_config(out / "study.yaml", values), out=out)
    assert contents(out) == before


@pytest.mark.parametrize(
    ("name", "change", "said"),
    [
        ("prices.csv", lambda data: data.replace(b",104\n", b",105\n"), "other prices"),
        ("study.json", lambda data: data.replace(b'"format": 1', b'"format": 2'), "newer owt-bt"),
        ("study.json", lambda data: data[:9], "no readable study.json"),
        ("runs/000000000.parquet", lambda data: data[:-9], "is damaged"),
    ],
)
def test_a_changed_file_is_explained(out, name, change, said):
    (out / name).write_bytes(change((out / name).read_bytes()))
    with pytest.raises(InputError, match=said):
        owt_bt.study(out / "study.yaml", out=out)


def test_files_of_something_else_are_not_overwritten(tmp_path, walk):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(InputError, match="would overwrite"):
        owt_bt.study(CONFIG, prices=walk(50), out=tmp_path)
    assert contents(tmp_path) == {tmp_path / "summary.csv": b"mine"}


def test_a_config_that_failed_can_be_mended_in_the_same_folder(tmp_path, walk):
    with pytest.raises(ConfigError, match="warm-up"):
        owt_bt.study(CONFIG | {"warmup": 1}, prices=walk(50), out=tmp_path)
    assert owt_bt.study(CONFIG, prices=walk(50), out=tmp_path).to_dict()["windows"] == 13


@pytest.fixture(params=["minimum", "guarded"])
def corrected(request, tmp_path):
    """A released folder whose numbers today's rules change. Never write these again."""
    released = STORED.with_name("corrected_folders_v1")
    shutil.copy(released / "prices.csv", tmp_path)
    return Path(shutil.copytree(released / request.param, tmp_path / "out"))


def test_a_finished_folder_with_older_rules_opens_whole_and_says_so(corrected):
    before, stored = contents(corrected / "runs"), pd.read_csv(corrected / "summary.csv")
    result = owt_bt.study(corrected / "study.yaml", out=corrected)
    assert list(result.summary["mean_ratio"]) == pytest.approx(list(stored["mean_ratio"]))
    assert "0.1.0 stored" in " ".join(result.notes)
    assert contents(corrected / "runs") == before


def test_an_unfinished_folder_with_older_rules_is_traded_again(corrected):
    old = pd.read_parquet(corrected / "runs")["ratio"]
    max((corrected / "runs").iterdir()).unlink()
    resumed = owt_bt.study(corrected / "study.yaml", out=corrected)
    assert resumed.to_dict() == owt_bt.study(corrected / "study.yaml").to_dict()
    new = pd.read_parquet(corrected / "runs")["ratio"]
    assert len(new) == len(old)
    assert list(new[:64]) != pytest.approx(list(old[:64]))


@pytest.mark.parametrize(
    "reading",
    [
        "importlib.import_module('mark' + 'up').FACTOR",
        "runpy.run_path(Path(__file__).with_name('markup.py'))['FACTOR']",
    ],
)
def test_an_edit_to_code_that_no_import_statement_names_is_refused(reading, tmp_path, walk):
    opening = f"import importlib, runpy\nfrom pathlib import Path\nFACTOR = {reading}\n"
    plugin = MORTAL[: MORTAL.index("        with open")] + MORTAL[MORTAL.index("        return") :]
    (tmp_path / "m.py").write_text(opening + plugin.replace("max()", "max() * FACTOR"))
    (tmp_path / "markup.py").write_text("FACTOR = 1.01")
    config = CONFIG | {"predictor": "mortal", "plugins": [str(tmp_path / "m.py")]}
    for _ in range(2):
        owt_bt.study(config, prices=walk(30), out=tmp_path / "out")
    (tmp_path / "markup.py").write_text("FACTOR = 1.02")
    with pytest.raises(InputError, match="code that a plugin uses has changed"):
        owt_bt.study(config, prices=walk(30), out=tmp_path / "out")
