"""Runs a recording as machine code, which llvmlite makes on first use."""

import ctypes
from collections.abc import Callable, Sequence
from functools import lru_cache
from threading import Lock
from typing import Any

import numpy as np

from owt_bt.compiler.assembly import Assembly
from owt_bt.compiler.recording import Form, Stepped, recorded
from owt_bt.theory.numbers import Array

_SIGNATURE = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 3, *[ctypes.c_void_p] * 3)
_compiling = Lock()


class MachineCode:
    """A step as a loop over the rows of its columns, which are of one length.

    With several `lanes` it takes that many rows at a time, and each lane has a state of its own.

    Attributes:
        state: A row for each variable, and a column for each lane.
        outputs: An array for each, with room for every row.
    """

    def __init__(
        self,
        step: Callable[..., Stepped],
        first_state: Sequence[float],
        columns: Sequence[Array | range],
        lanes: int = 1,
    ) -> None:
        [self.rows], self._lanes = {len(column) for column in columns}, lanes
        form, tape = recorded(step, len(first_state), columns)
        self.state = np.repeat(np.array(first_state, float), lanes).reshape(-1, lanes)
        self.outputs: list[Array] = [
            np.empty(self.rows, form.output_type(place)) for place in form.outputs
        ]
        read = [
            np.ascontiguousarray(x, np.int64 if x.dtype.kind == "i" else float) for x in tape.arrays
        ]
        pointers = np.array([array.ctypes.data for array in (*read, *self.outputs)], np.uintp)
        constants = np.array(tape.constants, float)
        self._arguments = [array.ctypes.data for array in (constants, pointers, self.state)]
        with _compiling:
            self._function, engine = _compiled(form, lanes)
        self._kept_alive = engine, constants, pointers, read

    def __call__(self, start: int, stop: int) -> int:
        """Returns the row after the last output."""
        if not 0 <= start < stop <= self.rows or (stop - start) % self._lanes:
            raise IndexError(f"Rows {start} to {stop} of {self.rows} do not fill the lanes.")
        return int(self._function(start, stop, *self._arguments))


@lru_cache(maxsize=128)
def _compiled(form: Form, lanes: int) -> tuple[Callable[..., int], Any]:
    """The loop, and an engine. The machine code lives only as long as that does."""
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), jit=True
    )
    module = llvm.parse_assembly(Assembly(form, lanes).text)
    module.verify()
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(module, builder)
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return _SIGNATURE(engine.get_function_address("loop")), engine
