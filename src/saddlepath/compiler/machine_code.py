"""Numba compilation, and the disk cache of its machine code.

Numba's own cache trusts a damaged file, races on its index, and fails in a read-only home.
Here each function is one file, named by its content, checksummed and written atomically;
whatever goes wrong with the cache only costs a compilation.
"""

from __future__ import annotations

import gc
import hashlib
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral

from saddlepath.errors import InputError
from saddlepath.files import replacing

_announced = False


def cache_folder() -> Path:
    if chosen := os.environ.get("SADDLEPATH_CACHE"):
        return Path(chosen)
    from platformdirs import user_cache_path

    return user_cache_path("saddlepath")


class _DiskCache(NullCache):
    def __init__(self, function: FunctionType) -> None:
        self._function = function

    def _path(self, signature: Any, context: Any) -> Path:
        versions = (sys.version, numba.__version__, np.__version__, context.codegen().magic_tuple())
        name = (self._function.__module__, self._function.__name__)
        key = (name, signature, versions, os.environ.get("NUMBA_OPT"))
        return cache_folder() / f"{hashlib.sha256(repr(key).encode()).hexdigest()[:40]}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        global _announced
        with suppress(Exception):
            data = self._path(signature, context).read_bytes()
            if hashlib.sha256(data[32:]).digest() == data[:32]:
                rtsys.initialize(context)
                return CompileResult._rebuild(context, *pickle.loads(data[32:]))
        if not _announced:
            _announced = True
            print("Compiling for this model: some seconds, the first time only.", file=sys.stderr)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            return
        data = serialize.dumps(result._reduce())
        path = self._path(result.signature.args, result.target_context)
        with suppress(OSError, InputError):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with replacing(path) as stream:
                stream.write(hashlib.sha256(data).digest() + data)


def _plain(kind: Any) -> Any:
    """One type for every literal and signed integer, so that a function compiles only once."""
    kind = unliteral(kind)
    return numba.int64 if kind in (numba.int8, numba.int32) else kind


@contextmanager
def _uncollected() -> Iterator[None]:
    """The compiler makes millions of objects, and searching them for garbage is wasted."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def compile_lazily(function: FunctionType, allocates: bool, inline: bool) -> Any:
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": allocates}
    if function.__name__.startswith("_"):
        inner = numba.njit(no_cpython_wrapper=True, forceinline=inline, **options)(function)
        template = inner.get_call_template
        inner.get_call_template = lambda args, named: template(tuple(map(_plain, args)), named)
        return inner
    dispatcher = numba.njit(nogil=True, **options)(function)
    dispatcher._cache = _DiskCache(function)
    dispatcher.compile = _uncollected()(dispatcher.compile)
    return dispatcher
