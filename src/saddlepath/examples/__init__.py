"""The shipped model files and data sets."""

from __future__ import annotations

import tomllib
from pathlib import Path

_FOLDER = Path(__file__).parent


def models() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def titles() -> dict[str, Path]:
    """The file of each shipped model, by its title."""
    return {tomllib.loads(path.read_text("utf-8"))["name"]: path for path in models().values()}


def datasets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("data/*.csv"))}
