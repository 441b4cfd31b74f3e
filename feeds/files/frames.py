"""Prices in memory, read by the stages that read a file."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from owt_bt.errors import DataError
from owt_bt.market.bars import NO_PRICES, Bars

from .cells import is_date, is_epoch, is_number
from .columns.symbols import keep_symbol
from .findings import with_findings
from .options import FileOptions
from .reader import bars_of
from .table import Column, Table, from_arrays
from .times.column import find_time, is_time_name
from .times.order import is_in_order
from .vocabulary import CALENDAR_WORDS, words

# A frame has no options, so a sentence that names one gives way to what its owner can do.
_ADVICE = {
    "column": "Pass that column alone, or name it 'close'.",
    "decimal": "Convert the column to numbers.",
    "duplicates": "Keep one row for each time.",
    "skip_bad_rows": "Mend or drop that row.",
    "symbol": "Pass the rows of one instrument.",
    "time_column": "Make the right times the index.",
    "time_format": "Convert the times with pandas.to_datetime.",
    "timezone": "Give the times their zone with tz_localize.",
}
_SOURCE = "the given prices"
# Too small for an epoch or a spreadsheet's day, and no year.
_STEP_COUNT = re.compile(r"(-\d+|(?!1[7-9]\d\d|20\d\d)\d{1,4}|(1\d|2[0-4])\d{3})(\.\d+)?")
_NAMES_AN_OPTION = re.compile(r"(?<=\. )(?=[A-Z])(?:(?!\. [A-Z]).)*?`(\w+)`.*?\.(?= [A-Z]|$)")


@dataclass
class _FrameTable(Table):
    """Its places are positions in the frame, from 0."""

    index: "pd.Index[Any]" = field(default_factory=lambda: pd.RangeIndex(0))
    given: dict[str, "pd.Series[Any]"] = field(default_factory=dict)

    def place(self, row: int) -> str:
        label = str(self.index[self.places[row]]).removesuffix(" 00:00:00")
        return super().place(row) + ("" if label == str(self.places[row]) else f" ({label})")

    def as_given(self, name: str) -> NDArray[Any] | None:
        return self.given[name].to_numpy()[self.places] if name in self.given else None


def read_frame(prices: object, cut: Callable[[Bars], Bars]) -> Bars:
    """The bars of a Series or a table from pandas, polars or pyarrow, with a file's notes."""
    try:
        bars = _read(_as_pandas(prices))
    except DataError as error:
        raise DataError(_without_options(str(error))) from None
    return with_findings(cut(bars), _without_options)


def _without_options(text: str) -> str:
    return _NAMES_AN_OPTION.sub(lambda sentence: _ADVICE.get(sentence[1], ""), text).strip()


def _as_pandas(prices: object) -> "pd.Series[Any] | pd.DataFrame":
    if isinstance(prices, pd.DataFrame):
        return _with_flat_header(prices)
    if isinstance(prices, pd.Series):
        return prices
    if not hasattr(prices, "__arrow_c_stream__") and not isinstance(prices, pa.Array):
        fix = " Call its collect() first." if hasattr(prices, "collect") else ""
        raise DataError(
            "prices must be a Series or DataFrame from pandas or polars, or a pyarrow Table, "
            f"not a {type(prices).__name__}.{fix}"
        )
    try:
        arrow = prices if isinstance(prices, pa.Table) else pa.chunked_array(prices)
        if isinstance(arrow, pa.ChunkedArray) and pa.types.is_struct(arrow.type):
            arrow = pa.Table.from_struct_array(arrow)
        return _as_pandas(arrow.to_pandas(date_as_object=False))
    except pa.ArrowException as error:
        raise DataError(
            f"the prices cannot be converted to pandas ({error}). Pass only the times and prices."
        ) from None


def _with_flat_header(frame: pd.DataFrame) -> pd.DataFrame:
    """`Close` over `AAPL` is `Close AAPL`, or `Close` if there is no other ticker."""
    if frame.columns.nlevels == 1:
        return frame
    levels = [list(map(str, level)) for level in zip(*frame.columns, strict=True)]
    telling = [level for level in levels if len({*level} - {""}) > 1] or levels[:1]
    return frame.set_axis([" ".join(parts).strip() for parts in zip(*telling, strict=True)], axis=1)


