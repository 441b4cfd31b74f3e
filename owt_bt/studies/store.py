"""Where the numbers of each row on each window are kept: in memory, or in Parquet files."""

import json
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from owt_bt.errors import InputError
from owt_bt.report.storage.saving import explaining
from owt_bt.report.storage.swap import replace_file
from owt_bt.theory.numbers import Array

COLUMNS = {
    "ratio": float,
    "breached": bool,
    "prediction_error": float,
    "move": float,
    "predicted_move": float,
}
MOST_RUNS_IN_MEMORY = 500_000
_ROW_GROUP = 32_768


class Learnt(NamedTuple):
    """What one row learnt of its predictor on a chunk's windows."""

    row: int
    heeded: int
    """In how many of them it believed the forecast at all."""
    last_window: int
    last_summary: str


@dataclass(frozen=True)
class Part:
    """Tables of `rows` by `windows`, and why each of a chunk's other windows was left out."""

    rows: Array
    windows: Array
    columns: dict[str, Array]
    left_out: dict[int, str] = field(default_factory=dict)
    warnings: Sequence[tuple[str, str]] = ()
    """Labels of strategies, each with a way in which its settings defeat themselves."""
    learnt: Sequence[Learnt] = ()
    scores: dict[int, Array] = field(default_factory=dict)
    """By the first row that takes a forecast, a table of its `Scores` by `windows`."""


class RunStore:
    """Parts in memory. Rows and windows are known by their numbers, which always rise."""

    def __init__(self, windows: int) -> None:
        self.done = np.zeros(windows, bool)
        self.left_out: dict[int, str] = {}
        self.warnings: set[tuple[str, str]] = set()
        self.learnt: set[Learnt] = set()
        self.scores: dict[int, Array] = {}
        self.from_first_release = np.zeros(windows, bool)
        """The windows that release 0.1.0 traded, by its rules and with no scores of forecasts."""
        self._parts: list[Part] = []

    def add(self, part: Part) -> None:
        if len(part.windows):
            self._keep(part)
            self.warnings.update(part.warnings)
            self.learnt.update(part.learnt)
            self.add_scores(part.windows, part.scores)
        self._count(part.windows, part.left_out)

    def add_scores(self, windows: Array, scores: dict[int, Array]) -> None:
        for row, table in scores.items():
            if row not in self.scores:
                self.scores[row] = np.full((len(table), len(self.done)), np.nan)
            self.scores[row][:, windows] = table

    def read(self, rows: Array, windows: Array, names: Sequence[str]) -> dict[str, Array]:
        """Tables of rows by windows. Each of the rows must have been traded on each window.

        The costs are NaN in a part that release 0.1.0 wrote.
        """
        shape = (len(rows), len(windows))
        tables = {name: np.full(shape, np.nan, COLUMNS.get(name, float)) for name in names}
        for part in self._holding(rows, names):
            own_rows, their_rows = _common(part.rows, rows)
            own_windows, their_windows = _common(part.windows, windows)
            for name in tables.keys() & part.columns.keys():
                found = part.columns[name][own_rows][:, own_windows]
                tables[name][their_rows[:, None], their_windows] = found
        return tables

    def _count(self, windows: Array, left_out: dict[int, str]) -> None:
        self.done[windows] = self.done[list(left_out)] = True
        self.left_out |= left_out

    def _keep(self, part: Part) -> None:
        self._parts.append(part)

    def _holding(self, rows: Array, names: Sequence[str]) -> Iterator[Part]:
        return iter(self._parts)


