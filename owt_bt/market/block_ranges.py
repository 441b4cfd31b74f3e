"""The range of the closes in each block of a long series, which spares later passes over it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from owt_bt.market.side import Side
from owt_bt.theory.numbers import Array

BLOCK = 256
_CACHED_BLOCKS = 256  # so many stay in the processor's cache between their lows and their highs


@dataclass(frozen=True)
class BlockRanges:
    """The blocks follow each other from the row `first`. The rows around them are in none."""

    close: Array
    first: int
    lows: Array
    highs: Array

    @classmethod
    def of(cls, close: Array) -> Self:
        # As integers, positive floats keep their order, and all others lie below or above them.
        bits = close[: len(close) // BLOCK * BLOCK].view(np.int64)
        lows, highs = np.empty((2, len(bits) // BLOCK), np.int64)
        starts = np.arange(_CACHED_BLOCKS) * BLOCK
        for first in range(0, len(lows), _CACHED_BLOCKS):
            blocks = slice(first, first + _CACHED_BLOCKS)
            part = bits[blocks.start * BLOCK : blocks.stop * BLOCK]
            for extreme, found in ((np.minimum, lows[blocks]), (np.maximum, highs[blocks])):
                extreme.reduceat(part, starts[: len(found)], out=found)
        return cls(close, 0, lows.view(float), highs.view(float))

    def __getitem__(self, rows: slice) -> Self:
        start, stop, step = rows.indices(len(self.close))
        skipped = max(-((self.first - start) // BLOCK), 0)
        kept = slice(skipped, max((stop - self.first) // BLOCK, 0) if step == 1 else 0)
        first = self.first + skipped * BLOCK - start
        return type(self)(self.close[rows], first, self.lows[kept], self.highs[kept])

    @property
    def extremes(self) -> Array:
        """A few of the closes, among which are the lowest and the highest, or an unusable one."""
        before, after = self.close[: self.first], self.close[self._stop :]
        return np.concatenate([before, self.lows, self.highs, after])

    def may_be_best_so_far(self, side: Side) -> Array:
        """A few rows in order, among which are all whose close beats those before it."""
        bests = side.pick(self.highs, self.lows)
        earlier = side.better.accumulate(bests)[:-1]
        blocks = np.flatnonzero(side.beats(bests[1:], earlier)) + 1
        closes = self.close[self.first : self._stop].reshape(-1, BLOCK)[blocks]
        block, row = np.divmod(np.flatnonzero(side.beats(closes, earlier[blocks - 1, None])), BLOCK)
        opening = np.arange(min(self.first + BLOCK, self._stop, len(self.close)))
        closing = np.arange(self._stop, len(self.close))
        return np.concatenate([opening, self.first + blocks[block] * BLOCK + row, closing])

    @property
    def _stop(self) -> int:
        return self.first + len(self.lows) * BLOCK
