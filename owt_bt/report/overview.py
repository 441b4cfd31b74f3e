"""A result in words and tables, which the terminal, the report and `repr` all show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

_GAP = "  "


class TextTable(NamedTuple):
    """The first `left` columns are text, and the rest numbers."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1
    title: str = ""
    colours: Sequence[str] = ()
    """For each row, the colour that it has in the charts."""
    deciding: Sequence[str] = ()
    """The headers of the numbers that a reader decides by: about three, which fit on a phone.

    A narrow screen shows these and the text first. If none are named, all columns count.
    """

    def is_detail(self, column: int) -> bool:
        """Whether a narrow screen may put this column aside."""
        is_number = column >= self.left
        return is_number and bool(self.deciding) and self.headers[column] not in self.deciding

    def within(self, width: int) -> list["TextTable"]:
        """The table in parts whose lines fit that width, with the deciding columns in the first.

        Each part repeats the text columns. Text that leaves no room for numbers has to wrap.
        """
        widths = self._widths()
        numbers = sorted(range(self.left, len(widths)), key=self.is_detail)
        spare = width - sum(widths[: self.left]) - len(_GAP) * (self.left - 1)
        room = max(spare, width // 2)
        parts: list[list[int]] = [[]]
        for column in numbers:
            if parts[-1] and sum(len(_GAP) + widths[each] for each in (*parts[-1], column)) > room:
                parts.append([])
            parts[-1].append(column)
        return [self._only([*range(self.left), *sorted(part)]) for part in parts]

    def _only(self, columns: Sequence[int]) -> "TextTable":
        headers, *rows = ([row[each] for each in columns] for row in (self.headers, *self.rows))
        return self._replace(headers=headers, rows=rows)

    def _widths(self) -> list[int]:
        return [max(map(len, column)) for column in zip(self.headers, *self.rows, strict=True)]

    def lines(self) -> Iterator[str]:
        widths = self._widths()
        for row in (self.headers, *self.rows):
            yield _GAP.join(
                cell.ljust(width) if place < self.left else cell.rjust(width)
                for place, (cell, width) in enumerate(zip(row, widths, strict=True))
            ).rstrip()


@dataclass(frozen=True)
class Overview:
    title: str
    setting: str
    tables: Sequence[TextTable]
    answer: str
    legend: str = ""
    notes: Sequence[str] = ()
    instruction: str = ""
    """What to do now. If there is one, it comes before all else, even the answer."""

    @property
    def opening(self) -> str:
        """What plain text shows above the tables."""
        return f"{self.instruction}\n\n{self.setting}" if self.instruction else self.setting

    def __str__(self) -> str:
        tables = (line for table in self.tables for line in (table.title, *table.lines()))
        notes = (f"note: {note}" for note in self.notes)
        return "\n".join([self.opening, *tables, self.answer, *notes])
