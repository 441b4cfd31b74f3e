"""Telling an earlier download from a user's own table that only looks like one."""

from collections.abc import Callable
from datetime import datetime

import numpy as np
import pandas as pd

from owt_bt.errors import DataError
from owt_bt.market.bars import Bars

from .cache import stored_series
from .candles import Span


def can_replace(
    old: pd.DataFrame, new: pd.DataFrame, read: Callable[[datetime, datetime], Bars]
) -> bool:
    """Whether every row of `old` is in `new`, or `old` is just what a download would give.

    Args:
        old: Candles by time, without a repeat.
        new: The candles that would take their place.
        read: Gives the candles of the new ones' market from one time to another.
    """
    shared = old.index.intersection(new.index)
    agrees = len(shared) > 0 and _same(old.loc[shared], new.loc[shared])
    if agrees and len(shared) == len(old):
        return True
    first, last = old.index.min(), old.index.max()
    span = Span(round(first.timestamp() * 1000), round(last.timestamp() * 1000) + 1)
    if any(_same(old, table.to_pandas().set_index("time")) for table in stored_series(span)):
        return True
    try:  # the cache may have been cleared since
        return agrees and _same(old, read(first.to_pydatetime(), last.to_pydatetime()).to_frame())
    except DataError:
        return False


def _same(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    return np.array_equal(one, other, equal_nan=True) and bool((one.index == other.index).all())
