"""Tell open, high, low and close apart by their values, where the file has no header."""

from collections.abc import Mapping

import numpy as np

from .numbers import Floats

_TOLERATED_SHARE = 0.05
_WIDEST_BAR = 2.0
_ENOUGH_ROWS = 20


def find_candles(columns: Mapping[str, Floats]) -> dict[str, str] | None:
    """The names by role, from the first four neighbours that behave as the parts of a bar.

    The rows must be in time order.
    """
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
        left_opens = _opens(bars[:, left], bars[:, right], usual=(high, low) == (1, 2))
        if left_opens is None:
            return None
        first, last = (left, right) if left_opens else (right, left)
        return {"open": four[first], "high": four[high], "low": four[low], "close": four[last]}
    return None


def _extreme(is_extreme: np.ndarray, preference: list[int]) -> int | None:
    shares = is_extreme.mean(axis=0)
    best = max(preference, key=lambda at: shares[at])
    return best if shares[best] >= 1 - _TOLERATED_SHARE else None


def _opens(left: Floats, right: Floats, usual: bool) -> bool | None:
    """Whether `left` is the open: a bar opens near the close before it. None if unclear."""
    if np.array_equal(left, right):
        return True
    forward = np.abs(np.log(left[1:] / right[:-1])).sum()
    backward = np.abs(np.log(right[1:] / left[:-1])).sum()
    margin = 1.3 if len(left) >= _ENOUGH_ROWS else 5
    if forward > margin * backward:
        return False if len(left) > 2 else None
    return True if usual or backward > margin * forward else None
