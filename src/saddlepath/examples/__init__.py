"""The shipped model files and data sets."""

from __future__ import annotations

from pathlib import Path

_FOLDER = Path(__file__).parent


def models() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}


def datasets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("data/*.csv"))}
