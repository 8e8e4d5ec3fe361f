"""The result of `compare`, and its tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from saddlepath.data import published
from saddlepath.data.cycle_tables import Cycle, horizons, response_table, share_table
from saddlepath.data.facts import COVERAGE, Facts
from saddlepath.results import Result, Table
from saddlepath.solvers.solution import Solution


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """`data` is the data's Cycle. `model` is the mean over the model's samples (for `var_irf`, the
    median), and `lower` and `upper` are the ends of their band. All four have `moments`, `var_irf`
    and `spectrum`, with a row for each of `names`. `variables` gives the model's name for each.
    """

    solution: Solution
    data: Cycle
    model: Facts
    lower: Facts
    upper: Facts
    variables: Mapping[str, str]
    replications: int
    seed: int
    notes: Sequence[str]

    _figures = "cycles.of_comparison"

    @property
    def names(self) -> tuple[str, ...]:
        return self.data.names

    @property
    def _sides(self) -> dict[str, Cycle | Facts]:
        return {"data": self.data, "model": self.model, "lower": self.lower, "upper": self.upper}

    def tables(self) -> list[Table]:
        return [
            self._moments(),
            self._responses(horizons(self.data.var_irf.shape[-1])),
            self._shares(),
            *published.tables_for(self.data.data),
        ]

    def _full_tables(self) -> list[Table]:
        heads = [f"{name} {side}" for name in self.names for side in self._sides]
        spectra = np.stack([facts.spectrum for facts in self._sides.values()], axis=1)
        rows = np.vstack([self.data.frequencies, spectra.reshape(len(heads), -1)]).T.tolist()
        return [
            self._moments(),
            self._responses(range(self.data.var_irf.shape[-1])),
            Table("Spectra", ["frequency", *heads], rows),
        ]

    def _moments(self) -> Table:
        data, percent = self.data, self.data.percent
        matrices = {side: facts.moments.matrix(percent) for side, facts in self._sides.items()}
        rows = [
            [name, side, *matrix[i].tolist()]
            for i, name in enumerate(self.names)
            for side, matrix in matrices.items()
        ]
        title = f"{self.solution.model.economy.name} beside the data, {data.data.span}"
        notes = [
            data.sample_note(),
            f"Model ({self.solution.method}): the mean of {self.replications} samples of "
            f"{len(data.periods)} periods; {COVERAGE:.0%} of them lie between lower and upper.",
            *self.notes,
            data.moments.key,
        ]
        heads = ["", "", *data.moments.headings(percent)]
        return Table(title, heads, rows, "\n".join(notes), ".3f" if percent else ".4g")

    def _responses(self, shown: Sequence[int]) -> Table:
        parts = {side: facts.var_irf for side, facts in self._sides.items()}
        note = "The model's is the median of its samples, and the band is theirs."
        return response_table(self.data, parts, shown, note)

    def _shares(self) -> Table:
        spectra = {"data": self.data.spectrum, "model": self.model.spectrum}
        return share_table(self.data, spectra)

    def _document(self) -> dict[str, Any]:
        lower, upper = self.lower.document(), self.upper.document()
        return {
            "output": self.data.output,
            "filter": self.data.filter.description,
            "variables": self.variables,
            "frequencies": self.data.frequencies,
            "data": self.data._document(),
            "model": {
                "frequency": self.solution.model.economy.frequency,
                "method": self.solution.method,
                "replications": self.replications,
                "seed": self.seed,
                **self.model.document(),
                "band": {"coverage": COVERAGE, "lower": lower, "upper": upper},
            },
        }
