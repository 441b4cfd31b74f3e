"""Where the rows of data are, among titles, headers and footers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, TypeVar

from ..cells import is_date, is_number, is_time
from ..month_names import month_number
from ..vocabulary import meaning, words

Row = Sequence[str]
T = TypeVar("T")

HEAD_ROWS = 1000
"""The data must begin within this many rows."""
_SAMPLE_ROWS = 40
_LIKE_ROWS = 3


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
    date_columns: frozenset[int] = frozenset()
    """There are several where series stand side by side."""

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
        first = keyed[0][0]
        if dated and _has_blocks(first) and keyed[0][1] == key:
            width = max(width, len(first))  # later rows may stop where a shorter series does
        patterns = Counter(_pattern(row[at]) for row, at in keyed if at == key)
        dates = frozenset(at for row, _ in keyed[:3] for at, c in enumerate(row) if is_date(c))
        return cls(width, key, dated, patterns.most_common(1)[0][0], count / len(rows), dates)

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
        if not cell and _time_key(row) in self.date_columns:
            return True  # it belongs to a longer series beside the first
        if _pattern(cell) == self.pattern and (len(row) == self.width or len(cell) > 5):
            return True
        if (
            re.match(rf"{re.escape(self.pattern)}[;,|\t ]+0", _pattern(cell))
            and len(row) < self.width
        ):
            return True  # it has another separator
        others = [other for at, other in enumerate(row) if at != self.key]
        mangled = len(row) == self.width and _is_mangled_time(cell)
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
        """Several like rows of numbers are data in another form, and no footer."""
        count = next((at for at, row in enumerate(reversed(rows)) if self.is_data(row)), 0)
        looks = [self._look(row) for row in rows[len(rows) - count :]][::-1]
        common = {look for look, n in Counter(looks).items() if look and n >= _LIKE_ROWS}
        return next((at for at, look in enumerate(looks) if look in common), count)

    def _look(self, row: Row) -> tuple[int, str] | None:
        """Of a row with numbers, unless it is labelled by words alone, as `Average` is."""
        if len(row) <= self.key or row[0].startswith("#"):
            return None
        cell, others = row[self.key], [*row[: self.key], *row[self.key + 1 :]]
        is_labelled = cell and not re.search(r"\d", cell) and _time_key(row) is None
        is_labelled = is_labelled or (not cell and any(map(str.isalpha, others)))
        return (
            None if is_labelled or not any(map(is_number, others)) else (len(row), _pattern(cell))
        )


def spread(items: Sequence[T]) -> Sequence[T]:
    """An even sample."""
    return items[:: len(items) // _SAMPLE_ROWS + 1]


def _time_key(row: Row) -> int | None:
    key = next((at for at, cell in enumerate(row) if is_time(cell)), None)
    if key is None or not any(is_number(cell) for at, cell in enumerate(row) if at != key):
        return None
    return key


def _is_mangled_time(cell: str) -> bool:
    long_words = [word for word in words(cell) if word.isalpha() and len(word) > 2]
    is_a_month = len(long_words) == 1 and month_number(long_words[0]) and re.search(r"\d", cell)
    return bool(is_a_month or re.fullmatch(r"[-\d/.: ]+|#.*", cell))


def _has_blocks(row: Row) -> bool:
    """Whether dates stand apart from each other, as those of series side by side do."""
    dates = [at for at, cell in enumerate(row) if is_date(cell)]
    return bool(dates) and dates[-1] - dates[0] >= len(dates)


def _number_key(row: Row) -> int | None:
    return next((at for at, cell in enumerate(row) if is_number(cell)), None)


def _pattern(cell: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", cell))
