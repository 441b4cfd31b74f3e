"""Choosing the few thousand points that draw the same picture as millions."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from owt_bt.theory.numbers import Array

_MOST_STRETCHES = 1000
_STRETCHES_FOR_ALL = 6000
_TIE = 1 + 1e-9


def stretches_for(lines: int) -> int:
    """How finely each of that many lines can be drawn, if the page is to stay small."""
    return min(max(_STRETCHES_FOR_ALL // max(lines, 1), 2), _MOST_STRETCHES)


def extremes(values: Array, stretches: int) -> Array:
    """The rows of the first and the last value, and of each stretch's highest and lowest.

    Values that are missing count as neither.
    """
    count = len(values)
    if count <= 2 * stretches:
        return np.arange(count)
    width = -(-count // stretches)
    blocks = np.pad(values, (0, -count % width), mode="edge").reshape(-1, width)
    missing, starts = np.isnan(blocks), np.arange(0, count, width)
    highest = starts + np.where(missing, -np.inf, blocks).argmax(axis=1)
    lowest = starts + np.where(missing, np.inf, blocks).argmin(axis=1)
    return np.unique(np.concatenate([[0, count - 1], highest, lowest]))


def apart(places: Array, amounts: Array, size: Callable[[float], float]) -> tuple[Array, Array]:
    """Join marks until none overlap: the row of the largest in each group, and the group's total.

    `places` ascend, in pixels, and `size` gives the width in pixels of the mark for an amount.
    """
    # Marks on one pixel are joined at once, which keeps the loop short for a million of them.
    starts = np.flatnonzero(np.diff(np.floor(places), prepend=-np.inf))
    groups: list[tuple[int, float]] = []
    for start, end in pairwise([*starts, len(places)]):
        row, total = start + int(amounts[start:end].argmax()), float(amounts[start:end].sum())
        while (
            groups and places[row] - places[groups[-1][0]] < (size(total) + size(groups[-1][1])) / 2
        ):
            earlier, its_total = groups.pop()
            row, total = (
                (row if amounts[row] > amounts[earlier] * _TIE else earlier),
                total + its_total,
            )
        groups.append((row, total))
    return np.array([row for row, _ in groups], int), np.array([total for _, total in groups])
