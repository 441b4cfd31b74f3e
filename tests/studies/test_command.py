"""`owt-bt study`, and the example configs."""

from importlib.resources import files

import pytest

import owt_bt
from owt_bt.studies.verdict import verdict

EXAMPLES = [path for path in files("owt_bt.configs").iterdir() if path.name.startswith("study_")]
SHORT = "feed: {name: synthetic, bars: 400}\nstudy: {window: 20}\n"


def test_the_one_liner_fits_80_columns_and_gives_an_answer(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    cli("init")
    done = cli("study", "owt-bt.yaml")
    assert (done.code, done.err) == (0, "")
    assert max(len(line.rstrip()) for line in done.out.splitlines()) <= 80
    assert "161 windows of 60 bars" in done.out
    assert "Nothing beats twap by more than noise." in done.out


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_examples_run_and_their_tables_fit_80_columns(cli, example):
    done = cli("study", example, "--set", "study.step=240")
    rules = [line.rstrip() for line in done.out.splitlines() if "───" in line]
    assert done.code == 0, done.err
    assert 0 < max(map(len, rules)) < 80


def test_json(cli, tmp_path):
    (tmp_path / "s.yaml").write_text(SHORT)
    done = cli("study", "s.yaml", "--json", "--set", "study.sweep.trust=[0.1, 0.2]")
    data, first = done.json, done.json["results"][0]
    assert (data["format"], data["windows"], data["uses_hindsight"]) == (1, 51, False)
    assert (first["label"], first["params"]) == ("threat", {"trust": 0.1})
    low, high = first["mean_ratio_ci"]
    assert 1 <= low < first["mean_ratio"] < high
    assert first["mean_ratio"] < first["tail_ratio"] < first["worst_ratio"]


def test_hindsight_is_flagged_in_every_output(cli, tmp_path):
    (tmp_path / "s.yaml").write_text(SHORT + "bounds: hindsight\n")
    assert "Hindsight" in cli("study", "s.yaml").out
    assert cli("study", "s.yaml", "--json", "--out", "out").json["uses_hindsight"]
    assert "Hindsight" in (tmp_path / "out" / "report.html").read_text()
    assert ",True\n" in (tmp_path / "out" / "summary.csv").read_text()


def test_a_large_sweep_shows_each_strategys_best(cli, tmp_path):
    (tmp_path / "s.yaml").write_text(SHORT)
    done = cli("study", "s.yaml", "--set", f"study.sweep.trust={[n / 20 for n in range(20)]}")
    assert "Of 81 rows, the best 5 of each strategy" in done.out
    assert done.out.partition("How good")[0].count("\n profile ") == 5


@pytest.mark.parametrize("study", ["{feeds: [a.csv, b.csv]}", "{sweep: {feed: [a.csv, b.csv]}}"])
def test_files_are_found_beside_the_config(cli, tmp_path, walk, study):
    (tmp_path / "in").mkdir()
    for seed, name in enumerate("ab"):
        walk(100, seed).rename_axis("time").to_csv(tmp_path / "in" / f"{name}.csv")
    (tmp_path / "in" / "s.yaml").write_text(f"study: {study}\n")
    assert "over a.csv and b.csv" in cli("study", "in/s.yaml").out


@pytest.mark.parametrize(
    ("text", "flags", "said"),
    [
        ("feed: ecb\nstudy:\n  sweep:\n    trust: [3]\n", [], "s.yaml, line 4: study.sweep.trust"),
        ("feed: ecb\nstudy:\n  window: 99999\n", [], "s.yaml, line 3: study.window"),
        ("study: {}\n", [], "feed: is required"),
        (SHORT, ["--workers", 0], "from 1 up"),
        (SHORT, ["--workers", 2, "--scheduler", "tcp://127.0.0.1:1"], "Keep one"),
        (SHORT, ["--scheduler", "127.0.0.1:port"], "not a scheduler's address"),
        (SHORT, ["--scheduler", "post://127.0.0.1:1"], "not a scheduler's address"),
        (SHORT, ["--out", "s.yaml"], "cannot write"),
    ],
)
def test_bad_input_exits_with_2(cli, tmp_path, text, flags, said):
    (tmp_path / "s.yaml").write_text(text)
    done = cli("study", "s.yaml", *flags)
    assert (done.code, done.out) == (2, "")
    assert said in done.err


@pytest.mark.parametrize(
    ("strategy", "bars", "said"),
    [
        ("hold", 400, "hold beats twap by"),
        ("now", 400, "twap wins by more than noise. The best, now, is"),
        ("hold", 30, "too few windows to tell skill from luck"),
        ("twap", 400, "nothing to compare"),
    ],
)
def test_the_verdict_on_rising_prices(strategy, bars, said):
    feed = {"name": "synthetic", "bars": bars, "drift": 0.01}
    result = owt_bt.study({"feed": feed, "strategies": [strategy], "study": {"window": 20}})
    assert said in verdict(result)
    assert verdict(result) in repr(result)
