"""Reads the .npz archives that solvers/archive.py writes."""

from __future__ import annotations

import json
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from saddlepath.errors import InputError, Place

_MAX_BYTES = 16 * 2**30


@contextmanager
def opened(
    path: str | os.PathLike[str], member: str, latest: int, what: str, remedy: str
) -> Iterator[dict[str, Any]]:
    """The header, with its arrays. A fault in using it means that the file is damaged."""
    place = Place(os.fspath(path))
    try:
        with open(path, "rb") as stream, np.lib.npyio.NpzFile(stream) as archive:
            if sum(item.file_size for item in zipfile.ZipFile(stream).infolist()) > _MAX_BYTES:
                raise InputError(
                    "it unpacks past the limit of 16 GiB.", place, remedy="Check the file."
                )
            header = json.loads(
                archive[member].tobytes(),
                object_hook=lambda item: archive[item["$array"]] if "$array" in item else item,
            )
        if header["format"] not in range(1, latest + 1):
            raise InputError(
                f"it has format {header['format']}, from a later saddlepath.",
                place,
                remedy="Upgrade to open it.",
            )
        yield header
    except FileNotFoundError:
        raise InputError("there is no such file.", place, remedy="Check the path.") from None
    except (
        *(OSError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError),
        *(AttributeError, LookupError, TypeError, ValueError),
    ) as error:
        raise InputError(
            f"this is not a saved {what}, or it is damaged ({error}).", place, remedy=remedy
        ) from None


def is_estimate(path: str | os.PathLike[str]) -> bool:
    return _has(path, "estimate")


def is_solution(path: str | os.PathLike[str]) -> bool:
    return _has(path, "header")


def _has(path: str | os.PathLike[str], member: str) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return f"{member}.npy" in archive.namelist()
    except (OSError, ValueError, zipfile.BadZipFile):
        return False
