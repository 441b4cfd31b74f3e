"""Built-in bounds and predictors answer for all windows at once, with the numbers of `run`."""

import numpy as np
import pandas as pd
import pytest

import owt_bt
from owt_bt.components.history import History
from owt_bt.plugins.bounds import VolatilityBounds
from owt_bt.plugins.from_file import FilePredictor
from owt_bt.plugins.predictors import VolatilityPredictor
from owt_bt.studies import chunk_inputs, samples

CONFIG = {"warmup": 30, "strategies": ["ada-po"], "study": {"window": 20, "step": 7}}
CHOICES = [
    {},
    {"bounds": {"name": "fixed", "low": 50, "high": 200}},
    {"bounds": {"name": "lookback", "margin": 0.7}},
    {"bounds": {"name": "lookback", "window": 9}},
    {"bounds": "hindsight"},
    {"predictor": {"name": "fixed", "value": 104, "reveal_at": 3}},
    {"predictor": {"name": "volatility", "reveal_at": 2, "every": 3}},
    {"predictor": {"name": "volatility", "reveal_at": 20}},
    {"predictor": {"name": "volatility", "reveal_at": 10**20}},
    {"predictor": {"name": "lookback-max", "every": 1}},
    {"predictor": {"name": "lookback-max", "every": 2**63}},
    {"predictor": {"name": "lookback-max", "window": 5, "every": 4}},
    {"predictor": {"name": "noisy-oracle", "seed": 3, "every": 6}},
    {"predictor": {"name": "noisy-oracle", "unit": "volatility", "error": 0.5}},
]


def window_by_window(monkeypatch):
    monkeypatch.setattr(chunk_inputs, "MOST_HISTORY_CELLS", 0)


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("choice", CHOICES, ids=str)
def test_no_digit_differs_from_asking_window_by_window(walk, monkeypatch, choice, side):
    config = CONFIG | choice | {"side": side}
    with monkeypatch.context() as patch:
        patch.setattr(History, "frame", None)  # so that no window is asked alone
        together = owt_bt.study(config, prices=walk(130))
    window_by_window(monkeypatch)
    singly = owt_bt.study(config, prices=walk(130))
    pd.testing.assert_frame_equal(together.runs(), singly.runs(), check_exact=True)
    pd.testing.assert_frame_equal(together.forecasts, singly.forecasts, check_exact=True)


