"""What is read from blocks equals what a pass over every price gives."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from owt_bt import DataError
from owt_bt.market.bars import Bars
from owt_bt.market.block_ranges import BlockRanges
from owt_bt.market.price_paths import PricePaths, records, sums_before
from owt_bt.market.side import Side


def walk(seed, length):
    """In whole numbers, so that it often comes back to just its best price."""
    return 1000.0 + np.cumsum(np.random.default_rng(seed).integers(-2, 3, length))


@pytest.mark.parametrize("side", Side)
def test_any_slice_of_a_slice_keeps_its_extremes_and_its_new_highs(side):
    rng = np.random.default_rng(0)
    for seed in range(300):
        ranges = BlockRanges.of(walk(seed, rng.integers(2, 3000)))
        for step in (1, rng.choice([1, 1, 1, 2])):
            start, last = np.sort(rng.integers(0, len(ranges.close), 2))
            ranges = ranges[start : last + 1 : step]
        close, rows = ranges.close, ranges.may_be_best_so_far(side)
        assert side.worse.reduce(ranges.extremes) == side.worse.reduce(close)
        found = rows[records(side, close[rows])]
        np.testing.assert_array_equal(found, np.flatnonzero(records(side, close)))


@pytest.mark.parametrize("length", [255, 2**16, 2**16 + 256, 2**17 + 700])
def test_every_whole_block_of_a_long_series_has_its_range(length):
    close = walk(0, length) + 5000
    ranges, blocks = BlockRanges.of(close), close[: length // 256 * 256].reshape(-1, 256)
    np.testing.assert_array_equal(ranges.lows, blocks.min(axis=1))
    np.testing.assert_array_equal(ranges.highs, blocks.max(axis=1))


def test_ranges_count_only_for_the_prices_that_they_came_from():
    bars = Bars.from_pandas(pd.Series(walk(0, 9000)))
    other = replace(bars, columns={"close": walk(1, 9000)})
    for each in (bars[100:], other, other[100:]):
        paths = PricePaths(Side.SELL, each.close, known_ranges=each.ranges)
        assert paths.worst_close == each.close.min()
        assert paths.best_price("close") == each.close.max()


@pytest.mark.parametrize("row", [0, 300, 999])
@pytest.mark.parametrize("price", [0, -1, np.nan, np.inf])
def test_a_bad_price_is_found_inside_and_after_the_blocks(row, price):
    close = walk(0, 1000)
    close[row] = price
    with pytest.raises(DataError, match="must be positive and finite"):
        Bars.from_pandas(pd.Series(close))


@pytest.mark.parametrize("rows", [[0], [0, 0, 7, 7, 500], [3, 499], [500], range(501)])
def test_sums_before_rows(rows):
    values = walk(0, 500)
    assert sums_before(np.array(rows), values).tolist() == [values[:row].sum() for row in rows]
