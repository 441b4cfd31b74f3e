"""Symbols stand in for numbers, so that running a formula on them records what it computes.

Code that works on a batch of runs has no `if` on a run's numbers, so one such recording holds for
every bar.
"""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from owt_bt.theory.numbers import Numbers, repeat_while

LITERALS = (0.0, 1.0, 2.0)
"""These numbers are part of the machine code, and all others are passed to it."""
_serials = count()


class Stepped(NamedTuple):
    """What a step gives: the state for the next row, and outputs, if this row is to be kept."""

    state: Sequence[Numbers]
    outputs: Sequence[Numbers]
    keep: Numbers = True


class Symbol(NDArrayOperatorsMixin):
    """The result of an operation on other symbols and on constants. Truth is 1, and falsehood 0."""

    __slots__ = ("operands", "operation", "serial")
    __hash__ = object.__hash__

    def __init__(self, operation: str, *operands: Any) -> None:
        self.operation, self.serial = operation, next(_serials)
        self.operands: list[Any] = [x if isinstance(x, Symbol) else float(x) for x in operands]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        rewrite = _REWRITTEN.get(ufunc)
        return rewrite(*operands) if rewrite else Symbol(ufunc.__name__, *operands)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        rewrite = _REWRITTEN.get(function)
        return rewrite(*arguments, **options) if rewrite else NotImplemented

    def __getitem__(self, _: tuple[()]) -> Self:
        return self

    def __bool__(self) -> bool:
        raise TypeError("A formula that is compiled must choose with np.where, and not with `if`.")


class Loop(Symbol):
    """Turns `variables` into `updates` while the first of them is true, at most `most` times.

    Its operands are their first values, and then what the updates take from outside the loop.
    """

    __slots__ = ("most", "updates", "variables")

    def __init__(self, state: Sequence[Any], step: Callable[..., Sequence[Any]], most: int) -> None:
        self.most, self.variables = most, variables(len(state))
        self.updates = [Symbol("positive", x) for x in step(*self.variables)]
        first = self.variables[0].serial
        inside = in_order(self.updates, lambda symbol: symbol.serial < first)
        taken = (x for each in inside for x in each.operands if isinstance(x, Symbol))
        super().__init__("loop", *state, *(x for x in taken if x.serial < first))


class Recording:
    """One step of a loop over rows. Two are equal if they differ only in their `constants`.

    Attributes:
        constants: Each number that it uses, with its place among them.
    """

    def __init__(
        self,
        row: Symbol,
        columns: Sequence[Symbol],
        state: Sequence[Symbol],
        first_state: Sequence[float],
        stepped: Stepped,
    ) -> None:
        self.row, self.columns, self.state, self.first_state = row, columns, state, first_state
        self.keep = Symbol("positive", stepped.keep)
        self.updates = [Symbol("positive", update) for update in stepped.state]
        self.outputs = [Symbol("where", self.keep, output, 0) for output in stepped.outputs]
        self.constants: dict[float, int] = {}
        self._places = {x: place for place, x in enumerate([row, *columns, *state])}
        self._form: list[Any] = [len(columns), len(self.outputs), *map(self._place, first_state)]
        self._form += [self._place(x) for x in (self.keep, *self.updates, *self.outputs)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recording) and self._form == other._form

    def __hash__(self) -> int:
        return hash(tuple(self._form))

    def _place(self, value: Symbol | float) -> Any:
        """Adds what the value needs to the form, which has places instead of numbers."""
        if not isinstance(value, Symbol):
            if value in LITERALS:
                return str(value)
            return -1 - self.constants.setdefault(value, len(self.constants))
        if value not in self._places:
            parts = value.operands
            if isinstance(value, Loop):
                parts = [*parts, value.most, *value.variables, *value.updates]
            self._form.append((value.operation, *map(self._place, parts)))
            self._places[value] = len(self._places)
        return self._places[value]


def variables(number: int) -> list[Symbol]:
    return [Symbol("variable") for _ in range(number)]


def in_order(results: Sequence[Symbol], is_known: Callable[[Symbol], bool]) -> list[Symbol]:
    """What the results need. Each comes after its operands, and a condition before its choices."""
    found: dict[Symbol, None] = {}

    def visit(symbol: Symbol | float) -> None:
        if isinstance(symbol, Symbol) and symbol not in found and not is_known(symbol):
            for operand in symbol.operands:
                visit(operand)
            found[symbol] = None

    for result in results:
        visit(result)
    return list(found)


@repeat_while.register
def _(going: Symbol, state: Sequence[Any], step: Callable[..., Sequence[Any]], most: int) -> Any:
    loop = Loop((going, *state), step, most)
    return [Symbol("after", loop, index + 1) for index in range(len(state))]


def _where(condition: Any, chosen: Any, other: Any) -> Any:
    if isinstance(condition, Symbol):
        return Symbol("where", condition, chosen, other)
    return chosen if condition else other


def _rounded(value: Symbol, decimals: int) -> Any:
    return np.rint(value * 10.0**decimals) / 10.0**decimals if decimals else np.rint(value)


_REWRITTEN: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.bitwise_and: lambda one, other: _where(one, other, False),
    np.bitwise_or: lambda one, other: _where(one, True, other),
    np.invert: lambda truth: truth == 0,
    np.round: _rounded,
    np.shape: lambda _: (),
    np.broadcast_arrays: lambda *values: values,
    np.any: lambda _: True,  # formulas ask this only to skip work that no run of a batch needs
}
