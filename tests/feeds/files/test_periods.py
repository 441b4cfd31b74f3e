"""Dates in rarer forms are read or refused, and never dropped."""

import pytest

MONTHS = ("JAN", "FEB", "MAR", "APR")


def file_of(*times, header="time,close"):
    rows = [f"{time},{10 + at}.5" for at, time in enumerate(times)]
    return "\n".join([header, *rows]).lstrip("\n") + "\n"


@pytest.mark.parametrize(
    "form",
    [
        "13.01.2022 0{0}:00 - 13.01.2022 0{1}:00",
        "13/01/2022 0{0}:00:00 – 13/01/2022 0{1}:00:00",
        "2022-01-13T0{0}:00Z/2022-01-13T0{1}:00Z",
        "2022-01-13 0{0}:00 - 0{1}:00",
        "2022-01-13 0{0}:00-0{1}:00",
        "2022-01-13,0{0}:00-0{1}:00",
        "2022-01-13,0{0} - 0{1}",
    ],
)
def test_a_range_stands_for_its_start(prices, form):
    header = "day,hours,price" if "," in form else "period,price"
    content = file_of(*(form.format(hour, hour + 1) for hour in (1, 2, 3)), header=header)
    assert list(prices(content)) == [f"2022-01-13 0{hour}:00:00" for hour in (1, 2, 3)]


def test_ranges_that_name_their_zone_when_the_clocks_change(prices):
    day = "27/10/2024"
    content = file_of(
        f"{day} 01:00:00 - {day} 02:00:00 (CEST)",
        f"{day} 02:00:00 (CEST) - {day} 02:00:00 (CET)",
        f"{day} 02:00:00 (CET) - {day} 03:00:00",
    )
    starts = ["2024-10-26 23:00:00", "2024-10-27", "2024-10-27 01:00:00"]
    assert list(prices(content, timezone="CET")) == starts


def test_one_range_of_hours(prices):
    assert prices("date,hour,price\n2024-01-01,23:00 - 00:00,1\n") == {"2024-01-01 23:00:00": 1}


def test_a_range_of_days(prices):
    weeks = file_of("2024-01-01 to 2024-01-07", "2024-01-08 to 2024-01-14")
    assert prices(weeks) == {"2024-01-01": 10.5, "2024-01-08": 11.5}


def test_an_offset_is_no_end_of_a_range(prices):
    content = file_of("2022-01-13 03:00-05:00", "2022-01-13 04:00-05:00")
    assert list(prices(content)) == ["2022-01-13 08:00:00", "2022-01-13 09:00:00"]


def hours_of(day, *rows):
    lines = [f'"{day} 0{h}:00 - {day} 0{h + 1}:00","{price}","EUR"\n' for h, price in rows]
    return '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|PL"\n' + "".join(lines)


def test_hours_of_power_when_the_clocks_change(prices, refusal):
    spring = hours_of("27.03.2022", (1, 50.5), (2, ""), (3, 52.5))
    assert prices(spring, timezone="CET") == {"2022-03-27": 50.5, "2022-03-27 01:00:00": 52.5}
    autumn = hours_of("30.10.2022", (2, 50.5), (2, 51.5))
    assert prices(autumn, timezone="CET") == {"2022-10-30": 50.5, "2022-10-30 01:00:00": 51.5}
    assert "set `timezone`" in refusal(autumn)


def test_of_years_quarters_and_months_the_months_are_read(read):
    periods = ["1988", "1989", "1988 Q1", "1988 Q2", *(f"1988 {month}" for month in MONTHS)]
    bars = read(file_of(*periods, header="Title,CPI\nRelease date,17-07-2024\nNotes,"))
    assert bars.times.strftime("%Y-%m").tolist() == ["1988-01", "1988-02", "1988-03", "1988-04"]
    assert bars.close.tolist() == [14.5, 15.5, 16.5, 17.5]
    assert "Left out 4 rows of years and quarters" in bars.notes[-1]


def test_many_years_before_the_months(prices):
    content = file_of(*range(1950, 1989), *(f"1988 {month}" for month in MONTHS), header="ID,CPI")
    assert list(prices(content)) == ["1988-01-01", "1988-02-01", "1988-03-01", "1988-04-01"]


def test_digits_that_end_in_the_year(prices, refusal):
    content = "01072025;220;USD;5,4505;5,4511\n14072025;220;USD;5,4506;5,4512\n"
    assert prices(content, column=5) == {"2025-07-01": 5.4511, "2025-07-14": 5.4512}
    unsettled = content.replace("1407", "0207")
    assert "Set `time_format` to dmy" in refusal(unsettled, column=5)
    assert list(prices(unsettled, column=5, time_format="dmy")) == ["2025-07-01", "2025-07-02"]


