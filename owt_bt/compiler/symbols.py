"""Symbols stand in for numbers, so that running a formula on them records what it computes.

Code that works on a batch of runs has no `if` on a run's numbers, so one such recording holds for
every bar. A run records a thousand operations, so this is written to be quick.
"""

from collections.abc import Callable, Sequence
from math import isnan, nan
from typing import Any, NamedTuple, Self

import numpy as np

from owt_bt.theory.numbers import Array, Numbers, repeat_while

_LITERALS = (0.0, 1.0, 2.0)
"""These numbers are part of the machine code, and all others are passed to it."""

Node = tuple[Any, ...]
"""The name of an operation, and the places of its operands on the tape."""
LEAVES = frozenset({"literal", "constant", "floats", "integers"})
"""These have no operands, but a value or a place among the constants or the arrays."""


class Loop(NamedTuple):
    """Turns `variables` into `updates` while `going`. Its operands are their first values."""

    place: int
    variables: tuple[int, ...]
    going: int
    updates: tuple[int, ...]


class Tape:
    """The operations so far, each after its operands. Truth counts as 1, and falsehood as 0.

    Attributes:
        rare: The conditions that a formula asked `np.any` of, to skip the work behind them.
    """

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.loops: list[Loop] = []
        self.rare: set[int] = set()
        self.constants: list[float] = []
        self.arrays: list[Array] = []
        self._numbers: dict[float, int] = {}

    def record(self, operation: str, *operands: Any) -> "Symbol":
        return Symbol(self, (operation, *map(self.place, operands)))

    def variables(self, number: int) -> list["Symbol"]:
        return [Symbol(self, ("variable",)) for _ in range(number)]

    def element(self, array: Array, index: "Symbol") -> "Symbol":
        """The index must lie within the array."""
        leaf = Symbol(self, ("integers" if array.dtype.kind == "i" else "floats", len(self.arrays)))
        self.arrays.append(array)
        return self.record("element", leaf, index)

    def place(self, value: Any) -> int:
        if type(value) is Symbol:
            return value.place
        number = float(value)
        if number not in self._numbers:
            self._numbers[number] = len(self.nodes)
            if number in _LITERALS:
                self.nodes.append(("literal", number))
            else:
                self.nodes.append(("constant", len(self.constants)))
                self.constants.append(number)
        return self._numbers[number]


def _operator(operation: str) -> Callable[..., "Symbol"]:
    return lambda one, other: Symbol(one.tape, (operation, one.place, one.tape.place(other)))


def _reflected(operation: str) -> Callable[..., "Symbol"]:
    return lambda other, one: Symbol(other.tape, (operation, other.tape.place(one), other.place))


class Symbol:
    """The result of the operation at `place` on the tape."""

    __slots__ = ("place", "tape")

    def __init__(self, tape: Tape, node: Node) -> None:
        self.tape, self.place = tape, len(tape.nodes)
        tape.nodes.append(node)

    __add__, __radd__ = _operator("add"), _reflected("add")
    __sub__, __rsub__ = _operator("subtract"), _reflected("subtract")
    __mul__, __rmul__ = _operator("multiply"), _reflected("multiply")
    __truediv__, __rtruediv__ = _operator("divide"), _reflected("divide")
    __lt__, __le__ = _operator("less"), _operator("less_equal")
    __gt__, __ge__ = _operator("greater"), _operator("greater_equal")
    __eq__: Any = _operator("equal")
    __ne__: Any = _operator("not_equal")

    def __neg__(self) -> Any:
        return self * -1

    def __invert__(self) -> Any:
        return self == 0

    def __and__(self, other: Any) -> Any:
        return _where(self, other, False)

    def __or__(self, other: Any) -> Any:
        return _where(self, True, other)

    __rand__, __ror__ = __and__, __or__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        rewrite = _REWRITTEN.get(ufunc)
        return rewrite(*operands) if rewrite else self.tape.record(ufunc.__name__, *operands)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        rewrite = _REWRITTEN.get(function)
        return rewrite(*arguments, **options) if rewrite else NotImplemented

    def __getitem__(self, _: tuple[()]) -> Self:
        return self

    def __bool__(self) -> bool:
        raise TypeError("A formula that is compiled must choose with np.where, and not with `if`.")


def element_of(table: Array, index: Numbers | Symbol) -> Any:
    """`table[index]`, in a form that can be compiled. Machine code never reads past the ends."""
    if not isinstance(index, Symbol):
        return table[np.asarray(index, np.intp)]
    if not table.strides[0]:
        return table[0]
    tape = index.tape
    return tape.element(table, tape.record("clamp", index, len(table) - 1))


@repeat_while.register
def _(going: Symbol, state: Sequence[Any], step: Callable[..., Sequence[Any]], most: int) -> Any:
    tape = going.tape
    rounds, *variables = tape.variables(2 + len(state))
    goes_on, updates = variables[0] & (rounds < most), (rounds + 1, *step(*variables))
    places = [tuple(map(tape.place, each)) for each in ((rounds, *variables), updates)]
    loop = tape.record("loop", 0, going, *state)
    tape.loops.append(Loop(loop.place, places[0], goes_on.place, places[1]))
    return [tape.record("after", loop, variable) for variable in variables[1:]]


def _where(condition: Any, chosen: Any, other: Any) -> Any:
    if type(condition) is not Symbol:
        return chosen if condition else other
    tape = condition.tape
    return Symbol(tape, ("where", condition.place, tape.place(chosen), tape.place(other)))


def _any(condition: Symbol) -> bool:
    """Formulas ask this only to skip work that no run of a batch needs."""
    condition.tape.rare.add(condition.place)
    return True


def _extreme(operation: str) -> Callable[[Any, Any], Any]:
    """A constant goes last, where the machine code need not test it for NaN."""
    of_symbol = _operator(operation)

    def of(one: Any, other: Any) -> Any:
        one, other = (one, other) if type(one) is Symbol else (other, one)
        return nan if type(other) is not Symbol and isnan(other) else of_symbol(one, other)

    return of


def _rounded(value: Symbol, decimals: int) -> Any:
    return np.rint(value * 10.0**decimals) / 10.0**decimals


_REWRITTEN: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.bitwise_and: lambda one, other: _where(one, other, False),
    np.bitwise_or: lambda one, other: _where(one, True, other),
    np.maximum: _extreme("maximum"),
    np.minimum: _extreme("minimum"),
    np.round: _rounded,
    np.shape: lambda _: (),
    np.broadcast_arrays: lambda *values: values,
    np.any: _any,
}
