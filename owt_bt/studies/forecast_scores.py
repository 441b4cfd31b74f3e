"""How a predictor's first forecast fared in one window, whichever strategies traded on it."""

from math import isnan, log, nan, sqrt
from typing import NamedTuple

import numpy as np

from owt_bt.market.terms import RunTerms
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.theory.random_walk import surprise
from owt_bt.trading.forecast import Forecast

_UNSEEN = 0.5826
"""By how many σ the best close falls short of a continuous walk's peak: `-ζ(1/2) / √(2π)`. Without
this and half a bar more, repeating the best so far would look skilful late in a window."""


class Scores(NamedTuple):
    """For one window, or arrays for many. All are NaN where no forecast came."""

    told: Numbers = nan
    """The forecast beyond what a random walk expected, in `σ √bars`."""
    true: Numbers = nan
    """The same for the outcome."""
    log_error: Numbers = nan
    covered: Numbers = nan
    """1 if its interval held the outcome, 0 if not, and NaN without one."""
    outside_bounds: Numbers = nan


def scores_of(forecast: Forecast, terms: RunTerms, closes: Array) -> Scores:
    if not forecast:
        return Scores()
    bar, side = min(forecast), terms.side
    said, sigma = forecast[bar].stated, 0.0 if isnan(terms.volatility) else float(terms.volatility)
    outcome = closes[-1] if said.of == "last" else side.better.reduce(closes)
    prices = np.array([said.value, outcome, side.better.reduce(closes[: bar + 1])])
    levels = np.log(side.gain(prices, closes[bar]))
    left, of_last = len(closes) - 1 - bar, said.of == "last"
    level, spread = (0.0 if of_last else -_UNSEEN * sigma), sigma * sqrt(left and left + 0.5)
    surprises = np.asarray(surprise(levels[:2], level, levels[2], spread, of_last))
    told, true = surprises / (sigma * sqrt(len(closes) - 1) or 1.0)
    covered = nan if said.low is None else float(said.low <= outcome <= said.high)
    outside = float(not terms.low <= said.value <= terms.high)
    return Scores(told, true, log(said.value / outcome), covered, outside)
