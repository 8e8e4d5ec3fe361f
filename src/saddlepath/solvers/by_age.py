"""A population by age: its profiles and inequality, and the welfare gains of its cohorts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from saddlepath.numerics import inequality
from saddlepath.results import Table
from saddlepath.solvers.cross_section import WelfareGains
from saddlepath.solvers.tabulation import spread

_SHOWN_AGES, _SHOWN_NAMES = 20, 8
ByName = Mapping[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class AgeProfiles:
    """Each array has an entry for each age, from 1. A stock is the one chosen at that age."""

    # The share of the population.
    share: np.ndarray
    mean: ByName
    std: ByName
    # NaN unless the mean is positive.
    gini: ByName

    @staticmethod
    def of(masses: Iterable[np.ndarray], tables: ByName, unequal: Sequence[str]) -> AgeProfiles:
        """`masses` are each age's shares of the population, in the states of the `tables`."""
        shares, means, spreads, ginis = [], [], [], []
        for mass in masses:
            if not (held := np.flatnonzero(mass > 0)).size:
                break
            shares.append(mass.sum())
            weights = mass[held] / shares[-1]
            levels = np.array([table[held] for table in tables.values()])
            means.append(levels @ weights)
            spreads.append(np.sqrt((levels - means[-1][:, None]) ** 2 @ weights))
            ginis.append([_gini(tables[name][held], weights) for name in unequal])
        return AgeProfiles(
            np.array(shares),
            dict(zip(tables, np.transpose(means), strict=True)),
            dict(zip(tables, np.transpose(spreads), strict=True)),
            dict(zip(unequal, np.transpose(ginis), strict=True)),
        )

    @property
    def age(self) -> np.ndarray:
        return np.arange(1, len(self.share) + 1)

    def document(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("age", "share", "mean", "std", "gini")}

    def _table(self, title: str, columns: ByName, note: str) -> Table:
        names, ages = list(columns)[: _SHOWN_NAMES + 1], spread(len(self.share), _SHOWN_AGES)
        rows = [[int(i) + 1, *(columns[name][i] for name in names)] for i in ages]
        if len(ages) < len(self.share) or len(names) < len(columns):
            note += " Some ages or names are left out; the JSON has all."
        return Table(title, ["age", *names], rows, note, ".4g")

    def tables(self) -> list[Table]:
        columns = {"% of all": 100 * self.share, **self.mean}
        tables = [self._table("Means by age", columns, "A stock is the one chosen at that age.")]
        if self.gini:
            note = "n/a: the mean is not positive."
            tables.append(self._table("Gini coefficients by age", self.gini, note))
        return tables


def _gini(levels: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(levels)
    return inequality.gini(levels[order], weights[order])


@dataclass(frozen=True, eq=False, kw_only=True)
class CohortGains(WelfareGains):
    """Also, for each cohort, the one share of its consumption that gives the same mean value."""

    # For those who are there in period 1, by their age then. Empty without a horizon.
    by_age: np.ndarray
    # For entrants, by the period of entry, from 1.
    by_birth: np.ndarray

    def cohorts(self) -> tuple[np.ndarray, np.ndarray]:
        """Every cohort's period of birth and its gain, with the oldest first."""
        gains = np.r_[self.by_age[:0:-1], self.by_birth]
        return np.arange(len(gains)) + 1 - len(self.by_age[1:]), gains

    def document(self) -> dict[str, object]:
        return super().document() | {"by_age": self.by_age, "by_birth": self.by_birth}

    def tables(self) -> list[Table]:
        births, gains = self.cohorts()
        old = len(self.by_age[1:])
        shown = [*spread(old, _SHOWN_AGES // 2), *old + spread(len(self.by_birth), _SHOWN_AGES)]
        rows = [
            [int(births[i]), int(2 - births[i]) if births[i] <= 1 else None, 100 * gains[i]]
            for i in shown
        ]
        note = "In percent of consumption in the rest of life, against the first equilibrium."
        heads = "born in period", "age in period 1", "gain"
        return [*super().tables(), Table("Welfare gain, by cohort", heads, rows, note, ".4f")]
