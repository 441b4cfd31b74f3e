"""The traded prices as plain arrays: bars along the first axis, and runs along any others."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from owt_bt.compiler.symbols import Symbol, element_of
from owt_bt.market.block_ranges import BlockRanges
from owt_bt.market.side import Side
from owt_bt.theory.numbers import Array, Numbers

_FEW_BARS = 4096


@dataclass(frozen=True)
class PricePaths:
    side: Side
    close: Array
    open: Array | None = None
    extreme: Array | None = None
    """The bar's high for a seller, and its low for a buyer."""
    volume: Array | None = None
    volume_share: Array | None = None
    """As in a `Moment`, if a policy needs it."""
    known_ranges: BlockRanges | None = None

    @classmethod
    def of(
        cls, side: Side, columns: Mapping[str, Array], volume_share: Array | None = None
    ) -> Self:
        extreme = columns.get(side.pick("high", "low"))
        return cls(
            side,
            columns["close"],
            columns.get("open"),
            extreme,
            columns.get("volume"),
            volume_share,
        )

    def __len__(self) -> int:
        return len(self.close)

    def one_run(self, shape: tuple[int, ...], run: tuple[int, ...]) -> Self:
        open_, extreme, volume, share = (
            None if values is None else column(values, shape, run)
            for values in (self.open, self.extreme, self.volume, self.volume_share)
        )
        return type(self)(self.side, column(self.close, shape, run), open_, extreme, volume, share)

    @cached_property
    def opens(self) -> Array:
        """With the close in place of one that is not known."""
        return self.close if self.open is None else np.asarray(known_or(self.open, self.close))

    @property
    def volumes(self) -> Array:
        """NaN where they are not known."""
        return np.broadcast_to(np.nan, self.close.shape) if self.volume is None else self.volume

    def tradable(self, fill: str) -> Array:
        """The best price of each bar that this way of filling could have had.

        The run starts at the first close, so the rest of that bar is past.
        """
        return self.as_tradable(fill).close

    def as_tradable(self, fill: str) -> "PricePaths":
        """With the `tradable` prices in place of the closes."""
        other = {"close": None, "next-open": self.open, "limit": self.extreme}[fill]
        if other is None:
            return self
        if fill not in self._tradable:
            prices = self.side.better(self.close, known_or(other, self.close))
            prices[0] = self.close[0]
            self._tradable[fill] = PricePaths(self.side, prices)
        return self._tradable[fill]

    @cached_property
    def _tradable(self) -> dict[str, "PricePaths"]:
        return {}

    def best_price(self, fill: str) -> Numbers:
        paths = self.as_tradable(fill)
        if paths.close.size == len(paths):  # one run has few new highs to read
            return self.side.better.reduce(at(paths.close, paths.new_highs))
        return self.side.better.reduce(paths.close)

    def worst_tradable(self, fill: str) -> Array:
        """The worst price of each bar at which a market order could have filled."""
        return (
            self._worst_with_opens if fill == "next-open" and self.open is not None else self.close
        )

    @cached_property
    def _worst_with_opens(self) -> Array:
        prices = self.side.worse(self.close, self.opens)
        prices[0] = self.close[0]
        return prices

    def worst_price(self, fill: str) -> Numbers:
        prices = self.worst_tradable(fill)
        return self.worst_close if prices is self.close else self.side.worse.reduce(prices)

    def bars_reaching(self, fill: str, limits: Array) -> Array:
        """The bar on which each run's limit orders fill. For one that does not, the bar count."""
        paths = self.as_tradable(fill)
        highs = paths.new_highs
        rows = first_reaching(self.side, running(self.side.better, at(paths.close, highs)), limits)
        bars = np.take_along_axis(highs, np.minimum(rows, len(highs) - 1), axis=0)
        return np.where(rows < len(highs), bars, len(self))

    @property
    def _ranges(self) -> BlockRanges | None:
        known = self.known_ranges
        return known if known and known.close is self.close else None

    @cached_property
    def worst_close(self) -> Numbers:
        return self.side.worse.reduce(self._ranges.extremes if self._ranges else self.close)

    @cached_property
    def is_new_high(self) -> Array:
        return records(self.side, self.close)

    @cached_property
    def new_highs(self) -> Array:
        """The bars whose close beats all before it, and the last bar."""
        if self.close.size != len(self) or len(self) < _FEW_BARS:
            return chosen_bars(self.is_new_high)
        ranges = self._ranges or BlockRanges.of(self.close.ravel())
        bars = ranges.may_be_best_so_far(self.side)
        bars = bars[records(self.side, ranges.close[bars])]
        bars = np.append(bars[bars < len(self) - 1], len(self) - 1)
        return bars.reshape(-1, *self.close.shape[1:])


