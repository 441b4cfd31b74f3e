"""Prices in memory are read as a file is."""

import io
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import owt_bt
from owt_bt.components.feed import given_bars

DAYS = pd.date_range("2024-05-20", periods=3)
CLOSE = [10.0, 11.0, 10.5]
FRAME = pd.DataFrame({"Date": DAYS, "Close": CLOSE})
CONFIG = {"bounds": {"name": "fixed", "low": 50, "high": 500}, "strategies": ["threat"]}
TIMES = {
    "timestamps": DAYS,
    "text": DAYS.strftime("%Y-%m-%d"),
    "day first": DAYS.strftime("%d/%m/%Y"),
    "categories": pd.Categorical(DAYS.strftime("%d %b %Y")),
    "dates": DAYS.date,
    "periods": DAYS.to_period("D"),
    "intervals": pd.interval_range(DAYS[0], periods=3),
    "seconds": DAYS.as_unit("s").asi8,
    "milliseconds as floats": DAYS.as_unit("ms").asi8.astype(float),
    "digits": [20240520, 20240521, 20240522],
    "arrow dates": pd.array(DAYS.date, pd.ArrowDtype(pa.date32())),
}


def assert_is_the_frame(bars):
    assert bars.close.tolist() == CLOSE
    assert bars.times.tolist() == DAYS.tz_localize("UTC").tolist()


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("kind", TIMES)
def test_times_of_any_type_in_a_column_or_the_index(kind, step):
    frame = FRAME.assign(Date=TIMES[kind])[::step]
    for prices in (frame, frame.set_index("Date"), pd.Series(CLOSE, TIMES[kind])[::step]):
        bars = given_bars(prices)
        assert_is_the_frame(bars)
        assert ["newest first" in note for note in bars.notes] == [True] * (step < 0)


@pytest.mark.parametrize(
    "prices",
    [
        pl.DataFrame({"date": list(DAYS.date), "close": CLOSE, "venue": list("abc")}),
        pl.DataFrame({"date": list(TIMES["text"]), "close": CLOSE}).reverse(),
        pa.table(FRAME),
        pa.record_batch({"day": DAYS.date, "price": [Decimal(str(x)) for x in CLOSE]}),
        FRAME.assign(ticker="A").set_index(["ticker", "Date"]),
        FRAME.assign(Close=["$10.00", "$11.00", "$10.50"]),
        FRAME.set_axis([0, 1], axis=1),
        pd.concat([FRAME, FRAME]),
        pd.DataFrame({"Date": DAYS, "Last Price": CLOSE, "Volume": [1, 2, 3]}),
    ],
)
def test_other_frames(prices):
    assert_is_the_frame(given_bars(prices))


@pytest.mark.parametrize(
    "prices",
    [
        pl.Series(CLOSE),
        pa.array(CLOSE),
        pd.Series(CLOSE, [2000, 2001, 2002]),
        pd.DataFrame({"time": [5000, 5001, 5002], "close": CLOSE}),
    ],
)
def test_prices_alone_have_no_times(prices):
    bars = given_bars(prices)
    assert bars.close.tolist() == CLOSE
    assert "no times" in bars.notes[0]


def test_two_header_levels():
    header = pd.MultiIndex.from_product([["Close", "High"], ["AAPL", "MSFT"]])
    both = pd.DataFrame(np.outer(CLOSE, [1, 3, 2, 4]), DAYS, header)
    one = both.drop(columns="MSFT", level=1)
    for prices in (one, one.swaplevel(axis=1), one.reset_index(names="Date")):
        assert_is_the_frame(given_bars(prices))
        assert given_bars(prices).columns["high"].tolist() == [20, 22, 21]
    with pytest.raises(owt_bt.DataError, match=r"'Close AAPL', 'Close MSFT'\. Pass that column"):
        given_bars(both)


def test_features_keep_their_types_and_their_rows():
    frame = FRAME.assign(Date=TIMES["text"], news=[True, False, False], count=[1, 2, 3])
    columns = given_bars(frame[::-1]).columns
    assert (columns["news"].dtype, columns["news"].tolist()) == (bool, [True, False, False])
    assert (columns["count"].dtype, columns["count"].tolist()) == (int, [1, 2, 3])
    assert columns["Date"].tolist() == list(TIMES["text"])


def test_a_clean_series_is_not_copied():
    prices = pd.Series(CLOSE, DAYS)
    assert np.shares_memory(given_bars(prices).close, prices.to_numpy())


def test_a_missing_price_is_dropped_with_a_note():
    bars = given_bars(pd.Series([1, np.nan, 1.1], DAYS))
    assert bars.close.tolist() == [1, 1.1]
    assert list(bars.notes) == ["Dropped 1 row without a price, first at row 1 (2024-05-21)."]


