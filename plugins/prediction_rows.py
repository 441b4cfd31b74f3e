"""Reading a file of predictions with the stages of the price-file reader."""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from owt_bt import DataError, PluginError, Prediction
from owt_bt.feeds.files.formats.source import read_table
from owt_bt.feeds.files.formats.unpack import read_bytes
from owt_bt.feeds.files.numbers import Floats, read_numbers
from owt_bt.feeds.files.table import Table, as_text, is_missing, listed
from owt_bt.feeds.files.times.column import find_time
from owt_bt.feeds.files.times.conversion import read_times

_HAS_A_TIME = re.compile(rb"\d{4}|\d[-/.]\w+[-/.]\d")
_FLAT_OBJECT = re.compile(rb"\{[^[{]*")


@dataclass(frozen=True)
class Rows:
    """In order of time, and for one time in the order of the file."""

    times: list[pd.Timestamp]
    predictions: list[Prediction]

    @cached_property
    def index(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.times, tz="UTC")

    @cached_property
    def numbers(self) -> Floats:
        """A column for each: its value, its low, its high, and 1 if it is of the last price."""
        rows = [(each.value, each.low, each.high, each.of == "last") for each in self.predictions]
        return np.array(rows, float).reshape(-1, 4).T


class Request(NamedTuple):
    path: Path
    column: str | None
    of: str
    time_column: str | None
    time_format: str | None
    timezone: str | None
    decimal: str | None


def rows_of(request: Request, *, growing: bool) -> Rows:
    """The file is parsed again only once it has changed, however many runs read it."""
    try:
        status = request.path.stat()
    except OSError:
        return _read.__wrapped__(request, growing, ())  # which explains the failure
    version = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return _read(request, growing, version)


@lru_cache(maxsize=16)
def _read(request: Request, growing: bool, version: tuple[int, ...]) -> Rows:
    table = _finished_rows(request.path, growing)
    if table is None:
        return Rows([], [])
    table = table.keep(~np.all([*map(is_missing, table.columns.values())], axis=0))
    time = find_time(table, request.time_column)
    if time is None:
        raise table.error("no column holds times. Add the time at which each prediction was made.")
    times = read_times(table, time, time_format=request.time_format, timezone=request.timezone)
    values, *ends = _numbers(table, time, request)
    rows = [row for row in np.argsort(times, kind="stable") if not np.isnan(values[row])]
    kinds, predictions = _kinds(table, request), []
    for row in rows:
        low, high = [None if np.isnan(end[row]) else float(end[row]) for end in ends] or (
            None,
            None,
        )
        try:
            predictions.append(Prediction(float(values[row]), low, high, kinds[row]))
        except PluginError as error:
            fix = "Write prices, not returns." if -1 < values[row] < 0 else "Mend that row."
            raise table.error(f"{str(error).rsplit('. ', 1)[0]}. {fix}", row) from None
    return Rows(list(pd.DatetimeIndex(times[rows], tz="UTC")), predictions)


def _finished_rows(path: Path, growing: bool) -> Table | None:
    """None if there are none yet. In a growing text file, a row ends with its newline."""
    try:
        data = read_bytes(path)
    except DataError as error:
        raise DataError(f"{path.name}: {error}") from None
    is_text = b"\0" not in data
    if is_text and growing:
        data = data[: data.rfind(b"\n") + 1]
    if is_text and b"\n" not in data.strip():
        if not _HAS_A_TIME.search(data):
            return None
        if _FLAT_OBJECT.fullmatch(data):
            data = b"[%b]" % data  # the first of many JSON lines
    with TemporaryDirectory() as folder:  # a copy, which cannot grow while it is parsed
        copy = Path(folder, path.name)
        copy.write_bytes(data)
        table = read_table(copy)
    for note in table.notes:
        if "below the data" in note:  # a footer to a price file, but here a lost prediction
            raise table.error(f"it ends in something that is no prediction. {note} Mend that.")
    return table


def _kinds(table: Table, request: Request) -> list[Any]:
    """Which price each row predicts."""
    name = next((name for name in table.columns if name.lower() == "of"), None)
    cells = [None] * len(table) if name is None else as_text(table.columns[name]).to_pylist()
    return [(cell or "").strip().lower() or request.of for cell in cells]


def _numbers(table: Table, time: str, request: Request) -> list[Floats]:
    """The predictions, and then both ends of their intervals if there are any."""
    named = {name.lower(): name for name in table.columns if name != time}
    named.pop("of", None)
    ends = [named.pop(end) for end in ("low", "high") if end in named]
    if "close" in named:
        ends = []  # predictions beside prices, whose `low` and `high` belong to the bar
    if request.column:
        value: str | None = table.find(request.column, "column")
    else:
        only = next(iter(named.values())) if len(named) == 1 and "close" not in named else None
        value = named.get("value") or named.get("prediction") or only
    if value is None:
        raise table.error(
            f"it is not clear which of {listed(table.columns)} holds the predictions. Call that "
            "column `value`, or name it with `column`."
        )
    if len(ends) == 1:
        raise table.error("an interval needs both a `low` and a `high` column. Add the other.")
    return [read_numbers(table, name, decimal=request.decimal) for name in (value, *ends)]
