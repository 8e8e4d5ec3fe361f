"""Sample paths of any solution."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.checks import check_count, check_seed, look_up
from saddlepath.errors import InputError
from saddlepath.interface import option
from saddlepath.model import Model
from saddlepath.results import Table
from saddlepath.simulation.model_series import ModelSeries, check_size
from saddlepath.simulation.solution_choice import point_to_path, solution_for
from saddlepath.simulation.units import LEVEL, deviation_units
from saddlepath.solvers.dynamics.base import Start
from saddlepath.solvers.solution import Solution

if TYPE_CHECKING:
    import pandas as pd

MAX_PERIODS = 1_000_000
MAX_REPLICATIONS = 1_000_000
# In periods times replications, burn-in included.
_MAX_STEPS = 10**9
_USUAL_PERIODS = 200


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(ModelSeries):
    """`values`, in `units`, and `levels` are shaped (replications, names, periods)."""

    values: np.ndarray
    levels: np.ndarray
    periods: range
    seed: int
    burn: int

    _figures = "paths.of_simulation"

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
    start: Start | None = None,
    method: str | None = None,
    levels: bool | None = None,
) -> Simulation:
    """Draw sample paths, from the long run or from a given start.

    Parameters
    ----------
    subject : Model or Solution
        A solution is used as it is. A model is solved first.
    periods : int, optional
        The length of a path. By default 200, or up to the horizon.
    replications : int
        How many paths.
    seed : int
        The same seed gives the same random draws.
    burn : int, optional
        How many first periods to drop. By default enough to reach the long run, and none after
        `start`.
    start : dict, optional
        The first period's inherited stocks and shocks, such as `{"k": 10}`.
    method : str, optional
        How to solve a model, as in `solve`. By default `linear`, where a linear rule can
        describe the model.
    levels : bool, optional
        True takes no logs. False takes logs of the variables with a positive steady state. The
        default is False, but True for a .mod file without `loglinear`.

    Returns
    -------
    Simulation
        `simulation["y"]` is one variable, with a row for each path if there are several.
        `units` gives its unit, and `to_frame()` gives a pandas frame.

    Examples
    --------
    >>> import saddlepath as sp
    >>> sp.simulate(sp.load("hansen"), periods=50, replications=3, seed=1)["y"].shape
    (3, 50)
    """
    if periods is not None:
        check_count(periods, "--periods", 1, MAX_PERIODS)
    if burn is not None:
        check_count(burn, "--burn", 0, MAX_PERIODS)
    check_count(replications, "--replications", 1, MAX_REPLICATIONS)
    check_seed(seed)
    point_to_path(subject, "sample paths", start)
    solution = solution_for(subject, method, levels)
    dynamics, given = solution.dynamics, solution.checked_start(start)
    burn, span = dynamics.burn_in(given, burn), dynamics.periods(given, periods, _USUAL_PERIODS)
    _check_work(burn, len(span), replications, len(dynamics.names))
    paths = dynamics.sample(given, burn, len(span), replications, seed, levels)
    values, units = paths.levels, dict.fromkeys(dynamics.names, LEVEL)
    if paths.deviations:
        values, logged = paths.deviations
        units = deviation_units(dynamics.names, logged)
    after = f", after a burn-in of {burn:,} periods" if burn else ""
    return Simulation(
        solution=solution,
        names=dynamics.names,
        units=units,
        percent=paths.deviations is not None,
        steady_state=dynamics.steady_state,
        notes=[f"Seed {seed}{after}. {dynamics.draws}"] * bool(dynamics.shocks) + paths.notes,
        values=values,
        levels=paths.levels,
        periods=span,
        seed=seed,
        burn=burn,
    )


def _check_work(burn: int, periods: int, count: int, names: int) -> None:
    check_size(periods * count * names)
    if (burn + periods) * count > _MAX_STEPS:
        raise InputError(
            f"{count:,} replications of {burn + periods:,} periods, burn-in included, are over the "
            f"limit of {_MAX_STEPS:,} steps.",
            remedy=f"Use fewer, or a shorter {option('--burn')}.",
        )
