"""Asking a predictor on an earlier, finished window, just as it would have been asked then."""

from typing import NamedTuple

from owt_bt.base.times import brief
from owt_bt.components.history import RunInfo, volatility
from owt_bt.components.predictor import Predictor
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
