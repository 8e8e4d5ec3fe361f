"""Writes a solution as a NumPy .npz archive of plain arrays and one JSON header, with no pickle.

docs/saved-files.md describes the format, and storage/solutions.py opens it.
"""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from saddlepath.files import replacing

FORMAT = 2


def save_solution(solution: Any, path: str | os.PathLike[str]) -> None:
    header = {
        "format": FORMAT,
        "kind": solution._kind,
        "method": solution.method,
        "parameters": solution.parameters,
        "model": solution.model.to_record(),
        "data": solution._stored(),
    }
    write_archive(path, "header", header)


def write_archive(path: str | os.PathLike[str], member: str, header: Mapping[str, Any]) -> None:
    """The header is JSON under the name `member`, and refers to its arrays by their names."""
    arrays: dict[str, Any] = {}

    def encode(item: Any) -> Any:
        if isinstance(item, Mapping):
            return dict(item)
        if isinstance(item, np.generic):
            return item.item()
        arrays[name := f"a{len(arrays)}"] = item
        return {"$array": name}

    text = json.dumps(header, default=encode)
    arrays[member] = np.frombuffer(text.encode(), np.uint8)
    with replacing(path) as stream:
        np.savez_compressed(stream, **arrays)
