import pytest


def file_of(*times, header="time"):
    return f"{header},close\n" + "".join(f'"{time}",{at + 10}\n' for at, time in enumerate(times))


SPELLINGS = {
    "2024-05-20": [
        *("2024/5/20", "2024.05.20", "20240520", "20.05.2024", "20/5/2024", "5/20/2024"),
        *("20-May-2024", "20-MAY-24", "20May2024", "May 20, 2024", "May 20th, 2024"),
        *("Monday, May 20, 2024", "Mo, 20.05.2024", "20. Mai 2024", "20 de mayo de 2024"),
        *("20 мая 2024 г.", "2024年5月20日", "2024년 5월 20일", "2024. 05. 20.", "2024/05/20(月)"),
        *("2024- 05- 20", "２０２４-０５-２０", "45432", "2024-W21", "2024-05-20Z", "2024-May-20"),
    ],
    "2024-04-01": ["2024-04", "04/2024", "202404", "Apr. 2024", "2024M04", "2024-Q2", "Q2 2024"],
    "2024-01-01": ["2024"],
    "2024-05-20 14:30:00": [
        *(
            "2024-05-20T14:30",
            "2024-05-20D14:30:00",
            "2024-05-20 14:30:00 UTC",
            "2024-05-20T16:30:00+02:00",
        ),
        *("2024-05-20 10:30:00 EDT", "2024-05-20 20:00:00 +0530", "5/20/2024 2:30:00 PM"),
        *("20.05.2024 16:30:00.000 GMT+0200", "20240520 143000", "20240520T143000Z"),
        *("20240520  10:30:00 US/Eastern", "Mon, 20 May 2024 14:30:00 GMT", "20/05/2024 14h30"),
        *("Mon May 20 14:30:00 UTC 2024", "2024. 5. 20 오후 2:30:00", "20.05.2024 14.30.00"),
        *("Mon May 20 2024 16:30:00 GMT+0200 (Central European Summer Time)", "202405201430"),
        *("20240520143000", "1716215400", "1716215400.0", "1716215400000", "1716215400000000"),
        *("1716215400000000000", "1.716215400000000000e+09", "/Date(1716215400000)/"),
        *("45432.6041666667", "May 20, 2024, 2:30 p.m."),
    ],
    "2024-05-20 00:15:00": ["5/20/2024 12:15 AM"],
    "2024-05-20 23:00:00": ["2024-05-20 11-PM"],
    "2024-05-21": ["2024-05-20 24:00"],
    "2024-05-20 14:30:00.123000": ["1716215400.123", "20240520 143000123"],
    "2024-05-20 14:30:00.123456789": ["1716215400123456789", "20.05.2024 14:30:00,123456789"],
}


@pytest.mark.parametrize(
    ("written", "meant"), [(one, meant) for meant, many in SPELLINGS.items() for one in many]
)
def test_spelling(prices, written, meant):
    assert prices(file_of(written)) == {meant: 10}


@pytest.mark.parametrize(
    "content",
    [
        "Date,Time,Close\n2024-05-20,09:30,10\n2024-05-20,14:30,11\n",
        "Time,Date,Close\n9:30 AM,5/20/2024,10\n2:30 PM,5/20/2024,11\n",
        "Date,Time,Close\n2024-05-20 00:00:00,09:30:00,10\n2024-05-20 00:00:00,14:30:00,11\n",
        "<TICKER>,<PER>,<DATE>,<TIME>,<CLOSE>\nX,5,20240520,93000,10\nX,5,20240520,143000,11\n",
        "Date,Time,Close\n45432,09:30,10\n45432,14:30,11\n",
        '"1,716,197,400",10\n"1,716,215,400",11\n',
        "20240520,930,10\n20240520,1430,11\n",
        "2024-05-20 09:30 10\n2024-05-20 14:30 11\n",
        "Year,Month,Day,Time,Close\n2024,5,20,9:30,10\n2024,5,20,14:30,11\n",
        "date,stamp,close\n2024-05-20,2024-05-20 09:30,10\n2024-05-20,2024-05-20 14:30,11\n",
        "close_time,open_time,close\n1716197459,1716197400,10\n1716215459,1716215400,11\n",
        "expiry,date,close\n2024-06-21,2024-05-20 09:30,10\n2024-06-21,2024-05-20 14:30,11\n",
        "close,id\n10,1716197400\n11,1716215400\n",
        "id,created,price\n7,1716197400,10\n9,1716215400,11\n",
    ],
)
def test_time_is_found_among_columns(prices, content):
    assert prices(content) == {"2024-05-20 09:30:00": 10, "2024-05-20 14:30:00": 11}


def test_series_with_dates_of_their_own(refusal, prices):
    content = "Date,Gold,Date,Oil\n2024-05-20,1,2024-05-21,2\n"
    assert prices(content, column="Gold") == {"2024-05-20": 1}
    assert prices(content, column="Oil") == {"2024-05-21": 2}
    assert "`time_column`" in refusal(content.replace(",Date,", ",Paid,"), column="Oil")
    assert prices(content, column="Oil", time_column=3) == {"2024-05-21": 2}


def test_trade_numbers_that_pass_for_epochs(refusal, prices):
    content = "".join(f"{3307583221 + at},10.5,{1716163200000 + at}\n" for at in range(5))
    assert "could be the time: '1', '3'" in refusal(content, column=2)
    assert next(iter(prices(content, column=2, time_column=3))) == "2024-05-20"


def test_small_numbers_beside_dates_are_no_clock(prices):
    assert prices("date,period,close\n2024-05-20,5,10\n") == {"2024-05-20": 10}