def forecast_file(prices, path):
    """Rows on bars and between them, of both kinds, some with intervals, and none at first."""
    rng = np.random.default_rng(0)
    rows = np.sort(rng.integers(45, len(prices), len(prices) // 3))
    later = prices["close"].to_numpy()[np.minimum(rows + 10, len(prices) - 1)]
    value = later * rng.lognormal(0, 0.002, len(rows))
    width = rng.choice([np.nan, 1.03], len(rows))
    times = prices.index[rows] + pd.to_timedelta(rng.choice([0, 0, -1, 1], len(rows)), "ms")
    columns = {"value": value, "low": value / width, "high": value * width}
    table = pd.DataFrame(columns | {"of": rng.choice(["best", "last"], len(rows))}, times)
    table.to_csv(path, index_label="time", date_format="%Y-%m-%dT%H:%M:%S.%fZ")
    return {"name": "file", "path": path}


@pytest.mark.parametrize("side", ["sell", "buy"])
@pytest.mark.parametrize("unit", ["s", "ns"])
@pytest.mark.parametrize(
    "timing", [{}, {"every": None}, {"every": 2**63}, {"reveal_at": 2, "every": 3}], ids=str
)
def test_a_file_of_forecasts_gives_what_it_gives_singly(
    walk, monkeypatch, tmp_path, side, unit, timing
):
    prices = walk(200)
    prices.index = prices.index.as_unit(unit)
    predictor = forecast_file(prices, tmp_path / "forecasts.csv") | timing
    strategies = ["ada-po", {"name": "bayes", "skill": 0.7}]
    config = CONFIG | {"side": side, "predictor": predictor, "strategies": strategies}
    with monkeypatch.context() as patch:
        patch.setattr(History, "frame", None)
        together = owt_bt.study(config, prices=prices)
    window_by_window(monkeypatch)
    singly = owt_bt.study(config, prices=prices)
    assert together.windows["left_out"].isna().all()
    pd.testing.assert_frame_equal(together.runs(), singly.runs(), check_exact=True)
    pd.testing.assert_frame_equal(together.forecasts, singly.forecasts, check_exact=True)


class OwnFile(FilePredictor):
    name = "own-file"


def test_a_file_is_rehearsed_at_once_as_it_is_singly(walk, tmp_path):
    prices = walk(900)
    predictor = forecast_file(prices, tmp_path / "forecasts.csv")
    config = {"warmup": 800, "strategies": ["bayes"], "study": {"window": 20, "step": 20}}
    together, singly = (
        owt_bt.study(config | {"predictor": predictor | its}, prices=prices)
        for its in ({}, {"name": OwnFile})
    )
    assert any("follows the forecast" in note for note in together.notes)
    pd.testing.assert_frame_equal(together.runs(), singly.runs(), check_exact=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,value\n2000-01-01,-3\n", "must be positive"),
        ("time,value,of\n2000-01-01,99,last\n", "volatility is needed"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(walk, tmp_path, text, message):
    (tmp_path / "forecasts.csv").write_text(text)
    predictor = {"name": "file", "path": tmp_path / "forecasts.csv"}
    config = CONFIG | {"warmup": 0, "bounds": "hindsight", "predictor": predictor}
    with pytest.raises(owt_bt.OwtError, match=message):
        owt_bt.study(config, prices=walk(130))


@pytest.mark.parametrize(
    "choice",
    [
        {},
        {"bounds": {"name": "lookback", "margin": 100}},
        {"warmup": 0, "bounds": "hindsight", "predictor": {"name": "lookback-max", "every": 2}},
    ],
    ids=str,
)
def test_the_same_windows_are_left_out_for_the_same_reasons(walk, monkeypatch, choice):
    prices = walk(200)
    prices.iloc[60:120] = prices.iloc[60]
    together = owt_bt.study(CONFIG | choice, prices=prices)
    window_by_window(monkeypatch)
    singly = owt_bt.study(CONFIG | choice, prices=prices)
    assert together.windows["left_out"].notna().any()
    pd.testing.assert_frame_equal(together.windows, singly.windows)
    pd.testing.assert_frame_equal(together.runs(), singly.runs(), check_exact=True)


def test_long_warm_ups_make_chunks_smaller_rather_than_be_asked_singly(walk, monkeypatch):
    for module in (chunk_inputs, samples):
        monkeypatch.setattr(module, "MOST_HISTORY_CELLS", 200)
    monkeypatch.setattr(samples, "CHUNK_WINDOWS", 2)
    monkeypatch.setattr(History, "frame", None)
    windows = owt_bt.study(CONFIG, prices=walk(130)).windows
    assert windows["left_out"].isna().tolist() == [True] * 12


class Wider(VolatilityBounds):
    name = "wider"

    def bounds(self, history):
        low, high = super().bounds(history)
        return low / 2, high * 2


class Hopeful(VolatilityPredictor):
    name = "hopeful"

    def predict(self, history):
        return super().predict(history) * 1.05


def test_subclasses_of_built_ins_are_asked_in_their_own_way(walk):
    prices, plugins = walk(80), [Wider, Hopeful]
    config = CONFIG | {"bounds": "wider", "predictor": "hopeful"}
    runs = owt_bt.study(config, prices=prices, plugins=plugins).runs([0])
    alone = [
        owt_bt.run(config, prices=prices[first : first + 50], engine="fast", plugins=plugins)
        for first in range(0, 31, 7)
    ]
    assert list(runs["ratio"]) == pytest.approx([each.results[0].ratio for each in alone], 1e-12)


def test_a_folder_that_was_begun_in_small_chunks_is_taken_up(walk, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr(samples, "CHUNK_WINDOWS", 3)
        patch.setattr(samples, "ARRAY_CHUNK_RUNS", 0)
        whole = owt_bt.study(CONFIG, prices=walk(130), out=tmp_path).runs()
    files = sorted(tmp_path.glob("runs/*.parquet"))
    assert len(files) == 4
    for file in files[1::2]:
        file.unlink()
    resumed = owt_bt.study(CONFIG, prices=walk(130), out=tmp_path).runs()
    assert len(list(tmp_path.glob("runs/*.parquet"))) == 3
    np.testing.assert_allclose(resumed["ratio"], whole["ratio"], rtol=1e-14)
