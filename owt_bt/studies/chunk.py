"""The unit of work: every setting, traded on some neighbouring windows."""

from itertools import groupby

import numpy as np

from owt_bt.components.policy import Needs, needs_prediction
from owt_bt.errors import InputError
from owt_bt.market.track_record import TrackRecord
from owt_bt.studies.batch import warnings_of
from owt_bt.studies.chunk_inputs import Chunk, ChunkInputs, identity
from owt_bt.studies.costs import cost_columns
from owt_bt.studies.grid import ParameterBatch, rows_in
from owt_bt.studies.store import COLUMNS, Part
from owt_bt.theory.numbers import Array


def run_chunk(chunk: Chunk, batches: list[ParameterBatch]) -> tuple[Part, list[InputError]]:
    """The numbers of every row on the usable windows, and what was wrong with the others."""
    rows = rows_in(batches)
    shape = (len(rows), len(chunk.windows))
    columns = {name: np.zeros(shape, dtype) for name, dtype in COLUMNS.items()}
    columns |= {name: np.zeros(shape) for name in cost_columns(batches)}
    inputs, warnings = ChunkInputs(chunk), set[tuple[str, str]]()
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
                terms = forecasts.informing(all_terms).one_run(chunk.windows.shape, (window,))
                warnings.update(warnings_of(batch, terms))
    usable, failed = inputs.usable, dict(sorted(inputs.failed.items()))
    columns = {name: values[:, usable] for name, values in columns.items()} if failed else columns
    reasons = {int(chunk.windows[window]): str(error) for window, error in failed.items()}
    learnt = [inputs.learnt(row, records) for row, records in all_records.items() if usable.size]
    scores = {row: table[:, usable] for row, table in scores.items()}
    part = Part(rows, chunk.windows[usable], columns, reasons, sorted(warnings), learnt, scores)
    return part, list(failed.values())


def score_chunk(chunk: Chunk, batches: list[ParameterBatch]) -> dict[int, Array]:
    """The scores of the forecasts alone, with no trading."""
    inputs, sources = ChunkInputs(chunk), set(scored_rows(batches).values())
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


def _forecast_key(batch: ParameterBatch) -> tuple[str, int, str]:
    return batch.config.side, batch.config.warmup or 0, identity(batch.predictor)
