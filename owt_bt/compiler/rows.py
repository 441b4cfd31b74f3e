"""Formulas over the rows of a run: in sequence with `scan`, or each row alone."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from owt_bt.compiler.machine_code import MachineCode
from owt_bt.compiler.recording import Stepped
from owt_bt.theory.numbers import Array, Numbers

COMPILED_ROWS = 200_000
"""From this length on, a run compiles even the work that has no loop in Python."""
_LANES = 16
_SUMMED_ROWS = 2**15  # totals start afresh after so many rows, so that rounding does not pile up

_Formula = Callable[..., Sequence[Numbers]]
_Columns = Sequence[Array | range]


def scan(step: Callable[..., Stepped], state: Sequence[float], columns: _Columns) -> list[Array]:
    """Each output of `step(state, row, *values of the row)`, for the rows that it keeps.

    The step is always compiled. The columns are of one length, and not empty.
    """
    code = MachineCode(step, state, columns)
    kept = code(0, code.rows)
    return [each[:kept] if 2 * kept > code.rows else each[:kept].copy() for each in code.outputs]


def each_row(
    formula: _Formula, *columns: Array | range, totals: Sequence[np.ufunc] = ()
) -> list[Any]:
    """The results of a formula that treats each row alone. For one long run it is compiled.

    The first results are reduced over the rows, each from 0 and by its ufunc in `totals`.
    """
    is_one_run = all(isinstance(column, range) or column.ndim == 1 for column in columns)
    if not is_one_run or len(columns[0]) < max(COMPILED_ROWS, _LANES):
        return _by_numpy(formula, columns, totals)

    def step(state: Sequence[Numbers], _: Numbers, *values: Numbers) -> Stepped:
        results = formula(*values)
        grown = [total(*pair) for total, *pair in zip(totals, state, results, strict=False)]
        return Stepped(grown, results[len(totals) :])

    code = MachineCode(step, [0.0] * len(totals), columns, _LANES)
    whole, parts = code.rows - code.rows % _LANES, []
    for start in range(0, whole, _SUMMED_ROWS):
        code(start, min(start + _SUMMED_ROWS, whole))
        parts.append(code.state.copy())
        code.state[:] = 0
    if whole < code.rows:
        rest = _by_numpy(formula, [column[whole:] for column in columns], totals)
        parts.append(np.reshape(rest[: len(totals)], (-1, 1)))
        for output, values in zip(code.outputs, rest[len(totals) :], strict=True):
            output[whole:] = values
    by_total = zip(totals, np.hstack(parts), strict=True)
    return [*(total.reduce(values) for total, values in by_total), *code.outputs]


def running_product(values: Array) -> Array:
    """`np.cumprod`, which takes several times as long."""
    if len(values) < max(COMPILED_ROWS, 1):
        return np.cumprod(values)

    def step(state: Sequence[Numbers], _: Numbers, value: Numbers) -> Stepped:
        return Stepped([product := state[0] * value], [product])

    return scan(step, [1.0], [values])[0]


def _by_numpy(formula: _Formula, columns: _Columns, totals: Sequence[np.ufunc]) -> list[Any]:
    arrays = (np.arange(x.start, x.stop, x.step) if isinstance(x, range) else x for x in columns)
    results = [np.asarray(result) for result in formula(*arrays)]
    reduced = [
        total.reduce(x, axis=0, initial=0) for total, x in zip(totals, results, strict=False)
    ]
    return [*reduced, *results[len(totals) :]]
