"""Order, repeated times, gaps and jumps."""

import pandas as pd
import pytest


def file_of(*rows):
    return "date,close\n" + "".join(f"2024-05-{day},{price}\n" for day, price in rows)


def file_at(times):
    return pd.Series(1.5, times, name="close").to_csv()


def test_newest_first(read):
    bars = read(file_of((22, 12), (21, 11), (20, 10)))
    assert list(bars.close) == [10, 11, 12]
    assert bars.notes == ("The rows are newest first, so they were reversed.",)


def test_out_of_order(read):
    bars = read(file_of((20, 10), (22, 12), (21, 11), (23, 13)))
    assert list(bars.close) == [10, 11, 12, 13]
    assert bars.notes == ("Sorted the rows: time runs backwards in 1 place, first at line 4.",)


def test_repeated_row_is_merged(read):
    bars = read(file_of((20, 10), (21, 11), (21, 11)))
    assert list(bars.close) == [10, 11]
    assert bars.notes[0].startswith("Merged 1 row")


@pytest.mark.parametrize("step", [1, -1])
def test_one_time_with_two_prices(refusal, read, step):
    content = file_of(*[(20, 10), (21, 11), (21, 12), (22, 13)][::step])
    message = refusal(content)
    assert "line 4: 2024-05-21 has two prices" in message
    assert "`duplicates`" in message
    assert list(read(content, duplicates="first").close) == [10, 11, 13]
    assert list(read(content, duplicates="last").close) == [10, 12, 13]


def test_no_row_has_a_price(refusal):
    assert "no row has both" in refusal("date,close,volume\n2024-05-20,null,1\n")


def test_gap(read):
    hours = pd.date_range("2024-05-20", periods=12, freq="h").delete([5, 6])
    assert read(file_at(hours)).notes == (
        "Found 1 gap among prices 1 hour apart; the longest is from 2024-05-20T04:00:00Z to "
        "2024-05-20T07:00:00Z.",
    )


def test_missing_day_of_a_market_that_never_closes(read):
    assert "1 gap" in read(file_at(pd.date_range("2024-05-01", periods=30).delete(9))).notes[0]


@pytest.mark.parametrize(("frequency", "periods"), [("B", 8), ("B", 60), ("bh", 200), ("MS", 30)])
def test_nights_and_weekends_are_no_gaps(read, frequency, periods):
    assert read(file_at(pd.date_range("2024-05-01", periods=periods, freq=frequency))).notes == ()


def test_split_is_noted_and_left_alone(read):
    bars = read(file_of((20, 100), (21, 51), (22, 52)))
    assert list(bars.close) == [100, 51, 52]
    assert "from 100 to 51 at 2024-05-21" in bars.notes[0]


def test_close_outside_its_bar(read):
    assert "outside" in read("date,high,low,close\n2024-05-20,3,2,4\n").notes[0]


def test_gaps_and_jumps_outside_the_date_range_are_not_reported(read):
    days = {1: 10, 2: 10, 20: 30, 21: 31, 22: 30, 23: 31}
    content = "time,close\n" + "".join(f"2024-01-{day:02},{x}\n" for day, x in days.items())
    assert len(read(content).notes) == 2
    assert read(content, start="2024-01-20").notes == ()
