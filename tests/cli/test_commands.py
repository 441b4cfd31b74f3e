import json
import subprocess
import sys
from os import environ
from pathlib import Path

import pandas as pd
import pytest
from support.runs import run

import owt_bt
from owt_bt.feeds.ecb_rates import installed_rates


def test_the_demo_compares_the_algorithms_without_hindsight(cli):
    demo = cli("demo", "--json").json
    assert (demo["format"], demo["bars"], demo["uses_hindsight"]) == (1, 255, False)
    assert (demo["first_time"], demo["last_time"]) == (
        "2019-01-02T00:00:00Z",
        "2019-12-31T00:00:00Z",
    )
    assert demo["max_price"] == pytest.approx(1 / 1.0889)
    assert demo["bounds"]["breached"] is False
    names = [result["strategy"] for result in demo["results"]]
    assert names == ["threat", "po", "profile", "ada-po", "twap", "bayes"]
    for result in demo["results"]:
        assert set(result["fills"][0]) == {"bar", "time", "price", "amount", "fee"}
        assert sum(fill["amount"] for fill in result["fills"]) == pytest.approx(1e6)
        proceeds = sum(fill["amount"] * fill["price"] for fill in result["fills"])
        assert result["proceeds"] == pytest.approx(proceeds)
        assert result["ratio"] == pytest.approx(1e6 * demo["max_price"] / proceeds)


def test_the_demo_s_year_follows_its_stated_rule(cli):
    dollar = 1 / installed_rates()["USD"].dropna().sort_index()[:"2025"]
    highs = dollar.groupby(dollar.index.year).idxmax()

    def is_breached(year):
        config = {"warmup": len(dollar[str(year - 1)]), "strategies": ["twap"], "engine": "fast"}
        return owt_bt.run(config, prices=dollar[str(year - 1) : str(year)]).breached

    years = highs[highs.dt.month.between(4, 9)].index[::-1]
    year = next(year for year in years if not is_breached(year))
    assert cli("demo", "--json").json["first_time"].startswith(str(year))


def test_the_table_says_what_each_got_and_had_promised(cli):
    demo, shown = cli("demo", "--json").json, cli("demo").out
    profile = demo["results"][2]
    (row,) = (line for line in shown.splitlines() if line.startswith(" profile"))
    assert row.split() == [
        "profile",
        f"{profile['proceeds']:,.0f}",
        f"{profile['average_price']:.6f}",
        f"{1 - 1 / profile['ratio']:.2%}",
        f"{profile['vs_twap_bps']:+.0f}",
        "bp",
        f"{profile['ratio']:.4f}",
        f"{profile['guarantee']:.4f}",
        f"{profile['worst_case']:.4f}",
    ]
    assert "owt-bt study" in shown


def test_init_writes_a_config_that_runs_and_overwrites_nothing(cli, tmp_path):
    assert cli("init").code == 0
    assert cli("run", "owt-bt.yaml", "--engine", "fast", "--json").json["bars"] == 60
    (tmp_path / "owt-bt.yaml").write_text("mine")
    assert cli("init").code == 2
    assert (tmp_path / "owt-bt.yaml").read_text() == "mine"


def test_out_repeats_the_run_even_after_the_file_has_grown(cli, tmp_path):
    rows = [f"2024-01-{1 + h // 24:02}T{h % 24:02}:00:00Z,{100 + h * 7 % 11}" for h in range(200)]
    prices = tmp_path / "p.csv"
    prices.write_text("\n".join(["time,close", *rows[3:150]]))
    (tmp_path / "c.yaml").write_text("feed: {path: p.csv, resample: 4h}")
    first = cli("run", "c.yaml", "--json", "--out", "out").json
    assert json.loads((tmp_path / "out" / "result.json").read_text()) == first
    fills = pd.read_csv(tmp_path / "out" / "fills.csv")
    assert len(fills) == sum(len(result["fills"]) for result in first["results"])
    prices.write_text("\n".join(["time,close", *rows]))
    assert cli("run", "out/config.yaml", "--json").json == first


def test_given_prices_are_saved_with_the_result(tmp_path):
    result = run([2, 9, 6, 30 + 1 / 3, 4], ["threat", "twap"])
    result.save(tmp_path)
    assert owt_bt.run(tmp_path / "config.yaml").to_dict()["results"] == result.to_dict()["results"]


def test_out_never_overwrites_a_users_config(cli, tmp_path):
    (tmp_path / "config.yaml").write_text("feed: synthetic # mine")
    done = cli("run", "config.yaml", "--out", ".")
    assert done.code == 2
    assert (tmp_path / "config.yaml").read_text() == "feed: synthetic # mine"


def test_labels_stay_text(cli, tmp_path):
    labels = ["=SUM(A1)", "[bold]x[/b]\x1b[2J"]
    config = {"feed": "synthetic", "strategies": [{"name": "now", "label": x} for x in labels]}
    (tmp_path / "c.yaml").write_text(json.dumps(config))
    shown = cli("run", "c.yaml", "--out", "out").out
    assert r"[bold]x[/b]\x1b[2J" in shown
    assert "\x1b" not in shown
    assert pd.read_csv(tmp_path / "out" / "fills.csv")["label"][0] == "'=SUM(A1)"


def test_plugins_list_shows_the_built_ins(cli):
    shown = cli("plugins", "list").out
    for name in ("ada-po", "lookback-max", "hindsight", "ecb", "performance-ratio", "retarget"):
        assert name in shown


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "owt_bt", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"ccxt", "backtrader", "pandas", "scipy", "numpy", "plotly"}


def test_a_run_imports_no_exchange_plot_or_cluster():
    code = "import sys, owt_bt; owt_bt.run({'feed': 'synthetic'}); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not set(done.stdout.split()) & {"ccxt", "plotly", "distributed", "jinja2"}


def test_every_public_name_loads():
    assert all(getattr(owt_bt, name) for name in owt_bt.__all__)


def test_output_survives_a_narrow_encoding():
    command = [sys.executable, "-m", "owt_bt", "demo"]
    done = subprocess.run(command, capture_output=True, env=environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("command", ["run", "plan"])
def test_out_leaves_a_study_alone(command, cli, tmp_path):
    (tmp_path / "c.yaml").write_text("feed: {name: synthetic, bars: 400}")
    studied = cli("study", "c.yaml", "--json", "--out", "out").json
    assert cli(command, "c.yaml", "--out", "out").code == 2
    assert json.loads((tmp_path / "out" / "result.json").read_text()) == studied


def test_a_stored_result_of_format_1_still_repeats(cli):
    """The folder stands for those that users keep. Never write it again."""
    folder = Path(__file__).parents[1] / "backtest" / "saved_v1"

    def check(stored, now):
        if isinstance(stored, dict):
            for key in stored.keys() - {"notes"}:
                check(stored[key], now[key])
        elif isinstance(stored, list):
            for pair in zip(stored, now, strict=True):
                check(*pair)
        else:
            assert now == pytest.approx(stored)

    stored = json.loads((folder / "result.json").read_text())
    check(stored, cli("run", folder / "config.yaml", "--json").json)
