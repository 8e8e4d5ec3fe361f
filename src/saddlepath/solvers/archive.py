"""Solution files: a NumPy .npz archive of plain arrays and one JSON header, with no pickle.

The header holds `format`, `kind`, `method`, `parameters`, the `model` as its source text
with the user's changes, and the solution's own `data`, in which {"$array": name} stands for
an array of the archive. Files of every released format must keep opening.
"""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from saddlepath.files import replacing

FORMAT = 1


def save_solution(solution: Any, path: str | os.PathLike[str]) -> None:
    arrays: dict[str, Any] = {}

    def encode(item: Any) -> Any:
        if isinstance(item, Mapping):
            return dict(item)
        if isinstance(item, np.generic):
            return item.item()
        arrays[name := f"a{len(arrays)}"] = item
        return {"$array": name}

    header = {
        "format": FORMAT,
        "kind": solution._kind,
        "method": solution.method,
        "parameters": solution.parameters,
        "model": solution.model.to_record(),
        "data": solution._stored(),
    }
    text = json.dumps(header, default=encode)
    with replacing(path) as stream:
        np.savez_compressed(stream, header=np.frombuffer(text.encode(), np.uint8), **arrays)
