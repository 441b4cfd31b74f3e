"""Symbols stand in for numbers, so that running a formula on them records what it computes.

Code that works on a batch of runs has no `if` on a run's numbers, so one such recording holds for
every bar.
"""

from collections.abc import Callable, Sequence
from itertools import count
from math import isnan, nan
from typing import Any, Self

import numpy as np

from owt_bt.theory.numbers import Array, Numbers, repeat_while

_serials = count()


def _operator(operation: str) -> Callable[..., "Symbol"]:
    return lambda *operands: Symbol(operation, *operands)


def _reflected(operation: str) -> Callable[..., "Symbol"]:
    return lambda symbol, other: Symbol(operation, other, symbol)


class Symbol:
    """The result of an operation on other symbols and on constants. Truth is 1, and falsehood 0.

    Attributes:
        is_rare: Whether a formula asked `np.any` of it, to skip the work that depends on it.
    """

    __slots__ = ("is_rare", "operands", "operation", "serial")
    __hash__ = object.__hash__

    def __init__(self, operation: str, *operands: Any) -> None:
        self.operation, self.serial, self.is_rare = operation, next(_serials), False
        self.operands: list[Any] = [x if isinstance(x, Symbol) else float(x) for x in operands]

    # NumPy's mixin for these takes three times as long, and a run records hundreds of them.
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
        return rewrite(*operands) if rewrite else Symbol(ufunc.__name__, *operands)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        rewrite = _REWRITTEN.get(function)
        return rewrite(*arguments, **options) if rewrite else NotImplemented

    def __getitem__(self, _: tuple[()]) -> Self:
        return self

    def __bool__(self) -> bool:
        raise TypeError("A formula that is compiled must choose with np.where, and not with `if`.")


class Element(Symbol):
    """The value of `array` at the index that is its operand. Without one, that of the row."""

    __slots__ = ("array",)

    def __init__(self, array: Array, *index: Symbol) -> None:
        self.array = array
        super().__init__("integer" if array.dtype.kind == "i" else "float", *index)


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


def variables(number: int) -> list[Symbol]:
    return [Symbol("variable") for _ in range(number)]


def element_of(table: Array, index: Numbers | Symbol) -> Any:
    """`table[index]`, in a form that can be compiled. Machine code never reads past the ends."""
    if not isinstance(index, Symbol):
        return table[np.asarray(index, np.intp)]
    if not table.strides[0]:
        return table[0]
    return Element(table, Symbol("minimum", _where(index > 0, index, 0), len(table) - 1))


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


def _any(condition: Symbol) -> bool:
    """Formulas ask this only to skip work that no run of a batch needs."""
    condition.is_rare = True
    return True


def _extreme(operation: str) -> Callable[[Any, Any], Any]:
    """A constant goes last, where the machine code need not test it for NaN."""

    def of(one: Any, other: Any) -> Any:
        one, other = (one, other) if isinstance(one, Symbol) else (other, one)
        is_nan = not isinstance(other, Symbol) and isnan(other)
        return nan if is_nan else Symbol(operation, one, other)

    return of


def _rounded(value: Symbol, decimals: int) -> Any:
    return np.rint(value * 10.0**decimals) / 10.0**decimals if decimals else np.rint(value)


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
