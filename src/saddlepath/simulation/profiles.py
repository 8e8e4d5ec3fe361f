"""Life-cycle profiles: the moments, period by period, of paths that end."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.results import Table
from saddlepath.simulation.model_series import ModelSeries
from saddlepath.simulation.simulate import Simulation
from saddlepath.solvers.points import STOP

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Profiles(ModelSeries):
    """`means` and `spreads` are (names, periods), over the paths that have not stopped before."""

    periods: range
    means: np.ndarray
    spreads: np.ndarray
    # The share of paths that reach each period.
    active: np.ndarray

    _figures = "paths.of_profiles"

    @property
    def mean(self) -> dict[str, np.ndarray]:
        return dict(zip(self.names, self.means, strict=True))

    @property
    def std(self) -> dict[str, np.ndarray]:
        return dict(zip(self.names, self.spreads, strict=True))

    def to_frame(self) -> pd.DataFrame:
        return self._full_tables()[0].to_frame().set_index("period")

    def tables(self) -> list[Table]:
        tables = self._by_period(f"{self.title}: means by period", self.periods, self.means)
        if self.solution.shocks:
            title = f"{self.title}: standard deviations by period"
            tables += self._by_period(title, self.periods, self.spreads)
        return tables

    def _full_tables(self) -> list[Table]:
        columns = [f"{moment} {name}" for moment in ("mean", "s.d.") for name in self.names]
        numbers = np.vstack([self.active, self.means, self.spreads]).T.tolist()
        rows = [[period, *row] for period, row in zip(self.periods, numbers, strict=True)]
        return [Table(self.title, ["period", "active", *columns], rows)]

    def _document(self) -> dict[str, Any]:
        profiles = {"mean": self.mean, "std": self.std, "active": self.active}
        return {**self._common(), "periods": list(self.periods), **profiles}


def profiles_of(simulation: Simulation) -> Profiles:
    reached = ~np.isnan(simulation.levels).all(axis=1)
    length = int(reached.any(axis=0).sum())
    paths = np.ma.masked_invalid(simulation.levels[..., :length])
    notes = [f"Over {len(paths):,} paths."] * bool(simulation.solution.shocks)
    if simulation.solution.stopping_rule:
        stopped = np.nansum(simulation.levels[:, simulation.names.index(STOP)], axis=-1) > 0
        notes.append("The mean of stop is the share that stops, of those who have not yet.")
        if stopped.any():
            wait = simulation.periods[0] - 1 + reached[stopped].sum(axis=-1).mean()
            notes.append(f"{stopped.mean():.1%} stop by the end, on average in period {wait:.3g}.")
    return Profiles(
        solution=simulation.solution,
        names=simulation.names,
        units=simulation.units,
        percent=False,
        steady_state={},
        notes=[*notes, *simulation.notes],
        periods=simulation.periods[:length],
        means=paths.mean(axis=0).filled(np.nan),
        spreads=paths.std(axis=0).filled(np.nan),
        active=reached[:, :length].mean(axis=0),
    )
