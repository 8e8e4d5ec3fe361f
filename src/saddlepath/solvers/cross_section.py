"""A population of households that differ: its aggregates, and its distribution of wealth."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from saddlepath.numerics import inequality
from saddlepath.results import Table

_QUANTILES = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99)
_TOPS = (0.01, 0.1, 0.5)


@dataclass(frozen=True, eq=False)
class Population:
    # The aggregates, the variables and the defines; the mean of a define that differs.
    equilibrium: Mapping[str, float]
    # The first asset, its nodes, and the mass at each.
    asset: str
    nodes: np.ndarray
    mass: np.ndarray

    @property
    def mean(self) -> float:
        return float(self.mass @ self.nodes)

    @property
    def gini(self) -> float:
        return inequality.gini(self.nodes, self.mass)

    @property
    def lorenz(self) -> tuple[np.ndarray, np.ndarray]:
        return inequality.lorenz(self.nodes, self.mass)

    @property
    def quantiles(self) -> dict[float, float]:
        levels = inequality.quantiles(self.nodes, self.mass, _QUANTILES)
        return dict(zip(_QUANTILES, levels.tolist(), strict=True))

    @property
    def top_shares(self) -> dict[float, float]:
        return {top: 1 - float(np.interp(1 - top, *self.lorenz)) for top in _TOPS}

    def document(self) -> dict[str, object]:
        return {
            "variable": self.asset,
            "mean": self.mean,
            "gini": self.gini,
            "quantiles": self.quantiles,
            "top_shares": self.top_shares,
            "mass_at_bottom": self.mass[0],
            "mass_at_top": self.mass[-1],
        }

    def table(self) -> Table:
        rows = [(f"percentile {100 * q:g}", level) for q, level in self.quantiles.items()]
        rows.append(("Gini coefficient", self.gini))
        rows += [(f"% held by the top {100 * q:g}%", 100 * s) for q, s in self.top_shares.items()]
        rows.append((f"% of households at {self.nodes[0]:g}", 100 * self.mass[0]))
        note = "Percentiles are in levels."
        note += " n/a: mean wealth is not positive." if np.isnan(self.gini) else ""
        return Table(f"Distribution of {self.asset}", ("", ""), rows, note, ".4g")
