"""Euler errors, as users see them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np

from saddlepath.results import Result, Table
from saddlepath.results.wording import described
from saddlepath.solvers.solution import Solution

COLUMNS = ("range: largest", "mean", "ergodic: largest", "mean")


@dataclass(frozen=True)
class Summary:
    """In log10. `mean` is the log of the mean error. The ergodic set is NaN if there is none."""

    range_max: float
    range_mean: float
    ergodic_max: float
    ergodic_mean: float

    @property
    def cells(self) -> list[float]:
        """Under COLUMNS."""
        return [getattr(self, field.name) for field in fields(Summary)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EulerErrors(Summary, Result):
    """The four figures take the worst Euler equation at each point."""

    solution: Solution
    unit: str
    # Each condition and constraint by itself, and the unit of each.
    equations: Mapping[str, Summary]
    units: Mapping[str, str]
    ranges: Mapping[str, tuple[float, float]]
    worst: Mapping[str, float]
    # For a figure: log10 errors at the `levels` of `stock`, with the rest at their centres.
    stock: str | None
    levels: np.ndarray
    profile: np.ndarray
    # The least and the most of `stock` on the ergodic set.
    visited: tuple[float, float] | None
    notes: Sequence[str]

    __repr__ = Result.__repr__

    _figures = "errors.of_errors"

    @property
    def scope(self) -> str:
        """The unit, and where the errors were measured."""
        spans = [f"{name} from {a:.4g} to {b:.4g}" for name, (a, b) in self.ranges.items()]
        where = f" Range: {', '.join(spans)}, between the nodes." if 0 < len(spans) <= 4 else ""
        return f"Errors are log10 of {self.unit}.{where}"

    def tables(self) -> list[Table]:
        rows = [[label, *x.cells, self.units[label]] for label, x in self.equations.items()]
        title = f"{self.solution.model.name}: Euler errors of {self.solution.method}"
        lines = [self.scope, *self.notes]
        if 0 < len(self.worst) <= 6:
            lines.append(f"The largest is at {described(self.worst)}.")
        rows.insert(0, ["Euler error", *self.cells, None])
        return [Table(title, ("", *COLUMNS, "unit"), rows, "\n".join(lines), ".2f")]

    def _document(self) -> dict[str, Any]:
        names = [*(field.name for field in fields(Summary)), "unit", "ranges", "worst"]
        return {
            "method": self.solution.method,
            **{name: getattr(self, name) for name in names},
            "equations": {
                x: asdict(s) | {"unit": self.units[x]} for x, s in self.equations.items()
            },
            "profile": {"stock": self.stock, "levels": self.levels, "log10_error": self.profile},
            "notes": self.notes,
        }
