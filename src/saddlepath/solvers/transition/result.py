"""A perfect-foresight path, as users see it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.checks import look_up
from saddlepath.interface import option, spelled
from saddlepath.model import Model
from saddlepath.results import Result, Table
from saddlepath.results.table import in_groups
from saddlepath.results.wording import described
from saddlepath.solvers.cross_section import WelfareGains
from saddlepath.solvers.perturbation.solution import shown_names

if TYPE_CHECKING:
    import pandas as pd

_LONGEST = 100


@dataclass(frozen=True)
class PathWelfare:
    """One agent's welfare in the first period, without the changes and with them."""

    consumption: str
    baseline: float
    alternative: float
    # The lasting rise in the baseline's consumption that is worth as much as the changes.
    consumption_equivalent: float
    # The same between the two steady states, with no transition. NaN if there are none.
    steady_state: float
    note: str = ""

    def document(self) -> dict[str, object]:
        return asdict(self)

    def tables(self) -> list[Table]:
        rows = [("along the path", 100 * self.consumption_equivalent)]
        rows += [("steady states alone", 100 * self.steady_state)] * math.isfinite(
            self.steady_state
        )
        note = (
            f"The rise in {self.consumption}, in every period without the changes, that is worth "
            f"as much as they are. {self.note}"
        )
        return [Table("Welfare gain", ("", "gain, %"), rows, note.rstrip(), ".4f")]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Transition(Result):
    """`transition["k"]` is the stock chosen in each period. All is in levels."""

    model: Model
    parameters: Mapping[str, float]
    # Each state and shock as the first period finds it.
    start: Mapping[str, float]
    periods: range
    # Every variable, and then the shocks.
    path: Mapping[str, np.ndarray]
    multipliers: Mapping[str, np.ndarray]
    # For each inequality, as text, whether it binds in each period.
    binding: Mapping[str, np.ndarray]
    # Empty if there is none.
    steady_state: Mapping[str, float]
    # How many periods were solved for.
    horizon: int
    notes: Sequence[str]
    # The steady state before the changes. `steady_state` is then the one after them.
    before: Mapping[str, float] = field(default_factory=dict)
    welfare: PathWelfare | WelfareGains | None = None
    # For households that differ: the largest of the `equations`, and the `resource` gap.
    residuals: Mapping[str, float] = field(default_factory=dict)

    _figures = "paths.of_transition"

    @property
    def shown(self) -> list[str]:
        """The names for tables and figures, which a .mod file may narrow."""
        economy = self.model.economy
        names = shown_names(economy, list(self.path))
        given = (x for x in self.path if x not in (*names, *economy.reported))
        return names + [
            x for x in given if np.ptp([*self.path[x], self.before.get(x, self.path[x][0])])
        ]

    def __getitem__(self, name: str) -> np.ndarray:
        return look_up(name, {**self.path, **self.multipliers}, "variable")

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(dict(self.path), pd.Index(self.periods, name="period"))

    def _rows(self, names: Sequence[str], most: int | None = None) -> list[list[Any]]:
        columns = [self.periods, *(self.path[name].tolist() for name in names)]
        return [list(row) for row in zip(*(column[:most] for column in columns), strict=True)]

    def tables(self) -> list[Table]:
        where = described(self.start)
        title = f"{self.model.name}: perfect-foresight path"
        title += f" from {where}" if 0 < len(self.start) <= 6 else ""
        lines = ["In levels. A stock is the one chosen in the period; the start is inherited."]
        if len(self.periods) > _LONGEST:
            lines += [
                f"The first {_LONGEST} of {len(self.periods):,}; {option('--json')} and "
                f"{spelled('--out', 'save()')} give all."
            ]
        lines += [f"{text} {self._spells(binds)}." for text, binds in self.binding.items()]
        names, tables = self.shown, []
        for group in in_groups(names):
            rows = self._rows(group, _LONGEST)
            if self.before:
                rows.insert(0, ["before", *(self.before[name] for name in group)])
            if self.steady_state:
                rows.append(["steady", *(self.steady_state[name] for name in group)])
            note = "\n".join([*lines, *self.notes]) if group[-1] == names[-1] else ""
            tables.append(Table(title, ["period", *group], rows, note))
        return [*tables, *self.welfare.tables()] if self.welfare else tables

    def _spells(self, binds: np.ndarray) -> str:
        edges = np.flatnonzero(np.diff(binds * 1, prepend=0, append=0)).reshape(-1, 2)
        ends = [(self.periods[first], self.periods[after - 1]) for first, after in edges]
        spells = [f"period {a}" if a == b else f"periods {a} to {b}" for a, b in ends]
        return f"binds in {', '.join(spells)}" if spells else "never binds in these periods"

    def _full_tables(self) -> list[Table]:
        return [Table(self.model.name, ["period", *self.path], self._rows(list(self.path)))]

    def _document(self) -> dict[str, Any]:
        names = "parameters start path multipliers binding steady_state horizon notes"
        common: dict[str, Any] = {
            "model": self.model.name,
            "units": "levels",
            "periods": list(self.periods),
        }
        common |= {"before": self.before, "welfare": self.welfare and self.welfare.document()}
        common |= {"residuals": self.residuals} if self.residuals else {}
        return common | {name: getattr(self, name) for name in names.split()}
