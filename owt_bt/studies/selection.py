"""Choosing a setting without hindsight: each window takes the best on those finished before it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from owt_bt.studies.grid import Grid
from owt_bt.studies.measures import WindowResults
from owt_bt.theory.numbers import Array


def choices(grid: Grid) -> Iterator[Array]:
    """The sets of rows to choose from: one strategy's settings, in one and the same market."""
    market = np.zeros(grid.shown, np.int64)
    for axis in grid.axes:
        if axis.is_market:
            market = market * len(axis.values) + grid.codes[axis.key]
    for rows in map(np.array, grid.rows_of):
        rows = rows[np.argsort(market[rows], kind="stable")]
        alike = np.split(rows, np.flatnonzero(np.diff(market[rows])) + 1)
        yield from (choice for choice in alike if len(choice) > 1)


def select(window_results: WindowResults, rows: Array) -> dict[str, Any] | None:
    """The result of choosing as one goes, beside the best row's on the same windows.

    There is none if no window begins after another has ended.
    """
    by_end = np.argsort(window_results.last_times, kind="stable")
    finished = np.searchsorted(window_results.last_times[by_end], window_results.first_times)
    scored = finished > 0
    if not scored.any():
        return None
    every = np.arange(np.count_nonzero(scored))
    record, ratio, baseline = np.full((3, len(every)), np.inf)
    best_mean, best_row = np.inf, rows[:1]
    for some in window_results.in_turn(rows):
        read = window_results.read(some)
        past = np.cumsum(read["ratio"][:, by_end], axis=1)[:, finished[scored] - 1]
        ratios, baselines = read["ratio"][:, scored], read["baseline"][:, scored]
        leader = past.argmin(axis=0)
        better = past[leader, every] < record
        for kept, table in ((record, past), (ratio, ratios), (baseline, baselines)):
            kept[better] = table[leader, every][better]
        means = ratios.mean(axis=1)
        if means.min() < best_mean:
            best_mean, best_row = means.min(), some[[means.argmin()]]
    later = window_results.only(scored)
    honest, flattering = (
        later.measure(ratio[None], baseline[None]),
        later.measure(**later.read(best_row)),
    )
    return {
        **{name: values[0] for name, values in honest.items()},
        "in_sample_row": int(best_row[0]),
        "in_sample_mean_ratio": flattering["mean_ratio"][0],
        "in_sample_vs_baseline_bps": flattering["vs_baseline_bps"][0],
    }
