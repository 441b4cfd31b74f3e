"""What a reader must know before trusting a study's numbers, in sentences."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from owt_bt.backtest.notes import grouped, hindsight_notes
from owt_bt.base.times import brief, first_instant
from owt_bt.components.policy import needs_prediction
from owt_bt.components.prediction import FROM_A_RETURN
from owt_bt.studies.axes import uses_no_history
from owt_bt.studies.bootstrap import FEW_BLOCKS
from owt_bt.studies.first_release import labels_with_corrected_rules
from owt_bt.studies.grid import Grid
from owt_bt.studies.measures import WindowResults
from owt_bt.studies.samples import Sample
from owt_bt.studies.store import RunStore
from owt_bt.theory.numbers import Array

_MOST_REASONS = 3
OFTEN_OUTSIDE = 0.5
"""The share of forecasts beyond the bounds from which a result is mostly that of clipping."""


def study_notes(
    grid: Grid,
    samples: list[Sample],
    window_results: list[WindowResults],
    measured: dict[str, Array],
) -> Iterator[str]:
    """Each note once, though several samples may give it."""
    notes = [*_hindsight(grid, samples), *_first_release(samples, window_results[0].store)]
    for sample, its in zip(samples, window_results, strict=True):
        notes += [*_left_out(sample, its), *_thin(its), *_silence(grid, sample, its)]
        notes += grouped(_learnt(grid, sample, its))
    warnings = sorted(window_results[0].store.warnings)
    notes += grouped((label, f"in some runs {warning}") for label, warning in warnings)
    notes += [*_breaches(grid, measured), *_sweep(grid)]
    for sample in samples:
        for series in sample.series:
            named = f"{series.name}: " if len(sample.series) + len(samples) > 2 else ""
            notes += [named + note for note in series.bars.notes]
    return iter(dict.fromkeys(notes))


def forecast_notes(
    forecasts: pd.DataFrame, break_even: pd.DataFrame | None, baseline: str
) -> Iterator[str]:
    """Where a forecast is not what the table of results takes it for."""
    outside = forecasts.groupby("label", sort=False)["outside_bounds"].max()
    clipped = (
        "the forecast lay outside the bounds in {:.0%} of windows, so the result says little about "
        f"its worth. Check that the predictor gives a price. {FROM_A_RETURN}"
    )
    often = outside[outside >= OFTEN_OUTSIDE]
    yield from grouped((str(label), clipped.format(share)) for label, share in often.items())
    if break_even is not None:
        enough = break_even["own_skill"] >= break_even["skill"]
        loses = (
            f"your predictor has the skill that breaks even, and still loses to {baseline}. The "
            "break-even figure supposes a forecast without bias, so check whether yours is often "
            "too high or too low, or predicts moves that are too large or too small."
        )
        losers = break_even.index[enough & (break_even["own_vs_baseline_bps"] < 0)]
        yield from grouped((label, loses) for label in losers)


def _hindsight(grid: Grid, samples: list[Sample]) -> Iterator[str]:
    for sample in samples:
        for batch in sample.batches:
            if batch.rows.start < grid.shown:
                yield from hindsight_notes(batch.config)
    if grid.curves:
        yield (
            "Hindsight: the break-even figures come from an oracle that saw each window's best "
            "price. They show what a forecast would be worth, not that one exists."
        )


def _first_release(samples: list[Sample], store: RunStore) -> Iterator[str]:
    if store.from_first_release.any() and (labels := labels_with_corrected_rules(samples)):
        yield (
            "These are the numbers that owt-bt 0.1.0 stored. Its rules for small orders and for "
            f"the guard have since been corrected, which can change those of {', '.join(labels)}. "
            "For today's numbers, run the study into another folder."
        )


def _left_out(sample: Sample, window_results: WindowResults) -> Iterator[str]:
    reasons: dict[str, list[int]] = {}
    for window, reason in sorted(window_results.store.left_out.items()):
        if window in sample.windows:
            reasons.setdefault(re.sub(r"\d[\d.,e+-]*", "", reason), []).append(window)
    by_count, times = sorted(reasons.values(), key=len, reverse=True), sample.times(0)
    for windows in by_count[:_MOST_REASONS]:
        name = next(series.name for series in sample.series if windows[0] in series.windows)
        time = brief(first_instant(pd.Timestamp(times[windows[0] - sample.windows.start])))
        yield (
            f"{len(windows):,} of {len(sample.windows):,} windows "
            f"{'was' if len(windows) == 1 else 'were'} left out for all strategies. In the one "
            f"from {time} in {name}: {window_results.store.left_out[windows[0]]}"
        )
    if others := sum(map(len, by_count[_MOST_REASONS:])):
        yield f"{others:,} more were left out for other reasons, which the table of windows gives."
    if len(window_results.windows) < 0.9 * len(sample.windows):
        yield "So many windows were left out that the rest may not be typical of the feed."


def _thin(window_results: WindowResults) -> Iterator[str]:
    blocks, more = window_results.blocks.count, "Widen the date range, or shorten `window`."
    if blocks < 2:
        yield f"There are too few separate windows for an interval, so this is an anecdote. {more}"
    elif blocks < FEW_BLOCKS:
        yield (
            f"The windows amount to only {blocks} separate stretches of time, so the "
            f"intervals are rough. {more}"
        )
    if (
        window_results.grid.options.select
        and window_results.first_times.max() <= window_results.last_times.min()
    ):
        yield f"No window begins after another has ended, so `select` had nothing to go by. {more}"


def _silence(grid: Grid, sample: Sample, window_results: WindowResults) -> Iterator[str]:
    asking = {
        batch.rows.start: batch.policy.title
        for batch in sample.batches
        if needs_prediction(batch.policy) and batch.rows.start < grid.shown
    }
    silent: dict[str, int] = {}
    for rows in window_results.in_turn(np.array(list(asking))):
        read = window_results.store.read(rows, window_results.windows, ["prediction_error"])
        for row, count in zip(rows, np.isnan(read["prediction_error"]).sum(axis=1), strict=True):
            silent[asking[row]] = max(silent.get(asking[row], 0), count)
    yield from grouped(
        (label, f"no prediction came in {count:,} of {len(window_results.windows):,} windows.")
        for label, count in silent.items()
        if count
    )


def _learnt(grid: Grid, sample: Sample, window_results: WindowResults) -> Iterator[tuple[str, str]]:
    """For each strategy that learns, at its first setting."""
    rows = {b.policy.title: b.rows.start for b in sample.batches[::-1] if b.rows.start < grid.shown}
    for label, row in reversed(rows.items()):
        if not (parts := [part for part in window_results.store.learnt if part.row == row]):
            continue
        last = max(parts, key=lambda part: part.last_window).last_summary
        if heeded := sum(part.heeded for part in parts):
            count = f"{heeded:,} of {len(window_results.windows):,} windows"
            last = f"it learnt to use the forecast in {count}. For the last window, {last}"
        yield label, last


def _breaches(grid: Grid, measured: dict[str, Array]) -> Iterator[str]:
    rates = [
        measured["breach_rate"][rows.start : rows.stop]
        for policy, rows in zip(grid.config.strategies, grid.rows_of, strict=True)
        if not uses_no_history(policy)
    ]
    if any(each.any() for each in rates):
        least, most = (f"{end(np.concatenate(rates)):.1%}" for end in (np.min, np.max))
        yield (
            f"The price left the bounds in {most if least == most else f'{least} to {most}'} of "
            "windows."
        )
        yield "Every 1% that a price goes past a bound weakens a guarantee by 1%."


def _sweep(grid: Grid) -> Iterator[str]:
    titles = [policy.title for policy in grid.config.strategies]
    for axis in grid.axes:
        yield from grouped(
            (label, f"`{axis.key}` was not swept: {why}") for label, why in axis.refusals.items()
        )
        affected = [titles[strategy] for strategy in axis.strategies]
        if grid.options.baseline in affected and not axis.is_market:
            others = f", or else at {grid.values[axis.key][0]}" * (len(affected) < len(titles))
            yield (
                f"`{axis.key}` also changes the baseline. Each row is compared with it at the "
                f"row's own value{others}."
            )
