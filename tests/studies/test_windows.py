"""A window is a backtest on its own past, and the summary is made of the windows."""

import numpy as np
import pandas as pd
import pytest

import owt_bt
from owt_bt import ConfigError, PluginError, Policy, Predictor
from owt_bt.studies import api, batch, measures, samples

STRATEGIES = [
    *("threat", "po", "po-sun", "profile", "ada-po", "ada-profile", "twap", "now", "hold"),
    {"name": "peak-tracker", "guard": True},
]
STUDY = {"window": 20, "step": 7}


class Drip(Policy):
    """Plain Python, so the engine plays it run by run."""

    name = "drip"
    pace: float = 0.1

    def target(self, now):
        return min(1.0, now.sold + self.pace) if now.rate > self.r else now.sold


def run_on_window(config, prices, window, values=None):
    first = prices.index.get_loc(window.first_time)
    bars = prices.iloc[first - config["warmup"] : prices.index.get_loc(window.last_time) + 1]
    return owt_bt.run(owt_bt.load_config(config, values), prices=bars, engine="fast")


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"side": "buy", "budget": 1e4, "execution": {"fee": 0.001, "fixed_fee": 1, "lot": 0.5}},
        {"execution": {"fill": "next-open", "slippage": 0.001}, "bounds": {"sigmas": 0.8}},
        {"execution": {"fill": "limit"}, "bounds": "lookback"},
        {"predictor": {"name": "lookback-max", "window": 5, "every": 3}},
        {"predictor": {"name": "noisy-oracle", "error": 0.01}, "bounds": "hindsight"},
    ],
)
def test_each_window_equals_a_run_on_the_same_bars(walk, settings):
    prices, config = walk(80), {"warmup": 30, "strategies": STRATEGIES, "study": STUDY} | settings
    result = owt_bt.study(config, prices=prices)
    runs = result.runs()
    assert len(result.windows) == 5
    for window in result.windows.itertuples():
        alone, rows = run_on_window(config, prices, window), runs[runs["window"] == window.Index]
        for name in ("ratio", "prediction_error"):
            np.testing.assert_allclose(rows[name], alone.summary[name], rtol=1e-12)
        np.testing.assert_allclose(rows["vs_baseline_bps"], alone.summary["vs_twap_bps"], atol=1e-8)
        assert list(rows["breached"]) == [alone.breached] * len(STRATEGIES)


def test_each_swept_row_equals_a_run_with_its_values(walk):
    sweep = {"trust": [0, 0.4], "band": [0.01, 0.03], "pace": [0.1, 0.3], "warmup": [20, 30]}
    sweep |= {"execution.fee": [0, 0.01], "retarget": [False, True]}
    config = {"warmup": 30, "strategies": ["profile", "threat", "drip"], "plugins": [Drip]}
    prices = walk(57)
    result = owt_bt.study(config | {"study": STUDY | {"sweep": sweep}}, prices=prices)
    assert len(result.summary) == 3 * 16 + 2
    for run in result.runs().query("window == 1").itertuples():
        params = result.params(run.row)
        values = {
            key if key in ("warmup", "execution.fee") else f"strategies.0.{key}": value
            for key, value in params.items()
        }
        own = config | {"strategies": [run.label], "warmup": params.get("warmup", 30)}
        alone = run_on_window(own, prices, run, values).summary.iloc[0]
        assert run.ratio == pytest.approx(alone["ratio"], rel=1e-12)
        assert run.vs_baseline_bps == pytest.approx(alone["vs_twap_bps"], abs=1e-8)


def test_later_prices_change_no_earlier_window(walk):
    prices, config = walk(200), {"warmup": 30, "study": STUDY}
    changed = prices.copy()
    changed.iloc[120:] *= 1.5
    before, after = (owt_bt.study(config, prices=p).runs() for p in (prices, changed))
    earlier = before["last_time"] < prices.index[120]
    pd.testing.assert_frame_equal(before[earlier], after[earlier], rtol=1e-13)
    assert not np.allclose(before["ratio"], after["ratio"])


def test_the_summary_is_made_of_the_runs(walk):
    config = {"warmup": 30, "bounds": {"sigmas": 1.5}, "study": STUDY}
    result = owt_bt.study(config, prices=walk(215))
    runs, row = result.runs([2]), result.summary.loc["profile"]
    ratio, gain = runs["ratio"], runs["vs_baseline_bps"]
    assert row["windows"] == len(runs) == 24
    assert 0 < row["breach_rate"] < 1
    expected = {
        "mean_ratio": ratio.mean(),
        "median_ratio": ratio.median(),
        "tail_ratio": ratio.nlargest(3).mean(),
        "worst_ratio": ratio.max(),
        "vs_baseline_bps": 1e4 * (np.prod(1 + gain / 1e4) ** (1 / 24) - 1),
        "win_rate": (gain > 0).mean(),
        "breach_rate": runs["breached"].mean(),
    }
    assert dict(row[list(expected)]) == pytest.approx(expected)


