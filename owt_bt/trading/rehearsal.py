"""Asking a predictor on an earlier, finished window, just as it would have been asked then."""

from contextlib import suppress
from math import inf, nan
from typing import NamedTuple

import numpy as np

from owt_bt.base.times import brief
from owt_bt.components.history import RunInfo, volatility
from owt_bt.components.predictor import Predictor
from owt_bt.components.windows import WindowForecasts, WindowsInfo, for_windows, takes_windows
from owt_bt.errors import OwtError, PluginError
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


def forecasts_for_windows(predictor: Predictor, run: WindowsInfo) -> WindowForecasts | None:
    """None unless every answer is a price. Asking window by window then says what is wrong."""
    ask, first, length = for_windows(predictor), predictor.reveal_at, run.bars_left + 1
    if ask is None or not isinstance(first, int):
        return None
    bars = np.array(range(first, length, predictor.every or length), np.intp)
    values = np.full((len(run.best_price), len(bars)), nan)
    with np.errstate(all="ignore"), suppress(OverflowError, OwtError):
        for place, bar in enumerate(bars.tolist()):
            answer = ask(run := run.on_bar(bar))
            if isinstance(answer, WindowForecasts):
                return answer
            values[:, place] = answer
    if not np.all((values > 0) & (values < inf)):
        return None
    window, asked = np.indices(values.shape).reshape(2, -1)
    blank, no = (np.broadcast_to(x, values.size) for x in (nan, False))
    return WindowForecasts(window, bars[asked], values.ravel(), blank, blank, no)
