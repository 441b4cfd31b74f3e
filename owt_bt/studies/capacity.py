"""How large a budget each strategy can take before the baseline catches up with it."""

from collections.abc import Iterator
from math import inf, nan
from typing import Any

import numpy as np

from owt_bt.studies.grid import Grid
from owt_bt.theory.numbers import Array


def capacities(grid: Grid, measured: dict[str, Array]) -> Iterator[dict[str, Any]]:
    """One for each rival of the baseline, at each setting of the sweep's other keys."""
    budgets = np.array(grid.values.get("budget", ()), dtype=float)
    if len(set(budgets)) < 2:
        return
    places, others = grid.codes["budget"], [c for key, c in grid.codes.items() if key != "budget"]
    for policy, its in zip(grid.config.strategies, grid.rows_of, strict=True):
        if policy.title == grid.options.baseline:
            continue
        rows = np.array(its)
        rows = rows[np.lexsort([budgets[places[rows]], *(codes[rows] for codes in others[::-1])])]
        for alike in rows.reshape(-1, len(budgets)):
            ends = {
                f"budget{end}": crossing(np.sort(budgets), measured[f"vs_baseline_bps{end}"][alike])
                for end in ("", "_low", "_high")
            }
            yield {"label": policy.title, "row": int(alike[0]), **ends}


def crossing(budgets: Array, gains: Array) -> float:
    """The budget at which a gain is first lost: 0 if there never is one, infinite if it stays.

    Impact grows with the square root of the size, so that is what is interpolated.
    """
    if np.isnan(gains).any():
        return nan
    is_ahead = gains > 0
    losses = np.flatnonzero(is_ahead[:-1] & ~is_ahead[1:])
    if not len(losses):
        return inf if is_ahead[-1] else 0.0
    around = slice(losses[0], losses[0] + 2)
    return float(np.interp(0, -gains[around], np.sqrt(budgets[around])) ** 2)
