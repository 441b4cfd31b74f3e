"""Runs a recording as machine code, which llvmlite makes on first use."""

import ctypes
from collections.abc import Sequence
from functools import lru_cache
from threading import Lock
from typing import Any

import numpy as np

from owt_bt.compiler.assembly import Assembly
from owt_bt.compiler.recording import Recording
from owt_bt.theory.numbers import Array

_SIGNATURE = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 3, ctypes.c_void_p, ctypes.c_void_p)
_compiling = Lock()


class MachineCode:
    """The loop of a recorded step. One without state can take `lanes` rows at a time."""

    def __init__(self, step: Recording, lanes: int = 1) -> None:
        self._constants = np.array(list(step.constants), float)
        self._arrays = [
            np.ascontiguousarray(x.array, np.int64 if x.operation == "integer" else float)
            for x in step.elements
        ]
        with _compiling:
            slot = _engine_slot(step.form, lanes)
            if not slot:
                slot.append(_compiled(Assembly(step, lanes).text))
            [self._engine] = slot
            self._function = _SIGNATURE(self._engine.get_function_address("loop"))

    def __call__(self, start: int, stop: int, outputs: Sequence[Array]) -> int:
        """Writes the kept rows to the start of the outputs, and returns their number.

        There must be at least as many rows as lanes, and room in the outputs for all of them.
        """
        pointers = np.array([array.ctypes.data for array in (*self._arrays, *outputs)], np.uintp)
        return int(self._function(start, stop, self._constants.ctypes.data, pointers.ctypes.data))


@lru_cache(maxsize=128)
def _engine_slot(form: tuple[Any, ...], lanes: int) -> list[Any]:
    """The cache knows only the form, as a recording would keep its arrays alive."""
    return []


def _compiled(assembly: str) -> Any:
    """The machine code lives as long as the engine that is returned."""
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), jit=True
    )
    module = llvm.parse_assembly(assembly)
    module.verify()
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=2))
    builder.getModulePassManager().run(module, builder)
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine
