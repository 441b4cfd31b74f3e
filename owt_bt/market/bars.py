"""Prices in time order: what every feed delivers and every engine reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from owt_bt.base.times import brief, first_instant, iso, last_instant
from owt_bt.errors import DataError
from owt_bt.market.block_ranges import BLOCK, BlockRanges

PRICE_COLUMNS = ("open", "high", "low", "close")
NO_PRICES = "there are no prices. Check that no filter or date range has dropped them all."
_COLUMNS = (*PRICE_COLUMNS, "volume")

Days = NDArray[np.datetime64]


@dataclass(frozen=True)
class MarketRules:
    """What an exchange accepts as an order. Zero means that it sets no such rule."""

    tick: float = 0.0
    lot: float = 0.0
    min_order: float = 0.0
    min_value: float = 0.0


@dataclass(frozen=True)
class Bars:
    """Strictly rising UTC times, a positive `close` for each, and any other columns.

    `open`, `high`, `low` and `volume` are floats where present, and NaN where unknown.
    """

    times: pd.DatetimeIndex
    columns: Mapping[str, NDArray[Any]]
    notes: Sequence[str] = ()
    """What was dropped, merged or looks wrong. Results repeat these."""
    about: Mapping[str, str] = field(default_factory=dict)
    """How the source was understood, for `data inspect`."""
    source_span: tuple[pd.Timestamp, pd.Timestamp] | None = None
    """The first and the last time before resampling."""
    column: str | None = None
    """The source's name for the column that became `close`, where it had columns to choose from."""
    days: Days | None = None
    """The local date of each bar, where bars are a day or longer and it is not the date in UTC."""
    ranges: BlockRanges | None = field(default=None, repr=False, compare=False)
    """What the check of the prices found. It holds only while its `close` is that of the bars."""
    _lender: object = field(default=None, repr=False)
    """While this view of the caller's prices lives, pandas copies theirs before any write."""

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice) -> Self:
        columns = {name: values[rows] for name, values in self.columns.items()}
        days = None if self.days is None else self.days[rows]
        ranges = None
        if self.ranges and self.ranges.close is self.close and len(columns["close"]) > BLOCK:
            ranges = self.ranges[rows]
            columns["close"] = ranges.close
        times = self.times[rows]
        return replace(self, times=times, columns=columns, days=days, ranges=ranges, _lender=None)

    def count_before(self, time: date) -> int:
        """How many bars come before a time, or before a day begins."""
        if self.days is None or isinstance(time, datetime):
            return int(np.count_nonzero(self.times < first_instant(time)))
        return int(np.count_nonzero(self.days < np.datetime64(time)))

    def count_until(self, time: date) -> int:
        """How many bars there are up to a time, or up to the end of a day."""
        if self.days is None or isinstance(time, datetime):
            return int(np.count_nonzero(self.times <= last_instant(time)))
        return int(np.count_nonzero(self.days <= np.datetime64(time)))

    def counts_past(self, times: pd.DatetimeIndex, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        """For each of those rows, how many of the rising `times` are at or before its own."""
        unit = max(times.unit, self.times.unit, key=lambda unit: np.timedelta64(1, unit))
        ticks = self.times.as_unit(unit).asi8  # rounded down, in a unit that holds every year
        return times.ceil(unit).as_unit(unit).asi8.searchsorted(ticks[rows], side="right")

    @property
    def ticks_per_second(self) -> int:
        """In `times.asi8`."""
        return int(np.timedelta64(1, "s") / np.timedelta64(1, self.times.unit))

    @property
    def close(self) -> NDArray[np.float64]:
        return self.columns["close"]

    def summary(self) -> dict[str, Any]:
        """What the `data` commands print with `--json`."""
        return {
            "format": 1,
            "rows": len(self),
            "first_time": iso(self.times[0]),
            "last_time": iso(self.times[-1]),
            "first_price": float(self.close[0]),
            "last_price": float(self.close[-1]),
            "max_price": float(self.close.max()),
            "notes": list(self.notes),
        }

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(dict(self.columns), index=self.times.rename("time"))

    @classmethod
    def from_pandas(cls, prices: "pd.Series[Any] | pd.DataFrame") -> Self:
        """Check a Series of closes, or a DataFrame with a `close` column. Nothing is copied.

        Naive times are UTC. Prices without times are put a second apart.
        """
        if not isinstance(prices, pd.Series | pd.DataFrame):
            raise DataError(
                f"prices must be a pandas Series or DataFrame, not {type(prices).__name__}"
            )
        if len(prices) == 0:
            raise DataError(NO_PRICES)
        index, columns = _split(prices)
        days = None
        if isinstance(index, pd.DatetimeIndex):
            _check_order(index)
            times = index.tz_convert("UTC") if index.tz else index.tz_localize("UTC")
            notes: tuple[str, ...] = ()
            if index.tz and str(index.tz) != "UTC" and are_daily(times):
                days = local_days(times, index.tz_localize(None).to_numpy())
        elif pd.api.types.is_integer_dtype(index):
            times = pd.DatetimeIndex(np.arange(len(index)), dtype="datetime64[s, UTC]", copy=False)
            notes = ("The prices have no times, so they are shown a second apart from 1970-01-01.",)
        else:
            raise DataError(
                f"prices are indexed by {index.dtype} values, not times. "
                "Convert them with pandas.to_datetime, or drop them with reset_index(drop=True)."
            )
        ranges = BlockRanges.of(columns["close"])
        _check_positive(times, ranges)
        column, lender = _price_label(prices, columns), prices.copy(deep=False)
        return cls(times, columns, notes, column=column, days=days, ranges=ranges, _lender=lender)


def are_daily(times: pd.DatetimeIndex) -> bool:
    """Whether bars are a day or longer. The day on which the clocks go forward has 23 hours."""
    steps = np.diff(times[:1000].tz_convert(None).to_numpy())
    return bool(2 * np.count_nonzero(steps >= np.timedelta64(23, "h")) >= len(steps))


def local_days(times: pd.DatetimeIndex, wall: NDArray[np.datetime64]) -> Days | None:
    """The dates on the `wall` clock, unless they are those of UTC or the bars are days in UTC."""
    utc = times.tz_convert(None).to_numpy()
    days, utc_days = wall.astype("datetime64[D]"), utc.astype("datetime64[D]")
    return None if (days == utc_days).all() or (utc == utc_days).all() else days


def _price_label(prices: "pd.Series[Any] | pd.DataFrame", columns: Mapping[str, Any]) -> str | None:
    if isinstance(prices, pd.Series):
        return None
    labels = [str(label) for label, kind in prices.dtypes.items() if kind.kind != "M"]
    return next((label for label in labels if label.lower() == "close" or len(columns) == 1), None)


def _split(
    prices: "pd.Series[Any] | pd.DataFrame",
) -> tuple["pd.Index[Any]", dict[str, NDArray[Any]]]:
    index = prices.index
    if isinstance(prices, pd.Series):
        return index, {"close": _floats("close", prices)}
    columns = {}
    for label, values in prices.items():
        name = str(label).lower() if str(label).lower() in _COLUMNS else str(label)
        if name in columns:
            raise DataError(f"prices have two columns named {name!r}. Drop or rename one.")
        if values.dtype.kind == "M" and not isinstance(index, pd.DatetimeIndex):
            index = pd.DatetimeIndex(values)
        else:
            columns[name] = _floats(name, values) if name in _COLUMNS else values.to_numpy()
    if "close" in columns:
        return index, columns
    if len(columns) == 1:
        return index, {"close": _floats("close", pd.Series(next(iter(columns.values()))))}
    raise DataError(
        f"prices have no 'close' column among {', '.join(columns)}. "
        "Rename the price column, or pass it alone as a Series."
    )


def _floats(name: str, values: "pd.Series[Any]") -> NDArray[np.float64]:
    try:
        return values.to_numpy(dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(f"the {name} column must hold numbers: {error}") from None


def _check_order(times: pd.DatetimeIndex) -> None:
    ticks = times.asi8  # several times faster than the index's own checks
    if np.all(ticks[1:] > ticks[:-1]) and not pd.isna(times[0]):
        return
    if times.hasnans:
        raise DataError("some prices have no time. Drop those rows.")
    row = int(np.argmin(times[1:] > times[:-1])) + 1
    raise DataError(
        f"times must rise, but {brief(times[row])} follows {brief(times[row - 1])}. "
        "Sort the prices and keep one for each time."
    )


def _check_positive(times: pd.DatetimeIndex, ranges: BlockRanges) -> None:
    close, extremes = ranges.close, ranges.extremes
    if extremes.min() > 0 and extremes.max() < np.inf:
        return
    row = int(np.argmin((close > 0) & np.isfinite(close)))
    raise DataError(
        f"the price at {brief(times[row])} is {close[row]}, but prices must be positive and "
        "finite. Mend or drop that row."
    )
