"""A population of households that differ: its aggregates, and its distribution of wealth."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from saddlepath.model.economy import PERIOD
from saddlepath.numerics import inequality
from saddlepath.results import Table

_QUANTILES = (0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99)
_TOPS = (0.01, 0.1, 0.5)
# The borders of the groups of households, in percentiles of wealth.
_GROUPS = (0, 10, 25, 50, 75, 90, 100)


@dataclass(frozen=True, eq=False)
class Population:
    # The aggregates, the variables and the defines; the mean of a define that differs.
    equilibrium: Mapping[str, float]
    # The first asset, its nodes, and the mass at each.
    asset: str
    nodes: np.ndarray
    mass: np.ndarray
    # False if agents have no stock. `asset` is then a shock, or their age.
    is_wealth: bool = True

    @property
    def mean(self) -> float:
        return float(self.mass @ self.nodes)

    @property
    def gini(self) -> float:
        return inequality.gini(self.nodes, self.mass) if self.is_wealth else np.nan

    @property
    def lorenz(self) -> tuple[np.ndarray, np.ndarray]:
        return inequality.lorenz(self.nodes, self.mass)

    @property
    def quantiles(self) -> dict[float, float]:
        levels = inequality.quantiles(self.nodes, self.mass, _QUANTILES)
        return dict(zip(_QUANTILES, levels.tolist(), strict=True))

    @property
    def top_shares(self) -> dict[float, float]:
        tops = _TOPS if self.is_wealth else ()
        return {top: 1 - float(np.interp(1 - top, *self.lorenz)) for top in tops}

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
        if not self.is_wealth:
            return Table(f"Distribution of {self.asset}", ("", ""), rows, "", ".4g")
        rows.append(("Gini coefficient", self.gini))
        rows += [(f"% held by the top {100 * q:g}%", 100 * s) for q, s in self.top_shares.items()]
        rows.append((f"% of households at {self.nodes[0]:g}", 100 * self.mass[0]))
        note = "Percentiles are in levels."
        note += " n/a: mean wealth is not positive." if np.isnan(self.gini) else ""
        return Table(f"Distribution of {self.asset}", ("", ""), rows, note, ".4g")


@dataclass(frozen=True, eq=False, kw_only=True)
class ByWealth:
    """Averages over households, by their holding of an asset."""

    asset: str
    # The households' stocks and shocks, and the mass at each node.
    axes: Mapping[str, np.ndarray]
    mass: np.ndarray

    def _totals(self, table: np.ndarray) -> np.ndarray:
        weighted = np.where(self.mass > 0, np.nan_to_num(table) * self.mass, 0.0)
        weighted = np.moveaxis(weighted, list(self.axes).index(self.asset), 0)
        return weighted.reshape(len(weighted), -1).sum(axis=1)

    def overall(self, table: np.ndarray) -> float:
        return float(self._totals(table).sum())

    def curve(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nodes that hold all but the richest thousandth, and the mean at each."""
        if self.asset != next(iter(self.axes)) == PERIOD:
            # Each node holds other ages than the next, so only wide groups give a smooth curve.
            wealth = np.ix_(*self.axes.values())[list(self.axes).index(self.asset)]
            x, y = (np.array([*self.groups(levels).values()]) for levels in (wealth, table))
            return x, y
        mass = self._totals(np.ones(()))
        kept = (mass > 1e-9) & (mass.cumsum() - mass < 0.999)
        return self.axes[self.asset][kept], self._totals(table)[kept] / mass[kept]

    def groups(self, table: np.ndarray) -> dict[str, float]:
        """The mean in each range of percentiles. A node on a border is shared between ranges."""
        people, totals = (np.r_[0, self._totals(x).cumsum()] for x in (np.ones(()), table))
        means = np.diff(np.interp(_GROUPS, 100 * people, totals)) / np.diff(_GROUPS) * 100
        each = zip(pairwise(_GROUPS), means.tolist(), strict=True)
        return {f"{low}-{high}": level for (low, high), level in each}


@dataclass(frozen=True, eq=False, kw_only=True)
class WelfareGains(ByWealth):
    """As shares of consumption in every period and state, by the state in the first period."""

    gains: np.ndarray
    # The one share for everybody that gives the same mean value.
    consumption_equivalent: float

    @property
    def mean(self) -> float:
        return self.overall(self.gains)

    @property
    def by_wealth(self) -> dict[str, float]:
        return self.groups(self.gains)

    @property
    def winners(self) -> float:
        """The share of households who gain."""
        return self.overall(1.0 * (self.gains > 0))

    def document(self) -> dict[str, object]:
        names = ("mean", "consumption_equivalent", "winners", "by_wealth", "gains", "mass")
        axes = [{"name": name, "values": nodes} for name, nodes in self.axes.items()]
        return {name: getattr(self, name) for name in names} | {"axes": axes}

    def tables(self) -> list[Table]:
        gains = {f"percentiles {x} of {self.asset}": gain for x, gain in self.by_wealth.items()}
        gains |= {"mean": self.mean, "utilitarian": self.consumption_equivalent}
        note = (
            "In percent of consumption in every period of the first stationary equilibrium. "
            f"{self.winners:.1%} of households gain."
        )
        rows = [(name, 100 * gain) for name, gain in gains.items()]
        return [Table("Welfare gain, by wealth in period 1", ("", "gain"), rows, note, ".4f")]
