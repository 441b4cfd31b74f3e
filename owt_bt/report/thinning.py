"""Choosing the few thousand points that draw the same picture as millions."""

import numpy as np

from owt_bt.theory.numbers import Array

_MOST_STRETCHES = 1000
_STRETCHES_FOR_ALL = 6000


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


def merged(bars: Array, amounts: Array, most: int) -> tuple[Array, Array]:
    """At most that many fills: the row of the largest in each stretch, and the stretch's total."""
    if len(bars) <= most:
        return np.arange(len(bars)), amounts
    stretch = (bars - bars[0]) * most // (bars[-1] - bars[0] + 1)
    starts = np.flatnonzero(np.diff(stretch, prepend=-1))
    largest = starts + [part.argmax() for part in np.split(amounts, starts[1:])]
    return largest, np.add.reduceat(amounts, starts)
