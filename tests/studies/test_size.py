"""Studies of large orders: impact, the cap, the baselines of a desk, and capacity."""

from math import inf

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import owt_bt
from owt_bt import ConfigError
from owt_bt.studies.capacity import crossing
from owt_bt.studies.costs import COSTS

LISTED = ["profile", "now", {"name": "almgren-chriss", "guard": True}]


def hours(count=130):
    rng, times = np.random.default_rng(5), pd.date_range("2024-01-01", periods=count, freq="h")
    close = 100 * np.exp(np.cumsum(rng.normal(0, 0.01, count)))
    volume = rng.uniform(20, 60, count) * (1 + times.hour % 4) * (rng.random(count) > 0.1)
    return pd.DataFrame({"open": close * 1.001, "close": close, "volume": volume}, times)


def config(sweep=None, **settings):
    study = {"window": 20, "step": 20, "baseline": "vwap", "sweep": sweep or {}}
    return {"warmup": 30, "strategies": LISTED, "study": study} | settings


@pytest.mark.parametrize("fill", ["close", "next-open"])
@pytest.mark.parametrize(("side", "budget"), [("sell", 120), ("buy", 12_000)])
def test_each_window_is_a_run(side, budget, fill):
    execution = {"impact": 0.7, "max_participation": 0.1, "fee": 1e-3, "slippage": 1e-4}
    execution |= {"fill": fill, "lot": 0.01 * (side == "buy")}
    settings = config(side=side, budget=budget, execution=execution)
    result = owt_bt.study(settings, prices=hours())
    for window, runs in result.runs().groupby("window"):
        prices = hours()[20 * window : 20 * window + 50]
        run = owt_bt.run(result.config, prices=prices, engine="fast")
        alone, costs = run.summary, run.summary[["fees", "slippage", "impact"]]
        paid = costs.sum(axis=1)
        value = alone["proceeds"] + paid if side == "sell" else alone["converted"] - paid
        for name, cash in costs.items():
            assert runs[f"{name}_bps"].tolist() == pytest.approx((1e4 * cash / value).tolist())
        over = ", ".join(note.split(":")[0] for note in run.notes if "breaks the cap" in note)
        assert set(runs["label"][runs["over_cap"] == 1]) == set(over.split(", ")) - {""}
        assert runs["ratio"].tolist() == pytest.approx(alone["ratio"].tolist(), rel=1e-12)
    assert "broke the cap in" in " ".join(result.notes)
    assert "The mean costs" in repr(result)


def test_costs_are_kept_in_a_folder_and_unknown_in_one_without_them(tmp_path):
    settings = config(execution={"fee": 0.001})
    first = owt_bt.study(settings, prices=hours(), out=tmp_path).summary
    assert first["fees_bps"].tolist() == pytest.approx([10] * 4)
    for path in (tmp_path / "runs").iterdir():
        pq.write_table(pq.read_table(path).drop_columns(list(COSTS)), path)
    again = owt_bt.study(settings, prices=hours(), out=tmp_path)
    assert again.summary["fees_bps"].isna().all()
    assert again.summary["mean_ratio"].equals(first["mean_ratio"])
    assert "The mean costs" not in repr(again)


def test_a_window_without_volume_is_left_out_and_a_feed_without_any_is_refused():
    prices, settings = hours(), config(execution={"impact": 1})
    prices.iloc[110:, 2] = 0
    reasons = owt_bt.study(settings, prices=prices).windows["left_out"]
    assert reasons.notna().tolist() == [False] * 4 + [True]
    with pytest.raises(ConfigError, match=r"execution\.volume"):
        owt_bt.study(settings, prices=prices["close"])


@pytest.mark.parametrize(
    ("execution", "sweep", "rows"),
    [({}, {}, 1), ({"impact": 1}, {}, 2), ({}, {"execution.impact": [1]}, 2)],
)
def test_the_warmup_affects_vwap_and_whatever_pays_impact(execution, sweep, rows):
    settings = config(sweep | {"warmup": [24, 40]}, execution=execution)
    counts = owt_bt.study(settings, prices=hours()).summary.index.value_counts()
    assert (counts["now"], counts["vwap"]) == (rows, 2)


@pytest.mark.parametrize(
    ("gains", "budget"),
    [([6, 3, -1], 2.75**2), ([-1, 1, -1], 2.5**2), ([3, 2, 1], inf), ([0, -1, -2], 0)],
)
def test_capacity_is_interpolated_in_the_square_root(gains, budget):
    assert crossing(np.array([1.0, 4, 9]), np.array(gains, float)) == pytest.approx(budget)


def test_a_sweep_of_the_budget_finds_where_the_baseline_catches_up():
    falling = hours().assign(close=lambda table: table["close"] * 0.995 ** np.arange(len(table)))
    settings = {"strategies": ["now", "hold"], "execution": {"volume": 100}}
    sweep = {"budget": [1e4, 1, 100, 1e3], "execution.impact": [1, 0.01]}
    study = {"window": 20, "step": 5, "baseline": "almgren-chriss", "sweep": sweep}
    result = owt_bt.study(config(**settings) | {"study": study}, prices=falling)
    lines = result.to_dict()["capacity"]
    assert [(line["label"], line["params"]) for line in lines] == [
        (label, {"execution.impact": impact}) for label in ("now", "hold") for impact in (1, 0.01)
    ]
    found = lines[0]["budget"]
    assert [line["budget"] for line in lines[1:]] == [None, 0, 0]
    assert lines[0]["budget_ci"][0] < found
    there = study | {"sweep": {"execution.impact": [1]}}
    gains = owt_bt.study(config(**settings, budget=found) | {"study": there}, prices=falling)
    assert abs(gains.summary["vs_baseline_bps"]["now"]) < 5
    assert result.summary["vs_baseline_bps"].max() > 200
    for words in ("stops beating almgren-chriss", "over 10,000", "never ahead"):
        assert words in repr(result)
