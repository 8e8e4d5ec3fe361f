"""The base of everything that a command or a library call returns."""

from __future__ import annotations

import json
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from saddlepath.errors import InputError, Place
from saddlepath.files import write_text
from saddlepath.pickling import Picklable
from saddlepath.results.table import Table


def plain(data: Any) -> Any:
    """Strict JSON data: lists for arrays, and None for what is not finite."""
    if isinstance(data, float):
        return float(data) if math.isfinite(data) else None
    if isinstance(data, str):
        return str(data)
    if isinstance(data, Mapping):
        return {str(key): plain(item) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return [plain(item) for item in data]
    if hasattr(data, "tolist"):
        # Walking a large array costs more than solving for it.
        whole = data.dtype.kind == "f" and (abs(data) < math.inf).all()
        return data.tolist() if whole else plain(data.tolist())
    return data


class Result(Picklable, ABC):
    """Shows itself in a terminal or a notebook, and saves itself as JSON or as tables."""

    # The function in output/figures that lists this result's figures, as "module.function".
    # It is a name, so that nothing is imported until a figure is asked for.
    _figures: ClassVar[str] = ""

    @abstractmethod
    def tables(self) -> Sequence[Table]:
        """The readable form, abridged where it would be long."""

    @abstractmethod
    def _document(self) -> Mapping[str, Any]:
        """The JSON form. It may hold arrays and numbers that are not finite."""

    def _full_tables(self) -> Sequence[Table]:
        """What goes in a CSV file, where nothing is abridged."""
        return self.tables()

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return plain(self._document())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `.csv`, `.md`, `.tex` or `.json`, by the file's ending."""
        match Path(path).suffix.lower():
            case ".csv":
                # The mark makes Excel read accents as UTF-8; plain ASCII needs none.
                text = "\n".join(table.to_csv() for table in self._full_tables())
                text = text if text.isascii() else "\ufeff" + text
            case ".md":
                text = "\n".join(table.to_markdown() for table in self.tables())
            case ".tex":
                text = "\n".join(table.to_latex() for table in self.tables())
            case ".json":
                text = json.dumps(self.to_dict(), allow_nan=False) + "\n"
            case _:
                raise InputError(
                    "end the name in .csv, .md, .tex or .json (or .npz, for a solution).",
                    Place(os.fspath(path)),
                )
        write_text(path, text)

    def plot(self, kind: str | None = None, **options: Any) -> Any:
        """Draw the result, and return the Matplotlib axes."""
        from saddlepath.output.figures import plot

        return plot(self, kind, **options)

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self.tables()))

    def _repr_html_(self) -> str:
        return "\n".join(table._repr_html_() for table in self.tables())
