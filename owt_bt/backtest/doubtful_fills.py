"""Fills that the data allows, but that a real order may not have got."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from owt_bt.backtest.preparation import PreparedRun
from owt_bt.base.formatting import number
from owt_bt.base.times import brief
from owt_bt.market.fills import Fills
from owt_bt.market.price_paths import known_or

_NEIGHBOURS = 10
_TIMES_THE_USUAL_RANGE = 4
_LEAST_WICK = 0.002


def doubtful_fills(prepared: PreparedRun, fills: Fills) -> Iterator[str]:
    traded, fills = prepared.traded, fills.without_padding()
    if prepared.sizer.execution.fill == "limit" and prepared.paths.extreme is not None:
        wicks = [
            bar
            for bar in np.unique(fills.bar)
            if _is_on_a_lone_wick(prepared, bar, fills.price[fills.bar == bar])
        ]
        if wicks:
            yield (
                f"it filled on a lone wick {_where(prepared, wicks)}: the "
                f"{prepared.config.side.pick('high', 'low')} of "
                f"{number(float(prepared.paths.extreme[wicks[0]]))} is far from every price "
                "around it. Check that this price really traded."
            )
    volume = traded.columns.get("volume")
    # A source that knows no volumes, as of currencies, may write zero for all.
    if volume is not None and (prepared.bars.columns["volume"] > 0).any():
        idle = np.unique(fills.bar[volume[fills.bar] == 0]).tolist()
        if idle:
            yield f"it filled on a bar without volume {_where(prepared, idle)}, when nobody traded."


def _where(prepared: PreparedRun, bars: list[int]) -> str:
    more = f", and on {len(bars) - 1:,} more" if len(bars) > 1 else ""
    return f"at {brief(prepared.traded.times[bars[0]])} (bar {bars[0]}{more})"


def _is_on_a_lone_wick(prepared: PreparedRun, bar: int, prices: NDArray[np.float64]) -> bool:
    """Whether only a high (a buyer's low) reached these prices, far beyond the bars around it."""
    side, row = prepared.config.side, prepared.warmup + bar
    first = max(row - _NEIGHBOURS, 0)
    near, at = prepared.bars[first : row + _NEIGHBOURS + 1], row - first
    if len(near) < 3:
        return False
    close = near.close
    high, low, open_ = (
        known_or(near.columns.get(n, close), close) for n in ("high", "low", "open")
    )
    extreme = np.asarray(side.pick(high, low))
    beside = np.delete(extreme[max(at - 1, 0) : at + 2], min(at, 1))
    supported = side.better.reduce([*beside, close[at], np.asarray(open_)[at]])
    usual = max(np.median(np.log(high / low)), np.median(np.abs(np.diff(np.log(close)))))
    wick = np.log(side.gain(extreme[at], supported))
    is_lone = wick > max(_TIMES_THE_USUAL_RANGE * usual, _LEAST_WICK)
    return bool(is_lone and side.beats(prices, supported).any())
