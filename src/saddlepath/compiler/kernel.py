"""Kernels: numerical loops that know no model, and run as machine code.

A module whose name ends in `_kernels` is compiled as a whole, once for a machine. Its functions
are plain Python with the annotations of kinds.py, and allocate nothing. Those marked `@kernel`
can be called from outside, and release the GIL. A model's formulas reach them as a `Function`.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property, partial
from types import ModuleType
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from saddlepath.compiler import library
from saddlepath.compiler.kinds import Function, Pointer, address_of, packer

P = ParamSpec("P")
T = TypeVar("T")
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_char_p)
_as_python = ContextVar("as_python", default=False)


class Kernel(Generic[P, T]):
    def __init__(self, function: Callable[P, T]) -> None:
        self.function, self.__doc__ = function, function.__doc__

    def __call__(self, *arguments: P.args, **_: P.kwargs) -> T:
        if _as_python.get() or not self._address:
            with np.errstate(all="ignore"):
                return self.function(*arguments, **_)
        return self._result(self._entry(self._packed(*arguments)))

    def bind(self, *arguments: Any) -> Function:
        """For another kernel to call, with the Pointer parameters that are left out here."""
        python: Any = partial(self.function, *arguments)
        if _as_python.get() or not self._address:
            return Function(0, 0, python)
        words = python.words = bytearray(self._packed(*arguments))
        return Function(self._address, address_of(words), python)

    @cached_property
    def _packed(self) -> Callable[..., bytes]:
        *kinds, _ = self.function.__annotations__.values()
        return packer([kind for kind in kinds if kind != Pointer])

    @cached_property
    def _result(self) -> Callable[[float], Any]:
        return self.function.__annotations__["return"] or (lambda _: None)

    @cached_property
    def _address(self) -> int:
        return library.address(self.function.__module__, self.function.__name__)

    @cached_property
    def _entry(self) -> Any:
        return _ENTRY(self._address)


def kernel(function: Callable[P, T]) -> Kernel[P, T]:
    return Kernel(function)


def inline(function: Callable[P, T]) -> Callable[P, T]:
    """Marks a small function of an inner loop, whose call would cost more than its body."""
    function.inline = True  # type: ignore[attr-defined]
    return function


@contextmanager
def using(*modules: ModuleType, small: bool = False) -> Iterator[None]:
    """For work that needs these modules of kernels, which are compiled side by side.

    Work that is `small` runs as Python instead of waiting for them. The results are the same.
    """
    names = [module.__name__ for module in modules]
    token = _as_python.set(_as_python.get() or not library.load(names, build=not small))
    try:
        yield
    finally:
        _as_python.reset(token)
