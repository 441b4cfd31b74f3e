"""Where the rows of data are, among titles, headers and footers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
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
_MARKS = re.compile(r"^[*†‡]+ ?| ?([*†‡¹²³]+|(?<=\d)[a-zA-Z]|\[\w\])$")  # as of a provisional row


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
        """Several like rows of numbers may be data in another form, and then are no footer."""
        count = next((at for at, row in enumerate(reversed(rows)) if self.is_data(row)), 0)
        alike: dict[tuple[int, str], list[int]] = {}
        for at in range(len(rows) - count, len(rows)):
            row = rows[at]
            others = [*row[: self.key], *row[self.key + 1 :]]
            if len(row) > self.key and not row[0].startswith("#") and any(map(is_number, others)):
                alike.setdefault((len(row), _pattern(row[self.key])), []).append(at)
        ends = [
            group[-1]
            for group in alike.values()
            if len(group) >= _LIKE_ROWS and self._go_on([rows[at] for at in group])
        ]
        return len(rows) - 1 - max(ends) if ends else count

    def _go_on(self, rows: Sequence[Row]) -> bool:
        """Whether like rows could be more of the series, as `1M`, `3M` and `6M` could not."""
        labels = [row[self.key] for row in rows]
        if _time_key(rows[0]) is not None or _could_be_time(labels[0]):
            return True
        if not self.dated:
            return is_number(labels[0])
        if len(rows[0]) != self.width or _long_words(labels[0]):
            return False
        if not labels[0]:
            return not any(_long_words(cell) and not is_number(cell) for cell in rows[0])
        counts = [int(digits) for label in labels for digits in re.findall(r"\d{1,9}", label)]
        return {abs(later - earlier) for earlier, later in pairwise(counts)} == {1}


def spread(items: Sequence[T]) -> Sequence[T]:
    """An even sample."""
    return items[:: len(items) // _SAMPLE_ROWS + 1]


def _time_key(row: Row) -> int | None:
    key = next((at for at, cell in enumerate(row) if is_time(cell)), None)
    if key is None or not any(is_number(cell) for at, cell in enumerate(row) if at != key):
        return None
    return key


def _long_words(cell: str) -> list[str]:
    return [word for word in words(cell) if word.isalpha() and len(word) > 2]


def _is_mangled_time(cell: str) -> bool:
    long_words = _long_words(cell)
    is_a_month = len(long_words) == 1 and month_number(long_words[0]) and re.search(r"\d", cell)
    is_marked = len(cell) > 8 and is_date(_MARKS.sub("", cell))
    return bool(is_a_month or is_marked or re.fullmatch(r"[-\d/.: ]+|#.*", cell))


def _could_be_time(cell: str) -> bool:
    digits, long_words = re.findall(r"\d+", cell), _long_words(cell)
    if not digits or "%" in cell:
        return False
    is_long = len(digits[0]) >= 4 and not long_words
    return len(digits) > 1 or is_long or any(map(month_number, long_words))


def _has_blocks(row: Row) -> bool:
    """Whether dates stand apart from each other, as those of series side by side do."""
    dates = [at for at, cell in enumerate(row) if is_date(cell)]
    return bool(dates) and dates[-1] - dates[0] >= len(dates)


def _number_key(row: Row) -> int | None:
    return next((at for at, cell in enumerate(row) if is_number(cell)), None)


def _pattern(cell: str) -> str:
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", cell))
