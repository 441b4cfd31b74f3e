import pandas as pd
import pytest

import owt_bt
from owt_bt import Prediction
from owt_bt.components.history import RunInfo
from owt_bt.extension.by_name import build
from owt_bt.market.bars import Bars
from owt_bt.market.side import Side
from owt_bt.plugins import prediction_rows
from owt_bt.trading.forecast import Forecaster


@pytest.fixture
def said(write, prices):
    """Bar 0 is 2024-01-11."""

    def said(text, side="sell", **options):
        path = write("p.csv", text) if isinstance(text, str) else text
        predictor = {"name": "file", "path": path, **options}
        config = {"predictor": predictor, "strategies": ["ada-po"], "warmup": 10, "side": side}
        result = owt_bt.run(config, prices=prices, engine="fast")
        return result["ada-po"].bound.forecast

    return said


@pytest.mark.parametrize("side", ["sell", "buy"])
def test_a_row_counts_from_its_time_on(said, side):
    text = """
        time,value,low,high
        2024-01-14T00:00:01Z,104,,
        2023-12-01T00:00:00Z,101,,
        2024-01-05T00:00:00Z,102,90,110
        2024-01-13T00:00:00Z,999,,
        2024-01-13T00:00:00Z,103,,
        2024-01-16T00:00:00Z,NA,,
        2030-01-01T00:00:00Z,105,,
    """
    assert said(text, side) == {0: Prediction(102, 90, 110), 2: Prediction(103), 4: Prediction(104)}


@pytest.mark.parametrize("side", ["sell", "buy"])
def test_rows_may_predict_the_last_price(said, side):
    first = said("time,value,low,high\n2024-01-11,102,90,110", side, of="last")[0]
    assert first.stated == Prediction(102, 90, 110, of="last")
    assert Side(side).beats(first.value, 102)
    mixed = said("time,guess,of\n2024-01-11,102,Last\n2024-01-12,103,best\n2024-01-13,104,", side)
    assert [each.stated.of for each in mixed.values()] == ["last", "best", "best"]


def test_returns_and_unknown_kinds_are_refused(said):
    with pytest.raises(owt_bt.InputError, match="not returns"):
        said("time,value\n2024-01-11,-0.01", of="last")
    with pytest.raises(owt_bt.InputError, match="of='final'"):
        said("time,value,of\n2024-01-11,101,final")


def test_only_a_file_of_last_prices_asks_for_a_warm_up():
    files = [build("predictor", {"name": "file", "path": "p", "of": of}) for of in ("best", "last")]
    assert [each.needs_history for each in files] == [False, True]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,value\n2024-01-13,120.5", {}),
        ("2024-01-13,120.5", {}),
        ("Date;Forecast\r\n13.01.2024;120,5\r\n", {}),
        ("model,prediction,ts\nx,120.5,1705104000\n", {}),
        ('{"time": "2024-01-13", "value": 120.5}\n', {}),
        ("date,high,low,close,guess\n2024-01-13,3,1,2,120.5\n", {"column": "guess"}),
        ("for,made,value\n2024-02-01,2024-01-13,120.5\n", {"time_column": "made"}),
        ("time,value\n2024-01-12 19:00,120.5\n", {"timezone": "America/New_York"}),
        ("time,value\n12/01/2024 01:00,120.5\n", {"time_format": "dmy"}),
    ],
)
def test_ways_to_write_one_row(said, text, options):
    assert said(text, **options) == {2: Prediction(120.5)}


def test_parquet(said, tmp_path):
    frame = pd.DataFrame({"time": pd.to_datetime(["2024-01-13"]), "value": [120.5]})
    frame.to_parquet(tmp_path / "p.parquet")
    assert said(tmp_path / "p.parquet") == {2: Prediction(120.5)}


def test_reveal_at_and_every_hold_rows_back(said):
    text = "time,value\n2024-01-11,101\n2024-01-15,102\n2024-01-16,103\n2024-02-01,104\n"
    assert said(text, reveal_at=1, every=10) == {
        1: Prediction(101),
        11: Prediction(103),
        21: Prediction(104),
    }


@pytest.mark.parametrize("text", ["", "\n", "time,value", "time,value,low,high\n"])
def test_a_file_without_rows_is_silent(said, text):
    assert said(text) == {}


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("time,value\n2024-01-12,1\n2024-01-13,-5\n", "line 3: the prediction is -5.0.*Mend"),
        ("time,value\n2024-01-12,1\n2024-01-13,abc\n2024-01-14,1\n", "line 3: 'abc'"),
        ("time,value\n2024-01-12,1\nsoon,2\n2024-01-14,1\n", "line 3: 'soon'"),
        ("time,value\n2024-01-12,1\n2024-01-13,2\n2024-0", "2024-0"),
        ("time,value,low,high\n2024-01-13,5,6,4\n", "line 2: .*interval runs from 6"),
        ("time,value,low,high\n2024-01-13,5,,6\n", "line 2: .*both `low` and `high`"),
        ("time,value,low\n2024-01-13,5,4\n", "both a `low` and a `high`"),
        ("time,a,b\n2024-01-13,5,4\n", "name it with `column`"),
        ("time,close\n2024-01-13,5\n", "name it with `column`"),
        ("value\n5\n6\n", "no column holds times"),
        ("68000\n", "no column holds times"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(said, text, problem):
    with pytest.raises(owt_bt.DataError, match=f"p.csv.*{problem}"):
        said(text)


def test_a_missing_file_and_a_bad_option(said, tmp_path):
    with pytest.raises(owt_bt.DataError, match=r"gone\.csv: there is no such file"):
        said(tmp_path / "gone.csv")
    with pytest.raises(owt_bt.ConfigError, match=r"predictor\.timezone: 'Mars' is not a time zone"):
        said("", timezone="Mars")


@pytest.fixture
def parses(monkeypatch):
    calls, read_table = [], prediction_rows.read_table
    monkeypatch.setattr(prediction_rows, "read_table", lambda p: calls.append(p) or read_table(p))
    return calls


def test_many_runs_parse_the_file_once_until_it_changes(said, write, parses):
    path = write("p.csv", "time,value\n2024-01-13,120\n")
    assert said(path) == said(path) == {2: Prediction(120)}
    assert len(parses) == 1
    assert said("time,value\n2024-01-13,99\n") == {2: Prediction(99)}


def test_a_live_run_takes_each_row_once_it_is_whole(write, prices, parses):
    path, heard = write("p.csv", ""), []
    start = RunInfo(Side.SELL, 0, None, 100.0, 0.01, live=True)
    forecaster = Forecaster(build("predictor", {"name": "file", "path": path}), start)
    appended = ["", "time,val", "ue\n", "2024-01-04,1", "20\n", "", "2024-01-08,130\n", "", ""]
    for bar, text in enumerate(appended):
        if text:
            with path.open("a") as file:
                file.write(text)
        bars = Bars.from_pandas(prices.iloc[: bar + 1])
        assert forecaster.is_due(bars, 0, bar)
        heard.append(forecaster.ask(bars, 0, bar, None))
    assert heard == [*[None] * 4, Prediction(120), None, None, Prediction(130), None]
    assert len(parses) == 2
