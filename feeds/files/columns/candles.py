"""Tell open, high, low and close apart by their values, where names do not tell."""

from contextlib import suppress

import numpy as np

from owt_bt.errors import DataError

from ..numbers import Floats, read_numbers
from ..table import Mask, Table
from ..times.epochs import Instants

_SAMPLE_ROWS = 2000
_ENOUGH_ROWS = 20
_NEARLY_ALL = 0.95
_WIDEST_BAR = 2.0


def find_candles(
    table: Table, names: list[str], times: Instants, decimal: str | None
) -> dict[str, str] | None:
    """The names by role, from the first four neighbours that behave as the parts of a bar."""
    head, order = table.head(_SAMPLE_ROWS), np.argsort(times[:_SAMPLE_ROWS], kind="stable")
    columns = {}
    for name in names if len(names) >= 4 else ():
        with suppress(DataError):
            columns[name] = read_numbers(head, name, decimal=decimal, strict=False)[order]
    names = list(columns)
    for start in range(len(names) - 3):
        four = names[start : start + 4]
        bars = np.column_stack([columns[name] for name in four])
        bars = bars[((bars > 0) & np.isfinite(bars)).all(axis=1)]
        if not len(bars) or np.median(bars.max(axis=1) / bars.min(axis=1)) > _WIDEST_BAR:
            continue
        high = _extreme(bars == bars.max(axis=1, keepdims=True), [1, 2, 0, 3])
        low = _extreme(
            bars == bars.min(axis=1, keepdims=True), [at for at in (2, 3, 0, 1) if at != high]
        )
        if high is None or low is None:
            continue
        left, right = (at for at in range(4) if at not in (high, low))
        is_usual = (high, low) == (1, 2) and not table.named
        left_opens = _opens(bars[:, left], bars[:, right], is_usual, table.named)
        if left_opens is None:
            return None
        first, last = (left, right) if left_opens else (right, left)
        roles = {"open": four[first], "high": four[high], "low": four[low], "close": four[last]}
        return roles if table.named else roles | _volume(columns, names[start + 4 :], roles)
    return None


def _extreme(is_extreme: Mask, preference: list[int]) -> int | None:
    shares = is_extreme.mean(axis=0)
    best = max(preference, key=lambda at: shares[at])
    return best if shares[best] >= _NEARLY_ALL else None


def _opens(left: Floats, right: Floats, is_usual: bool, named: bool) -> bool | None:
    """Whether `left` is the open: a bar opens near the close before it. None if unclear."""
    enough = len(left) >= _ENOUGH_ROWS
    # Four named series may be four instruments, but those do not keep crossing each other.
    if named and not (enough and min((left < right).mean(), (left > right).mean()) > 0.2):
        return None
    if np.array_equal(left, right):
        return True
    forward = np.abs(np.log(left[1:] / right[:-1])).sum()
    backward = np.abs(np.log(right[1:] / left[:-1])).sum()
    margin = 1.3 if enough else 5
    if forward > margin * backward:
        return False if len(left) > 2 else None
    return True if is_usual or backward > margin * forward else None


def _volume(columns: dict[str, Floats], after: list[str], roles: dict[str, str]) -> dict[str, str]:
    """The next column, unless that is an average price, which is 0 when nothing was traded."""
    low, high = columns[roles["low"]], columns[roles["high"]]
    for name in after:
        traded = columns[name] > 0
        within = (columns[name] >= low * 0.999) & (columns[name] <= high * 1.001)
        if not traded.any() or within[traded].mean() < _NEARLY_ALL:
            return {"volume": name}
    return {}
