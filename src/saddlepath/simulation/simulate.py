"""Sample paths of any solution."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.checks import check_count, check_seed, look_up
from saddlepath.errors import InputError
from saddlepath.model import Model
from saddlepath.model.economy import PERIOD
from saddlepath.results import Table
from saddlepath.simulation.local_paths import LocalMotion
from saddlepath.simulation.series_tables import ModelSeries, check_size
from saddlepath.simulation.subject import Start, solution_for
from saddlepath.simulation.units import LEVEL, deviation_units
from saddlepath.solvers.perturbation.solution import LinearSolution
from saddlepath.solvers.solution import Solution

if TYPE_CHECKING:
    import pandas as pd

    from saddlepath.solvers.tabulated import GlobalSolution

MAX_PERIODS = 1_000_000
MAX_REPLICATIONS = 1_000_000
# In periods times replications, burn-in included.
_MAX_STEPS = 10**9
_USUAL_PERIODS = 200
_GLOBAL_BURN = 1000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(ModelSeries):
    """`values`, in `units`, and `levels` are shaped (replications, names, periods)."""

    values: np.ndarray
    levels: np.ndarray
    periods: range
    seed: int
    burn: int

    @property
    def series(self) -> dict[str, np.ndarray]:
        """Each name's path, or with several replications a row for each."""
        paths = self.values[0] if len(self.values) == 1 else self.values.swapaxes(0, 1)
        return dict(zip(self.names, paths, strict=True))

    def __getitem__(self, name: str) -> np.ndarray:
        return look_up(name, self.series, "variable")

    def to_frame(self) -> pd.DataFrame:
        """Indexed by period, or with several replications by (replication, period)."""
        import pandas as pd

        index = pd.MultiIndex.from_product(
            [range(1, len(self.values) + 1), self.periods], names=["replication", "period"]
        )
        rows = self.values.swapaxes(1, 2).reshape(-1, len(self.names))
        frame = pd.DataFrame(rows, index, list(self.names))
        return frame.droplevel(0) if len(self.values) == 1 else frame

    def tables(self) -> list[Table]:
        count, path = len(self.values), self.values[0]
        which = "a sample path" if count == 1 else f"the first of {count:,} sample paths"
        length = max(1, (~np.isnan(path)).any(axis=0).sum())
        return self._by_period(f"{self.title}: {which}", self.periods[:length], path)

    def _full_tables(self) -> list[Table]:
        rows = [
            [replication, period, *row]
            for replication, path in enumerate(self.values, 1)
            for period, row in zip(self.periods, path.T.tolist(), strict=True)
        ]
        return [Table(self.title, ["replication", "period", *self._headings], rows)]

    def _document(self) -> dict[str, Any]:
        draws = {"seed": self.seed, "burn": self.burn, "replications": len(self.values)}
        return {**self._common(), **draws, "periods": list(self.periods), "series": self.series}


def simulate(
    subject: Model | Solution,
    *,
    periods: int | None = None,
    replications: int = 1,
    seed: int = 0,
    burn: int | None = None,
    start: Start = None,
    method: str | None = None,
    levels: bool | None = None,
) -> Simulation:
    """Paths from the long run, after `burn` periods that are dropped; or from `start`."""
    if periods is not None:
        check_count(periods, "--periods", 1, MAX_PERIODS)
    if burn is not None:
        check_count(burn, "--burn", 0, MAX_PERIODS)
    check_count(replications, "--replications", 1, MAX_REPLICATIONS)
    check_seed(seed)
    solution = solution_for(subject, method, levels)
    if isinstance(solution, LinearSolution):
        return _local(solution, periods or _USUAL_PERIODS, replications, seed, burn, start)
    return _global(solution, periods, replications, seed, burn, start, levels)


def _check_work(burn: int, periods: int, count: int, names: int) -> None:
    check_size(periods * count * names)
    if (burn + periods) * count > _MAX_STEPS:
        raise InputError(
            f"{count:,} replications of {burn + periods:,} periods, burn-in included, are over "
            f"the limit of {_MAX_STEPS:,} steps. Use fewer, or a shorter --burn."
        )


def _draws_note(seed: int, burn: int) -> str:
    return f"Seed {seed}" + (f", after a burn-in of {burn:,} periods." if burn else ".")


def _local(
    solution: LinearSolution, periods: int, count: int, seed: int, burn: int | None, start: Start
) -> Simulation:
    motion = LocalMotion(solution)
    given = motion.start(start)
    if burn is None:
        burn = 0 if given or not solution.shocks else motion.usual_burn()
    _check_work(burn, periods, count, len(motion.names))
    deviations = motion.paths(given, burn, periods, count, seed)
    levels = motion.levels(deviations)
    draws = [_draws_note(seed, burn) + " Innovations are normal."] * bool(solution.shocks)
    return Simulation(
        solution=solution,
        names=motion.names,
        units=dict.fromkeys(motion.names, LEVEL) if solution.levels else motion.units,
        percent=not solution.levels,
        steady_state=solution.steady_state,
        notes=[*draws, *["Pruned."] * bool(motion.curvature), *solution.notes],
        values=levels if solution.levels else deviations,
        levels=levels,
        periods=range(1, periods + 1),
        seed=seed,
        burn=burn,
    )


def _global(
    solution: GlobalSolution,
    periods: int | None,
    count: int,
    seed: int,
    burn: int | None,
    start: Start,
    levels: bool | None,
) -> Simulation:
    from saddlepath.simulation.global_paths import GlobalMotion

    motion = GlobalMotion(solution)
    given = motion.start(start)
    if motion.ends and burn:
        raise InputError("a path that ends has no long run to burn in to. Drop --burn.")
    if burn is None:
        settled = given or motion.ends or motion.starts_settled(given) or not solution.states
        burn = 0 if settled else _GLOBAL_BURN
    periods = motion.length(given, periods, _USUAL_PERIODS)
    _check_work(burn, periods, count, len(motion.names))
    paths = values = motion.paths(given, burn, periods, count, seed)
    units, relative = dict.fromkeys(motion.names, LEVEL), bool(motion.steady and not levels)
    if relative:
        logged = motion.logged(np.fmin.reduce(paths, axis=(0, 2)), levels)
        centre = np.array([[motion.steady_values[name]] for name in motion.names])
        with np.errstate(all="ignore"):
            values = np.where(logged[:, None], np.log(paths / centre), paths - centre)
        units = deviation_units(motion.names, logged.tolist())
    first = int(given[PERIOD]) if solution.horizon else 1
    draws = [_draws_note(seed, burn) + " Shocks are drawn from their chains."]
    return Simulation(
        solution=solution,
        names=motion.names,
        units=units,
        percent=relative,
        steady_state=motion.steady_values,
        notes=draws * bool(solution.shocks) + ["A path ends where stop is 1."] * motion.stops,
        values=values,
        levels=paths,
        periods=range(first, first + periods),
        seed=seed,
        burn=burn,
    )
