"""From the ratios on each window to a row of the summary."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import Any, Self

import numpy as np

from owt_bt.studies.bootstrap import Blocks
from owt_bt.studies.costs import cost_columns
from owt_bt.studies.grid import Grid
from owt_bt.studies.samples import Sample
from owt_bt.studies.store import RunStore
from owt_bt.theory.numbers import Array

CELLS_AT_ONCE = 500_000
_TIE = 1e-12


@dataclass(frozen=True)
class WindowResults:
    """The usable windows of one sample, and a way to read what each row did on them."""

    grid: Grid
    store: RunStore
    rows: Array
    windows: Array
    first_times: Array
    last_times: Array

    @classmethod
    def of(cls, grid: Grid, store: RunStore, sample: Sample) -> Self:
        windows = np.arange(sample.windows.start, sample.windows.stop)
        times = sample.times(0), sample.times(sample.length - 1)
        every = cls(grid, store, sample.rows, windows, *times)
        return every.only(~np.isin(windows, list(store.left_out))) if store.left_out else every

    def only(self, kept: Array) -> Self:
        times = self.first_times[kept], self.last_times[kept]
        return type(self)(self.grid, self.store, self.rows, self.windows[kept], *times)

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(self.first_times, self.last_times, self.grid.options.seed)

    def in_turn(self, rows: Array) -> Iterator[Array]:
        """As many of the rows at a time as fit in a little memory."""
        size = max(CELLS_AT_ONCE // len(self.windows), 1)
        return (rows[first : first + size] for first in range(0, len(rows), size))

    def read(self, rows: Array, *names: str) -> dict[str, Array]:
        """Tables of rows by windows: `ratio`, the `baseline`'s ratio, and those named."""
        baselines, places = np.unique(self.grid.baseline_rows[rows], return_inverse=True)
        baseline = self.store.read(baselines, self.windows, ["ratio"])["ratio"][places]
        return self.store.read(rows, self.windows, ["ratio", *names]) | {"baseline": baseline}

    def measure(self, ratio: Array, baseline: Array) -> dict[str, Array]:
        """The summary's numbers for each row of these tables."""
        count, ranked = ratio.shape[1], np.sort(ratio, axis=1)
        mean, low, high = self.blocks.interval(ratio)
        # A mean of logarithms, since with plain means each of two strategies can beat the other.
        gain = np.log(baseline / ratio)
        gain[np.abs(gain) < _TIE] = 0
        bps, bps_low, bps_high = (1e4 * np.expm1(end) for end in self.blocks.interval(gain))
        return {
            "windows": np.full(len(ratio), count),
            "mean_ratio": mean,
            "mean_ratio_low": np.minimum(np.maximum(low, 1), mean),
            "mean_ratio_high": high,
            "median_ratio": (ranked[:, (count - 1) // 2] + ranked[:, count // 2]) / 2,
            "tail_ratio": ranked[:, -ceil(count / 10) :].mean(axis=1),
            "worst_ratio": ranked[:, -1].copy(),
            "vs_baseline_bps": bps,
            "vs_baseline_bps_low": bps_low,
            "vs_baseline_bps_high": bps_high,
            "within_noise": ~((bps_low > 0) | (bps_high < 0)),
            "win_rate": np.mean(gain > 0, axis=1),
        }


def measure_feeds(
    sample: Sample, window_results: WindowResults, rows: Array
) -> Iterator[dict[str, Any]]:
    """The summary's numbers for these rows, on each feed of the sample that has usable windows."""
    for series in sample.series:
        own = window_results.only(np.isin(window_results.windows, series.windows))
        for some in own.in_turn(np.intersect1d(rows, own.rows)) if len(own.windows) else ():
            yield {"row": some, "feed": series.name, **own.measure(**own.read(some))}


def measure_all(grid: Grid, window_results: list[WindowResults]) -> dict[str, Array]:
    """A column for each measure, with a value for each row of the grid."""
    columns: dict[str, Array] = {}
    costs = cost_columns(grid.batches)
    for each in window_results:
        for rows in each.in_turn(each.rows):
            read = each.read(rows, "breached", *costs)
            measured = each.measure(read["ratio"], read["baseline"])
            measured["breach_rate"] = read["breached"].mean(axis=1)
            measured |= {name: read[name].mean(axis=1) for name in costs}
            for name, values in measured.items():
                if name not in columns:
                    columns[name] = np.empty(grid.size, values.dtype)
                columns[name][rows] = values
    return columns
