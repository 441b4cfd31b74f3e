"""xlsx, xls and ods, also as the programs that bend their rules write them."""

import io
import struct
import zipfile
from datetime import date, datetime

import openpyxl
import pytest
import python_calamine
import xlwt

ROWS = [["Date", "Close"], [date(1969, 12, 31), 100], [datetime(1970, 1, 30, 16), 94.249]]
PRICES = {"1969-12-31": 100, "1970-01-30 16:00:00": 94.249}
ODS_TYPE = "application/vnd.oasis.opendocument.spreadsheet"


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return saved(book)


def xls(rows):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm")
    for at, row in enumerate(rows):
        for column, cell in enumerate(row):
            if cell is not None:
                sheet.write(at, column, cell, *[dated] * isinstance(cell, date))
    return saved(book)


def ods(rows):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        kind = f'"float" office:value="{value}"'
        if isinstance(value, date):
            kind = f'"date" office:date-value="{value.isoformat()}"'
        kind = '"string"' if isinstance(value, str) else kind
        text = f"<text:p>{value}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    table = f'<table:table table:name="Prices">{body}</table:table>'
    content = f"<office:document-content>{table}</office:document-content>"
    return zipped({"mimetype": ODS_TYPE, "META-INF/manifest.xml": "<a/>", "content.xml": content})


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_each_kind_of_workbook(prices, write):
    assert prices(write(ROWS)) == PRICES


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_column_numbers_are_the_sheets(read, refusal, write):
    rows = [["Date", "Gold", "Silver", "Copper"], [date(2024, 5, 20), 2400, 32, 5]]
    content = write([[None, None, *row] for row in rows])
    bars = read(content, column=4)
    assert (bars.column, bars.close.tolist()) == ("Gold", [2400])
    assert "column 2 is empty. Choose from 3, 4, 5, 6" in refusal(content, column=2)


def xls_with_its_directory_out_of_order():
    """A second stream hangs on the wrong side of the workbook's, in the tree of names."""
    data = bytearray(xls(ROWS))
    workbook = data.index("Workbook".encode("utf-16-le"))
    other = workbook + 128
    data[other : other + 128] = data[workbook:other]
    data[other : other + 22] = "Workbook22\0".encode("utf-16-le")
    struct.pack_into("<H", data, other + 64, 22)
    struct.pack_into("<iI", data, other + 116, -2, 0)
    struct.pack_into("<i", data, workbook + 68, 2)
    return bytes(data)


def test_an_xls_whose_directory_is_out_of_order(prices):
    assert prices(xls_with_its_directory_out_of_order()) == PRICES


@pytest.mark.parametrize("mark", [b"PK\x07\x08", b"PK00", b"\xef\xbb\xbf\r\n"])
def test_an_xlsx_with_an_odd_zip_header(prices, mark):
    assert prices(mark + xlsx(ROWS)) == PRICES


@pytest.mark.parametrize("write", [xlsx, xls])
def test_other_readers_take_what_calamine_refuses(prices, refusal, monkeypatch, write):
    monkeypatch.setattr(python_calamine, "CalamineWorkbook", None)
    content = write([[], *([None, *row] for row in ROWS)])
    assert prices(content) == prices(content, column=3) == PRICES
    assert "there is no sheet 'Other'" in refusal(content, part="Other")


def test_a_workbook_that_nothing_reads(refusal):
    assert "the workbook cannot be read" in refusal(xls(ROWS)[:700])


def test_a_stray_cell_in_the_far_corner_is_refused(refusal):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(ROWS)))
    book.active["XFD1048576"] = "oops"
    assert "Keep fewer rows or columns" in refusal(saved(book))
