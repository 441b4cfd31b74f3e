"""Daily and longer bars keep their local date."""

import pandas as pd
import pytest

import owt_bt

FORMS = ["offsets", "naive", "epochs", "parquet", "frame", "reversed frame"]


@pytest.fixture
def daily(read):
    """Bars at a local time of day, whose price is 1000 plus the day of the year."""

    def daily(form, zone="Europe/Berlin", clock="00:00", **options):
        times = pd.date_range(f"2024-01-01 {clock}", f"2024-04-30 {clock}", tz=zone, name="time")
        frame = pd.DataFrame({"close": 1000.0 + times.day_of_year}, times)

        class Loaded(owt_bt.Feed):
            name = "loaded"

            def load(self):
                return frame if form == "frame" else frame[::-1]

        if "frame" in form:
            return Loaded(**options).read()
        if form in ("offsets", "parquet"):
            return read(
                frame[::-1].to_csv() if form == "offsets" else frame.to_parquet(), **options
            )
        written = times.tz_localize(None) if form == "naive" else times.as_unit("s").asi8
        return read(frame.set_axis(written).to_csv(index_label="time"), timezone=zone, **options)

    return daily


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("zone", "clock"), [("Europe/Berlin", "00:00"), ("US/Pacific", "18:00")])
def test_ranges_and_months_follow_the_local_day(daily, form, zone, clock):
    bars = daily(form, zone, clock, start="2024-03-04", end="2024-03-07")
    assert bars.close.tolist() == [1064, 1065, 1066, 1067]
    assert bars.times[0] == pd.Timestamp(f"2024-03-04 {clock}", tz=zone)
    months = daily(form, zone, clock, resample="1mo")
    assert months.close.tolist() == [1031, 1060, 1091, 1121]
    assert months.times[0] == pd.Timestamp("2024-01-01", tz="UTC")


def test_weeks_end_on_the_local_sunday(daily):
    assert daily("offsets", resample="1w").close[:2].tolist() == [1007, 1014]


def test_an_end_with_a_time_of_day_is_an_instant(daily):
    assert daily("offsets", end="2024-01-02T23:00Z").close.tolist() == [1001, 1002, 1003]


def test_days_in_utc_keep_their_date_in_any_zone(read):
    content = "time,close\n2024-05-20T00:00:00Z,10\n2024-05-21T00:00:00Z,11\n"
    assert read(content, timezone="America/New_York", end="2024-05-20").close.tolist() == [10]


def test_shorter_bars_are_cut_by_days_in_utc(read):
    content = "time,close\n" + "".join(f"2024-01-02 0{h}:00+01:00,1{h}\n" for h in range(3))
    assert read(content, start="2024-01-02").close.tolist() == [11, 12]
