"""The cells of a workbook. calamine is the fastest reader, and others take what it refuses."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, time
from typing import Any

from owt_bt.errors import DataError

from .unpack import check_size, choose_part, is_zip

Sheets = dict[str, list[list[Any]]]
Choice = Callable[[list[str]], list[str]]

_VAST = re.compile(rb'<dimension ref="\w+:[A-Z]{3}\d{5}')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')


def read_sheets(data: bytes, part: str | None) -> Sheets:
    """The rows of the sheet that `part` names, or of all, from the cell A1 on."""

    def chosen(names: list[str]) -> list[str]:
        return [choose_part(names, part, "sheet")] if part else names

    failures = []
    for reader in (_by_calamine, _by_openpyxl if is_zip(data) else _by_xlrd):
        try:
            with warnings.catch_warnings(action="ignore"):
                return reader(data, chosen)
        except (DataError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # damage shows as any error, and a panic is no Exception
            failures.append(error)
    raise DataError(f"the workbook cannot be read ({failures[0]}). Save it again.")


def _by_calamine(data: bytes, chosen: Choice) -> Sheets:
    from python_calamine import CalamineWorkbook

    if is_zip(data):
        _check_extents(zipfile.ZipFile(io.BytesIO(data)))
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {name: book.get_sheet_by_name(name) for name in chosen(book.sheet_names)}
    for last_row, last_column in (sheet.end or (0, 0) for sheet in sheets.values()):
        check_size(8 * last_row * last_column)
    return {name: sheet.to_python(False) for name, sheet in sheets.items()}


def _check_extents(book: zipfile.ZipFile) -> None:
    """calamine holds every cell up to the farthest, and ends the process if they do not fit."""
    for name in book.namelist():
        with suppress(zipfile.BadZipFile), book.open(name) as sheet:
            if _VAST.search(start := sheet.read(2048)):
                cells = _FILLED_CELL.findall(start + sheet.read())
                rows = max((int(row) for _, row in cells), default=0)
                columns = max((26 ** (len(letters) - 1) for letters, _ in cells), default=0)
                check_size(32 * rows * columns)


def _by_openpyxl(data: bytes, chosen: Choice) -> Sheets:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    sheets = [book[name] for name in chosen([sheet.title for sheet in book.worksheets])]
    for sheet in sheets:
        check_size(200 * sheet.max_row * sheet.max_column)
    return {sheet.title: [[*map(_plain, row)] for row in sheet.values] for sheet in sheets}


def _by_xlrd(data: bytes, chosen: Choice) -> Sheets:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else _plain(moment)
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
    return {
        name: [[*map(value, row)] for row in book.sheet_by_name(name).get_rows()]
        for name in chosen(book.sheet_names())
    }


def _plain(cell: Any) -> Any:
    """As calamine has it: an empty cell is empty text, and midnight is a date."""
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date()
    return "" if cell is None else cell
