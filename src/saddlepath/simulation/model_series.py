"""What responses, paths and moments share: their names, their units, and tables by period."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from saddlepath.errors import InputError
from saddlepath.interface import option, spelled
from saddlepath.results import Result, Table
from saddlepath.results.table import in_groups
from saddlepath.simulation.units import describe
from saddlepath.solvers.perturbation.solution import shown_names
from saddlepath.solvers.solution import Solution

MAX_NUMBERS = 60_000_000
_LONGEST = 100


def check_size(numbers: int) -> None:
    if numbers > MAX_NUMBERS:
        raise InputError(
            f"that makes {numbers:.3g} numbers, over the limit of {MAX_NUMBERS:,}.",
            remedy="Use fewer periods or replications.",
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModelSeries(Result):
    solution: Solution
    # Every variable, and then the shocks.
    names: tuple[str, ...]
    # For each name: "log deviation", "level deviation" or "level".
    units: Mapping[str, str]
    # Whether tables multiply by 100.
    percent: bool
    # Empty if there is none.
    steady_state: Mapping[str, float]
    notes: Sequence[str]

    @property
    def method(self) -> str:
        return self.solution.method

    @property
    def title(self) -> str:
        return f"{self.solution.model.name} ({self.method})"

    @property
    def shown(self) -> list[str]:
        """The names for tables and figures, which a .mod file may narrow."""
        return shown_names(self.solution.model.economy, self.names)

    @property
    def _headings(self) -> list[str]:
        """For a file, which has no note to state the units."""
        return [f"{name} ({self.units[name]})" for name in self.names]

    def _note(self, names: Sequence[str], *more: str, opening: str = "In") -> str:
        return "\n".join([describe(self.units, names, self.percent, opening), *self.notes, *more])

    def _by_period(
        self, title: str, periods: Sequence[int], paths: np.ndarray, omitted: Container[str] = ()
    ) -> list[Table]:
        """`paths` is (names, periods). Long ones are cut, and wide ones split."""
        names, tables = [name for name in self.shown if name not in omitted], []
        cut = [
            f"The first {_LONGEST} of {len(periods):,} periods; {option('--json')} and "
            f"{spelled('--out', 'save()')} give all."
        ]
        for group in in_groups(names):
            block = paths[[self.names.index(name) for name in group], :_LONGEST]
            # Rounding error is no response.
            block = np.where(abs(block) < 1e-14, 0.0, block) * (100 if self.percent else 1)
            rows = [[t, *row] for t, row in zip(periods, block.T.tolist(), strict=False)]
            note = describe(self.units, group, self.percent)
            if group[-1] == names[-1]:
                note = self._note(group, *cut * (len(periods) > _LONGEST))
            number = ".4f" if self.percent else ".6g"
            tables.append(Table(title, ["period", *group], rows, note, number))
        return tables

    def _common(self) -> dict[str, Any]:
        return {
            "model": self.solution.model.name,
            "method": self.method,
            "parameters": self.solution.parameters,
            "steady_state": self.steady_state,
            "units": self.units,
            "notes": self.notes,
        }
