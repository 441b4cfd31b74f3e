"""Runs a step function over rows of numbers as machine code, which llvmlite makes on first use."""

import ctypes
from collections.abc import Callable, Sequence
from functools import lru_cache
from threading import Lock
from typing import Any

import numpy as np

from owt_bt.engines.compiled.assembly import Assembly
from owt_bt.engines.compiled.symbols import Recording, Stepped, variables
from owt_bt.theory.numbers import Array

_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_void_p, ctypes.c_void_p)
_compiling = Lock()


def scan(
    step: Callable[..., Stepped], state: Sequence[float], columns: Sequence[Array]
) -> list[Array]:
    """The numbers of the kept rows, and each output, of `step(state, row, *values of the row)`.

    The step is called once, on symbols. The columns are of one length, and not empty.
    """
    [rows] = {len(column) for column in columns}
    [row], held, values = variables(1), variables(len(state)), variables(len(columns))
    read = {x: column for x, column in zip(values, columns, strict=True) if column.strides[0]}
    given = (x if x in read else column[0] for x, column in zip(values, columns, strict=True))
    recording = Recording(row, list(read), held, state, step(held, row, *given))
    results = [np.empty(rows, np.int64), *(np.empty(rows) for _ in recording.outputs)]
    arrays = [*(np.ascontiguousarray(column, float) for column in read.values()), *results]
    pointers = np.array([array.ctypes.data for array in arrays], np.uintp)
    constants = np.array(list(recording.constants), float)
    with _compiling:
        engine = _compiled(recording)
        function = _SIGNATURE(engine.get_function_address("scan"))
    kept = function(rows, constants.ctypes.data, pointers.ctypes.data)
    return [result[:kept] if 2 * kept > rows else result[:kept].copy() for result in results]


@lru_cache(maxsize=128)
def _compiled(step: Recording) -> Any:
    """The machine code lives as long as the engine that is returned."""
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), jit=True
    )
    module = llvm.parse_assembly(Assembly(step).text)
    module.verify()
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(module, builder)
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine
