"""The windows of a study, and what is to be traded on them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from owt_bt.backtest.horizon import length_of
from owt_bt.backtest.preparation import read_bars, resolve
from owt_bt.components.feed import given_bars, source_name
from owt_bt.components.windows import takes_windows
from owt_bt.config.model import Config
from owt_bt.config.study_options import StudyOptions
from owt_bt.errors import ConfigError, DataError
from owt_bt.extension.attribution import is_built_in
from owt_bt.market.bars import Bars
from owt_bt.studies.chunk_inputs import MOST_HISTORY_CELLS, Chunk, identity
from owt_bt.studies.grid import Grid, ParameterBatch, rows_in
from owt_bt.theory.numbers import Array
from owt_bt.trading.learning import is_rehearsed
from owt_bt.trading.rehearsal import answers_for_windows
from owt_bt.trading.resting_guard import most_rungs

Prices: TypeAlias = "pd.Series[Any] | pd.DataFrame"

DEFAULT_WINDOW = 90
MOST_RUNS = 200_000_000
CHUNK_WINDOWS = 64
ARRAY_CHUNK_RUNS = 10_240
CHUNK_CELLS = 500_000


@dataclass(frozen=True)
class FeedWindows:
    """One feed's windows: their numbers in the study, and the first traded bar of each."""

    name: str
    bars: Bars
    windows: range
    starts: range