def test_six_digits_that_are_months_or_days(refusal, prices):
    assert "is ambiguous" in refusal(file_of(200103))
    assert prices(file_of(200103), time_format="%Y%m") == {"2001-03-01": 10}


def test_time_column_option(prices):
    content = "a,b,c,close\n2024-05-20,2024-05-22,7,10\n"
    assert prices(content, time_column="b") == {"2024-05-22": 10}
    assert prices(content, time_column="b + c") == {"2024-05-22 07:00:00": 10}


@pytest.mark.parametrize("mark", "/.-")
def test_day_and_month_are_never_guessed(refusal, prices, mark):
    content = file_of("01/02/2024", "01/03/2024").replace("/", mark)
    message = refusal(content)
    assert "line 2" in message
    assert "2024-02-01 or 2024-01-02" in message
    assert "`time_format`" in message
    assert list(prices(content, time_format="dmy")) == ["2024-02-01", "2024-03-01"]
    assert list(prices(content, time_format="mdy")) == ["2024-01-02", "2024-01-03"]


def test_one_late_row_settles_the_order(prices):
    hours = [f"01/02/2024 {hour}:{minute:02}" for hour in range(24) for minute in range(60)]
    assert next(iter(prices(file_of(*hours, "13/02/2024 0:00")))) == "2024-02-01"


def test_mixed_orders_are_refused(refusal):
    assert "line 4: '02/15/2024'" in refusal(file_of("13/02/2024", "14/02/2024", "02/15/2024"))


@pytest.mark.parametrize("days", [("19/05/24", "20/05/24"), ("24/05/19", "24/05/20")])
def test_years_of_two_digits(read, days):
    bars = read(file_of(*days))
    assert [str(time.date()) for time in bars.times] == ["2024-05-19", "2024-05-20"]
    assert "two digits" in bars.notes[0]


def test_month_with_a_short_year_or_day_without_a_year(prices, refusal):
    assert list(prices(file_of("Dec-23", "Jan-24"))) == ["2023-12-01", "2024-01-01"]
    assert "lacks a day or a year" in refusal(file_of("Jan 23", "Jan 24"))


@pytest.mark.parametrize("bad", ["2024-02-30", "2024-05-21 25:00", "", "soon", "9999-12-31"])
def test_price_at_no_time(refusal, prices, bad):
    content = file_of("2024-05-20", bad, "2024-05-22")
    assert f"line 3: {bad!r} in column 'time' is not a time" in refusal(content)
    assert prices(content, skip_bad_rows=True) == {"2024-05-20": 10, "2024-05-22": 12}


@pytest.mark.parametrize("times", [("2024-13-45", "2024-05-20"), ("2024-05-20", "2024-13-45")])
def test_bad_time_at_an_end_is_no_title_or_footer(refusal, times):
    assert "'2024-13-45'" in refusal(file_of(*times))


def test_first_row_without_a_time_is_no_title(refusal):
    assert "line 2: 'soon'" in refusal("date,close\nsoon,1.5\n2024-05-20,1.6\n2024-05-21,1.7\n")


def test_mixed_epochs(read):
    bars = read(file_of(1716163200, 1716249600000, 1716336000000000, 1716422400000000000))
    assert [time.day for time in bars.times] == [20, 21, 22, 23]
    assert bars.notes == ("The times mix epochs in s and ms and us and ns.",)


def test_milliseconds_through_1970(read):
    years = range(-3, 8)
    bars = read(file_of(*(year * 366 * 86_400_000 for year in years)))
    assert list(bars.times.year) == [1966, 1967, 1968, *range(1970, 1978)]


def test_stray_epoch_is_refused(refusal):
    assert "line 3: '0'" in refusal(file_of(1716163200, 0, 1716336000))


def test_rounded_epochs_are_refused(refusal):
    assert "spreadsheet has rounded" in refusal(file_of("1.70027E+12", "1.70036E+12"))


def test_counted_times(read):
    bars = read(file_of(0, 1, 2))
    assert list(bars.close) == [10, 11, 12]
    assert "is a count" in bars.notes[0]


@pytest.mark.parametrize(
    ("written", "time_format"),
    [("200524", "dmy"), ("240520", "ymd"), ("5202024", "mdy"), ("141 of 2024", "%j of %Y")],
)
def test_time_format_option(prices, written, time_format):
    assert prices(file_of(written), time_format=time_format) == {"2024-05-20": 10}


@pytest.mark.parametrize("day", ["2024-05-20", "20.05.2024"])
def test_timezone_moves_only_naive_times(prices, day):
    content = file_of(f"{day} 09:30", f"{day} 15:00Z")
    assert list(prices(content, timezone="America/New_York")) == [
        "2024-05-20 13:30:00",
        "2024-05-20 15:00:00",
    ]


@pytest.mark.parametrize("step", [1, -1])
def test_hour_that_comes_twice(read, step):
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"][::step]
    bars = read(file_of(*(f"2024-10-27 {clock}" for clock in clocks)), timezone="Europe/Paris")
    assert list(bars.times.strftime("%H%M")) == ["2330", "0000", "0030", "0100", "0130", "0200"]
    assert list(bars.close) == [10, 11, 12, 13, 14, 15][::step]


def test_hour_that_never_comes(refusal):
    assert "clocks change" in refusal(file_of("2024-03-31 02:30"), timezone="Europe/Paris")


def test_unclear_zone(refusal, prices):
    content = file_of("2024-05-20 09:30 IST")
    assert "`timezone`" in refusal(content)
    assert list(prices(content, timezone="Asia/Kolkata")) == ["2024-05-20 04:00:00"]


def test_zone_in_the_header_is_noted(read):
    assert "`timezone`" in read(file_of("2024-05-20 09:30", header="Time (EET)")).notes[0]
