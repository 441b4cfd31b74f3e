"""From the scores of a forecast on each window to its line in the scorecard."""

from collections.abc import Iterator
from math import atanh, nan, sqrt, tanh

import numpy as np

from owt_bt.studies.bootstrap import Blocks
from owt_bt.studies.chunk import scored_rows
from owt_bt.studies.forecast_scores import Scores
from owt_bt.studies.measures import WindowResults
from owt_bt.studies.samples import Sample
from owt_bt.theory.numbers import Array
from owt_bt.theory.random_walk import skill

MEASURES = ("windows", "skill", "skill_low", "skill_high", "bias", "coverage", "outside_bounds")
_FEWEST_WINDOWS = 4
_NORMAL_REACH = 1.96


def score_all(
    samples: list[Sample], window_results: list[WindowResults]
) -> Iterator[tuple[int, int, dict[str, float]]]:
    """For each batch that takes a forecast: its first row, that of the forecast, and its line."""
    for sample, its in zip(samples, window_results, strict=True):
        sources = scored_rows(sample.batches)
        lines = {source: _line(its, source) for source in set(sources.values())}
        yield from ((row, source, lines[source]) for row, source in sources.items())


def _line(window_results: WindowResults, row: int) -> dict[str, float]:
    table = window_results.store.scores[row][:, window_results.windows]
    spoke = ~np.isnan(table[0])
    told, true, log_error, covered, outside = map(np.asarray, Scores(*table[:, spoke]))
    found = (nan, nan, nan)
    if len(told) >= _FEWEST_WINDOWS:
        blocks = (window_results if spoke.all() else window_results.only(spoke)).blocks
        found = skill_with_interval(told, true, blocks)
    numbers = (len(told), *found, np.expm1(_mean(log_error)), _mean(covered), _mean(outside))
    return dict(zip(MEASURES, numbers, strict=True))


def skill_with_interval(told: Array, true: Array, blocks: Blocks) -> tuple[float, float, float]:
    """To first order a correlation is the mean of each window's influence, which blocks resample.

    The reach is laid out in Fisher's `atanh`, and is never less than for independent windows.
    """
    found = float(skill(told, true))
    if found == 0 or abs(found) > 1 - 1e-9:
        return found, found, found
    x, y = ((values - values.mean()) / values.std() for values in (told, true))
    influence = x * y - found * (x * x + y * y) / 2
    mean, low, high = (float(end[0]) for end in blocks.interval(influence[None]))
    reach = np.maximum(
        max(high - mean, mean - low) / (1 - found**2), _NORMAL_REACH / sqrt(len(told) - 3)
    )
    return found, tanh(atanh(found) - reach), tanh(atanh(found) + reach)


def _mean(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else nan
