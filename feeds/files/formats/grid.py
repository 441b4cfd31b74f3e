"""From rows of cells, whether lines of text or rows of a sheet, to a table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from owt_bt.base.formatting import counted
from owt_bt.errors import DataError

from ..cells import is_date, is_number
from ..table import SKIP_HINT, Table, from_cells, shown
from .header import find_header, skipped_note
from .layout import HEAD_ROWS, Row, Shape, spread


@dataclass(frozen=True)
class Top:
    """What the first rows of a file tell."""

    shape: Shape
    start: int
    names: list[str] | None
    notes: list[str]
    above: Sequence[Row]

    @classmethod
    def of(cls, head: Sequence[Row], header: int | None) -> Self:
        skip = header or 0
        shape = Shape.of(spread(head[skip:]))
        if shape is None:
            text = next((" ".join(row).strip() for row in head[skip:] if any(row)), "")
            begins = f" It begins with {shown(text)}." if text else ""
            rows = [row for row in head[skip:] if any(row)]
            may_be_misread = len(rows) > 1 and not any(is_date(row[0]) for row in rows)
            options = ", and its `separator` and `encoding`" if may_be_misread else ""
            raise DataError(
                f"there are no rows of prices{f' below line {skip}' if skip else ''}.{begins} "
                f"Check that this is the right file{options}."
            )
        start = skip + shape.first_row(head[skip:])
        names, notes = find_header(head[:start], head[start], shape, header)
        return cls(shape, start, names, notes, head[skip:start])

    @property
    def has_blocks(self) -> bool:
        """Whether the header starts over, as it does for series side by side."""
        names = self.names or []
        starts = [names[at].split()[:1] for at in self.shape.date_columns if at < len(names)]
        return len(starts) > 1 and all(start == starts[0] for start in starts)

    def complete(self, table: Table, footer: Sequence[Row]) -> Table:
        table.notes[:0] = [*self.notes, *skipped_note(footer, "below")]
        table.skipped = [*self.above, *footer]
        return table


def from_rows(
    rows: Sequence[Sequence[Any]],
    places: Sequence[int],
    place_word: str,
    header: int | None,
    skip_bad_rows: bool,
) -> Table:
    top = Top.of([_texts(row) for row in rows[:HEAD_ROWS]], header)
    tail = [_texts(row) for row in rows[-HEAD_ROWS:]]
    footer = tail[len(tail) - top.shape.footer_rows(tail) :]
    width = top.shape.width
    body, kept, misfits = [], [], []
    for at in range(top.start, len(rows) - len(footer)):
        row = rows[at] if len(rows[at]) == width else _resize(rows[at], top)
        if row is not None:
            body.append(row)
            kept.append(places[at])
        elif skip_bad_rows:
            misfits.append(places[at])
        else:
            raise DataError(
                f"{place_word} {places[at]} has {counted(len(rows[at]), 'cell')} where the "
                f"{'header has' if top.names else 'others have'} {width}: "
                f"{shown(' | '.join(_texts(rows[at])))}. {SKIP_HINT}"
            )
    table = from_cells(top.names, zip(*body, strict=True), kept)
    table.place_word = place_word
    if misfits:
        table.notes.append(
            f"Dropped {counted(len(misfits), 'row')} with too few or too many cells, "
            f"first at {place_word} {misfits[0]}."
        )
    return top.complete(table, footer)


def _resize(row: Sequence[Any], top: Top) -> Sequence[Any] | None:
    """The row at the table's width, unless its values could have slipped into other columns."""
    cells, width = _texts(row), top.shape.width
    if _is_remark(cells, top.shape):
        return [""] * width
    if len(row) > width:
        return None if any(cells[width:]) else row[:width]
    later_blocks = [at for at in top.shape.date_columns if at > top.shape.key + 1]
    ends_a_block = top.has_blocks and any(at - 1 <= len(row) <= at for at in later_blocks)
    if ends_a_block or (top.names and not any(top.names[len(row) :])):
        return [*row, *[""] * (width - len(row))]
    return None


def _is_remark(cells: Row, shape: Shape) -> bool:
    """A comment, or a row with no price to lose."""
    values = [cell for cell in cells if not (shape.dated and is_date(cell))]
    if not values or values[0].startswith("#"):
        return True
    return not any(is_number(cell) or re.search(r"\d[;,|\t ]+\d", cell) for cell in values)


def _texts(row: Sequence[Any]) -> list[str]:
    return ["" if cell is None else str(cell).strip() for cell in row]
