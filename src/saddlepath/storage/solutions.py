"""Solution files: a NumPy .npz archive of plain arrays and one JSON header, with no pickle.

The header holds `format`, `kind`, `method`, `parameters`, the `model` as its source text
with the user's changes, and the solution's own `data`, in which {"$array": name} stands for
an array of the archive. Files of every released format must keep opening.
"""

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
# The package of each kind, whose `solve` module imports its classes.
_PACKAGES = {
    "grid": "discrete",
    "continuous": "continuous",
    "local": "perturbation",
    "equilibrium": "equilibrium",
}


def _class_of(kind: str) -> type[Solution]:
    """A kind is "package" or "package.variant"."""
    package = _PACKAGES[kind.partition(".")[0]]
    return importlib.import_module(f"saddlepath.solvers.{package}.solve").KINDS[kind]


def load_solution(path: str | os.PathLike[str]) -> Solution:
    """Open a solution that was saved as .npz."""
    place = Place(os.fspath(path))
    try:
        with open(path, "rb") as stream, np.lib.npyio.NpzFile(stream) as archive:
            if sum(item.file_size for item in zipfile.ZipFile(stream).infolist()) > _MAX_BYTES:
                raise InputError("it unpacks past the limit of 16 GiB. Check the file.", place)
            header = json.loads(
                archive["header"].tobytes(),
                object_hook=lambda item: archive[item["$array"]] if "$array" in item else item,
            )
        if header["format"] != FORMAT:
            raise InputError(
                f"it has format {header['format']}, from a later saddlepath. Upgrade to open it.",
                place,
            )
        return _class_of(header["kind"])._restored(
            header["data"],
            model=from_record(header["model"]),
            method=header["method"],
            parameters=header["parameters"],
        )
    except FileNotFoundError:
        raise InputError("there is no such file. Check the path.", place) from None
    except (
        *(OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError),
        *(AttributeError, LookupError, TypeError, ValueError),
    ) as error:
        raise InputError(
            f"this is not a saved solution, or it is damaged ({error}). Solve and save it again.",
            place,
        ) from None
