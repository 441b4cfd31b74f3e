"""A long, clean CSV reads the same whether or not it is converted as it is split."""

import numpy as np
import pandas as pd
import pytest

from owt_bt.errors import DataError
from owt_bt.feeds.files.formats import delimited

FIRST_ODD_ROW = 500


def content(zone, odd_row):
    times = pd.date_range("2024-01-01", periods=2000, freq="min").strftime(f"%FT%T{zone}")
    rows = [f"{time},{100 + row / 7!r},{row}" for row, time in enumerate(times)]
    rows[FIRST_ODD_ROW] = odd_row.format(times[FIRST_ODD_ROW])
    return "\n".join(["time,close,volume", *rows])


@pytest.fixture
def both_ways(read, monkeypatch):
    def outcome(text, **options):
        try:
            bars = read(text, **options)
        except DataError as error:
            return str(error)
        return {"times": bars.times.asi8, "notes": bars.notes, **bars.columns}

    def compare(text, **options):
        found, clean_types = [], delimited.clean_types
        monkeypatch.setattr(delimited, "_WINDOW_BYTES", 20_000)
        with monkeypatch.context() as patch:
            patch.setattr(
                delimited, "clean_types", lambda *a: found.append(clean_types(*a)) or found[0]
            )
            typed = outcome(text, **options)
        monkeypatch.setattr(delimited, "clean_types", lambda *_: None)
        np.testing.assert_equal(typed, outcome(text, **options))
        return any(found)

    return compare


@pytest.mark.parametrize("zone", ["", "Z", "+02:00"])
@pytest.mark.parametrize(
    "odd_row",
    ["{},171.5,1", "{},,1", "{},null,1", "{},nan,", "{},0,1", "{},1e2,1", "{},x,1", ",171.5,1", ""],
)
def test_odd_rows(both_ways, zone, odd_row):
    assert both_ways(content(zone, odd_row))


def test_a_time_zone_applies(both_ways):
    assert both_ways(content("", "{},171.5,1"), timezone="Asia/Tokyo")


def test_an_option_about_the_cells_keeps_them_as_text(both_ways):
    assert not both_ways(content("Z", "{},171.5,1"), decimal=",")


def test_a_point_that_may_group_thousands_is_left_to_the_general_rules(both_ways):
    times = pd.date_range("2024-01-01", periods=2000, freq="min")
    assert not both_ways("\n".join(["time;close", *(f"{time};1.234" for time in times)]))