@dataclass(frozen=True)
class Sample:
    """Rows that share their windows. There is one, unless the feed or the window is swept."""

    batches: list[ParameterBatch]
    series: list[FeedWindows]
    length: int
    step: int

    @cached_property
    def rows(self) -> Array:
        return rows_in(self.batches)

    @property
    def windows(self) -> range:
        return range(self.series[0].windows.start, self.series[-1].windows.stop)

    def times(self, bar: int) -> Array:
        """The time of that traded bar in each window, in UTC."""
        times = ((x.bars.times.tz_convert(None).to_numpy(), x.starts) for x in self.series)
        return np.concatenate([each[np.add(starts, bar)] for each, starts in times])

    @property
    def _most_windows(self) -> int:
        """In a chunk. Arrays want many, while progress, resuming and workers want few."""
        if all(map(_takes_arrays, self.batches)):
            histories = MOST_HISTORY_CELLS // (self.series[0].starts.start + self.length)
            return max(CHUNK_WINDOWS, min(ARRAY_CHUNK_RUNS // len(self.rows), histories))
        # A chunk starts its rehearsals afresh, so fewer chunks repeat fewer of them.
        learns = any(is_rehearsed(batch.policy, batch.predictor) for batch in self.batches)
        return 4 * CHUNK_WINDOWS if learns else CHUNK_WINDOWS

    def chunks(self, done: Array) -> Iterator[Chunk]:
        """The cuts depend on the study alone, so neither workers nor a resume can move a digit."""
        rungs = max(most_rungs(batch.policy, batch.config.execution) for batch in self.batches)
        size = CHUNK_CELLS // max(len(self.rows), self.length + rungs)
        size = min(self._most_windows, max(size, 1))
        for series in self.series:
            for at in range(0, len(series.windows), size):
                windows = np.array(series.windows[at : at + size])
                windows = windows[~done[windows]]
                if len(windows):
                    # A feed's first window starts right after the longest warm-up.
                    skipped = int(windows[0] - series.windows.start) * self.step
                    starts = series.starts.start + (windows - windows[0]) * self.step
                    bars = series.bars[skipped : skipped + int(starts[-1]) + self.length]
                    yield Chunk(bars, windows, starts, self.length)


def _takes_arrays(batch: ParameterBatch) -> bool:
    """Whether the bounds, the predictor and the engine each serve all windows in one go."""
    policy, predictor = batch.policy, batch.predictor
    return (
        is_built_in(type(policy))
        and policy.batched
        and takes_windows(batch.config.bounds)
        and (predictor is None or answers_for_windows(predictor))
    )


def samples_of(grid: Grid, prices: "Prices | Mapping[str, Prices] | None") -> list[Sample]:
    if prices is not None or grid.options.feeds:
        for axis in grid.axes:
            if axis.key.partition(".")[0] == "feed":
                raise ConfigError(
                    "has no effect, as `study.feeds` or `prices=` replaces the feed. Keep one.",
                    ("study", "sweep", axis.key),
                )
    alike: dict[tuple[str, int | None, int | None], list[ParameterBatch]] = {}
    for batch in grid.batches:
        options = batch.config.study or StudyOptions()
        key = identity(batch.config.feed), options.window, options.step
        alike.setdefault(key, []).append(batch)
    samples: list[Sample] = []
    read: dict[str, dict[str, Bars]] = {}
    for (feed, window, step), batches in alike.items():
        if feed not in read:
            read[feed] = _read(batches[0].config, prices)
        first = samples[-1].windows.stop if samples else 0
        length = window or length_of(grid.config.horizon, next(iter(read[feed].values())))
        samples.append(_sample(batches, read[feed], length, step, first))
    runs = sum(len(sample.rows) * len(sample.windows) for sample in samples)
    if runs > MOST_RUNS:
        raise ConfigError(
            f"makes {runs:,} runs (settings times windows), and a study takes at most "
            f"{MOST_RUNS:,}. Raise `step`, or sweep fewer values.",
            ("study",),
        )
    return samples


def _read(config: Config, prices: "Prices | Mapping[str, Prices] | None") -> dict[str, Bars]:
    if isinstance(prices, Mapping):
        if not prices:
            raise DataError(
                "there are no prices, as the dict is empty. Add a Series or a DataFrame."
            )
        return {str(name): given_bars(each) for name, each in prices.items()}
    if prices is not None:
        return {source_name(None): given_bars(prices)}
    read = {}
    for index, feed in enumerate((config.study and config.study.feeds) or [config.feed]):
        name = source_name(feed)
        name = f"{name} ({index + 1})" if name in read else name
        read[name] = read_bars(config.model_copy(update={"feed": feed}))
    return read


def _sample(
    batches: list[ParameterBatch],
    read: dict[str, Bars],
    window: int | None,
    step: int | None,
    first: int,
) -> Sample:
    name = min(read, key=lambda name: len(read[name]))
    shortest = len(read[name])
    batches = _resolved(batches, shortest, window or DEFAULT_WINDOW, pooled=len(read) > 1)
    warmup = max(batch.config.warmup or 0 for batch in batches)
    length = window or max(min(DEFAULT_WINDOW, (shortest - warmup) // 4), 2)
    if length < 2:
        raise ConfigError("must last at least 2 bars to be a study's window.", ("horizon",))
    if warmup + length > shortest:
        raise ConfigError(
            f"a window of {length:,} bars after a warm-up of {warmup:,} needs {warmup + length:,} "
            f"bars, but there are {shortest:,} in {name}. Shorten either, or widen the date range.",
            ("study", "window"),
        )
    step, series = step or max(length // 3, 1), []
    for name, bars in read.items():
        starts = range(warmup, len(bars) - length + 1, step)
        series.append(FeedWindows(name, bars, range(first, first + len(starts)), starts))
        first += len(starts)
    return Sample(batches, series, length, step)


def _resolved(
    batches: list[ParameterBatch], bar_count: int, length: int, *, pooled: bool
) -> list[ParameterBatch]:
    """With each config's defaults filled in, and nothing left in it that a worker does not need."""
    resolved: dict[int, Config] = {}
    for config in (batch.config for batch in batches):
        if id(config) not in resolved:
            # One market's rules do not hold for the others in a pool.
            own = config.model_copy(update={"feed": None}) if pooled else config
            full = resolve(own, bar_count, length, spare=bar_count * 2 // 3)
            kept = ("warmup", "side", "budget", "bounds", "predictor", "strategies", "execution")
            resolved[id(config)] = Config.model_construct(**{k: getattr(full, k) for k in kept})
    return [replace(batch, config=resolved[id(batch.config)]) for batch in batches]
