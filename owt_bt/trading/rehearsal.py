"""Asking a predictor on an earlier, finished window, just as it would have been asked then."""

from contextlib import suppress
from math import inf
from typing import NamedTuple

import numpy as np

from owt_bt.base.times import brief
from owt_bt.components.history import RunInfo, volatility
from owt_bt.components.predictor import Predictor
from owt_bt.components.windows import WindowsInfo, for_windows, takes_windows
from owt_bt.errors import PluginError
from owt_bt.market.bars import Bars
from owt_bt.market.side import Side
from owt_bt.theory.numbers import Array
from owt_bt.trading.forecast import Forecast, forecast

LEAST_HISTORY = 10
"""The fewest bars that a rehearsed window has before it."""


class Rehearsal(NamedTuple):
    forecast: Forecast
    closes: Array
    """Of the window."""
    volatility: float
    """Of the history before it."""


def rehearse(predictor: Predictor, bars: Bars, lead: int, side: Side) -> Rehearsal:
    """What a fresh copy of the predictor says in the window after the first `lead` bars."""
    closes, sigma = bars.close[lead:], volatility(bars.close[:lead])
    start = RunInfo(side, 0, len(closes) - 1, float(closes[0]), sigma, closes)
    try:
        return Rehearsal(forecast(predictor, bars, lead, start), closes, sigma)
    except PluginError as error:
        raise PluginError(
            f"in the earlier window from {brief(bars.times[lead])}, with {lead:,} bars of "
            f"history, {error}"
        ) from error


def answers_for_windows(predictor: Predictor) -> bool:
    """A time in `reveal_at` is another bar in each window."""
    return isinstance(predictor.reveal_at, int) and takes_windows(predictor)


def prices_for_windows(predictor: Predictor, run: WindowsInfo) -> tuple[range, Array] | None:
    """The bars on which it speaks, and for each of them its price in every window.

    None unless every answer is a price. Asking window by window then says what is wrong.
    """
    ask, first, length = for_windows(predictor), predictor.reveal_at, run.bars_left + 1
    if ask is None or not isinstance(first, int):
        return None
    bars = range(first, length, predictor.every or length)
    values = np.full((len(bars), len(run.best_price)), np.nan)
    with np.errstate(all="ignore"), suppress(OverflowError):
        for row, bar in enumerate(bars):
            run = run.on_bar(bar)
            values[row] = ask(run)
    return (bars, values) if np.all((values > 0) & (values < inf)) else None
