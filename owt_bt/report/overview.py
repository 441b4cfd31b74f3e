"""A result in words and tables, which the terminal, the report and `repr` all show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple


class TextTable(NamedTuple):
    """The first `left` columns are text, and the rest numbers."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1
    title: str = ""
    colours: Sequence[str] = ()
    """For each row, the colour that it has in the charts."""

    def lines(self) -> Iterator[str]:
        rows = [self.headers, *self.rows]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            yield "  ".join(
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

    def __str__(self) -> str:
        tables = (line for table in self.tables for line in (table.title, *table.lines()))
        notes = (f"note: {note}" for note in self.notes)
        return "\n".join([self.setting, *tables, self.answer, *notes])
