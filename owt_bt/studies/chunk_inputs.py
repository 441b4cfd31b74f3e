"""What the settings of a study share on a chunk of windows: bounds, forecasts and prices."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from owt_bt.backtest.preparation import choose_bounds, run_start
from owt_bt.backtest.volumes import check_volumes, follows_volume, volume_shares
from owt_bt.components.bounds import are_usable
from owt_bt.components.history import RunInfo
from owt_bt.components.windows import WindowsInfo, for_windows
from owt_bt.config.model import Config
from owt_bt.errors import ConfigError, InputError, PluginError, at_key
from owt_bt.extension.component import Component
from owt_bt.market.bars import PRICE_COLUMNS, Bars
from owt_bt.market.price_paths import PricePaths
from owt_bt.market.side import Side
from owt_bt.market.terms import RunTerms
from owt_bt.market.track_record import TrackRecord
from owt_bt.studies.batch import numbers_of
from owt_bt.studies.forecast_scores import scores_of
from owt_bt.studies.forecast_table import ForecastTable, forecast_windows
from owt_bt.studies.grid import ParameterBatch
from owt_bt.studies.store import Learnt
from owt_bt.theory.numbers import Array
from owt_bt.trading.forecast import forecast
from owt_bt.trading.learning import Learner, Runs, reads_record
from owt_bt.trading.rehearsal import answers_for_windows

_T = TypeVar("_T")
MOST_HISTORY_CELLS = 4_000_000


@dataclass(frozen=True)
class Chunk:
    """Windows of `length` traded bars, which begin at the rows `starts` of `bars`."""

    bars: Bars
    windows: Array
    starts: Array
    length: int


def identity(component: Component | None) -> str:
    """The same for components that do the same. They need not be hashable."""
    return repr(component and (type(component), component.to_dict()))


def _volume_key(batch: ParameterBatch) -> tuple[int, bool]:
    return batch.config.warmup or 0, batch.config.execution.volume is None


class ChunkInputs:
    """What the settings share on a chunk's windows. A window that fails once is out for all."""

    def __init__(self, chunk: Chunk) -> None:
        self.chunk = chunk
        self.failed: dict[int, InputError] = {}
        self._pasts: tuple[object, dict[int, tuple[Bars, RunInfo]]] = (None, {})
        self._start: tuple[object, WindowsInfo | None] = (None, None)
        self._terms: dict[object, RunTerms] = {}
        self._whole_paths: dict[Side, PricePaths] = {}
        self._checked: set[object] = set()
        self._volume_shares: dict[object, dict[int, Array]] = {}

    @property
    def usable(self) -> Array:
        return np.delete(np.arange(len(self.chunk.starts)), list(self.failed))

    def all_terms(self, config: Config) -> RunTerms:
        key = config.side, config.warmup, identity(config.bounds)
        if key not in self._terms:
            self._terms[key] = self._chosen_terms(config)
        return self._terms[key]

    def _chosen_terms(self, config: Config) -> RunTerms:
        """Where bounds that came all at once are unusable, asking again explains why."""
        numbers, asked_singly = np.full((3, len(self.chunk.starts)), np.nan), self.usable
        if (ask := for_windows(config.bounds)) and (run := self._at_start(config)):
            with np.errstate(all="ignore"), suppress(OverflowError):
                (numbers[0], numbers[1]), numbers[2] = ask(run), run.volatility
                asked_singly = asked_singly[~are_usable(*numbers[:2, asked_singly])]
        chosen = self._each(config, lambda *past: choose_bounds(config, *past), asked_singly)
        for window, terms in chosen.items():
            numbers[:, window] = terms.low, terms.high, terms.volatility
        return RunTerms(config.side, *numbers)

    def read_volumes(self, batch: ParameterBatch) -> None:
        """Leave out the windows that lack the volume that this batch needs."""
        config, key, length = batch.config, _volume_key(batch), self.chunk.length
        execution = config.execution
        if execution.uses_volume and (key, execution.volume_key) not in self._checked:
            self._checked.add((key, execution.volume_key))
            self._each(config, lambda bars, warmup, _: check_volumes(execution, bars, warmup))
        if follows_volume([batch.policy]) and key not in self._volume_shares:
            self._volume_shares[key] = self._each(
                config, lambda bars, warmup, _: volume_shares(execution, bars, warmup, length)
            )

    def forecasts(self, batch: ParameterBatch) -> ForecastTable:
        asked, count = batch.predictor, len(self.chunk.starts)
        if asked is None:
            return ForecastTable.silent(count)
        run = self._at_start(batch.config) if answers_for_windows(asked) else None
        if run and (table := forecast_windows(asked, run)):
            return table
        predictions = self._each(batch.config, lambda *past: forecast(asked, *past))
        return ForecastTable.of([predictions.get(window, {}) for window in range(count)])

    def track_records(self, batch: ParameterBatch) -> dict[int, TrackRecord]:
        """One learner serves all windows, so that they share their rehearsals."""
        if not reads_record(batch.policy):
            return {}
        chunk, config, usable = self.chunk, batch.config, self.usable
        runs = Runs(config.side, chunk.bars, chunk.starts[usable], config.warmup or 0, chunk.length)
        records = Learner(batch.predictor, runs).records_for(batch.policy)
        return dict(zip(usable.tolist(), records, strict=True))

    def learnt(self, row: int, records: dict[int, TrackRecord]) -> Learnt:
        usable = self.usable
        heeded = sum(records[window].is_heeded for window in usable)
        return Learnt(row, heeded, int(self.chunk.windows[usable[-1]]), records[usable[-1]].summary)

    def scores(self, all_terms: RunTerms, forecasts: ForecastTable) -> Array:
        return scores_of(forecasts, all_terms, self._prices["close"][:, 0])

    def traded(
        self,
        batch: ParameterBatch,
        all_terms: RunTerms,
        forecasts: ForecastTable,
        records: dict[int, TrackRecord],
        selected: Array,
    ) -> Iterator[tuple[Array, dict[str, Array]]]:
        """On a failure the windows are halved until those at fault are found."""
        if not len(selected):
            return
        try:
            paths = self._paths(batch, selected)
            terms, predictions = _only(all_terms, selected), forecasts.only(selected)
            record = TrackRecord.stacked([records[w] for w in selected]) if records else None
            with at_key("strategies", batch.strategy):
                numbers = numbers_of(batch, paths, terms, predictions, record)
        except (ConfigError, PluginError) as error:
            if len(selected) == 1:
                self._fail(int(selected[0]), error)
                return
        else:
            yield selected, numbers
            return
        for half in (selected[: len(selected) // 2], selected[len(selected) // 2 :]):
            yield from self.traded(batch, all_terms, forecasts, records, half)

    def _at_start(self, config: Config) -> WindowsInfo | None:
        """None if the warm-ups are so long that a copy of each would take too much memory."""
        chunk, side, warmup = self.chunk, config.side, config.warmup or 0
        if len(chunk.starts) * (warmup + chunk.length) > MOST_HISTORY_CELLS:
            return None
        if self._start[0] != (side, warmup):
            start = WindowsInfo.at_start(side, chunk.bars, chunk.starts, warmup, chunk.length)
            self._start = (side, warmup), start
        return self._start[1]

    def _each(
        self, config: Config, ask: Callable[[Bars, int, RunInfo], _T], windows: Array | None = None
    ) -> dict[int, _T]:
        warmup, length, answers = config.warmup or 0, self.chunk.length, {}
        if self._pasts[0] != (config.side, warmup):
            self._pasts = ((config.side, warmup), {})
        pasts = self._pasts[1]
        for window in (self.usable if windows is None else windows).tolist():
            if window not in pasts:
                start = int(self.chunk.starts[window])
                bars = self.chunk.bars[start - warmup : start + length]
                pasts[window] = bars, run_start(config, bars, warmup, length - 1)
            try:
                answers[window] = ask(pasts[window][0], warmup, pasts[window][1])
            except (ConfigError, PluginError) as error:
                self._fail(window, error)
        return answers

    def _fail(self, window: int, error: InputError) -> None:
        if isinstance(error.__cause__, OSError | ImportError | MemoryError):
            raise error  # the fault is this machine's, and another would keep the window
        self.failed[window] = error

    def _paths(self, batch: ParameterBatch, selected: Array) -> PricePaths:
        side, shares = batch.config.side, None
        if follows_volume([batch.policy]):
            by_window = self._volume_shares[_volume_key(batch)]
            shares = np.stack([by_window[window] for window in selected], axis=1)[:, None]
        elif len(selected) == len(self.chunk.starts):  # strategies share the search for new highs
            return self._whole_paths.setdefault(side, PricePaths.of(side, self._prices))
        columns = {name: prices.take(selected, axis=-1) for name, prices in self._prices.items()}
        return PricePaths.of(side, columns, shares)

    @cached_property
    def _prices(self) -> dict[str, Array]:
        rows = np.arange(self.chunk.length)[:, None, None] + self.chunk.starts
        columns = self.chunk.bars.columns
        return {n: columns[n][rows] for n in (*PRICE_COLUMNS, "volume") if n in columns}


def _only(terms: RunTerms, windows: Array) -> RunTerms:
    known = (terms.low, terms.high, terms.volatility)
    return RunTerms(terms.side, *(np.take(values, windows) for values in known))
