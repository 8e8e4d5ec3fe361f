"""Opens a saved solution of any released format. docs/saved-files.md describes them."""

from __future__ import annotations

import importlib
import json
import os
import zipfile
import zlib

import numpy as np

from saddlepath.errors import InputError, Place
from saddlepath.solvers.archive import FORMAT
from saddlepath.solvers.solution import Solution
from saddlepath.storage.models import from_record

_MAX_BYTES = 16 * 2**30
# The module and the class of each kind. Only the one that is needed is imported.
_KINDS = {
    "linear": ("perturbation.solution", "LinearSolution"),
    "second-order": ("perturbation.solution", "SecondOrderSolution"),
    "grid": ("discrete.solution", "GridSolution"),
    "bellman": ("value_iteration.solution", "BellmanSolution"),
    "euler": ("time_iteration.solution", "EulerSolution"),
    "recursive": ("equilibrium.recursive", "RecursiveSolution"),
    "stationary": ("equilibrium.population", "StationarySolution"),
}


def load_solution(path: str | os.PathLike[str]) -> Solution:
    """Open a solution that was saved as .npz."""
    place = Place(os.fspath(path))
    try:
        with open(path, "rb") as stream, np.lib.npyio.NpzFile(stream) as archive:
            if sum(item.file_size for item in zipfile.ZipFile(stream).infolist()) > _MAX_BYTES:
                raise InputError(
                    "it unpacks past the limit of 16 GiB.", place, remedy="Check the file."
                )
            header = json.loads(
                archive["header"].tobytes(),
                object_hook=lambda item: archive[item["$array"]] if "$array" in item else item,
            )
        if header["format"] not in (1, FORMAT):
            raise InputError(
                f"it has format {header['format']}, from a later saddlepath.",
                place,
                remedy="Upgrade to open it.",
            )
        model, kind, data = from_record(header["model"]), header["kind"], header["data"]
        if header["format"] == 1:
            from saddlepath.storage.format_1 import migrated

            kind, data = migrated(kind, data, model)
        module, name = _KINDS[kind]
        restored = getattr(importlib.import_module(f"saddlepath.solvers.{module}"), name)._restored
        return restored(data, model=model, method=header["method"], parameters=header["parameters"])
    except FileNotFoundError:
        raise InputError("there is no such file.", place, remedy="Check the path.") from None
    except (
        *(OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError),
        *(AttributeError, LookupError, TypeError, ValueError),
    ) as error:
        raise InputError(
            f"this is not a saved solution, or it is damaged ({error}).",
            place,
            remedy="Solve and save it again.",
        ) from None
