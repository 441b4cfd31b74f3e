"""Which rows to keep, and in what order. Whatever is dropped, sorted or merged gets a note."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from owt_bt.base.formatting import counted
from owt_bt.base.times import brief
from owt_bt.errors import DataError

from .columns.symbols import label_columns
from .numbers import Floats, unreadable
from .table import SKIP_HINT, Mask, Table, shown
from .times.conversion import time_problem
from .times.epochs import Instants

Rows = NDArray[np.intp]


def usable_rows(
    table: Table, time: str | None, times: Instants, price: str, close: Floats, skip_bad_rows: bool
) -> Rows:
    """The rows that have a time and a positive, finite price."""
    good = (close > 0) & (close < np.inf) & ~np.isnat(times)
    if good.all():
        return np.arange(len(table))
    garbled = unreadable(table, price, close)
    missing = np.isnan(close) & ~garbled
    if skip_bad_rows:
        _note_dropped(table, ~good & ~missing, "with an unusable time or price")
    else:
        hint = SKIP_HINT if good.any() else "No other row has a price either."
        if time is not None and np.isnat(times).all():
            table.refuse(~missing, time, time_problem(table, time, times, hint))
        table.refuse(garbled, price, f"is not a number like the others. {hint}")
        if time is not None:
            table.refuse(np.isnat(times) & ~missing, time, time_problem(table, time, times, hint))
        problem = f"is no price: prices must be positive and finite. {hint}"
        table.refuse(~good & ~missing, price, problem)
    _note_dropped(table, missing, "without a price")
    if not good.any():
        raise table.error(
            f"no row has both a time and a price in column {price!r}. "
            "Choose the right one with `column`."
        )
    return np.flatnonzero(good)


def _note_dropped(table: Table, rows: Mask, why: str) -> None:
    if rows.any():
        count, first = int(rows.sum()), table.place(int(rows.argmax()))
        table.notes.append(f"Dropped {counted(count, 'row')} {why}, first at {first}.")


def in_time_order(
    table: Table, rows: Rows, times: Instants, close: Floats, duplicates: str | None
) -> Rows:
    """The rows sorted, with one for each time."""
    ticks = times.view(np.int64)
    kept = ticks if len(rows) == len(ticks) else ticks[rows]
    if (kept[1:] > kept[:-1]).all():
        return rows
    rises, falls = kept[1:] > kept[:-1], kept[1:] < kept[:-1]
    if falls.sum() > rises.sum():
        rows, falls = rows[::-1], rises[::-1]
        table.notes.append("The rows are newest first, so they were reversed.")
    if falls.any():
        first = table.place(rows[falls.argmax() + 1])
        table.notes.append(
            f"Sorted the rows: time runs backwards in {counted(int(falls.sum()), 'place')}, "
            f"first at {first}."
        )
        rows = rows[np.argsort(ticks[rows], kind="stable")]
    repeats = np.diff(ticks[rows]) == 0
    if not repeats.any():
        return rows
    clashes = repeats & (np.diff(close[rows]) != 0)
    if clashes.any() and duplicates is None:
        at = int(clashes.argmax())
        raise _two_prices(table, *sorted(rows[at : at + 2]), times=times, close=close)
    kind = f"keeping the {duplicates} of each time" if clashes.any() else "with the same price"
    table.notes.append(
        f"Merged {counted(int(repeats.sum()), 'row')} that repeated a time, {kind}, "
        f"first at {table.place(rows[repeats.argmax() + 1])}."
    )
    return rows[np.r_[~repeats, True] if duplicates == "last" else np.r_[True, ~repeats]]


def _two_prices(table: Table, one: int, two: int, *, times: Instants, close: Floats) -> DataError:
    fix = "Set `duplicates` to first or last to keep one of them."
    if any("is read as UTC" in note for note in table.notes):
        fix = f"If the clocks went back then, set `timezone`. {fix}"
    for name in label_columns(table):
        first, second = (str(table.columns[name][row].as_py()) for row in (one, two))
        if first != second:
            fix += f" If {shown(first)} and {shown(second)} are two instruments, set `symbol`."
            break
    return table.error(
        f"{brief(pd.Timestamp(times[two], tz='UTC'))} has two prices: {close[two]}, and "
        f"{close[one]} at {table.place(one)}. {fix}",
        two,
    )
