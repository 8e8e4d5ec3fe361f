"""A match as a result: the parameters, the fit, and what is wrong with it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from saddlepath.interface import spelled
from saddlepath.model import Model
from saddlepath.results import Result, Table

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Match(Result):
    """The `parameters` that come nearest to the `targets`, and the `fitted` moments there."""

    # With the chosen values set.
    model: Model
    method: str | None
    # The chosen values, and their bounds.
    parameters: Mapping[str, float]
    bounds: Mapping[str, tuple[float, float]]
    # The parameters that [calibrate] then gives.
    calibrated: Mapping[str, float]
    # By moment. A gap is in correlations a difference, and in the rest a share of the target.
    targets: Mapping[str, float]
    fitted: Mapping[str, float]
    gaps: Mapping[str, float]
    weights: Mapping[str, float]
    unmet: Sequence[str]
    # "lower" or "upper", by parameter.
    at_bound: Mapping[str, str]
    unidentified: Sequence[str]
    # Other values that fit as well.
    alternatives: Sequence[Mapping[str, float]]
    evaluations: int
    notes: Sequence[str]
    warnings: Sequence[str]
    # From the sampling error of the targets that the data gave. NaN if there are none.
    std_error: Mapping[str, float] = field(default_factory=dict)

    @property
    def met(self) -> bool:
        return not self.unmet

    @property
    def distance(self) -> float:
        """The weighted sum of squared gaps, which the match makes least."""
        return sum(self.weights[key] * gap**2 for key, gap in self.gaps.items())

    def to_frame(self) -> pd.DataFrame:
        return self._fit().to_frame().set_index("moment")

    def _chosen(self) -> Table:
        rows: list[list[Any]] = []
        for name, value in self.parameters.items():
            remarks = [f"at its {self.at_bound[name]} bound"] if name in self.at_bound else []
            remarks += ["not identified"] * (name in self.unidentified)
            rows.append([name, value, *self.bounds[name], ", ".join(remarks)])
        rows += [[name, value, None, None, "calibrated"] for name, value in self.calibrated.items()]
        settings = ",".join(f"{name}={value!r}" for name, value in self.parameters.items())
        title = f"{self.model.name}{f' ({self.method})' * bool(self.method)}: matched parameters"
        columns = ["parameter", "value", "lower", "upper", "remark"]
        if any(map(math.isfinite, self.std_error.values())):
            columns.insert(2, "std. error")
            for row in rows:
                row.insert(2, self.std_error.get(row[0]))
        return Table(
            title,
            columns,
            rows,
            "To use them, "
            f"{spelled(f'add --set {settings}', 'take the model attribute of this result')}",
        )

    def _fit(self) -> Table:
        met = {key: "no" if key in self.unmet else "yes" for key in self.targets}
        rows = [
            [key, target, self.fitted[key], round(self.gaps[key], 9), self.weights[key], met[key]]
            for key, target in self.targets.items()
        ]
        gaps = "A gap is a difference in a correlation, and otherwise a share of the target."
        verdict = "The targets are met." if self.met else "The targets are NOT met."
        note = "\n".join([*self.notes, gaps, verdict])
        return Table("Fit", ["moment", "target", "model", "gap", "weight", "met"], rows, note)

    def tables(self) -> list[Table]:
        return [self._chosen(), self._fit()]

    def _document(self) -> dict[str, Any]:
        names = (
            "method parameters bounds calibrated targets fitted gaps weights distance met unmet "
            "at_bound unidentified alternatives evaluations notes warnings std_error"
        )
        return {"model": self.model.name} | {name: getattr(self, name) for name in names.split()}
