"""One step of a loop over rows, as the operations that it consists of."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from owt_bt.compiler.instructions import COMPARISONS
from owt_bt.compiler.symbols import Loop, Node, Symbol, Tape
from owt_bt.theory.numbers import Array, Numbers

ROW = 0
"""The place of the row's number on the tape. Those of the state follow it."""


class Stepped(NamedTuple):
    """What a step gives: the state for the next row, and outputs, if this row is to be kept."""

    state: Sequence[Numbers]
    outputs: Sequence[Numbers]
    keep: Numbers = True
    next_row: Numbers = 0
    """The rows between this one and that are passed over."""


class Form(NamedTuple):
    """A step without its constants and arrays. Steps of one form share their machine code."""

    nodes: tuple[Node, ...]
    loops: tuple[Loop, ...]
    rare: frozenset[int]
    arrays: int
    updates: tuple[int, ...]
    outputs: tuple[int, ...]
    keep: int
    next_row: int

    def output_type(self, place: int) -> type:
        return np.int64 if place == ROW else bool if self.nodes[place][0] in COMPARISONS else float


def recorded(
    step: Callable[..., Stepped], state_size: int, columns: Sequence[Array | range]
) -> tuple[Form, Tape]:
    """`step(state, row, *values of the row)`, called once on symbols."""
    tape = Tape()
    row, *state = tape.variables(1 + state_size)
    updates, outputs, keep, next_row = step(state, row, *(_in_row(x, row) for x in columns))
    if isinstance(keep, Symbol):  # so that they are worked out only for the rows that are kept
        outputs = [x if x is row else np.where(keep, x, 0) for x in outputs]
    results = [tuple(map(tape.place, each)) for each in (updates, outputs)]
    places = tape.place(keep), tape.place(next_row)
    operations = tuple(tape.nodes), tuple(tape.loops), frozenset(tape.rare)
    return Form(*operations, len(tape.arrays), results[0], results[1], *places), tape


def _in_row(column: Array | range, row: Symbol) -> Any:
    if isinstance(column, range):
        return column.start + column.step * row
    return row.tape.element(column, row) if column.strides[0] else column[0]
