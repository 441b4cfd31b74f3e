import numpy as np
import pandas as pd
import pytest

import owt_bt
from owt_bt.studies.report import charts


def studied(strategies, bars=900, **options):
    config = {"feed": {"name": "synthetic", "bars": bars}, "warmup": 30, "strategies": strategies}
    return owt_bt.study(config | {"study": {"window": 20, "step": 20, **options}})


def test_the_charts_show_the_studys_own_numbers():
    sweep = {"trust": [0.1, 0.3, 0.5], "band": [0.01, 0.02]}
    result = studied(["po", "profile"], sweep=sweep, break_even=True)
    figures, summary = result.plot(), result.summary
    assert list(figures) == ["spread", "differences", "gain", "error", "sweep", "break-even"]

    for box in figures["spread"].data:
        best = summary.loc[[box.name]].sort_values("mean_ratio", kind="stable").iloc[0]
        drawn = box.mean + box.median + box.upperfence
        assert drawn == pytest.approx(best[["mean_ratio", "median_ratio", "worst_ratio"]].tolist())

    rivals = summary.drop(index="twap").itertuples()
    for mark, row in zip(figures["differences"].data, rivals, strict=True):
        (gain,), bar = mark.x, mark.error_x
        assert (gain - bar.arrayminus[0], gain, gain + bar.array[0]) == pytest.approx(
            (row.vs_baseline_bps_low, row.vs_baseline_bps, row.vs_baseline_bps_high)
        )
        assert mark.marker.symbol.endswith("-open") == row.within_noise

    for line in figures["gain"].data:
        best = summary.loc[[line.name]].sort_values("mean_ratio", kind="stable").iloc[0]
        assert line.y[-1] == pytest.approx(best["vs_baseline_bps"])

    dots = figures["error"].data[0]
    runs = result.runs([summary.loc["po"].sort_values("mean_ratio", kind="stable")["row"].iloc[0]])
    assert set(zip(dots.x, dots.y, strict=True)) == set(
        zip(runs["prediction_error"], runs["ratio"], strict=True)
    )

    heat = figures["sweep"].data[1]
    gains = summary.loc["profile"].set_index(["trust", "band"])["vs_baseline_bps"]
    cells = zip(heat.x, heat.y, heat.z, strict=True)
    assert {(sweep["trust"][x], sweep["band"][y]): z for x, y, z in cells} == gains.to_dict()

    curve = figures["break-even"].data[1]
    assert curve.y.tolist() == result.break_even_curve.loc["po", "vs_baseline_bps"].tolist()


@pytest.mark.parametrize(
    ("strategies", "options", "names"),
    [
        (["twap"], {}, ["spread"]),
        (["threat"], {}, ["spread", "differences", "gain"]),
        (["po"], {"bars": 50}, ["spread", "differences", "gain", "error"]),
        (["po"], {"baseline": "po", "sweep": {"trust": [0.1, 0.2]}}, ["spread", "error"]),
        (
            ["threat"],
            {"sweep": {"retarget": [True, False]}},
            ["spread", "differences", "gain", "sweep"],
        ),
    ],
)
def test_only_charts_with_something_to_show_are_drawn(strategies, options, names):
    assert list(studied(strategies, **options).plot()) == names


def test_one_lucky_year_shows_as_a_step_and_is_named():
    times = pd.date_range("2020-01-01", "2023-12-31")
    daily = np.where(times.year == 2021, 0.002, -0.0001)
    config = {"strategies": ["hold"], "warmup": 0, "study": {"window": 20, "step": 20}}
    config["bounds"] = {"name": "fixed", "low": 0.5, "high": 3}
    result = owt_bt.study(config, prices=pd.Series(np.exp(daily.cumsum()), times))
    (chart,) = [chart for chart in charts(result) if chart.name == "gain"]
    (line,) = chart.figure.data
    rises = pd.DatetimeIndex(line.x[1:][np.diff(line.y) > 0])
    assert pd.Timestamp("2021-01-01") < rises.min() < rises.max() < pd.Timestamp("2022-01-21")
    (note,) = chart.notes
    assert note.startswith("hold was ahead in 1 of 4 years. Without its best year, 2021,")
    assert "becomes a loss of" in note


def test_swept_values_need_not_be_numbers():
    predictors = ["volatility", {"name": "lookback-max", "window": 5}]
    result = studied(["po"], sweep={"predictor": predictors, "side": ["sell", "buy"]})
    layout = result.plot()["sweep"].layout
    assert layout.xaxis.ticktext == ("volatility", "lookback-max 5")
    assert layout.yaxis.ticktext == ("sell", "buy")


def test_a_large_sweep_keeps_its_best_setting_in_a_small_page(tmp_path):
    sweep = {"trust": np.linspace(0, 0.9, 120), "band": np.linspace(0, 0.05, 70)}
    result = studied(["profile"], bars=150, sweep=sweep | {"guard": [False, True]})
    (heat,) = result.plot()["sweep"].data
    assert heat.z.max() == result.summary.loc["profile", "vs_baseline_bps"].max()
    result.write_report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert len(page) < 6_000_000
    assert "A cell that stands for several settings shows the best" in page
