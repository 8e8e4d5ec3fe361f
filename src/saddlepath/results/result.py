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
        """Give the tables that printing shows. Long ones are abridged.

        Returns
        -------
        list of Table
            Each has `to_frame()`, `to_csv()`, `to_markdown()` and `to_latex()`.

        Examples
        --------
        >>> import saddlepath as sp
        >>> solution = sp.solve(sp.load("growth"))
        >>> solution.tables()[1].title
        'Value and policy'
        """

    @abstractmethod
    def _document(self) -> Mapping[str, Any]:
        """The JSON form. It may hold arrays and numbers that are not finite."""

    def _full_tables(self) -> Sequence[Table]:
        """What goes in a CSV file, where nothing is abridged."""
        return self.tables()

    def to_dict(self) -> dict[str, Any]:
        """Give the whole result as plain data, the same that `--json` prints.

        Returns
        -------
        dict
            Arrays become lists, and numbers that are not finite become None.

        Examples
        --------
        >>> import saddlepath as sp
        >>> solution = sp.solve(sp.load("growth"))
        >>> solution.to_dict()["policy"]["k"]
        [0.08, 0.08, 0.08, 0.12, 0.12]
        """
        return plain(self._document())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to a file. An old file is replaced only once the new one is complete.

        Parameters
        ----------
        path : str or path
            Its ending gives the format: .csv, .md, .tex or .json.

        Examples
        --------
        >>> import os, tempfile
        >>> import saddlepath as sp
        >>> path = os.path.join(tempfile.mkdtemp(), "steady.csv")
        >>> sp.steady_state(sp.load("growth")).save(path)
        >>> os.path.exists(path)
        True
        """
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
        """Draw the result with Matplotlib.

        Parameters
        ----------
        kind : str, optional
            Which figure, such as "policy" or "value", or "all". By default the first that applies.
        **options
            `ax` gives your own axes, and `lang="pt"` gives labels in Portuguese. Most kinds take
            `names`, the variables to draw.

        Returns
        -------
        Axes or ndarray of Axes
            An array if there are several panels.

        Examples
        --------
        >>> import saddlepath as sp
        >>> solution = sp.solve(sp.load("growth"))
        >>> axes = solution.plot("value")
        >>> _ = axes.set_title("My own title")
        """
        from saddlepath.output.figures import plot

        return plot(self, kind, **options)

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self.tables()))

    def _repr_html_(self) -> str:
        return "\n".join(table._repr_html_() for table in self.tables())
