"""What a predictor's rehearsals showed, as the moments from which a belief is learnt."""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from owt_bt.components.history import recent_volatilities
from owt_bt.components.predictor import Predictor
from owt_bt.components.windows import WindowsInfo
from owt_bt.errors import OwtError
from owt_bt.market.bars import Bars
from owt_bt.market.side import Side
from owt_bt.market.track_record import CASES, case_of
from owt_bt.theory.belief import moments_of
from owt_bt.theory.numbers import Array
from owt_bt.theory.random_walk import expected_outcome
from owt_bt.trading.rehearsal import forecasts_for_windows, rehearse

_MOST_CELLS = 1_000_000


class Evidence(NamedTuple):
    """Of the rehearsals in which the predictor spoke, in order of time."""

    starts: Array
    moments: Array
    """By rehearsal and case, and zero where no forecast came."""
    least_named: Array
    most_named: Array


def evidence_of(
    predictor: Predictor, side: Side, bars: Bars, starts: Array, lead: int, length: int
) -> tuple[Evidence, dict[int, str]]:
    """From the windows that start at these rows, and the error of each in which it failed."""
    size, parts, failures = max(_MOST_CELLS // (lead + length), 1), [], dict[int, str]()
    for rows in np.split(starts, range(size, len(starts), size)):
        run = WindowsInfo.at_start(side, bars, rows, lead, length)
        forecasts = _forecasts_at_once(predictor, run)
        if forecasts is None:
            forecasts, failed = _forecasts_singly(predictor, side, bars, rows, lead, length)
            failures |= failed
        parts.append(_weighed(forecasts, run, rows))
    return Evidence(*map(np.concatenate, zip(*parts, strict=True))), failures


def _forecasts_at_once(predictor: Predictor, run: WindowsInfo) -> Array | None:
    """A column for each forecast: its window, its bar, its price, and whether that is the last."""
    said = forecasts_for_windows(predictor, run)
    return None if said is None else np.array([said.window, said.bar, said.value, said.of_last])


def _forecasts_singly(
    predictor: Predictor, side: Side, bars: Bars, starts: Array, lead: int, length: int
) -> tuple[Array, dict[int, str]]:
    forecasts, failures = [], {}
    for window, start in enumerate(starts.tolist()):
        try:
            forecast = rehearse(predictor, bars[start - lead : start + length], lead, side).forecast
        except OwtError as error:
            if isinstance(error.__cause__, MemoryError):
                raise
            failures[start] = str(error)
            continue
        for bar, prediction in forecast.items():
            forecasts.append((window, bar, prediction.stated.value, prediction.stated.of == "last"))
    return np.reshape(forecasts, (-1, 4)).T, failures


def _weighed(forecasts: Array, run: WindowsInfo, starts: Array) -> Evidence:
    steps, closes = run.bars_left, run.future
    spreads = recent_volatilities(run.closes[:, :-1]) * sqrt(steps)
    forecasts = forecasts[:, (forecasts[1] < steps) & (spreads[forecasts[0].astype(np.intp)] > 0)]
    (window, bar), value, of_last = forecasts[:2].astype(np.intp), forecasts[2], forecasts[3] > 0
    spread, tops = spreads[window], run.side.better.accumulate(closes, axis=1)
    outcome = np.where(of_last, closes[window, -1], tops[window, -1])
    level, top, named, came = (
        np.log(run.side.gain(prices, closes[window, 0])) / spread
        for prices in (closes[window, bar], tops[window, bar], value, outcome)
    )
    expected = expected_outcome(level, top, np.sqrt(1 - bar / max(steps, 1)), of_last)
    repeat = np.where(of_last, 0.0, top - expected)
    spoken, place = np.unique(window, return_inverse=True)
    groups, count = place * CASES + case_of(of_last, bar, steps + 1), len(spoken)
    moments = moments_of(named - expected, came - expected, repeat, spread, groups, count * CASES)
    least, most = np.full(count, inf), np.zeros(count)
    np.minimum.at(least, place, value)
    np.maximum.at(most, place, value)
    return Evidence(starts[spoken], moments.reshape(count, CASES, 5, 5), least, most)
