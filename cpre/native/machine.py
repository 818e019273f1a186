"""LLVM text to callable machine code."""

import threading
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm

LOCK = threading.RLock()


@cache
def _processor() -> tuple[str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_host_cpu_name(), features


def identity() -> str:
    """What machine code depends on besides its source."""
    return " ".join((llvmlite.__version__, llvm.get_process_triple(), *_processor()))


def _target_machine() -> Any:
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=2, jit=True)


def compile_object(text: str, optimise: bool = True) -> bytes:
    with LOCK:
        machine = _target_machine()
        module = llvm.parse_assembly(text)
        module.triple, module.data_layout = llvm.get_process_triple(), str(machine.target_data)
        module.verify()
        if optimise:
            tuning = llvm.create_pipeline_tuning_options(speed_level=2)
            tuning.loop_unrolling = False  # doubles the compile time, and these loops are short
            builder = llvm.create_pass_builder(machine, tuning)
            builder.getModulePassManager().run(module, builder)
        return machine.emit_object(module)


class Library:
    """Machine code loaded into this process. Its addresses are valid while it lives."""

    def __init__(self, code: bytes) -> None:
        with LOCK:
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
            self._code = code
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()

    def address(self, name: str) -> int:
        return self._engine.get_function_address(name)
