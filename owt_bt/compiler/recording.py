"""One step of a loop over rows, as the symbols that it computes."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from owt_bt.compiler.symbols import Element, Loop, Symbol, variables
from owt_bt.theory.numbers import Array, Numbers

LITERALS = (0.0, 1.0, 2.0)
"""These numbers are part of the machine code, and all others are passed to it."""


class Stepped(NamedTuple):
    """What a step gives: the state for the next row, and outputs, if this row is to be kept."""

    state: Sequence[Numbers]
    outputs: Sequence[Numbers]
    keep: Numbers = True
    next_row: Numbers = 0
    """The rows between this one and that are passed over."""


class Recording:
    """`step(state, row, *values of the row)`, called once on symbols.

    Attributes:
        form: What it computes. Two recordings of one form can share their machine code.
        constants: Each number that it uses, with its place among them.
        elements: Each value that it reads from an array, with its place among them.
    """

    def __init__(
        self,
        step: Callable[..., Stepped],
        first_state: Sequence[float],
        columns: Sequence[Array | range],
    ) -> None:
        [self.rows] = {len(column) for column in columns}
        [self.row], self.state = variables(1), variables(len(first_state))
        self.first_state = first_state
        stepped = step(self.state, self.row, *map(self._value_in_row, columns))
        self.keep, self.next_row = (Symbol("positive", x) for x in stepped[2:])
        self.updates = [Symbol("positive", update) for update in stepped.state]
        outputs: Sequence[Any] = stepped.outputs
        self.outputs = [x if x is self.row else Symbol("where", self.keep, x, 0) for x in outputs]
        self.constants: dict[float, int] = {}
        self.elements: dict[Element, int] = {}
        self._places = {x: place for place, x in enumerate([self.row, *self.state])}
        self._parts: list[Any] = []
        results: list[Any] = [*first_state, self.keep, self.next_row, *self.updates, *self.outputs]
        self.form = (len(first_state), tuple(map(self._place, results)), *self._parts)

    def _value_in_row(self, column: Array | range) -> Any:
        if isinstance(column, range):
            return column.start + column.step * self.row
        return Element(column) if column.strides[0] else column[0]

    def _place(self, value: Symbol | float) -> Any:
        """Adds what the value needs to the form, which has places instead of numbers."""
        if not isinstance(value, Symbol):
            if value in LITERALS:
                return LITERALS.index(value) + 0.5
            return -1 - self.constants.setdefault(value, len(self.constants))
        if (place := self._places.get(value)) is None:
            parts = value.operands
            if isinstance(value, Loop):
                parts = [*parts, value.most, *value.variables, *value.updates]
            elif isinstance(value, Element):
                self.elements[value] = len(self.elements)
            self._parts.append((value.operation, value.is_rare, *map(self._place, parts)))
            place = self._places[value] = len(self._places)
        return place
