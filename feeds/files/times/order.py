"""Whether rows are oldest first, where their times cannot be used as they are."""

import re
from contextlib import suppress
from itertools import pairwise

import numpy as np

from owt_bt.errors import DataError

from ..cells import is_date
from ..table import Table, as_text
from .column import find_time
from .conversion import read_times
from .dates import ORDERS
from .epochs import Instants


def is_in_order(table: Table) -> bool:
    """Ambiguous dates are in order if they rise under one of their readings."""
    time = find_time(table)
    if time is None:
        return True
    written = as_text(table.columns[time]).fill_null("")
    if not table.mostly(time, is_date) or table.mostly(time, str.isdecimal):
        return _labels_are_in_order(written.to_pylist())
    readings = []
    for order in (None, *ORDERS):
        with suppress(DataError):
            times = read_times(table, time, time_format=order, strict=False)
            readings += [] if np.isnat(times).all() else [times]
    if not readings:
        return _labels_are_in_order(written.to_pylist())
    return any(map(_times_are_in_order, readings))


def _labels_are_in_order(labels: list[str]) -> bool:
    """Of labels in no known form, only numbers that mostly fall show that the newest is first."""
    numbers = [[*map(int, re.findall(r"^-\d{1,19}|\d{1,19}", label))] for label in labels]
    rises = sum(one < later for one, later in pairwise(numbers))
    return sum(one > later for one, later in pairwise(numbers)) <= 3 * rises


def _times_are_in_order(times: Instants) -> bool:
    """Ticks share their seconds and bars their dates, but one day that comes twice is a fault."""
    steps = np.diff(times)
    repeats = np.count_nonzero(steps == np.timedelta64(0))
    is_stray = 0 < 3 * repeats < len(steps) and np.median(steps) >= np.timedelta64(23, "h")
    return bool((steps >= np.timedelta64(0)).all()) and not is_stray
