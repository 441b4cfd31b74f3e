"""What a run says of the data that it filled on."""

import numpy as np
import pandas as pd
import pytest

import owt_bt

CONFIG = {"bounds": {"name": "fixed", "low": 80, "high": 120}, "engine": "fast"}


@pytest.fixture
def calm():
    close = np.tile([99.5, 100.5], 10)
    columns = {"open": 100.0, "high": 101.0, "low": 99.0, "Close": close, "volume": 5.0}
    return pd.DataFrame(columns, pd.date_range("2024-05-01", periods=20))


def notes_on(prices, word, strategy="threat", **settings):
    result = owt_bt.run(CONFIG | {"strategies": [strategy]} | settings, prices=prices)
    return [note for note in result.notes if word in note]


@pytest.mark.parametrize(("side", "column", "wick"), [("sell", "high", 118), ("buy", "low", 83)])
def test_a_fill_on_a_lone_wick_names_its_bar(calm, side, column, wick):
    limit = {"side": side, "execution": {"fill": "limit"}}
    assert notes_on(calm, "wick", **limit) == []
    calm.loc["2024-05-08", column] = wick
    (note,) = notes_on(calm, "wick", **limit)
    assert f"at 2024-05-08 (bar 7): the {column} of {wick} " in note
    assert notes_on(calm, "wick", side=side) == []
    calm.loc["2024-05-08", "Close"] = wick
    assert notes_on(calm, "wick", **limit) == []


def test_a_fill_on_a_bar_without_volume_names_its_bar(calm):
    calm.loc["2024-05-04":"2024-05-06", "volume"] = 0
    (note,) = notes_on(calm, "volume", "twap")
    assert "at 2024-05-04 (bar 3, and on 2 more)" in note
    assert notes_on(calm, "volume", "now") == []
    assert notes_on(calm.assign(volume=0), "volume", "twap") == []


def test_a_run_says_which_column_it_read(calm, tmp_path):
    calm.to_csv(tmp_path / "prices.csv")
    feed = {"name": "csv", "path": tmp_path / "prices.csv", "column": 3, "resample": "2d"}
    config = CONFIG | {"strategies": ["twap"]}
    result = owt_bt.run(config | {"feed": feed})
    assert "bars of prices.csv (column 'high')" in repr(result)
    assert result.to_dict()["column"] == "high"
    assert "(column 'Close')" in repr(owt_bt.run(config, prices=calm))
    assert "column" not in repr(owt_bt.run(config, prices=calm["Close"]))
