"""Impulse responses: the expected path after a shock, less the expected path without it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.checks import check_count, look_up
from saddlepath.model import Model
from saddlepath.results import Table
from saddlepath.results.wording import described
from saddlepath.simulation.local_paths import LocalMotion
from saddlepath.simulation.series_tables import ModelSeries, check_size
from saddlepath.simulation.subject import Start, require_shocks, solution_for
from saddlepath.simulation.units import deviation_units
from saddlepath.solvers.perturbation.solution import LinearSolution
from saddlepath.solvers.solution import Solution

if TYPE_CHECKING:
    import pandas as pd

    from saddlepath.solvers.tabulated import GlobalSolution

MAX_PERIODS = 100_000
_USUAL_PERIODS = 40


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Responses(ModelSeries):
    """`values` is shaped (shocks, names, periods), and period 0 is the impact."""

    shocks: tuple[str, ...]
    values: np.ndarray

    @property
    def irf(self) -> dict[str, dict[str, np.ndarray]]:
        """By shock, and then by variable."""
        each = zip(self.shocks, self.values, strict=True)
        return {shock: dict(zip(self.names, paths, strict=True)) for shock, paths in each}

    def __getitem__(self, shock: str) -> dict[str, np.ndarray]:
        return look_up(shock, self.irf, "shock")

    def to_frame(self, shock: str | None = None) -> pd.DataFrame:
        """Periods by variables for one shock, or with columns (shock, variable) for all."""
        import pandas as pd

        frames = {
            name: pd.DataFrame(paths).rename_axis("period") for name, paths in self.irf.items()
        }
        return pd.concat(frames, axis=1) if shock is None else look_up(shock, frames, "shock")

    def tables(self) -> list[Table]:
        each = list(zip(self.shocks, self.values, strict=True))
        moving = [(shock, paths) for shock, paths in each if np.nan_to_num(paths).any()]
        tables = []
        for shock, paths in moving or each[:1]:
            title = f"{self.title}: responses to one standard deviation of {shock}"
            idle = [other for other in self.shocks if other != shock]
            tables += self._by_period(title, range(paths.shape[1]), paths, idle)
        return tables

    def _full_tables(self) -> list[Table]:
        rows = [
            [shock, period, *row]
            for shock, paths in zip(self.shocks, self.values, strict=True)
            for period, row in enumerate(paths.T.tolist())
        ]
        return [Table(self.title, ["shock", "period", *self._headings], rows)]

    def _document(self) -> dict[str, Any]:
        return {**self._common(), "irf": self.irf}


def irf(
    subject: Model | Solution,
    *,
    periods: int | None = None,
    shocks: str | Sequence[str] | None = None,
    start: Start = None,
    method: str | None = None,
    levels: bool | None = None,
) -> Responses:
    """Responses to an innovation of one standard deviation, from the long run or from `start`."""
    if periods is not None:
        check_count(periods, "--periods", 1, MAX_PERIODS)
    solution = solution_for(subject, method, levels)
    require_shocks(solution, "impulse responses")
    wanted = tuple([shocks] if isinstance(shocks, str) else shocks or solution.shocks)
    for name in wanted:
        look_up(name, dict.fromkeys(solution.shocks), "shock")
    usual = solution.model.economy.defaults.get("periods") or _USUAL_PERIODS
    width = len(solution.model.economy.reported) + len(solution.shocks)
    check_size(len(solution.shocks) * width * (periods or usual))
    if isinstance(solution, LinearSolution):
        return _local(solution, periods or usual, wanted, start)
    return _global(solution, periods, wanted, start, levels)


def _local(
    solution: LinearSolution, periods: int, shocks: tuple[str, ...], start: Start
) -> Responses:
    motion, notes = LocalMotion(solution), list(solution.notes)
    values = motion.responses(motion.start(start), periods)
    if np.count_nonzero(solution.covariance) > np.count_nonzero(solution.covariance.diagonal()):
        notes.append("Correlated shocks are made orthogonal by Cholesky, in the order declared.")
    if motion.curvature:
        notes.append("Pruned. At the second order, responses depend on the shock's sign and size.")
    return Responses(
        solution=solution,
        names=motion.names,
        units=motion.units,
        percent=not solution.levels,
        steady_state=solution.steady_state,
        notes=notes,
        shocks=shocks,
        values=values[[solution.shocks.index(name) for name in shocks]],
    )


def _global(
    solution: GlobalSolution,
    periods: int | None,
    shocks: tuple[str, ...],
    start: Start,
    levels: bool | None,
) -> Responses:
    from saddlepath.simulation.chain import Lattice
    from saddlepath.simulation.global_paths import GlobalMotion

    motion = GlobalMotion(solution)
    given = motion.start(start)
    periods, lattice = motion.length(given, periods, _USUAL_PERIODS), Lattice(motion)
    usual = lattice.distribution(given)
    impulses = np.column_stack([lattice.impulse(usual, name) for name in shocks])
    reached, masses = np.zeros(len(usual), dtype=bool), np.column_stack([usual, impulses])
    for _ in range(periods):
        reached |= abs(masses).max(axis=1) > 1e-12
        masses = lattice.forward(masses)
    measured, logged = lattice.measured(reached & lattice.feasible, levels)
    values = np.empty((len(shocks), len(motion.names), periods))
    for t in range(periods):
        values[..., t], impulses = impulses.T @ measured, lattice.forward(impulses)
    return Responses(
        solution=solution,
        names=motion.names,
        units=deviation_units(motion.names, logged.tolist()),
        percent=not (levels or motion.ends),
        steady_state=motion.steady_values,
        notes=_global_notes(given, motion.stops, motion.alike),
        shocks=shocks,
        values=values,
    )


def _global_notes(start: Mapping[str, float], stops: bool, alike: bool) -> list[str]:
    where = described(start)
    origin = f"from {where}" if start else "from the start" if stops else "from the long run"
    notes = [f"Averages over the shocks' chains, {origin}."]
    notes += ["The shock hits one household, so the aggregates stand still."] * (not alike)
    return notes + ["After a stop, everything counts as zero."] * stops