@pytest.mark.parametrize(
    ("prices", "advice"),
    [
        (FRAME.assign(Date=["3/2/2024", "2/2/2024", "1/2/2024"]), "with pandas.to_datetime."),
        (FRAME.assign(Date=DAYS[0]), "Keep one row for each time."),
        (FRAME.assign(Close=[1, 0, 1]), "Mend or drop that row."),
        (FRAME.assign(Close=["1,234"] * 3), "Convert the column to numbers."),
        (pl.LazyFrame({"close": CLOSE}), "Call its collect() first."),
    ],
)
def test_advice_names_no_option_of_a_file(prices, advice):
    with pytest.raises(owt_bt.DataError) as refused:
        given_bars(prices)
    assert str(refused.value).endswith(advice)
    assert "`" not in str(refused.value)


@pytest.fixture
def newest_first_with_a_split():
    close = [400, 404, 402, 408, 101, 102, 103, 102, 104, 105]
    days = pd.date_range("2024-05-13", periods=10).strftime("%m/%d/%Y")
    return pd.DataFrame({"Date": days, "Close": close})[::-1].to_csv(index=False)


def test_every_job_reads_a_frame_as_its_file(newest_first_with_a_split, tmp_path):
    (tmp_path / "prices.csv").write_text(newest_first_with_a_split)
    frame = pd.read_csv(io.StringIO(newest_first_with_a_split))

    class Loaded(owt_bt.Feed):
        name = "loaded"

        def load(self):
            return frame

    config = CONFIG | {"engine": "fast", "study": {"window": 4}}
    for job in (owt_bt.run, owt_bt.plan, owt_bt.study):
        from_file = job(config | {"feed": tmp_path / "prices.csv"})
        assert any("the size of a split" in note for note in from_file.notes)
        for result in (job(config, prices=frame), job(config | {"feed": Loaded})):
            assert result.notes == from_file.notes
            pd.testing.assert_frame_equal(result.summary, from_file.summary)


def test_a_split_in_a_clean_series_is_noted_even_after_pickling():
    bars = given_bars(pd.Series([400, 404, 101, 102.0], pd.date_range("2024-05-20", periods=4)))
    (note,) = pickle.loads(pickle.dumps(bars)).notes
    assert "size of a split; the largest is from 404 to 101 at 2024-05-22" in note


@pytest.mark.parametrize(
    "column",
    [
        {"Date": ["1/2/2024", "2/2/2024", "3/2/2024"]},
        {"time": ["09:00", "09:01", "09:02"]},
        {"time": pd.to_timedelta([0, 1, 2], "min")},
        {"date": ["2024-05-20", "2024-05-20", "2024-05-21"]},
        {"timestamp": [1716163200, 1716163200, 1716163201]},
        {"expiry": ["2024-06-21"] * 3},
        {"year": [2024] * 3, "month": [5] * 3},
        {"date": ["1500-01-01", "1501-01-01", "1502-01-01"]},
        {"split": ["1:1"] * 3},
    ],
    ids=str,
)
def test_rows_in_order_run_with_a_note_if_their_times_cannot_be_used(column):
    frame = pd.DataFrame({**column, "close": CLOSE})
    bars = given_bars(frame)
    assert (bars.close.tolist(), list(bars.columns)) == (CLOSE, list(frame))
    assert "taken in their order, as their times could not be used" in bars.notes[1]


@pytest.mark.parametrize(
    "column",
    [
        {"Date": ["3/2/2024", "2/2/2024", "1/2/2024"]},
        {"time": ["09:02", "09:01", "09:00"]},
        {"date": ["113/06/03", "113/06/02", "113/06/01"]},
        {"date": ["2024-05-21", "2024-05-20", "2024-05-20"]},
        {"date": ["2024-05-20", "2024-05-21", "Average"]},
        {"date": ["2024-05-20", "2024-05-20", "2024-05-21"], "symbol": list("ABA")},
    ],
    ids=str,
)
def test_rows_that_are_not_one_series_in_order_are_refused(column):
    with pytest.raises(owt_bt.DataError):
        given_bars(pd.DataFrame({**column, "close": CLOSE}))


@pytest.mark.parametrize(
    "prices",
    [
        pd.DataFrame({"worth": [1_700_000_000, 1_600_000_000, 1_650_000_000], "close": CLOSE}),
        pd.DataFrame({"time": [20_002, 20_001, 20_000], "close": CLOSE}),
        pd.DataFrame({"time": [-3, -2, -1], "close": CLOSE}),
        pd.DataFrame({"close": CLOSE, "text": pd.Series(["\ud800"] * 3, dtype=object)}),
        pd.Series(CLOSE, pd.Index([3_456_789_012, 3_456_789_013, 3_456_789_020], name="trade_id")),
    ],
)
def test_numbers_that_are_no_times_leave_the_rows_as_they_are(prices):
    bars = given_bars(prices)
    assert bars.close.tolist() == CLOSE
    assert "no times" in bars.notes[0]


def test_columns_that_make_the_time_stay_features():
    frame = pd.DataFrame({"date": TIMES["text"], "time": "09:30", "close": CLOSE, "a  b": 1})
    bars = given_bars(frame)
    assert bars.times[0] == pd.Timestamp("2024-05-20 09:30Z")
    assert {*frame} <= {*bars.columns}
