"""LLVM, through llvmlite: optimises IR for this processor, and puts machine code in memory."""

from __future__ import annotations

import sys
from contextlib import suppress
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm


@cache
def description() -> tuple[str, str, str, str]:
    """The version of llvmlite, the platform, the processor and its features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if sys.platform == "win32":
        # Elsewhere Python has already made the C library's log and exp visible.
        llvm.load_library_permanently("ucrtbase.dll")
    features = ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    return llvmlite.__version__, llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def machine() -> Any:
    """A new one each time, since an engine takes the ownership of it."""
    _, triple, cpu, features = description()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(cpu, features, 2, jit=True)


def parsed(ir: str, context: Any = None) -> Any:
    module = llvm.parse_assembly(ir, context or llvm.create_context())
    module.triple, module.data_layout = description()[1], str(machine().target_data)
    return module


def optimize(module: Any, long_loops: bool) -> None:
    """Loops are vectorised and unrolled only if long, since that slows down short ones."""
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.loop_interleaving = options.loop_unrolling = long_loops
    passes = llvm.create_pass_builder(machine(), options)
    passes.getModulePassManager().run(module, passes)


def unresolved(module: Any) -> list[str]:
    """The names that the module needs and this process lacks. Loading it would abort."""
    declared = (f.name for f in (*module.functions, *module.global_variables) if f.is_declaration)
    MachineCode(parsed(""))
    return [n for n in declared if not n.startswith("llvm.") and not llvm.address_of_symbol(n)]


class MachineCode:
    """Its addresses are valid for as long as it is kept."""

    def __init__(self, module: Any, code: bytes = b"") -> None:
        self._engine = llvm.create_mcjit_compiler(module, machine())
        if code:
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    @staticmethod
    def from_object(code: bytes) -> MachineCode:
        return MachineCode(parsed(""), code)

    def address(self, name: str) -> int:
        return self._engine.get_function_address(name)
