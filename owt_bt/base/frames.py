"""Small DataFrames, without the checks that would take much of a short run's time."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray
from pandas.api.internals import create_dataframe_from_blocks  # type: ignore[import-not-found]


def frame_of(blocks: Sequence[Any], index: "pd.Index[Any]", names: Sequence[str]) -> pd.DataFrame:
    """Nothing is copied. A block is a pandas array, or a NumPy array with a row for each column."""
    placed, first = [], 0
    for block in blocks:
        width = len(block) if block.ndim == 2 else 1
        placed.append((block, np.arange(first, first + width)))
        first += width
    return create_dataframe_from_blocks(placed, index, _labels(*names).copy())


def text_array(*texts: str) -> ExtensionArray:
    """A copy of its own. Runs in a loop repeat their labels, and those are slow to convert."""
    return _converted(*texts).copy()


@lru_cache
def _converted(*texts: str) -> ExtensionArray:
    return pd.array(texts, pd.StringDtype(na_value=np.nan))


@lru_cache
def _labels(*names: str) -> "pd.Index[str]":
    return pd.Index(names)
