"""Where the rows of data are, among titles, headers and footers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

from ..cells import is_date, is_number, is_time
from ..vocabulary import meaning

Row = Sequence[str]
T = TypeVar("T")

HEAD_ROWS = 1000
"""The data must begin within this many rows."""
_SAMPLE_ROWS = 40


@dataclass(frozen=True)
class Shape:
    """What the rows of data have in common."""

    width: int
    key: int
    """The column of the time, or of the first number if the rows have no time."""
    dated: bool
    pattern: str
    """The look of a key cell."""
    support: float
    """The share of the sampled rows that have this shape."""

    @classmethod
    def of(cls, rows: Sequence[Row]) -> Self | None:
        rows = [row for row in rows if any(row)]
        keyed = [(row, key) for row in rows if (key := _time_key(row)) is not None]
        numeric = [(row, key) for row in rows if (key := _number_key(row)) is not None]
        # A few large numbers may pass for epochs, but nothing passes for a date by chance.
        dated = 2 * len(keyed) > len(numeric) or any(is_date(row[key]) for row, key in keyed)
        keyed = keyed if dated else numeric
        if not keyed:
            return None
        (width, key), count = Counter((len(row), key) for row, key in keyed).most_common(1)[0]
        patterns = Counter(_pattern(row[at]) for row, at in keyed if at == key)
        return cls(width, key, dated, patterns.most_common(1)[0][0], count / len(rows))

    def is_typical(self, row: Row) -> bool:
        key = _time_key(row) if self.dated else _number_key(row)
        return key == self.key and len(row) == self.width

    def is_data(self, row: Row) -> bool:
        """True of damaged rows too, so that they are refused and not taken for a footer."""
        if len(row) <= self.key:
            return False
        cell = row[self.key]
        if not self.dated:
            return any(map(is_number, row)) and len(row) == self.width
        if _pattern(cell) == self.pattern and (len(row) == self.width or len(cell) > 5):
            return True
        if (
            re.match(rf"{re.escape(self.pattern)}[;,|\t ]+0", _pattern(cell))
            and len(row) < self.width
        ):
            return True  # it has another separator
        others = [other for at, other in enumerate(row) if at != self.key]
        mangled = len(row) == self.width and re.fullmatch(r"[-\d/.: ]+|#.*", cell) is not None
        return (is_time(cell) or mangled) and any(map(is_number, others))

    def first_row(self, rows: Sequence[Row]) -> int:
        first = next(at for at, row in enumerate(rows) if self.is_typical(row))
        for at in reversed(range(first)):
            if self.is_data(rows[at]) or self._lacks_only_its_time(rows[at]):
                first = at
            elif any(rows[at]):
                break
        return first

    def _lacks_only_its_time(self, row: Row) -> bool:
        """Whole numbers may be names or metadata, but decimals just above the data are prices."""
        if len(row) != self.width or meaning(row[self.key]).role == "time":
            return False
        return any(is_number(cell) and not cell.isdecimal() for cell in row)

    def footer_rows(self, rows: Sequence[Row]) -> int:
        return next((at for at, row in enumerate(reversed(rows)) if self.is_data(row)), 0)


def spread(items: Sequence[T]) -> Sequence[T]:
    """An even sample."""
    return items[:: len(items) // _SAMPLE_ROWS + 1]


def _time_key(row: Row) -> int | None:
    key = next((at for at, cell in enumerate(row) if is_time(cell)), None)
    if key is None or not any(is_number(cell) for at, cell in enumerate(row) if at != key):
        return None
    return key


def _number_key(row: Row) -> int | None:
    return next((at for at, cell in enumerate(row) if is_number(cell)), None)


def _pattern(cell: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", cell))
