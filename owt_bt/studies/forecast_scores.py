"""How a predictor's first forecast fared in each window, whichever strategies traded on it."""

from math import nan, sqrt
from typing import NamedTuple

import numpy as np

from owt_bt.market.terms import RunTerms
from owt_bt.studies.forecast_table import ForecastTable
from owt_bt.theory.numbers import Array, Numbers
from owt_bt.theory.random_walk import surprise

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


def scores_of(forecasts: ForecastTable, terms: RunTerms, closes: Array) -> Array:
    """A row for each field of `Scores`. It has a column for each window, as `closes` has."""
    first, side = ForecastTable(*(column[0] for column in forecasts)), terms.side
    value, of_last, sigma = first.stated_value, first.of_last > 0, np.nan_to_num(terms.volatility)
    bar, windows = np.nan_to_num(first.bar).astype(np.intp), np.arange(len(value))
    outcome = np.where(of_last, closes[-1], side.better.reduce(closes))
    best_so_far = side.better.accumulate(closes[: bar.max() + 1])[bar, windows]
    levels = np.log(side.gain(np.array([value, outcome, best_so_far]), closes[bar, windows]))
    left = len(closes) - 1 - bar
    level, spread = np.where(of_last, 0, -_UNSEEN * sigma), sigma * np.sqrt(left + 0.5 * (left > 0))
    unit = np.where(sigma > 0, sigma * sqrt(len(closes) - 1), 1)
    told, true = np.asarray(surprise(levels[:2], level, levels[2], spread, of_last)) / unit
    is_covered = (first.stated_low <= outcome) & (outcome <= first.stated_high)
    covered = np.where(np.isnan(first.stated_low), nan, is_covered)
    outside = (value < terms.low) | (value > terms.high)
    scores = Scores(told, true, np.log(value / outcome), covered, outside)
    return np.where(np.isnan(value), nan, np.array(scores))
