"""Prices that leap from one bar to the next, and whether a split could be the cause."""

import numpy as np
from numpy.typing import NDArray

from owt_bt.base.formatting import counted
from owt_bt.base.times import brief
from owt_bt.market.bars import Bars

from .numbers import Floats
from .table import Mask
from .vocabulary import meaning

_JUMP = np.log(1.4)  # a 3-for-2 split on a day that rises a little
_TIMES_THE_USUAL_MOVE = 5
# Around 3 for 2 and 2 for 1. From 3 for 1 on, markets move so rarely that any factor may be one.
_SPLIT_FACTORS = ((1.44, 1.56), (1.8, 2.2), (2.7, np.inf))


def jumps(bars: Bars) -> list[str]:
    moves = np.diff(np.log(bars.close))
    sizes = np.abs(moves)
    at = np.flatnonzero(sizes >= _JUMP)
    if len(at) and len(sizes) > 1:
        at = at[sizes[at] > _TIMES_THE_USUAL_MOVE * np.quantile(sizes, 0.5, method="lower")]
    if not len(at):
        return []
    adjusted = _adjusted_close(bars)
    are_splits = _may_be_splits(bars, moves, at, adjusted)
    kept = "The prices were left as they are."
    fix = f"{adjusted!r} is adjusted for splits. To trade on it, set `column` to {adjusted!r}."
    kinds = (
        (at[are_splits], "the size of a split", f"The column {fix}" if adjusted else kept),
        (at[~are_splits], "by a factor of 1.4 or more", kept),
    )
    return [
        f"Found {counted(len(some), 'jump')} {kind}; the largest is from "
        f"{_described(bars, some[sizes[some].argmax()])}. {advice}"
        for some, kind, advice in kinds
        if len(some)
    ]


def _described(bars: Bars, at: int) -> str:
    return f"{bars.close[at]:.10g} to {bars.close[at + 1]:.10g} at {brief(bars.times[at + 1])}"


def _adjusted_close(bars: Bars) -> str | None:
    """The one adjusted close that goes with the price."""
    own = meaning(bars.column or "close")
    names = [
        name
        for name, values in bars.columns.items()
        if values.dtype.kind in "if"
        and (found := meaning(name)).adjusted
        and found.role in ("close", "last", "price")
        and found.rest in (own.rest, ())
    ]
    return names[0] if len(names) == 1 and not own.adjusted else None


def _may_be_splits(bars: Bars, moves: Floats, at: NDArray[np.intp], adjusted: str | None) -> Mask:
    """An adjusted close shows a split by not jumping with the price.

    Without one, a split has a round factor, happens before the bar opens, and stands alone.
    """
    with np.errstate(all="ignore"):
        if adjusted:
            other = bars.columns[adjusted]
            return np.abs(np.log(other[at + 1] / other[at])) < np.abs(moves[at]) / 2
        factors = np.exp(np.abs(moves[at]))
        opens = bars.columns.get("open", bars.close)[at + 1]
        in_the_bar = np.log(opens / bars.close[at]) / moves[at] < 0.5
    is_round = np.any([(low < factors) & (factors < high) for low, high in _SPLIT_FACTORS], axis=0)
    around = np.pad(np.abs(moves), 1)
    is_alone = np.maximum(around[at], around[at + 2]) < np.abs(moves[at]) / 2
    return is_round & ~in_the_bar & is_alone
