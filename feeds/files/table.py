"""What every format is read into: named columns, whose rows remember where they came from."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from owt_bt.errors import DataError, suggest

from .cells import MISSING
from .vocabulary import fold

Column = Any  # a pyarrow ChunkedArray, for which there are no type stubs
Mask = NDArray[np.bool_]

SKIP_HINT = "Mend the row, or set `skip_bad_rows`."
_SAMPLE_ROWS = 200
_TESTED_ROWS = 30


@dataclass
class Table:
    """Columns hold text, unless the format has types of its own. An empty cell is null."""

    columns: dict[str, Column]
    places: NDArray[np.int64]
    """The number of each row in the file."""
    place_word: str = "row"
    named: bool = True
    """False if the file has no header, and the names are the numbers of the columns."""
    source: str = ""
    notes: list[str] = field(default_factory=list)
    about: dict[str, str] = field(default_factory=dict)
    numbers: dict[int, str] = field(default_factory=dict)
    """The columns by their number in the file, which counts the empty ones too."""
    skipped: Sequence[Sequence[str]] = ()
    """The cells of the lines above and below the data."""

    def __len__(self) -> int:
        return len(self.places)

    def keep(self, rows: Mask) -> Self:
        columns = {name: values.filter(rows) for name, values in self.columns.items()}
        return replace(self, columns=columns, places=self.places[rows])

    def head(self, count: int) -> Self:
        columns = {name: values[:count] for name, values in self.columns.items()}
        return replace(self, columns=columns, places=self.places[:count])

    def find(self, wanted: str, option: str) -> str:
        """The column that a user means: by its name, in any case, or by its number from 1."""
        if wanted in self.columns:
            return wanted
        alike = [name for name in self.columns if fold(name) == fold(wanted.strip())]
        if len(alike) == 1:
            return alike[0]
        if name := self.by_number(wanted):
            return name
        if wanted in map(str, range(1, max(self.numbers, default=0))):
            filled = ", ".join(map(str, list(self.numbers)[:8]))
            raise self.error(f"`{option}`: column {wanted} is empty. Choose from {filled}.")
        raise self.error(f"`{option}`: no column is {wanted!r}. {suggest(wanted, self.columns)}")

    def by_number(self, text: str) -> str | None:
        return self.numbers.get(int(text)) if text.isdecimal() and len(text) < 9 else None

    def sample(self, name: str) -> list[str]:
        """The first cells of a column that hold something, as text."""
        values = self.columns[name]
        filled = values.drop_null() if values.null_count else values
        cells = (cell.strip() for cell in as_text(filled[:_SAMPLE_ROWS]).to_pylist())
        return [cell for cell in cells if cell.lower() not in MISSING]

    def mostly(self, name: str, test: Callable[[str], bool]) -> bool:
        """Whether most of the first cells of a column pass the test."""
        cells = self.sample(name)[:_TESTED_ROWS]
        return 2 * sum(map(test, cells)) > len(cells)

    def as_given(self, name: str) -> NDArray[Any] | None:
        """The values of a column that came with a type which predictors may rely on."""
        return None

    def place(self, row: int) -> str:
        return f"{self.place_word} {self.places[row]}"

    def error(self, message: str, row: int | None = None) -> DataError:
        where = self.source if row is None else f"{self.source}, {self.place(row)}"
        return DataError(f"{where}: {message}")

    def cell_error(self, name: str, row: int, problem: str) -> DataError:
        cell = as_text(self.columns[name][row : row + 1])[0].as_py()
        return self.error(f"{shown(cell or '')} in column {name!r} {problem}", row)

    def refuse(self, rows: Mask, name: str, problem: str) -> None:
        """Raise about the first of `rows`, if there is one."""
        if rows.any():
            raise self.cell_error(name, int(rows.argmax()), problem)


def from_cells(
    names: Sequence[str] | None, columns: Iterable[Sequence[Any]], places: Sequence[int]
) -> Table:
    arrays = [pa.chunked_array([_array(cells)]) for cells in columns]
    return from_arrays(names, arrays, np.array(places, dtype=np.int64))


def from_arrays(
    names: Sequence[str] | None, arrays: Sequence[Column], places: NDArray[np.int64]
) -> Table:
    """A column without a name is called by its number, and one without a value is left out."""
    columns: dict[str, Column] = {}
    numbers = {}
    for number, values in enumerate(arrays, 1):
        given = " ".join(names[number - 1].split()) if names else ""
        name = given or str(number)
        while name in columns:
            name = f"{name} ({number})"
        if given or values.null_count < len(values):
            columns[name], numbers[number] = values, name
    return Table(columns, places, named=bool(names), numbers=numbers)


def _array(cells: Sequence[Any]) -> Any:
    cells = [None if cell == "" else cell for cell in cells]
    try:
        if {type(cell) for cell in cells} <= {int, float, type(None)}:
            return pa.array(cells, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        pass  # integers too long for a column of numbers are kept as text
    return pa.array([None if cell is None else _text(cell) for cell in cells], pa.string())


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).encode(errors="replace").decode()


def cast(values: Column, kind: Any, *, safe: bool = True) -> Column:
    """Arrow casts on one core, and a long column is worth all of them."""
    if values.num_chunks < 2 or values.type == kind:
        return values.cast(kind, safe)
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        return pa.chunked_array(pool.map(lambda chunk: chunk.cast(kind, safe), values.chunks))


def as_text(values: Column) -> Column:
    return pc.cast(values, pa.string())


def is_text(values: Column) -> bool:
    return bool(pa.types.is_string(values.type))


def matches(text: Column, pattern: str) -> Mask:
    return pc.match_substring_regex(text, pattern).fill_null(False).to_numpy()


def is_missing(values: Column) -> Mask:
    """Which cells are empty, or say that there is no value."""
    text = pc.utf8_lower(pc.utf8_trim_whitespace(as_text(values))).fill_null("")
    return pc.is_in(text, pa.array(sorted(MISSING))).to_numpy()


def distinct(text: Column) -> tuple[list[str], NDArray[np.int32]]:
    """The different cells in order of appearance, and which of them each row has."""
    text = text.fill_null("")
    cells = text.unique()
    return cells.to_pylist(), pc.index_in(text, cells).to_numpy()


def shown(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:60]}...")


def listed(names: Iterable[str]) -> str:
    quoted = [shown(name) for name in names]
    more = f" and {len(quoted) - 8:,} more" if len(quoted) > 8 else ""
    return ", ".join(quoted[:8]) + more
