"""The unit of work: every setting, traded on a few neighbouring windows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import TypeVar

import numpy as np

from owt_bt.backtest.preparation import choose_bounds, run_start
from owt_bt.backtest.volumes import check_volumes, follows_volume, volume_shares
from owt_bt.components.history import RunInfo
from owt_bt.components.policy import Needs, needs_prediction
from owt_bt.config.model import Config
from owt_bt.errors import ConfigError, InputError, PluginError, at_key
from owt_bt.extension.component import Component
from owt_bt.market.bars import PRICE_COLUMNS, Bars
from owt_bt.market.price_paths import PricePaths
from owt_bt.market.terms import RunTerms
from owt_bt.market.track_record import TrackRecord
from owt_bt.studies.batch import numbers_of, warnings_of
from owt_bt.studies.forecast_scores import Scores, scores_of
from owt_bt.studies.grid import ParameterBatch, rows_in
from owt_bt.studies.store import COLUMNS, Learnt, Part
from owt_bt.theory.numbers import Array
from owt_bt.trading.forecast import Forecast, forecast, with_prediction
from owt_bt.trading.learning import Learner, reads_record

_T = TypeVar("_T")


@dataclass(frozen=True)
class Chunk:
    """Windows of `length` traded bars, which begin at the rows `starts` of `bars`."""

    bars: Bars
    windows: Array
    starts: Array
    length: int


def run_chunk(chunk: Chunk, batches: list[ParameterBatch]) -> tuple[Part, list[InputError]]:
    """The numbers of every row on the usable windows, and what was wrong with the others."""
    rows = rows_in(batches)
    shape = (len(rows), len(chunk.windows))
    columns = {name: np.zeros(shape, dtype) for name, dtype in COLUMNS.items()}
    inputs, warnings = _ChunkInputs(chunk), set[tuple[str, str]]()
    all_records: dict[int, dict[int, TrackRecord]] = {}
    sources, scores = scored_rows(batches), {}
    for _, sharing in groupby(sorted(batches, key=_forecast_key), _forecast_key):
        forecasts, known = None, dict[Needs, dict[int, TrackRecord]]()
        for batch in sharing:
            all_terms = inputs.all_terms(batch.config)
            inputs.read_volumes(batch)
            forecasts = inputs.forecasts(batch) if forecasts is None else forecasts
            if sources.get(batch.rows.start) == batch.rows.start:
                scores[batch.rows.start] = inputs.scores(all_terms, forecasts)
            first = int(np.searchsorted(rows, batch.rows.start))
            if (needs := batch.policy.needs()) not in known:
                known[needs] = inputs.track_records(batch)
            records = known[needs]
            if Needs.TRACK_RECORD in needs and "skill" not in batch.arrays:
                all_records[batch.rows.start] = records
            traded = inputs.traded(batch, all_terms, forecasts, records, inputs.usable)
            for selected, numbers in traded:
                for name, values in numbers.items():
                    columns[name][first : first + len(batch.rows), selected] = values
            for window in inputs.usable[:1]:
                terms = with_prediction(all_terms[window], forecasts[window].get(0))
                warnings.update(warnings_of(batch, terms))
    usable, failed = inputs.usable, dict(sorted(inputs.failed.items()))
    columns = {name: values[:, usable] for name, values in columns.items()} if failed else columns
    reasons = {int(chunk.windows[window]): str(error) for window, error in failed.items()}
    learnt = [inputs.learnt(row, records) for row, records in all_records.items() if usable]
    scores = {row: table[:, usable] for row, table in scores.items()}
    part = Part(rows, chunk.windows[usable], columns, reasons, sorted(warnings), learnt, scores)
    return part, list(failed.values())


def score_chunk(chunk: Chunk, batches: list[ParameterBatch]) -> dict[int, Array]:
    """The scores of the forecasts alone, with no trading."""
    inputs, sources = _ChunkInputs(chunk), set(scored_rows(batches).values())
    return {
        batch.rows.start: inputs.scores(inputs.all_terms(batch.config), inputs.forecasts(batch))
        for batch in batches
        if batch.rows.start in sources
    }


def scored_rows(batches: list[ParameterBatch]) -> dict[int, int]:
    """For the first row of each batch that takes a forecast, the first row with the same scores."""
    first: dict[object, int] = {}
    return {
        batch.rows.start: first.setdefault(
            (_forecast_key(batch), identity(batch.config.bounds)), batch.rows.start
        )
        for batch in batches
        if needs_prediction(batch.policy)
    }


def identity(component: Component | None) -> str:
    """The same for components that do the same. They need not be hashable."""
    return repr(component and (type(component), component.to_dict()))


def _forecast_key(batch: ParameterBatch) -> tuple[str, int, str]:
    return batch.config.side, batch.config.warmup or 0, identity(batch.predictor)


def _volume_key(batch: ParameterBatch) -> tuple[int, bool]:
    return batch.config.warmup or 0, batch.config.execution.volume is None


class _ChunkInputs:
    """What the settings share on a chunk's windows. A window that fails once is out for all."""

    def __init__(self, chunk: Chunk) -> None:
        self.chunk = chunk
        self.failed: dict[int, InputError] = {}
        self._pasts: tuple[object, dict[int, tuple[Bars, RunInfo]]] = (None, {})
        self._terms: dict[object, dict[int, RunTerms]] = {}
        self._checked: set[object] = set()
        self._volume_shares: dict[object, dict[int, Array]] = {}

    @property
    def usable(self) -> list[int]:
        return [window for window in range(len(self.chunk.starts)) if window not in self.failed]

    def all_terms(self, config: Config) -> dict[int, RunTerms]:
        key = config.side, config.warmup, identity(config.bounds)
        if key not in self._terms:
            self._terms[key] = self._each(config, lambda *past: choose_bounds(config, *past))
        return self._terms[key]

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

    def forecasts(self, batch: ParameterBatch) -> dict[int, Forecast]:
        asked = batch.predictor
        return self._each(batch.config, lambda *past: forecast(asked, *past) if asked else {})

    def track_records(self, batch: ParameterBatch) -> dict[int, TrackRecord]:
        """One learner serves all windows, so that they share their rehearsals."""
        if not reads_record(batch.policy):
            return {}
        learner = Learner(batch.predictor, batch.config.side, self.chunk.length)
        return self._each(
            batch.config, lambda bars, warmup, _: learner.record_for(batch.policy, bars, warmup)
        )

    def learnt(self, row: int, records: dict[int, TrackRecord]) -> Learnt:
        usable = self.usable
        heeded = sum(records[window].is_heeded for window in usable)
        return Learnt(row, heeded, int(self.chunk.windows[usable[-1]]), records[usable[-1]].summary)

    def scores(self, all_terms: dict[int, RunTerms], forecasts: dict[int, Forecast]) -> Array:
        """A row for each field of `Scores`, and a column for each window."""
        table = np.full((len(Scores._fields), len(self.chunk.starts)), np.nan)
        for window in self.usable:
            closes = self._prices["close"][:, 0, window]
            table[:, window] = scores_of(forecasts[window], all_terms[window], closes)
        return table

    def traded(
        self,
        batch: ParameterBatch,
        all_terms: dict[int, RunTerms],
        forecasts: dict[int, Forecast],
        records: dict[int, TrackRecord],
        selected: list[int],
    ) -> Iterator[tuple[list[int], dict[str, Array]]]:
        """On a failure the windows are halved until those at fault are found."""
        if not selected:
            return
        try:
            paths = self._paths(batch, selected)
            terms, said = [all_terms[w] for w in selected], [forecasts[w] for w in selected]
            record = TrackRecord.stacked([records[w] for w in selected]) if records else None
            with at_key("strategies", batch.strategy):
                numbers = numbers_of(batch, paths, terms, said, record)
        except (ConfigError, PluginError) as error:
            if len(selected) == 1:
                self._fail(selected[0], error)
                return
        else:
            yield selected, numbers
            return
        for half in (selected[: len(selected) // 2], selected[len(selected) // 2 :]):
            yield from self.traded(batch, all_terms, forecasts, records, half)

    def _each(self, config: Config, ask: Callable[[Bars, int, RunInfo], _T]) -> dict[int, _T]:
        warmup, length, answers = config.warmup or 0, self.chunk.length, {}
        if self._pasts[0] != (config.side, warmup):
            self._pasts = ((config.side, warmup), {})
        pasts = self._pasts[1]
        for window in self.usable:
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

    def _paths(self, batch: ParameterBatch, selected: list[int]) -> PricePaths:
        columns, shares = {name: p[..., selected] for name, p in self._prices.items()}, None
        if follows_volume([batch.policy]):
            by_window = self._volume_shares[_volume_key(batch)]
            shares = np.stack([by_window[window] for window in selected], axis=1)[:, None]
        return PricePaths.of(batch.config.side, columns, shares)

    @cached_property
    def _prices(self) -> dict[str, Array]:
        rows = np.arange(self.chunk.length)[:, None, None] + self.chunk.starts
        columns = self.chunk.bars.columns
        return {n: columns[n][rows] for n in (*PRICE_COLUMNS, "volume") if n in columns}
