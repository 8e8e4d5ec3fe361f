"""Impulse responses: the expected path after a shock, less the expected path without it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.checks import check_count, look_up
from saddlepath.data.facts import central_band
from saddlepath.model import Model
from saddlepath.results import Table
from saddlepath.simulation.model_series import ModelSeries, check_size
from saddlepath.simulation.posterior import over_draws
from saddlepath.simulation.solution_choice import point_to_path, require_shocks, solution_for
from saddlepath.simulation.units import deviation_units
from saddlepath.solvers.dynamics.base import Start
from saddlepath.solvers.methods import LOCAL, solve
from saddlepath.solvers.solution import Solution
from saddlepath.text import Text

if TYPE_CHECKING:
    import pandas as pd

MAX_PERIODS = 100_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Responses(ModelSeries):
    """`values` is shaped (shocks, names, periods), and period 0 is the impact."""

    shocks: tuple[str, ...]
    values: np.ndarray
    # An estimated model has the two ends of a band, on a first axis.
    band: np.ndarray | None = None

    _figures = "paths.of_responses"

    @property
    def irf(self) -> dict[str, dict[str, np.ndarray]]:
        """By shock, and then by variable."""
        return self._by_name(self.values)

    @property
    def lower(self) -> dict[str, dict[str, np.ndarray]]:
        return {} if self.band is None else self._by_name(self.band[0])

    @property
    def upper(self) -> dict[str, dict[str, np.ndarray]]:
        return {} if self.band is None else self._by_name(self.band[1])

    def _by_name(self, values: np.ndarray) -> dict[str, dict[str, np.ndarray]]:
        each = zip(self.shocks, values, strict=True)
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
        values, headings = self.values, self._headings
        if self.band is not None:
            values = np.concatenate([values, *self.band], axis=1)
            headings += [f"{name} ({end})" for end in ("lower", "upper") for name in self.names]
        rows = [
            [shock, period, *row]
            for shock, paths in zip(self.shocks, values, strict=True)
            for period, row in enumerate(paths.T.tolist())
        ]
        return [Table(self.title, ["shock", "period", *headings], rows)]

    def _document(self) -> dict[str, Any]:
        band = {} if self.band is None else {"lower": self.lower, "upper": self.upper}
        return {**self._common(), "irf": self.irf, **band}


def irf(
    subject: Model | Solution,
    *,
    periods: int | None = None,
    shocks: str | Sequence[str] | None = None,
    start: Start | None = None,
    method: str | None = None,
    levels: bool | None = None,
) -> Responses:
    """Compute the responses to an innovation of one standard deviation.

    Parameters
    ----------
    subject : Model or Solution
        A solution is used as it is. A model is solved first.
    periods : int, optional
        How many, the impact included. By default 40, or a .mod file's `irf`.
    shocks : str or list of str, optional
        Only these shocks.
    start : dict, optional
        The first period's inherited stocks and shocks, such as `{"k": 10}`. By default the long
        run.
    method : str, optional
        How to solve a model, as in `solve`. By default `linear`, where a linear rule can
        describe the model.
    levels : bool, optional
        True takes no logs. False takes logs of the variables with a positive steady state. The
        default is False, but True for a .mod file without `loglinear`.

    Returns
    -------
    Responses
        `responses["z"]["y"]` is the response of y to z, and its item 0 is the impact. `units`
        says which responses are in logs.

    Examples
    --------
    >>> import saddlepath as sp
    >>> responses = sp.irf(sp.load("hansen"), periods=3)
    >>> responses["z"]["y"].round(3)
    array([0.014, 0.013, 0.013])
    """
    if periods is not None:
        check_count(periods, "--periods", 1, MAX_PERIODS)
    point_to_path(subject, "impulse responses")
    solution = solution_for(subject, method, levels)
    require_shocks(solution, "impulse responses")
    dynamics = solution.dynamics
    wanted = tuple([shocks] if isinstance(shocks, str) else shocks or dynamics.shocks)
    for name in wanted:
        look_up(name, dict.fromkeys(dynamics.shocks), "shock")
    given = solution.checked_start(start)
    periods = len(dynamics.periods(given, periods, dynamics.response_periods))
    check_size(len(dynamics.shocks) * len(dynamics.names) * periods)
    paths = dynamics.responses(given, wanted, periods, levels)

    def at_draw(model: Model) -> np.ndarray:
        drawn = solve(model, solution.method, levels=dynamics.levels).dynamics
        found = drawn.responses(given, wanted, periods, levels)
        # A steady state that changes its sign also changes the units of its response.
        return np.where((found.logged == paths.logged)[:, None], found.values, np.nan)

    drawn, notes = over_draws(solution.model, at_draw) if solution.method in LOCAL else ([], [])
    if solution.model.draws and not notes:
        notes = [Text("Only the local methods give bands for an estimated model.")]
    return Responses(
        solution=solution,
        names=dynamics.names,
        units=deviation_units(dynamics.names, paths.logged),
        percent=paths.percent,
        steady_state=dynamics.steady_state,
        notes=[*paths.notes, *notes],
        shocks=wanted,
        values=paths.values,
        band=central_band(np.array(drawn)) if drawn else None,
    )