class ParquetRunStore(RunStore):
    """A file for each part, which is there whole or not at all. Without a folder, a scratch one."""

    def __init__(self, windows: int, folder: Path | None) -> None:
        super().__init__(windows)
        if folder is None:
            folder = Path(tempfile.mkdtemp(prefix="owt-bt-"))
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self._folder = folder.resolve()
        self._files: dict[Path, tuple[Array, Array]] = {}
        for path in sorted(self._folder.glob("*.parquet")):
            try:
                self._open(path)
            except (OSError, ValueError, KeyError, TypeError):
                raise _damaged(path) from None

    def _open(self, path: Path) -> None:
        import pyarrow.parquet as pq

        with pq.ParquetFile(path) as file:
            about, groups = json.loads(file.schema_arrow.metadata[b"owt-bt"]), file.metadata
            spans = [groups.row_group(g).column(0).statistics for g in range(file.num_row_groups)]
        windows = np.array(about["windows"])
        self.warnings.update(map(tuple, about["warnings"]))
        self.learnt.update(map(Learnt._make, about.get("learnt", ())))
        self.from_first_release[windows] = "scores" not in about
        scores = about.get("scores", {}).items()
        self.add_scores(windows, {int(row): np.array(table, float) for row, table in scores})
        self._files[path] = windows, np.array([(span.min, span.max) for span in spans])
        self._count(windows, {int(window): why for window, why in about["left_out"].items()})

    def _keep(self, part: Part) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        width = len(part.windows)
        columns = {
            "row": np.repeat(part.rows.astype(np.int32), width),
            "window": np.tile(part.windows.astype(np.int32), len(part.rows)),
            **{name: values.ravel() for name, values in part.columns.items()},
        }
        about = {"windows": part.windows.tolist(), "left_out": part.left_out}
        about["scores"] = {row: table.tolist() for row, table in part.scores.items()}
        metadata = {
            "owt-bt": json.dumps(about | {"warnings": part.warnings, "learnt": part.learnt})
        }
        path = self._folder / f"{part.windows[0]:09}.parquet"
        table = pa.table(columns, metadata=metadata)
        group = max(_ROW_GROUP // width, 1) * width
        write = partial(pq.write_table, table, row_group_size=group, write_page_checksum=True)
        with explaining(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)
            replace_file(path, write)
            self._open(path)

    def _discard_first_release(self) -> None:
        """Its windows are then still to do."""
        with explaining(self._folder):
            for path, (windows, _) in list(self._files.items()):
                if self.from_first_release[windows].any():
                    path.unlink(missing_ok=True)
                    del self._files[path]
        self.done[:] = self.from_first_release[:] = False
        self.left_out.clear()
        for path in list(self._files):
            self._open(path)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy takes the runs along, as the folder may be gone by the time that it is used."""
        files = {path.name: path.read_bytes() for path in self._files}
        return _scratch_copy, (len(self.done), files, self.left_out), {"scores": self.scores}

    def _holding(self, rows: Array, names: Sequence[str]) -> Iterator[Part]:
        import pyarrow.parquet as pq

        for path, (windows, spans) in self._files.items():
            wanted = np.searchsorted(rows, spans[:, 0]) < np.searchsorted(rows, spans[:, 1] + 1)
            if not wanted.any():
                continue
            try:
                with pq.ParquetFile(path, page_checksum_verification=True) as file:
                    kept = [n for n in names if n in COLUMNS or n in file.schema_arrow.names]
                    table = file.read_row_groups(np.flatnonzero(wanted).tolist(), ["row", *kept])
            except (OSError, ValueError):
                raise _damaged(path) from None
            columns = {n: table[n].to_numpy().reshape(-1, len(windows)) for n in ("row", *kept)}
            yield Part(columns.pop("row")[:, 0], windows, columns)


def _scratch_copy(windows: int, files: dict[str, bytes], left_out: dict[int, str]) -> RunStore:
    store = ParquetRunStore(windows, None)
    for name, content in files.items():
        (store._folder / name).write_bytes(content)
        store._open(store._folder / name)
    store._count(np.zeros(0, int), left_out)
    return store


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is damaged or gone. Delete it and run the study again, which repeats only its "
        "windows."
    )


def _common(own: Array, wanted: Array) -> tuple[Array, Array]:
    """The places, in each of two rising arrays, of the numbers that are in both."""
    places = np.minimum(np.searchsorted(wanted, own), len(wanted) - 1)
    found = wanted[places] == own
    return np.flatnonzero(found), places[found]