def _read(prices: "pd.Series[Any] | pd.DataFrame") -> Bars:
    if prices.empty:
        raise DataError(NO_PRICES)
    try:
        plain = Bars.from_pandas(prices)  # what is clean is taken as it is, without a copy
    except DataError:
        return _by_stages(prices)
    if isinstance(prices.index, pd.DatetimeIndex):
        return plain
    frame = _as_frame(prices)
    if any(kind.kind == "M" for kind in frame.dtypes) or not _has_written_times(frame):
        return plain
    try:
        bars = _by_stages(prices)
    except DataError as error:
        if not is_in_order(keep_symbol(_table(frame), None)):
            raise
        why = _without_options(str(error)).removeprefix(_SOURCE).lstrip(":, ")
        note = f"The rows were taken in their order, as their times could not be used: {why}"
        return replace(plain, notes=(*plain.notes, note))
    if not np.array_equal(bars.close, plain.close):
        return bars
    # Predictors find each column under the name that it came with.
    named = {name: values for name, values in bars.columns.items() if not name.endswith("(file)")}
    return replace(bars, columns={**named, **plain.columns}, _lender=plain._lender)


def _as_frame(prices: "pd.Series[Any] | pd.DataFrame") -> pd.DataFrame:
    return prices.to_frame("close") if isinstance(prices, pd.Series) else prices


def _by_stages(prices: "pd.Series[Any] | pd.DataFrame") -> Bars:
    table, index = _table(_as_frame(prices)), prices.index
    if not _counts_rows(index) and find_time(replace(table, columns=dict(table.columns))) is None:
        raise DataError(
            f"prices are indexed by {index.dtype} values, not times. "
            "Convert them with pandas.to_datetime, or drop them with reset_index(drop=True)."
        )
    time_column = "1" if isinstance(index, pd.DatetimeIndex) else None
    bars = bars_of(table, FileOptions(path=Path(), time_column=time_column))
    return replace(bars, column=None) if isinstance(prices, pd.Series) else bars


def _counts_rows(index: "pd.Index[Any]") -> bool:
    """Whole numbers number the rows, unless they are epochs, the digits of dates, or years."""
    if not pd.api.types.is_integer_dtype(index):
        return False
    are_times = all(is_date(cell) or is_epoch(cell) for cell in map(str, index[:3]))
    return not are_times and not CALENDAR_WORDS[0] & {*words(str(index.name))}


def _has_written_times(frame: pd.DataFrame) -> bool:
    """Numbers are no times if they count steps, or if they go up and down under another name."""
    table = _table(frame.head(200))
    try:
        time = find_time(table)
    except DataError:
        return True
    if time is None or not table.mostly(time, is_number):
        return time is not None
    cells = table.sample(time)
    numbers = pd.Index(pd.to_numeric(cells, errors="coerce"))
    is_sorted = numbers.is_monotonic_increasing or numbers.is_monotonic_decreasing
    is_named = is_time_name(time) or not _counts_rows(frame.index)
    return (is_sorted or is_named or is_date(cells[0])) and not _STEP_COUNT.fullmatch(cells[0])


def _table(frame: pd.DataFrame) -> _FrameTable:
    """The levels of the index come first, unless they only number the rows."""
    index = frame.index
    levels = [] if _counts_rows(index) else [*map(index.get_level_values, range(index.nlevels))]
    series = [pd.Series(level) for level in levels] + [values for _, values in frame.items()]
    names = [str(level.name or "index") for level in levels] + [*map(str, frame.columns)]
    table = from_arrays(names, [*map(_column, series)], np.arange(len(frame)))
    table.named = not all(str(label).isdecimal() for label in frame.columns)
    table.source = _SOURCE
    given = {
        name: series[number - 1]
        for number, name in table.numbers.items()
        if number > len(levels) and not pa.types.is_timestamp(table.columns[name].type)
    }
    return _FrameTable(**vars(table), index=index, given=given)


def _column(values: "pd.Series[Any]") -> Column:
    """Numbers, timestamps or text."""
    if isinstance(values.dtype, pd.IntervalDtype) and "datetime" in str(values.dtype):
        values = pd.Series(cast(Any, values.array).left)
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if values.dtype.kind in "iufM":
        with suppress(pa.ArrowException, TypeError):
            column = pa.chunked_array(pa.array(values, from_pandas=True))
            return column.cast(pa.string()) if pa.types.is_date(column.type) else column
    cells = zip(values.astype(object), values.isna(), strict=True)
    text = [None if is_empty else str(cell).encode(errors="replace") for cell, is_empty in cells]
    return pa.chunked_array([pa.array(text, pa.string())])
