"""JSON, workbooks, Parquet, Feather, archives and the limits on size."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile
from datetime import date, time
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest

from owt_bt.errors import DataError
from owt_bt.feeds.files import FileFeed
from owt_bt.feeds.files.formats import unpack

TWO_DAYS = {"2024-05-20": 10.5, "2024-05-21": 11.25}
CSV = b"date,close\n2024-05-20,10.5\n2024-05-21,11.25\n"
SECONDS, CLOSES = [1716163200, 1716249600], [10.5, 11.25]
PAIRS = [[1000 * second, close] for second, close in zip(SECONDS, CLOSES, strict=True)]
BARS = [[when, "10.5", "12", "9", str(close), "700"] for when, close in PAIRS]
FRAME = pd.DataFrame({"open": 9.0, "close": CLOSES}, pd.to_datetime(list(TWO_DAYS)).rename("date"))

SHAPES = {
    "rows": BARS,
    "wrapped rows": {"error": [], "result": {"XBTUSD": BARS, "last": SECONDS[1]}},
    "rows with a header": [["time", "close"], *PAIRS],
    "rows beside names": {"data": {"column_names": ["Date", "Value"], "data": PAIRS}},
    "series of pairs": {"market_caps": [[t, 1e9] for t, _ in PAIRS], "prices": PAIRS},
    "records": {"bars": [{"t": t, "o": 9, "h": 12, "l": 9, "c": c} for t, c in PAIRS]},
    "nested records": [{"time": t, "quote": {"USD": {"close": c}}} for t, c in PAIRS],
    "parallel lists": {"s": "ok", "t": SECONDS, "c": CLOSES, "v": [1, 2]},
    "deep parallel lists": {
        "result": [
            {
                "meta": {"ranges": ["1d", "5d"], "price": 3},
                "timestamp": [*SECONDS, SECONDS[1] + 86400],
                "indicators": {
                    "quote": [{"close": [*CLOSES, None]}],
                    "adjclose": [{"adjclose": [1, 2, None]}],
                },
            }
        ]
    },
    "by date": {"rates": TWO_DAYS},
    "records by date": {
        "Meta Data": {"1. Symbol": "X"},
        "Series": {day: {"1. open": "9", "4. close": str(c)} for day, c in TWO_DAYS.items()},
    },
}


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_json(prices, shape):
    assert prices(json.dumps(shape)) == TWO_DAYS


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records"])
def test_json_from_pandas(prices, orient):
    assert prices(FRAME.reset_index().to_json(orient=orient, date_format="iso")) == TWO_DAYS
    if orient != "records":
        assert prices(FRAME.to_json(orient=orient, date_format="iso")) == TWO_DAYS


def test_json_lines(prices):
    assert prices("\n".join(json.dumps({"ts": t, "price": c}) for t, c in PAIRS)) == TWO_DAYS


def test_json_with_several_tables(refusal, prices):
    content = json.dumps({"bars": {"A": PAIRS[:1], "B": PAIRS}})
    assert "'bars.A', 'bars.B'. Choose one with `part`" in refusal(content)
    assert prices(content, part="bars.B") == TWO_DAYS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"a": [[1, 2], [3', "damaged"),
        ('{"error": "rate limit"}', "no table"),
        ("[]", "no table"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=["cut off", "an error", "empty", "deep"],
)
def test_json_without_prices(refusal, content, cause):
    assert cause in refusal(content)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


SHEET = [["Gold"], [], ["Date", "Close"], [date(2024, 5, 20), 10.5], [date(2024, 5, 21), "11.25"]]


@pytest.mark.parametrize(
    "rows",
    [SHEET, [[20240520, 10.5], [20240521, 11.25]], [[line] for line in CSV.decode().split()]],
    ids=["cells", "numbers as dates", "pasted text"],
)
def test_workbook(prices, rows):
    assert prices(workbook(Cover=[["Series", 1, date(2024, 5, 21)]], Prices=rows)) == TWO_DAYS


def test_workbook_with_date_and_time_cells(prices):
    rows = [["Date", "Time", "Close"], [date(2024, 5, 20), time(9, 30), 1.234]]
    assert prices(workbook(Prices=rows)) == {"2024-05-20 09:30:00": 1.234}


def test_workbook_with_several_sheets(refusal, prices):
    content = workbook(A=[[20240101, 1], [20240102, 1]], B=SHEET)
    assert "'A', 'B'. Choose one with `part`" in refusal(content)
    assert prices(content, part="B") == TWO_DAYS


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.tz_localize("UTC").tz_convert("Asia/Tokyo"),
        pd.DataFrame({"day": FRAME.index.date, "close": [Decimal("10.50"), Decimal("11.25")]}),
    ],
    ids=["naive", "zoned", "dates and decimals"],
)
def test_arrow_formats(prices, refusal, write, frame):
    file = io.BytesIO()
    write(frame, file)
    assert prices(file.getvalue()) == TWO_DAYS
    assert "cannot be read" in refusal(file.getvalue()[:-20])


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(content):
    file, member = io.BytesIO(), tarfile.TarInfo("a.csv")
    member.size = len(content)
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def zipped_with_asides(content):
    return zipped({"a.csv": content, "README.txt": "Hello", "__MACOSX/._a.csv": "x"})


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, zipped_with_asides, tarred]
)
def test_archive(prices, refusal, pack):
    assert prices(pack(CSV)) == TWO_DAYS
    assert "cannot be unpacked" in refusal(pack(CSV)[:-20])


def test_archive_of_several_files(refusal, prices):
    content = zipped({"a.csv": "x", "b.csv": CSV})
    assert "'a.csv', 'b.csv'. Choose one with `part`" in refusal(content)
    assert prices(content, part="b.csv") == TWO_DAYS


def test_archives_nest_only_so_deep(refusal):
    assert "nested" in refusal(gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))))


def test_file_past_the_limit(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(unpack.MAX_BYTES + 1)
    with pytest.raises(DataError, match="limit of 4 GiB"):
        FileFeed(path=tmp_path / "huge.csv").read()


@pytest.mark.parametrize("pack", [gzip.compress, zipped_with_asides])
def test_archive_past_the_limit(refusal, monkeypatch, pack):
    monkeypatch.setattr(unpack, "MAX_BYTES", 10_000)
    assert "more than the limit" in refusal(pack(CSV * 1000))


def test_archive_that_grows_too_much(refusal):
    assert "250 times its size" in refusal(gzip.compress(bytes(1 << 20)) * 100)