@pytest.mark.parametrize("options", [{}, {"time_format": "%Y.%m"}])
def test_months_as_decimals(prices, options):
    content = file_of(1871.01, 1871.09, 1871.1, 1871.11, header="Date,close")
    assert list(prices(content, **options)) == [f"1871-{m:02}-01" for m in (1, 9, 10, 11)]


@pytest.mark.parametrize(
    "times",
    [
        ("109/06/01", "109/06/02", "109/06/03"),
        ("2567-06-01", "2567-06-02", "2567-06-03"),
        (1090601, 1090602, 1090603),
        (1871.04, 1871.13, 1871.21),
        ("2020H1", "2020H2", "2021H1"),
    ],
)
def test_no_option_is_named_that_would_not_help(refusal, times):
    message = refusal(file_of(*times, header="date,close"))
    assert "Write the times as Gregorian dates" in message
    assert "`" not in message


def test_an_option_is_named_where_it_helps(prices, refusal):
    content = file_of("2024_05_20@09", "2024_05_21@09")
    assert "Set `time_format`" in refusal(content)
    assert len(prices(content, time_format="%Y_%m_%d@%H")) == 2
    assert "`" not in refusal("date,close\n2024-05-20,-1\n2024-05-21,-2\n")
    assert "`" not in refusal("date,close\n")


@pytest.mark.parametrize(
    "labels",
    [
        ("FY 2020 a", "FY 2021 a"),
        ("1Q20", "2Q20"),
        ("令和2年", "令和3年"),
        (240520, 240521, 240522),
    ],
)
def test_what_looks_like_dates_is_not_dropped(refusal, labels):
    assert "in column 'label'" in refusal(file_of(*labels, header="label,close"))


def test_years_need_no_name(prices):
    content = file_of(2021, 2020, 2019, header=",close")
    assert prices(content) == {"2019-01-01": 12.5, "2020-01-01": 11.5, "2021-01-01": 10.5}


@pytest.mark.parametrize("label", ["day {} of June", "", "w{}"])
def test_rows_of_data_are_no_footer(refusal, prices, label):
    content = file_of("2024-05-20", "2024-05-21", *(label.format(day) for day in (1, 2, 3)))
    assert "line 4" in refusal(content)
    assert len(prices(content, skip_bad_rows=True)) == 2


def test_one_last_row_with_a_month_is_no_footer(refusal):
    assert "line 4" in refusal(file_of("2024-05-20", "2024-05-21", "22e mai"))


def test_a_summary_is_still_a_footer(read):
    bars = read(file_of("2024-05-20", "2024-05-21", "Highest", "Lowest", "Mean", "52 week high"))
    assert bars.close.tolist() == [10.5, 11.5]
    assert "Skipped 4 lines below" in bars.notes[0]


@pytest.mark.parametrize(
    "labels",
    [
        ("1M", "3M", "6M"),
        ("count", "25%", "50%", "75%"),
        ("52 Week High", "52 Week Low", "52 Week Avg"),
        ("MA20", "MA50", "MA200"),
        ("Q1 avg", "Q2 avg", "Q3 avg"),
        ("30-day average", "60-day average", "90-day average"),
    ],
    ids=str,
)
def test_a_summary_with_digits_in_its_labels_is_a_footer(read, labels):
    bars = read(file_of("2024-05-20", "2024-05-21", *labels))
    assert bars.close.tolist() == [10.5, 11.5]
    assert f"Skipped {len(labels)} lines below" in bars.notes[0]


@pytest.mark.parametrize("mark", ["*", "e"])
def test_a_last_date_that_is_marked_as_provisional_is_read(prices, mark):
    assert prices(file_of("2024-05-20", "2024-05-21", f"2024-05-22{mark}"))["2024-05-22"] == 12.5


def test_an_offset_that_daylight_saving_moves_is_no_range(read):
    times = read(file_of("2024-03-08 04:00-05:00", "2024-03-11 03:00-04:00")).times
    assert times.hour.tolist() == [9, 7]


def test_prose_that_mentions_a_year_is_no_date(read):
    content = "close,news\n10.5,Fed sees 2024 cut\n11.5,Oil tops 2023 high\n"
    assert read(content).close.tolist() == [10.5, 11.5]
