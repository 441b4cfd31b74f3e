"""The stages, joined: from the options of a feed to its bars."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from owt_bt.base.formatting import counted
from owt_bt.errors import DataError
from owt_bt.market.bars import PRICE_COLUMNS, Bars

from .cells import is_number
from .cleaning import in_time_order, usable_rows
from .columns.blocks import keep_block
from .columns.prices import find_prices
from .columns.symbols import keep_symbol
from .formats.source import read_table
from .numbers import Floats, read_numbers, unreadable
from .options import FileOptions
from .table import Table, as_text, distinct, listed
from .times.column import check_same_block, find_time
from .times.conversion import read_times
from .times.local import days_of
from .times.periods import keep_finest

_ROLES = (*PRICE_COLUMNS, "volume")


def read_bars(options: FileOptions) -> Bars:
    table = read_table(
        options.path,
        part=options.part,
        encoding=options.encoding,
        separator=options.separator,
        header=options.header,
        skip_bad_rows=options.skip_bad_rows,
        typed=not (options.decimal or options.time_format or options.time_column),
    )
    return bars_of(table, options)


def bars_of(table: Table, options: FileOptions) -> Bars:
    table = keep_symbol(table, options.symbol)
    table, wanted = keep_block(table, options.column, options.time_column)
    time = find_time(table, options.time_column, wanted)
    if time is None:
        times = np.arange(len(table)).astype("datetime64[s]").astype("datetime64[ns]")
    else:
        table = keep_finest(table, time)
        times = read_times(
            table, time, time_format=options.time_format, timezone=options.timezone, strict=False
        )
    roles = find_prices(table, time, times, wanted, options.decimal)
    if time and not options.time_column:
        check_same_block(table, time, roles["close"])
    close = read_numbers(table, roles["close"], decimal=options.decimal, strict=False)
    rows = usable_rows(table, time, times, roles["close"], close, options.skip_bad_rows)
    rows = in_time_order(table, rows, times, close, options.duplicates)
    columns = _columns(table, time, roles, close, options.decimal)
    is_reordered = len(rows) < len(table) or (rows[1:] < rows[:-1]).any()
    if is_reordered:
        times, columns = times[rows], {name: values[rows] for name, values in columns.items()}

    if time is None:
        bars = Bars.from_pandas(pd.Series(columns["close"]))
        bars = replace(bars, columns=columns)
    else:
        index = pd.DatetimeIndex(times.view(np.int64), dtype="datetime64[ns, UTC]", copy=False)
        written = table.columns[time].take(rows) if is_reordered else table.columns[time]
        bars = Bars(index, columns, days=days_of(written, index, options.timezone))
    notes = (*table.notes, *bars.notes)
    return replace(bars, notes=notes, about=table.about, column=roles["close"])


def _columns(
    table: Table, time: str | None, roles: dict[str, str], close: Floats, decimal: str | None
) -> dict[str, NDArray[Any]]:
    """The parts of the bar under their usual names, then all else as features."""
    columns: dict[str, NDArray[Any]] = {}
    for role in (role for role in _ROLES if role in roles):
        values = close if role == "close" else _bar_part(table, roles[role], decimal)
        if values is not None:
            columns[role] = values
            table.about[role] = repr(roles[role])
    features = [name for name in table.columns if name not in roles.values()]
    if time is not None and table.as_given(time) is None:
        features.remove(time)
    for name in features:
        label = f"{name} (file)" if name.lower() in (*_ROLES, "time") else name
        columns[label] = _feature(table, name, decimal)
    if features:
        table.about["other columns"] = listed(features)
    return columns


def _bar_part(table: Table, name: str, decimal: str | None) -> Floats | None:
    """A fault beside the price costs that value, and not the whole file."""
    try:
        values = read_numbers(table, name, decimal=decimal, strict=False)
    except DataError as error:
        table.notes.append(f"Left out column {name!r}. {error}")
        return None
    garbled = unreadable(table, name, values) | np.isinf(values)
    if not garbled.any():
        return values
    table.notes.append(
        f"Left {counted(int(garbled.sum()), 'unreadable value')} of column {name!r} empty, "
        f"first at {table.place(int(garbled.argmax()))}."
    )
    return np.where(garbled, np.nan, values)


def _feature(table: Table, name: str, decimal: str | None) -> NDArray[Any]:
    """Floats if every cell is a number or missing, and else text."""
    if (given := table.as_given(name)) is not None:
        return given
    if all(is_number(cell) for cell in table.sample(name)[:1]):
        try:
            return read_numbers(table, name, decimal=decimal)
        except DataError:
            pass
    cells, which = distinct(as_text(table.columns[name]))
    return np.array([cell.strip() or None for cell in cells], dtype=object)[which]
