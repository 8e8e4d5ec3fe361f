"""A finished report: its page, and the headline figures that stand for it in a terminal."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.errors import SaddlepathError
from saddlepath.files import write_text
from saddlepath.model import Model
from saddlepath.results import Result, Table

if TYPE_CHECKING:
    from saddlepath.estimation.comparison import Comparison

ENDINGS = (".html", ".htm")
_LONGEST = 20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(Result):
    """`html` is the page. `failures` holds the error of each part that the page lacks."""

    model: Model
    html: str
    language: str
    # The keys of the sections, which are also their anchors.
    sections: Sequence[str]
    warnings: Sequence[str]
    failures: Sequence[SaddlepathError]
    _found: Mapping[str, Any]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the page as `.html`, or the headline as any other result is written."""
        if Path(path).suffix.lower() in ENDINGS:
            write_text(path, self.html)
        else:
            super().save(path)

    def tables(self) -> list[Table]:
        found = self._found
        if "comparison" in found:
            return [_side_by_side(found["comparison"])]
        for key in ("estimate", "moments", "experiment", "steady_state"):
            if key in found:
                table = found[key].tables()[0]
                more = f"\nThe first {_LONGEST} of {len(table.rows)}." * (
                    len(table.rows) > _LONGEST
                )
                return [replace(table, rows=table.rows[:_LONGEST], note=table.note + more)]
        # What is long here is the listing of every state.
        tables = found["solution"].tables() if "solution" in found else []
        return [table for table in tables if len(table.rows) <= _LONGEST]

    def _document(self) -> dict[str, Any]:
        found = self._found
        document: dict[str, Any] = {
            "name": self.model.name,
            "language": self.language,
            "sections": self.sections,
            "warnings": self.warnings,
            "failures": [{"message": str(x), "exit_code": x.exit_code} for x in self.failures],
        }
        if estimate := found.get("estimate"):
            document["estimate"] = estimate.to_dict()
        if solution := found.get("solution"):
            document |= {"method": solution.method, "parameters": solution.parameters}
        if steady := found.get("steady_state"):
            document["steady_state"] = steady.to_dict()["steady_state"]
        if experiment := found.get("path"):
            document["path"] = experiment.path
        if errors := found.get("errors"):
            keys = "range_max", "range_mean", "ergodic_max", "ergodic_mean"
            document["euler_errors"] = {
                x.solution.method: dict(zip(keys, x.cells, strict=True)) for x in errors
            }
        if moments := found.get("moments"):
            document["moments"] = {"units": moments.units, **moments.population.document()}
        if comparison := found.get("comparison"):
            document |= {x: getattr(comparison, x).moments.document() for x in ("model", "data")}
        return document

    def _repr_html_(self) -> str:
        """In a frame, so that the page's style stays out of the notebook."""
        size = "width:100%;height:45em;border:0"
        return f'<iframe sandbox style="{size}" srcdoc="{escape(self.html)}"></iframe>'


def _side_by_side(found: Comparison) -> Table:
    data, name = found.data, found.solution.model.name
    now = 3 + len(data.moments.shifts) // 2
    sides = [x.moments.matrix(data.percent)[:, [0, 2, now]] for x in (data, found.model)]
    numbers = np.stack(sides, axis=-1).reshape(len(found.names), -1).tolist()
    moments = "s.d. %" if data.percent else "s.d.", "autocorr.", f"corr. with {data.output}"
    return Table(
        f"{name} beside the data, {data.data.span}",
        ["", *(head for moment in moments for head in (f"{moment}: data", "model"))],
        [[name, *row] for name, row in zip(found.names, numbers, strict=True)],
        f"{data.sample_note()} The model's are means of {found.replications} samples.",
        ".2f" if data.percent else ".4g",
    )
