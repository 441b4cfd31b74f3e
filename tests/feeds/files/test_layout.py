"""Finding the table in text: separators, titles, headers, footers and rows that do not fit."""

import pytest

TWO_DAYS = {"2024-05-20": 10.5, "2024-05-21": 11.25}
ROWS = "2024-05-20,10.5\n2024-05-21,11.25\n"

LAYOUTS = {
    "plain": f"date,close\n{ROWS}",
    "no last newline": f"date,close\n{ROWS.strip()}",
    "no header": ROWS,
    "CRLF": f"date,close\n{ROWS}".replace("\n", "\r\n"),
    "CR": f"date,close\n{ROWS}".replace("\n", "\r"),
    "doubled CR": f"date,close\n{ROWS}".replace("\n", "\r\r\n"),
    "tabs": f"date,close\n{ROWS}".replace(",", "\t"),
    "bars": f"date,close\n{ROWS}".replace(",", " | "),
    "aligned": "date         close\n2024-05-20   10.5\n2024-05-21   11.25\n",
    "padded and quoted": '"date", "close"\n"2024-05-20", "10.5"\n"2024-05-21", "11.25"\n',
    "single quotes": "'date','close'\n'2024-05-20','10.5'\n'2024-05-21','11.25'\n",
    "formula quotes": 'date,close\n="2024-05-20",="10.5"\n="2024-05-21",="11.25"\n',
    "whole lines quoted": '"date,close"\n"2024-05-20,10.5"\n"2024-05-21,""11.25"""\n',
    "sep line": "sep=;\ndate;close\n2024-05-20;10,5\n2024-05-21;11,25\n",
    "title": f"Closing prices, daily, in dollars\n\ndate,close\n{ROWS}",
    "title with a date": f"2024-06-01,\ndate,close\n{ROWS}",
    "title without header": f"Prices of gold\n{ROWS}",
    "metadata": f",GOLD.D\nDecimals,4\nlast update,2024-06-01 10:00:00\nunit,USD\n{ROWS}",
    "units under the header": f"date,close\n,USD\n{ROWS}",
    "comments": f"# made today\n# date,close\n{ROWS}",
    "footer": f'date,close\n{ROWS}\n"Downloaded on 05-22-2024, at 10:00"\n',
    "totals": f"date,close\n{ROWS}Average,10.875\n52 week high,12\n",
    "second table": f"date,close\n{ROWS}\ncursor\nindex,total,size\n0,2,100\n",
    "empty rows": "date,close\n\n2024-05-20,10.5\n,\n \n2024-05-21,11.25\n\n\n",
    "repeated header": "date,close\n2024-05-20,10.5\ndate,close\n2024-05-21,11.25\n",
    "remark": "date,close\n2024-05-20,10.5\n# moved, 1, 2\nhalted\n2024-05-21,11.25\n",
    "trailing separators": "date,close\n2024-05-20,10.5,\n2024-05-21,11.25,\n",
    "some trailing separators": "date,close,\n2024-05-20,10.5,\n2024-05-21,11.25\n",
    "empty first column": ",date,close\n,2024-05-20,10.5\n,2024-05-21,11.25\n",
    "header with its own separator": f"  date\t close\n{ROWS}",
    "row names": '"open","close"\n"2024-05-20",9,10.5\n"2024-05-21",9,11.25\n',
    "row numbers": '"date" "x"\n"1" 2024-05-20 10.5\n"2" 2024-05-21 11.25\n',
    "unnamed series": f",0\n{ROWS}",
    "three header rows": "Price,High,Close\nTicker,A,A\nDate,,\n2024-05-20,12,10.5\n"
    "2024-05-21,12,11.25\n",
    "line break in a cell": 'date,close,news\n2024-05-20,10.5,"up\nand away"\n2024-05-21,11.25,\n',
    "line break before the price": 'date,news,close\n2024-05-20,"a\nb",10.5\n2024-05-21,,11.25\n',
    "end-of-file mark": f"date,close\n{ROWS}\x1a",
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_layout(prices, content):
    assert prices(content) == TWO_DAYS


def test_skipped_lines_are_noted(read):
    assert read(f"Gold\ndate,close\n{ROWS}Source: a mint\n").notes == (
        "Skipped 1 line above the data, from 'Gold'.",
        "Skipped 1 line below the data, from 'Source: a mint'.",
    )


def test_a_clean_file_has_no_notes(read):
    assert read(f"date,close\n{ROWS}").notes == ()


@pytest.mark.parametrize("row", ["2024-05-22,1,234.5", "2024-05-22;12"])
@pytest.mark.parametrize("after", ["", "2024-05-23,12\n"])
def test_row_that_does_not_fit(refusal, read, row, after):
    content = f"date,close\n{ROWS}{row}\n{after}"
    assert "line 4 has" in refusal(content)
    assert "`skip_bad_rows`" in refusal(content)
    bars = read(content, skip_bad_rows=True)
    assert list(bars.close[:2]) == [10.5, 11.25]
    assert "Dropped 1 row with too few or too many cells, first at line 4." in bars.notes


def test_cut_off_last_row_is_refused(refusal):
    content = "date,close,volume\n2024-05-20,10.5,1\n2024-05-21,11.25,1\n2024-05-22,1"
    assert "line 4 has 2 cells where the header has 3" in refusal(content)


@pytest.mark.parametrize("header", ["date,close", "date,open,high,close"])
def test_header_that_fits_no_row(refusal, header):
    message = refusal(f"{header}\n2024-05-20,10,5\n2024-05-21,11,25\n")
    assert "line 1 has" in message
    assert "`header`" in message


def test_header_option(read):
    content = "date,close,open\nwhen,a,b\n2024-05-20,1,2\n"
    assert list(read(content, header=2, column="b").close) == [2]
    assert read(content, header=0, column="2").about["close"] == "'2'"


def test_separator_option(prices):
    assert prices(f"date,close\n{ROWS}".replace(",", "~"), separator="~") == TWO_DAYS


def test_unclosed_quote(refusal):
    assert "line 3 opens a quote" in refusal(f'date,close\n2024-05-17,1\n"2024-05-18,1\n{ROWS}')


def test_lines_are_counted_past_empty_ones(refusal):
    assert "line 6: 'x'" in refusal("Gold\ndate,close\n2024-05-20,1\n\n\n2024-05-21,x\n")


@pytest.mark.parametrize(
    "content",
    ["10.5\n11.25\n", "price\n10.5\n11.25\n", "price\n10,5\n11,25\n", ",p\n0,10.5\n1,11.25\n"],
)
def test_prices_without_times(read, content):
    bars = read(content)
    assert list(bars.close) == [10.5, 11.25]
    assert "no times" in bars.notes[0]


def test_one_number_or_two(refusal, read):
    assert "one number or two" in refusal("1,5\n2,25\n")
    assert list(read("1,5\n2,25\n", separator=";").close) == [1.5, 2.25]
    assert list(read("1,5\n2,25\n", separator=",").close) == [5, 25]


def test_one_row(prices):
    assert prices("time,close\n2024-05-20,10.5") == {"2024-05-20": 10.5}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("\n \n", "is empty"),
        ("date,close\n", "no rows of prices"),
        ("Too many requests", "'Too many requests'"),
        ("<!DOCTYPE html><html>", "HTML"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
    ],
)
def test_file_without_prices(refusal, content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("utf-8-sig", "Datum,Eröffnung,Schluss"),
        ("utf-16", "Datum,Eröffnung,Schluss"),
        ("utf-16-le", "date,open,close"),
        ("utf-16-be", "date,open,close"),
        ("utf-32", "date,open,close"),
        ("cp1252", "Date,Ouverture,Clôture"),
        ("mac-roman", "Date,Ouverture,Clôture"),
        ("cp1250", "Data,Otwarcie,Zamknięcie"),
        ("cp1251", "Дата,Открытие,Закрытие"),
        ("cp1254", "Tarih,Açılış,Kapanış"),
        ("gbk", "日期,开盘价,收盘价"),
        ("big5", "日期,開盤價,收盤價"),
        ("shift-jis", "日付,始値,終値"),
        ("euc-kr", "날짜,시가,종가"),
    ],
)
def test_encoding(read, encoding, header):
    bars = read(f"{header}\n2024-05-20,9,10.5\n".encode(encoding))
    assert (bars.columns["open"][0], bars.close[0]) == (9, 10.5)


def test_encoding_option(read, refusal):
    content = "date,Χρυσός\n2024-05-20,1\n".encode("iso8859-7")
    assert read(content, encoding="iso8859-7").about["close"] == "'Χρυσός'"
    assert "not valid utf-8" in refusal(content, encoding="utf-8")
