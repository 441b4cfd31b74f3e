"""Formulas over the rows of a run: in sequence with `scan`, or each row alone."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from owt_bt.compiler.machine_code import MachineCode
from owt_bt.compiler.recording import Recording, Stepped
from owt_bt.theory.numbers import Array, Numbers

COMPILED_ROWS = 200_000
"""From this length on, a run compiles even the work that has no loop in Python."""
CACHED_ROWS = 2**15
"""Arrays of this length stay in the processor's cache, where work on them is much faster."""
_LANES = 8

_Formula = Callable[..., Sequence[Numbers]]


def scan(
    step: Callable[..., Stepped], state: Sequence[float], columns: Sequence[Array | range]
) -> list[Array]:
    """Each output of `step(state, row, *values of the row)`, for the rows that it keeps.

    The step is always compiled. The columns are of one length, and not empty.
    """
    recording = Recording(step, state, columns)
    rows = recording.rows
    results = [np.empty(rows, np.int64 if x is recording.row else float) for x in recording.outputs]
    kept = MachineCode(recording)(0, rows, results)
    return [result[:kept] if 2 * kept > rows else result[:kept].copy() for result in results]


def each_row(formula: _Formula, *columns: Array | range) -> Sequence[Array]:
    """The results of a formula that treats each row alone. For one long run it is compiled."""
    if not _is_long(columns):
        return _by_numpy(formula, columns)
    code, results = _in_lanes(formula, columns, len(columns[0]))
    code(0, len(columns[0]), results)
    return results


def in_blocks(formula: _Formula, *columns: Array | range) -> Iterator[tuple[int, Sequence[Array]]]:
    """As `each_row`, a block at a time and with its first row. The next overwrites its results."""
    if not _is_long(columns):
        yield 0, _by_numpy(formula, columns)
        return
    rows = len(columns[0])
    blocks = -(-rows // CACHED_ROWS)
    code, results = _in_lanes(formula, columns, CACHED_ROWS)
    for start, stop in pairwise(rows * block // blocks for block in range(blocks + 1)):
        code(start, stop, results)
        yield start, [result[: stop - start] for result in results]


def _is_long(columns: Sequence[Array | range]) -> bool:
    is_one_run = all(isinstance(column, range) or column.ndim == 1 for column in columns)
    return is_one_run and len(columns[0]) >= max(COMPILED_ROWS, 2 * _LANES)


def _by_numpy(formula: _Formula, columns: Sequence[Array | range]) -> list[Array]:
    arrays = (np.arange(x.start, x.stop, x.step) if isinstance(x, range) else x for x in columns)
    return [np.asarray(result) for result in formula(*arrays)]


def _in_lanes(
    formula: _Formula, columns: Sequence[Array | range], room: int
) -> tuple[MachineCode, list[Array]]:
    recording = Recording(lambda _, __, *values: Stepped((), formula(*values)), (), columns)
    return MachineCode(recording, _LANES), [np.empty(room) for _ in recording.outputs]
