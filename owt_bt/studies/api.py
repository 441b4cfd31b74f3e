"""`owt_bt.study`: many windows and many settings, from config to result."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any

from owt_bt.base.progress import progress, showing
from owt_bt.config.load import ConfigLike, load_config
from owt_bt.errors import ConfigError, InputError
from owt_bt.studies import cluster
from owt_bt.studies.chunk import run_chunk, score_chunk
from owt_bt.studies.folder import StudyFolder
from owt_bt.studies.grid import Grid
from owt_bt.studies.result import StudyResult
from owt_bt.studies.samples import Prices, Sample, samples_of
from owt_bt.studies.selection import choices
from owt_bt.studies.store import MOST_RUNS_IN_MEMORY, ParquetRunStore, RunStore


def study(
    config: ConfigLike | None = None,
    *,
    prices: "Prices | Mapping[str, Prices] | None" = None,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    plugins: Iterable[Any] = (),
) -> StudyResult:
    """Compare the strategies of a config on rolling windows, at each setting of its sweep.

    Args:
        config: The path of a YAML file, a dict or a `Config`.
        prices: A Series or DataFrame to use in place of the feed. A dict of them is pooled.
        out: A folder to keep the work in, and to resume from.
        workers: How many Dask processes to start. It changes no digit of the result.
        scheduler: The address of a running Dask cluster, in place of `workers`.
        plugins: Plugin classes, modules or hook functions, beside those that the config names.
    """
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a cluster, and --scheduler joins one. Keep one.")
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"--workers must be a whole number from 1 up, not {workers!r}.")
    loaded = load_config({} if config is None else config, None, plugins)
    with loaded.locating():
        grid = Grid(loaded)
        if grid.options.select and next(choices(grid), None) is None:
            raise ConfigError(
                "has no settings to choose from. Add some, as in `sweep: {trust: [0.1, 0.3]}`.",
                ("study", "select"),
            )
        samples = samples_of(grid, prices)
        store = _store(grid, samples, out, prices_given=prices is not None)
        _fill(store, samples, workers, scheduler)
    result = StudyResult(grid, samples, store)
    if isinstance(store, StudyFolder):
        store.save(result)
    return result


def _store(
    grid: Grid, samples: list[Sample], out: str | PathLike[str] | None, *, prices_given: bool
) -> RunStore:
    if out is not None:
        return StudyFolder(Path(out), grid, samples, prices_given=prices_given)
    windows = samples[-1].windows.stop
    is_small = grid.size * windows <= MOST_RUNS_IN_MEMORY
    return RunStore(windows) if is_small else ParquetRunStore(windows, None)


def _fill(
    store: RunStore, samples: list[Sample], workers: int | None, scheduler: str | None
) -> None:
    with ExitStack() as stack:
        if isinstance(store, StudyFolder):
            stack.callback(store.note_state)
        stack.enter_context(showing())
        stack.enter_context(progress(f"{len(store.done):,} windows", 1, store.done.mean))
        client = None
        if (scheduler or (workers or 1) > 1) and not store.done.all():
            client = stack.enter_context(cluster.connected(workers, scheduler))
        while not store.done.all():  # again, if a folder had to discard windows on the way
            for sample in samples:
                _trade_missing_windows(store, sample, client)
        _score_older_windows(store, samples)


def _trade_missing_windows(store: RunStore, sample: Sample, client: Any) -> None:
    chunks, batches = sample.chunks(store.done), sample.batches
    here = (run_chunk(chunk, batches) for chunk in chunks)
    first_error = None
    for part, errors in cluster.run_on(client, chunks, batches) if client else here:
        store.add(part)
        if sample.windows[0] in part.left_out:
            first_error = errors[0]
    if first_error and all(window in store.left_out for window in sample.windows):
        raise first_error


def _score_older_windows(store: RunStore, samples: list[Sample]) -> None:
    """Their predictors are asked again, and their files stay as they are."""
    for sample in samples:
        for chunk in sample.chunks(~store.from_first_release):
            store.add_scores(chunk.windows, score_chunk(chunk, sample.batches))
