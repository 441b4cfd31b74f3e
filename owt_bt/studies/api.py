"""`owt_bt.study`: many windows and many settings, from config to result."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from owt_bt.config.load import ConfigLike, load_config
from owt_bt.errors import ConfigError, InputError
from owt_bt.studies import cluster
from owt_bt.studies.chunk import play
from owt_bt.studies.folder import StudyFolder
from owt_bt.studies.grid import Grid
from owt_bt.studies.result import StudyResult
from owt_bt.studies.samples import Prices, Sample, samples_of
from owt_bt.studies.selection import contests
from owt_bt.studies.store import MOST_RUNS_IN_MEMORY, Ledger, ParquetLedger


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

    `prices` replaces the feed; a dict of them by name is pooled. `out` is a folder to keep the
    work in, and to resume from. `workers` starts that many Dask processes, and `scheduler` is the
    address of a running cluster. Neither changes a digit of the result.
    """
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a cluster, and --scheduler joins one. Keep one.")
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"--workers must be a whole number from 1 up, not {workers!r}.")
    loaded = load_config({} if config is None else config, None, plugins)
    with loaded.locating():
        grid = Grid(loaded)
        if grid.options.select and next(contests(grid), None) is None:
            raise ConfigError(
                "has no settings to choose from. Add some, as in `sweep: {trust: [0.1, 0.3]}`.",
                ("study", "select"),
            )
        samples = samples_of(grid, prices)
        ledger = _ledger(grid, samples, out)
        _fill(ledger, samples, workers, scheduler)
    result = StudyResult(grid, samples, ledger)
    if isinstance(ledger, StudyFolder):
        ledger.save(result)
    return result


def _ledger(grid: Grid, samples: list[Sample], out: str | PathLike[str] | None) -> Ledger:
    if out is not None:
        return StudyFolder(Path(out), grid, samples)
    windows = samples[-1].windows.stop
    is_small = grid.size * windows <= MOST_RUNS_IN_MEMORY
    return Ledger(windows) if is_small else ParquetLedger(windows, None)


def _fill(
    ledger: Ledger, samples: list[Sample], workers: int | None, scheduler: str | None
) -> None:
    with ExitStack() as stack:
        show = stack.enter_context(_progress(ledger))
        client = None
        if (scheduler or (workers or 1) > 1) and not ledger.done.all():
            client = stack.enter_context(cluster.connected(workers, scheduler))
        for sample in samples:
            chunks, families = sample.chunks(ledger.done), sample.families
            here = (play(chunk, families) for chunk in chunks)
            first_error = None
            for part, errors in cluster.play_on(client, chunks, families) if client else here:
                ledger.add(part)
                show()
                if sample.windows[0] in part.left_out:
                    first_error = errors[0]
            if first_error and all(window in ledger.left_out for window in sample.windows):
                raise first_error


@contextmanager
def _progress(ledger: Ledger) -> Iterator[Callable[[], None]]:
    """A bar for a person who is waiting. It leaves nothing behind."""
    if len(ledger.done) == 1 or not (sys.stderr and sys.stderr.isatty()):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Windows", total=len(ledger.done), completed=int(ledger.done.sum()))
        yield lambda: bar.update(task, completed=int(ledger.done.sum()))
