"""Intervals for means over windows that overlap: a studentised bootstrap of blocks of time.

Every row is resampled with the same blocks, and a difference from the baseline is taken window by
window first, so comparisons are paired. Feeds that cover the same time share their blocks.
"""

from functools import cached_property
from math import isqrt, sqrt

import numpy as np
from scipy.special import betaincinv, stdtrit

from owt_bt.theory.numbers import Array

LEVEL = 0.95
DRAWS = 999
FEW_BLOCKS = 8
"""With fewer, draws repeat each other too often to tell anything, and Student's t stands alone."""
_FEWEST_SPANS = 7
"""With fewer windows that do not overlap, the true mean lies outside their range too often."""
_OVERLAPS_PER_BLOCK = 4
_ROWS_AT_ONCE = 128


class Blocks:
    """Windows in the order of time, cut into stretches that are nearly independent."""

    def __init__(self, first_times: Array, last_times: Array, seed: int) -> None:
        self._seed, windows = seed, len(first_times)
        self.order = np.argsort(first_times, kind="stable")
        begun = np.searchsorted(first_times[self.order], last_times[self.order], side="right")
        self.overlap = int(np.max(begun - np.arange(windows)))
        """The most windows that begin during one window, itself included."""
        # Longer blocks also span calm and wild spells, which outlast the overlap.
        wanted = min(windows // (_OVERLAPS_PER_BLOCK * self.overlap), isqrt(windows))
        self.count = max(wanted, min(windows // self.overlap, FEW_BLOCKS // 2), 1)
        self.edges = np.arange(self.count + 1) * windows // self.count

    def interval(self, values: Array) -> tuple[Array, Array, Array]:
        """The mean of each row over the windows, and the ends of its interval, or NaN."""
        mean = values.mean(axis=1)
        if self.count < 2:
            return mean, mean * np.nan, mean * np.nan
        sums = np.add.reduceat(values[:, self.order] - mean[:, None], self.edges[:-1], axis=1)
        error = np.sqrt(np.sum(sums**2, axis=1) * self.count / (self.count - 1)) / values.shape[1]
        reach = self._critical(sums) * error / sqrt(self._variance_seen)
        return mean, *self._within_range(values, mean, reach)

    def _within_range(self, values: Array, mean: Array, reach: Array) -> tuple[Array, Array]:
        """The ends of an interval of this reach, as far as the extreme windows allow them.

        If few windows differ, their spread says little: the bootstrap reaches much too far, and
        Student's t not far enough. Towards the farther extreme, the limit is then Clopper and
        Pearson's, as if each block lay at one extreme or the other.
        """
        least, most = values.min(axis=1), values.max(axis=1)
        below, above = np.maximum(mean - least, 0), np.maximum(most - mean, 0)
        near, width = np.minimum(below, above), below + above
        hits = self.count * np.maximum(near / np.maximum(width, 1e-300), 1e-12)
        limit = width * betaincinv(hits + 1, self.count - hits, (1 + LEVEL) / 2) - near
        far, bounded = np.minimum(reach, limit), values.shape[1] >= _FEWEST_SPANS * self.overlap
        if self.count < FEW_BLOCKS:
            ties = np.abs(values - np.median(values, axis=1, keepdims=True)) <= 1e-12
            few_differ = ties.mean(axis=1) > 0.5
            far, bounded = np.where(few_differ, limit, reach), bounded | few_differ
        low = np.clip(mean - np.where(below > above, far, reach), least, mean)
        high = np.clip(mean + np.where(above > below, far, reach), mean, np.maximum(most, mean))
        return np.where(bounded, low, mean - reach), np.where(bounded, high, mean + reach)

    @cached_property
    def draws(self) -> Array:
        """How often each draw takes each block."""
        shares = np.full(self.count, 1 / self.count)
        return np.random.default_rng(self._seed).multinomial(self.count, shares, DRAWS)

    @property
    def _variance_seen(self) -> float:
        """Cuts hide the covariance across them. This share is left, if it follows the overlap."""
        length = self.edges[-1] / self.count
        return 1 - (self.overlap - 1 / self.overlap) / (3 * length)

    def _critical(self, sums: Array) -> Array:
        """How many standard errors the interval reaches each way. Skewed ratios need more."""
        student = np.full(len(sums), stdtrit(self.count - 1, (1 + LEVEL) / 2))
        if self.count < FEW_BLOCKS:
            return student
        shares, rank = self.draws.T / self.count, round(LEVEL * (DRAWS + 1)) - 1
        squares = []
        for some in np.split(sums, range(_ROWS_AT_ONCE, len(sums), _ROWS_AT_ONCE)):
            shift = (some @ shares) ** 2
            spread = np.maximum(some**2 @ shares - shift, 1e-6 * shift) + 1e-300
            squares.append(np.partition(shift / spread, rank, axis=1)[:, rank].copy())
        return np.maximum(np.sqrt(np.concatenate(squares) * (self.count - 1)), student)
