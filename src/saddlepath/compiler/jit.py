"""Kernels: template modules joined to generated source, and compiled or run as they are.

A template is an ordinary module that imports nothing of saddlepath's, and declares the
generated functions that it calls under `if TYPE_CHECKING`. Functions named with a leading
underscore are inner ones. The rest are entry points: they release the GIL, and their
machine code is cached on disk. Inner functions that a template lists in INLINE are always
inlined, which matters where they take many arrays. Parameters and grids are arguments,
so they never recompile.
"""

from __future__ import annotations

import hashlib
import importlib.util
import sys
from collections.abc import Callable
from functools import cache, lru_cache, wraps
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

_HEADER = "from __future__ import annotations\nfrom math import erfc\nimport numpy as np\n"


@cache
def _template(module: str) -> str:
    spec = importlib.util.find_spec(module)
    assert spec is not None and spec.origin is not None
    text = Path(spec.origin).read_text(encoding="utf-8")
    return text.replace("from __future__ import annotations", "")


def _quiet(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def call(*args: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*args)

    return call


@lru_cache(maxsize=256)
def kernels(
    templates: tuple[str, ...], generated: str = "", compiled: bool = True, allocates: bool = False
) -> Any:
    """A module of the templates' functions. Uncompiled, it is slow but starts at once.

    Only kernels that make arrays need `allocates`; the others run faster without it.
    """
    source = "\n".join((_HEADER, *map(_template, templates), generated))
    digest = hashlib.sha256(f"{compiled}{allocates}{source}".encode()).hexdigest()[:32]
    module = ModuleType(f"_saddlepath_{digest}")
    space = vars(module)
    exec(compile(source, f"<{module.__name__}>", "exec"), space)
    functions = {name: f for name, f in space.items() if isinstance(f, FunctionType)}
    if compiled:
        from saddlepath.compiler.machine_code import compile_lazily

        # Numba finds a cached function's module by name.
        sys.modules[module.__name__] = module
        inline = space.get("INLINE", ())
        space |= {n: compile_lazily(f, allocates, n in inline) for n, f in functions.items()}
    else:
        space |= {name: _quiet(f) for name, f in functions.items() if name[0] != "_"}
    return module
