"""The formats that have types of their own: workbooks, Parquet and Feather."""

import re
from typing import Any

import numpy as np
import pyarrow as pa

from owt_bt.errors import DataError

from ..table import Column, Table, as_text, from_arrays
from .delimited import read_delimited
from .grid import from_rows
from .layout import HEAD_ROWS, Shape, spread
from .sheets import read_sheets
from .unpack import check_size, choose_part


def read_workbook(data: bytes, part: str | None, header: int | None, skip_bad_rows: bool) -> Table:
    sheets = read_sheets(data, part)
    ranks = {name: _rank(rows) for name, rows in sheets.items() if any(rows)}
    name = choose_part([n for n in ranks if ranks[n] == max(ranks.values())], part, "sheet")
    rows = [[_whole(cell) for cell in row] for row in sheets[name]]
    if _is_pasted_text(rows):
        text = "\n".join(row[0] for row in rows).encode()
        table = read_delimited(text, None, header, skip_bad_rows)
    else:
        table = from_rows(rows, range(1, len(rows) + 1), "row", header, skip_bad_rows)
    table.about["format"] = f"workbook, sheet {name}"
    return table


def _rank(rows: list[list[Any]]) -> int:
    """Sheets with several dated rows come first: a cover sheet may have one."""
    cells = [[str(_whole(cell)) for cell in row] for row in spread(rows[:HEAD_ROWS])]
    if _is_pasted_text(rows):
        cells = [re.split(r"[,;\t]", row[0]) for row in cells]
    shape = Shape.of(cells)
    if shape is None or not shape.dated:
        return int(shape is not None)
    return 2 + (sum(map(shape.is_typical, cells)) > 1)


def _is_pasted_text(rows: list[list[Any]]) -> bool:
    return all(len(row) == 1 and isinstance(row[0], str) for row in rows)


def _whole(cell: Any) -> Any:
    """A sheet holds every number as a float, dates such as 20240520 too."""
    return int(cell) if isinstance(cell, float) and cell.is_integer() and cell < 1e18 else cell


def read_arrow(data: bytes, kind: str) -> Table:
    try:
        arrow = _parquet(data) if kind == "Parquet" else _feather(data)
        flat = arrow.flatten()
        kept = [at for at, field in enumerate(flat.schema) if not pa.types.is_nested(field.type)]
        columns = [_plain(flat.column(at)) for at in kept]
    except (pa.ArrowException, OSError, ValueError) as error:
        raise DataError(f"the {kind} file cannot be read ({error}). Get a new copy.") from None
    names = [flat.column_names[at] for at in kept]
    table = from_arrays(names, columns, np.arange(1, len(flat) + 1))
    table.named = not all(name.isdecimal() for name in names)
    table.about["format"] = kind
    return table


def _parquet(data: bytes) -> Any:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    about = file.metadata
    check_size(8 * about.num_rows * about.num_columns)
    check_size(sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)))
    return file.read()


def _feather(data: bytes) -> Any:
    file = pa.ipc.open_file(pa.BufferReader(data))
    batches, size = [], 0
    for at in range(file.num_record_batches):
        batches.append(file.get_batch(at))
        size += batches[-1].nbytes
        check_size(size)
    return pa.Table.from_batches(batches, file.schema)


def _plain(values: Column) -> Column:
    """Numbers, timestamps or text. Decimals go by way of text, which rounds them correctly."""
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_timestamp)
    if any(is_kind(values.type) for is_kind in kinds):
        return values
    try:
        return as_text(values)
    except pa.ArrowException:  # raw bytes
        return pa.chunked_array([pa.nulls(len(values), pa.string())])
