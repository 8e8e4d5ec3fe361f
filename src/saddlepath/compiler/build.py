"""Compiles one module of kernels, and writes its object code to stdout.

    python -m saddlepath.compiler.build saddlepath.numerics.spline_kernels

Numba turns each function into LLVM IR. The module is then optimised as a whole, after which it
needs nothing but the C library. A kernel `f` becomes `double kernel_f(words, a, b)`.
"""

from __future__ import annotations

import gc
import importlib
import sys
from functools import cache
from types import FunctionType
from typing import Any

import llvmlite.binding
import numba
from numba import types

from saddlepath.compiler import kinds, numba_types
from saddlepath.compiler.kernel import Kernel
from saddlepath.compiler.llvm import machine, optimize, parsed, unresolved
from saddlepath.compiler.numba_types import numba_type, unpacker

_DOUBLES = types.CPointer(types.float64)
_ENTRY = types.float64(types.CPointer(types.int64), _DOUBLES, _DOUBLES)


@cache
def _compiled(function: FunctionType) -> Any:
    """For exactly the annotated types, after the functions that it calls."""
    space = dict(function.__globals__)
    for name in set(function.__code__.co_names) & set(space):
        callee = space[name].function if isinstance(space[name], Kernel) else space[name]
        if isinstance(callee, FunctionType):
            space[name] = numba_types.call if callee is kinds.call else _compiled(callee)
    *parameters, result = map(numba_type, function.__annotations__.values())
    inline = hasattr(function, "inline")
    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiler = numba.njit(result(*parameters), forceinline=inline, **options)
    return compiler(FunctionType(function.__code__, space))


def _entry(function: Any) -> Any:
    *parameters, result = function.__annotations__.values()
    compiled, unpack = _compiled(function), unpacker(parameters)

    def with_result(words: Any, a: Any, b: Any) -> float:
        return compiled(*unpack(words, a, b))

    def without_result(words: Any, a: Any, b: Any) -> float:
        compiled(*unpack(words, a, b))
        return 0.0

    return numba.cfunc(_ENTRY, error_model="numpy")(with_result if result else without_result)


def object_code(name: str) -> bytes:
    context = llvmlite.binding.create_context()
    whole, entries = parsed("", context), {}
    module = importlib.import_module(name)
    for item in vars(module).values():
        if isinstance(item, Kernel) and item.function.__module__ == name:
            entry = _entry(item.function)
            whole.link_in(parsed(entry.inspect_llvm(), context))
            entries[entry.native_name] = f"kernel_{item.function.__name__}"
    for value in (*whole.functions, *whole.global_variables):
        if value.name in entries:
            value.name = entries[value.name]
        elif not value.is_declaration:
            value.linkage = "internal"
    optimize(whole, getattr(module, "LONG_LOOPS", False))
    # Numba has given its own helpers to this process, so only their names show them.
    foreign = [f.name for f in whole.functions if f.name.startswith(("numba_", "NRT_", "Py"))]
    if lacking := foreign + unresolved(whole):
        raise RuntimeError(f"{name} allocates or raises: it needs {', '.join(lacking)}")
    return machine().emit_object(whole)


if __name__ == "__main__":
    # The compiler makes millions of objects, and this process is short.
    gc.disable()
    # Numba would import SciPy for its linear algebra, which no kernel uses.
    sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    output.write(object_code(sys.argv[1]))
