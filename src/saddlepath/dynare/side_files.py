"""The files beside a .mod file that it names: MATLAB code, .mat files and lists of values.

Their content is stored in the model's text, so that a saved model needs none of them.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from saddlepath.dynare.interpreter.values import MAX_ITEMS
from saddlepath.dynare.macros import MAX_SIZE
from saddlepath.dynare.source import NAME
from saddlepath.errors import InputError
from saddlepath.files import read_text

_COMMENT = re.compile(r"(?:%|//).*")
_ARGUMENT = r"""(?:\s*\(\s*['"]([^'"\n]+)['"]|[ \t]+(?:-mat\s+)?['"]?([^\s'";,=(]+))"""
_LOAD = re.compile(rf"\b(load|load_params_and_steady_state){_ARGUMENT}", re.IGNORECASE)
_SAVE = re.compile(rf"\b(save|save_params_and_steady_state){_ARGUMENT}", re.IGNORECASE)
_CHANGE_FOLDER = re.compile(rf"^[ \t]*(cd|chdir){_ARGUMENT}", re.MULTILINE)


def side_files(model: Path, *texts: str) -> dict[str, Any]:
    """By name: a file's text, or a .mat file's variables, or in a list why it is not read."""
    folder = model.parent
    files: dict[str, Any] = {}
    codes = [_COMMENT.sub("", text) for text in texts]
    unread = {file.stem: file for file in folder.glob("*.m") if file.is_file()}
    # Dynare writes the first of these, and the second has a mark of its own.
    for name in (model.stem, f"{model.stem}_steadystate"):
        unread.pop(name, None)
    for code in codes:
        for name in sorted(unread.keys() & set(re.findall(NAME, code))):
            with suppress(InputError):
                files[f"{name}.m"] = text = read_text(unread.pop(name), MAX_SIZE)
                codes.append(_COMMENT.sub("", text))
    saves = list(_named(_SAVE, codes))
    moves = list(_named(_CHANGE_FOLDER, codes))
    for name, command, at in _named(_LOAD, codes):
        # The copy on the disk would be from an earlier run, with other values.
        if any(n == name and (where[0] != at[0] or where < at) for n, _, where in saves):
            files[name] = [f"{name} is written by the model's own code, which writes nothing here"]
        elif any(where[0] == at[0] and where < at for *_, where in moves):
            files[name] = [f"{name} is loaded after cd, which is not followed"]
        elif os.path.isfile(path := folder / name) and name not in files:
            files[name] = _variables(path) if command == "load" else read_text(path, MAX_SIZE)
    return files


def _named(
    pattern: re.Pattern[str], codes: list[str]
) -> Iterator[tuple[str, str, tuple[int, int]]]:
    """Each file's name, with the command and where that stands."""
    for i, code in enumerate(codes):
        for found in pattern.finditer(code):
            command, name = found[1].lower(), found[2] or found[3]
            bare = command in ("load", "save") and not name.endswith(".mat")
            yield name + ".mat" * bare, command, (i, found.start())


def _variables(path: Path) -> Any:
    from saddlepath.data.reader.matlab import read_mat

    try:
        return _plain(read_mat(path))
    except InputError as error:
        return [str(error).rstrip(".")]


def _plain(value: Any) -> Any:
    """As JSON data. What is large, or not real numbers or text, is None."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, str | list):
        return value if isinstance(value, str) else None
    array = np.asarray(value)
    usable = array.dtype.kind in "biuf" and array.ndim <= 2 and array.size <= MAX_ITEMS
    return array.astype(float).tolist() if usable else None
