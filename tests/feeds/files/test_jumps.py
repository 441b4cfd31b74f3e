"""Which jumps may be splits."""

import pandas as pd
import pytest

from owt_bt.components.feed import given_bars


def frame_of(**columns):
    frame = pd.DataFrame(columns).rename(columns={"adjusted": "Adj Close"})
    return frame.set_axis(pd.date_range("2024-05-20", periods=len(frame), name="Date"))


def test_the_note_names_the_option_that_takes_the_adjusted_close(read):
    frame = frame_of(Close=[400, 404, 101, 102], adjusted=[100, 101, 101, 102])
    (note,) = read(frame.to_csv()).notes
    assert note.endswith("To trade on it, set `column` to 'Adj Close'.")
    mended = read(frame.to_csv(), column="Adj Close")
    assert (mended.close.tolist(), mended.notes) == ([100, 101, 101, 102], ())
    assert "'Adj Close' is adjusted for splits. Pass that column" in given_bars(frame).notes[0]


@pytest.mark.parametrize(
    ("columns", "is_split"),
    [
        ({"Close": [150, 151, 100, 101]}, True),
        ({"Close": [10, 10.1, 99, 100]}, True),
        ({"Open": [199, 200, 101, 100], "Close": [200, 201, 100, 101]}, True),
        ({"Close": [19.8, 19.7, 17.4, 9.1, 12.7, 13, 13.1]}, False),
        ({"Close": [7910, 7935, 4800, 5000]}, False),
        ({"Open": [199, 200, 201, 100], "Close": [200, 201, 100, 101]}, False),
        ({"Close": [200, 201, 100, 101], "adjusted": [200, 201, 100, 101]}, False),
        ({"Close": [100, 101, 202, 101, 100, 101]}, False),
    ],
)
def test_a_crash_or_a_bad_tick_is_not_called_a_split(read, columns, is_split):
    (note,) = read(frame_of(**columns).to_csv()).notes
    assert "jump" in note
    assert ("split" in note) == is_split
    assert "`column`" not in note


def test_prices_that_always_leap_have_no_jumps(read):
    assert read(frame_of(Close=[2, 9, 4, 20, 7]).to_csv()).notes == ()
