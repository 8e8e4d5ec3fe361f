"""SciPy's LAPACK routines, without the rest of scipy.linalg.

Importing that package is a third of the whole run of `solve --method linear`.
"""

from __future__ import annotations

import importlib
import os
import sys
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from typing import Any

import scipy

_EXTENSION = "scipy.linalg._flapack"


def _load() -> Any:
    folders = [os.path.join(folder, "linalg") for folder in scipy.__path__]
    spec = PathFinder.find_spec(_EXTENSION, folders)
    if spec and spec.loader and "scipy.linalg" not in sys.modules:
        # The extension is private to SciPy, so the public module stands by.
        with suppress(ImportError):
            module = module_from_spec(spec)
            spec.loader.exec_module(module)
            # SciPy is left to import it in its own way, later.
            sys.modules.pop(_EXTENSION, None)
            if hasattr(module, "dgges"):
                return module
    return importlib.import_module("scipy.linalg.lapack")


lapack = _load()