def known_or(prices: Numbers, fallback: Numbers) -> Numbers:
    return np.where((prices > 0) & (prices < np.inf), prices, fallback)[()]


def records(side: Side, prices: Array) -> Array:
    """Which prices beat all before them."""
    found = np.ones(prices.shape, dtype=bool)
    found[1:] = side.beats(prices[1:], running(side.better, prices)[:-1])
    return found


def running(operation: np.ufunc, values: Array) -> Array:
    """`accumulate` along the first axis. For wide batches, row by row is much faster."""
    if values.size < 128 * len(values):
        return operation.accumulate(values)
    result = np.array(values)
    for row in range(1, len(result)):
        operation(result[row - 1], result[row], out=result[row])
    return result


def first_reaching(side: Side, best: Array, limits: Array) -> Array:
    """For each run's limits, the first row of its `best` prices so far that reaches them.

    If none does, or the limit is NaN, that is the number of rows.
    """
    short = np.zeros(limits.shape, np.intp)
    for power in reversed(range(len(best).bit_length())):  # a bisection of all at once
        more = np.minimum(short + 2**power, len(best))
        found = np.take_along_axis(best, more - 1, axis=0)
        short = np.where(side.better(found, limits) == found, short, more)
    return short


def sums_before(rows: Array, values: Array) -> Array:
    """For each of these rows, in order, the sum of the values before it."""
    if 16 * len(rows) > len(values) or not rows[-1]:
        return np.cumsum(np.append(0, values))[rows]
    # Sums between a few rows are many times faster than a running sum.
    edges = np.unique(np.append(0, rows))
    between = np.add.reduceat(values[: edges[-1]], edges[:-1])
    return np.cumsum(np.append(0, between))[np.searchsorted(edges, rows)]


def chosen_bars(chosen: Array) -> Array:
    """For each run, the rows where `chosen` holds and the last row, which also pads."""
    last = len(chosen) - 1
    if chosen.size == len(chosen):
        return np.append(np.flatnonzero(chosen[:-1]), last).reshape(-1, *chosen.shape[1:])
    counts = np.count_nonzero(chosen[:-1], axis=0)
    rows = np.argsort(~chosen, axis=0, kind="stable")[: counts.max() + 1]
    return np.where(row_numbers(rows) < counts, rows, last)


def row_numbers(like: Array) -> Array:
    return np.arange(len(like)).reshape(-1, *[1] * (like.ndim - 1))


def at(values: Array, rows: Array) -> Array:
    """Each run's values at its own rows."""
    if isinstance(rows, Symbol):
        return element_of(values, rows)
    if rows.size == len(rows):
        return values[rows.ravel()]
    if values.shape[1:] == rows.shape[1:] and values.flags.c_contiguous:  # several times faster
        runs = np.arange(values[0].size).reshape(values.shape[1:])
        return values.take(rows * runs.size + runs)
    return np.take_along_axis(values, rows, axis=0)


def column(values: Array, shape: tuple[int, ...], run: tuple[int, ...]) -> Array:
    """One run's values, from a batch of that shape."""
    return np.moveaxis(np.broadcast_to(values, (len(values), *shape)), 0, -1)[run]
