"""From delimited text to a table. Arrow splits regular lines, and Python's csv all others."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from owt_bt.errors import DataError

from ..cells import is_number
from ..table import Column, Table, from_arrays, shown
from .clean_csv import clean_types
from .grid import Top, from_rows
from .layout import HEAD_ROWS, Shape, spread

SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_ONE_COLUMN = "\x1f"  # a separator that no text has
_WINDOW_BYTES = 1 << 20
_FOOTER_ROWS = 200
_TYPED_ROWS = 50


def read_delimited(
    text: bytes, separator: str | None, header: int | None, skip_bad_rows: bool, typed: bool = False
) -> Table:
    if b"\n" not in text[:_WINDOW_BYTES] or b"\r\r" in text[:4096]:
        text = re.sub(rb"\r+\n|\r", b"\n", text)
    head = _head(text)
    if _is_quoted_whole(head):
        text = "\n".join("".join(row) for row, _ in _records(text, _ONE_COLUMN)).encode()
        head = _head(text)
    separator = separator or _find_separator(head[header or 0 :])
    table = _split_fast(text, head, separator, header, typed)
    if table is None:
        records = list(_records(text, separator))
        rows, lines = [row for row, _ in records], [line for _, line in records]
        table = from_rows(rows, lines, "line", header, skip_bad_rows)
    if separator != _ONE_COLUMN:
        table.about["separator"] = SEPARATORS.get(separator, separator)
    return table


def _head(text: bytes) -> list[str]:
    lines = text[:_WINDOW_BYTES].split(b"\n", HEAD_ROWS)
    whole = len(lines) <= HEAD_ROWS and len(text) <= _WINDOW_BYTES
    return [line.decode() for line in (lines if whole else lines[:-1])]


def _is_quoted_whole(head: list[str]) -> bool:
    """A spreadsheet that took each line for one cell saves it between quotes."""
    lines = [line.strip() for line in head[:20] if line.strip()]
    if not lines or not all(re.fullmatch(r'"([^"]|"")*"', line) for line in lines):
        return False
    return not is_number(lines[-1][1:-1])


def _find_separator(head: list[str]) -> str:
    lines = [line for line in head if line.strip()]
    sample = spread(lines)
    shapes = {
        separator: shape
        for separator in SEPARATORS
        if any(separator in line for line in sample)
        and (shape := Shape.of(_split_each(sample, separator)))
        and shape.width > 1
    }
    dated = [separator for separator, shape in shapes.items() if shape.dated]
    if dated:
        # Dates have spaces in them, so spaces part the cells only where nothing else does.
        return max(dated, key=lambda mark: shapes[mark].support * (0.3 if mark == " " else 1))
    if lines and all(is_number(line) for line in sample[1:]):
        if "," not in lines[0]:
            return _ONE_COLUMN  # any commas are inside the numbers
        if is_number(lines[0]):
            raise DataError(
                f"{shown(lines[0].strip())} is ambiguous: it may be one number or two. "
                "Set `separator` to ';' for one, or to ',' for two."
            )
    return next((mark for mark, shape in shapes.items() if shape.support >= 0.5), _ONE_COLUMN)


def _split_fast(
    text: bytes, head: list[str], separator: str, header: int | None, typed: bool
) -> Table | None:
    """The table, if each line of data is one row of the right width."""
    if separator == " ":
        return None
    top = Top.of(_split_each(head, separator), header)
    start = sum(len(line.encode()) + 1 for line in head[: top.start])
    tail = text[max(start, len(text) - _WINDOW_BYTES) :].rsplit(b"\n", _FOOTER_ROWS)
    rows = _split_each((line.decode(errors="replace") for line in tail[1:]), separator)
    if not any(map(top.shape.is_data, reversed(rows))):
        return None
    last = len(rows) - top.shape.footer_rows(rows)
    end = len(text) - sum(len(line) + 1 for line in tail[last + 1 :])
    if any(line.count('"') % 2 for line in head[: top.start]):
        return None  # a quoted cell runs over several lines
    body, columns = pa.py_buffer(text)[start:end], None
    if typed and len(text) > _WINDOW_BYTES:
        types = clean_types(top.names, _split_each(head[top.start :][:_TYPED_ROWS], separator))
        columns = _by_arrow(body, separator, types) if types else None
    columns = columns or _by_arrow(body, separator, [pa.string()] * top.shape.width)
    if columns is None:
        return None
    count = len(columns[0])
    if text.find(b'"', start) >= 0 and text.count(b"\n", start, end) + 1 != count:
        return None
    table = from_arrays(top.names, columns, np.arange(top.start + 1, top.start + 1 + count))
    table.place_word = "line"
    return top.complete(table, rows[last:])


def _by_arrow(body: pa.Buffer, separator: str, types: list[pa.DataType]) -> list[Column] | None:
    names = [str(number) for number in range(len(types))]
    try:
        return pyarrow.csv.read_csv(
            body,
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict(zip(names, types, strict=True)),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        ).columns
    except pa.ArrowException:
        return None


def _split_each(lines: Iterable[str], separator: str) -> list[list[str]]:
    """Each line on its own, so that a stray quote spoils no other."""
    return [
        [cell.strip() for cell in next(_reader([_one_line(line)], separator), [])] for line in lines
    ]


def _one_line(line: str) -> str:
    return line.replace("\r", "")[: csv.field_size_limit()]


def _records(text: bytes, separator: str) -> Iterator[tuple[list[str], int]]:
    """Each row, and the line on which it begins."""
    lines = io.StringIO(text.decode(), newline=None).readlines()
    reader = _reader(lines, separator, strict=True)
    used = 0
    while used < len(lines):
        first = used
        try:
            row = next(reader)
        except csv.Error as error:
            if reader.line_num > first + 1 or "end of data" in str(error):
                raise DataError(
                    f"line {first + 1} opens a quote that is not closed. Mend that line."
                ) from None
            row = _split_each([lines[first]], separator)[0]
        used = reader.line_num
        yield row, first + 1


def _reader(lines: Iterable[str], separator: str, strict: bool = False) -> Any:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