def test_how_the_work_is_cut_and_kept_moves_no_number(walk, monkeypatch):
    sweep = {"trust": [0.1, 0.2, 0.5], "band": [0.01, 0.02], "bounds.sigmas": [2, 3]}
    config = {"warmup": 30, "study": STUDY | {"sweep": sweep, "select": True}}
    whole = owt_bt.study(config, prices=walk(130))
    tables = whole.summary, whole.selection, whole.runs()
    monkeypatch.setattr(samples, "CHUNK_WINDOWS", 5)
    monkeypatch.setattr(samples, "ARRAY_CHUNK_RUNS", 0)
    monkeypatch.setattr(batch, "BATCH_CELLS", 100)
    monkeypatch.setattr(measures, "CELLS_AT_ONCE", 50)
    monkeypatch.setattr(api, "MOST_RUNS_IN_MEMORY", 0)
    monkeypatch.setattr("owt_bt.studies.store._ROW_GROUP", 12)
    cut = owt_bt.study(config, prices=walk(130))
    for expected, table in zip(tables, (cut.summary, cut.selection, cut.runs()), strict=True):
        pd.testing.assert_frame_equal(table, expected, rtol=1e-10, atol=1e-10)


def test_feeds_are_pooled_and_no_window_spans_two(walk):
    config, prices = {"warmup": 30, "study": STUDY}, {"a": walk(100), "b": walk(70, seed=1)}
    pooled = owt_bt.study(config, prices=prices).runs([0])
    for name, own in prices.items():
        alone = owt_bt.study(config, prices=own).runs([0])
        np.testing.assert_allclose(pooled["ratio"][pooled["feed"] == name], alone["ratio"])


@pytest.mark.parametrize(("bars", "window", "step"), [(2000, 90, 30), (100, 20, 6), (12, 2, 1)])
def test_defaults_fit_the_feed(walk, bars, window, step):
    config = {"warmup": 4} if bars < 20 else {}
    windows = owt_bt.study(config, prices=walk(bars)).windows
    assert (windows["bars"][0], windows["step"][0]) == (window, step)


def test_a_flat_window_is_left_out_for_all_and_named(walk):
    prices = walk(200)["close"]
    prices.iloc[70:103] = 100.0
    result = owt_bt.study({"warmup": 30, "study": STUDY}, prices=prices)
    assert list(result.windows["left_out"].dropna().index) == [10]
    assert set(result.summary["windows"]) == {21} == {result.to_dict()["windows"]}
    assert 10 not in set(result.runs()["window"])
    assert "1 of 22 windows was left out for all strategies" in result.notes[0]
    assert "2020-01-05T04:00:00Z" in result.notes[0]


def test_windows_that_one_strategy_cannot_play_are_found_inside_a_batch(walk):
    prices = walk(200)
    config = {"warmup": 30, "strategies": [{"name": "po", "robustness": 1.095}], "study": STUDY}
    result = owt_bt.study(config, prices=prices)
    assert 0 < result.windows["left_out"].count() < len(result.windows)
    for window in result.windows.itertuples():
        if pd.isna(window.left_out):
            assert run_on_window(config, prices, window)["po"].ratio > 1
        else:
            with pytest.raises(ConfigError, match="below r"):
                run_on_window(config, prices, window)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"strategies": [{"name": "po", "robustness": 1.001}]}, r"strategies\[0\].robustness"),
        ({"predictor": {"reveal_at": 3}}, "needs its prediction on the first bar"),
        ({"execution": {"min_order": 2}}, "could trade nothing"),
        ({"warmup": 90}, "needs 110 bars, but there are 100"),
    ],
)
def test_with_no_usable_window_the_cause_is_raised(walk, settings, said):
    with pytest.raises(ConfigError, match=said):
        owt_bt.study({"warmup": 30, "study": STUDY} | settings, prices=walk(100))


@pytest.mark.parametrize("fault", [ZeroDivisionError, OSError])
def test_a_plugin_may_lose_a_window_but_not_for_a_fault_of_the_machine(walk, fault):
    class Moody(Predictor):
        name = "moody"

        def predict(self, history):
            if history.index[-1].hour == 13:
                raise fault("not now")
            return history["close"].max()

    config = {"warmup": 30, "predictor": Moody, "study": STUDY}
    if fault is OSError:
        with pytest.raises(PluginError, match="not now"):
            owt_bt.study(config, prices=walk(100))
    else:
        assert "ZeroDivisionError: not now" in owt_bt.study(config, prices=walk(100)).notes[0]


def test_a_silent_predictor_is_noted(walk):
    config = {"strategies": ["ada-po"], "predictor": {"reveal_at": 50}, "study": STUDY}
    notes = owt_bt.study(config, prices=walk(100)).notes
    assert "ada-po: no prediction came in 9 of 9 windows." in notes
