"""How households that differ respond to prices and to gifts, with all other prices held fixed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from saddlepath.checks import check_count, look_up
from saddlepath.model import Model
from saddlepath.results import Result, Table
from saddlepath.simulation.model_series import check_size
from saddlepath.simulation.solution_choice import stationary_equilibrium
from saddlepath.solvers.cross_section import ByWealth
from saddlepath.solvers.solution import Solution

_MAX_PERIODS = 2000
_SHOWN_PERIODS = (0, 1, 2, 4, 8, 12, 20, 40)
_SHOWN_DATES = (0, 4, 8, 20)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Jacobians(Result):
    """`jacobians["C"]["r"][t, s]` is the derivative of C in period t in r in period s, from 0."""

    model: Model
    jacobians: Mapping[str, Mapping[str, np.ndarray]]
    periods: int

    _figures = "households.of_jacobians"

    def __getitem__(self, name: str) -> Mapping[str, np.ndarray]:
        return look_up(name, self.jacobians, "aggregate")

    @property
    def dates(self) -> list[int]:
        """The periods of the change in a price that tables and figures show."""
        return [s for s in _SHOWN_DATES if s < self.periods]

    def tables(self) -> list[Table]:
        heads, shown = [f"s = {s}" for s in self.dates], _SHOWN_PERIODS
        note = "In levels, with other prices fixed. The change in period s is known in period 0."
        return [
            Table(
                f"The derivative of {name} in period t in {price} in period s",
                ["t", *heads],
                [[t, *matrix[t, self.dates].tolist()] for t in shown if t < self.periods],
                note,
                ".5g",
            )
            for name, row in self.jacobians.items()
            for price, matrix in row.items()
        ]

    def _full_tables(self) -> list[Table]:
        rows = [
            [name, price, t, *line]
            for name, row in self.jacobians.items()
            for price, matrix in row.items()
            for t, line in enumerate(matrix.tolist())
        ]
        heads = ["aggregate", "price", "t", *(f"s = {s}" for s in range(self.periods))]
        return [Table(self.model.name, heads, rows)]

    def _document(self) -> dict[str, Any]:
        return {"model": self.model.name, "periods": self.periods, "jacobians": self.jacobians}


def jacobians(subject: Model | Solution, *, periods: int = 300) -> Jacobians:
    """The households' sequence-space Jacobians, around their stationary equilibrium.

    Parameters
    ----------
    subject : Model or Solution
        An equilibrium with idiosyncratic shocks.
    periods : int
        The number of rows and of columns in each matrix.

    Returns
    -------
    Jacobians
        For each aggregate that depends on choices, and each price that households take as given.

    Examples
    --------
    >>> import saddlepath as sp
    >>> sp.jacobians(sp.load("huggett"), periods=10)["A"]["q"].shape
    (10, 10)
    """
    from saddlepath.solvers.equilibrium.sequence_space.fake_news import HouseholdJacobians

    check_count(periods, "--periods", 2, _MAX_PERIODS)
    solution = stationary_equilibrium(subject, "jacobians")
    block = solution.block
    prices = {str(x): i for i, x in enumerate(block.problem.prices) if x.op == "sym"}
    names = [name for name in block.economy.aggregates if block.problem.responds(name)]
    check_size(len(names) * len(prices) * periods**2)
    matrix = HouseholdJacobians(block, periods)
    matrix.prepare(names, prices.values())
    found = {name: {price: matrix(name, i) for price, i in prices.items()} for name in names}
    return Jacobians(model=solution.model, jacobians=found, periods=periods)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Propensities(Result):
    """Marginal propensities to consume, out of a small gift of consumption goods to everybody."""

    model: Model
    consumption: str
    # Entry [t, s] is the share of a gift in period s, known in period 0, consumed in period t.
    matrix: np.ndarray
    # The share that is consumed at once, at each node of the households' axes.
    mpc: np.ndarray
    households: ByWealth

    _figures = "households.of_propensities"

    @property
    def mean(self) -> float:
        return float(self.matrix[0, 0])

    @property
    def by_period(self) -> np.ndarray:
        """The intertemporal propensities, after a gift that was not expected."""
        return self.matrix[:, 0]

    @property
    def by_wealth(self) -> dict[str, float]:
        return self.households.groups(self.mpc)

    def tables(self) -> list[Table]:
        asset, path = self.households.asset, self.by_period
        groups = [(f"percentiles {x} of {asset}", share) for x, share in self.by_wealth.items()]
        title = f"{self.model.name}: marginal propensities to consume"
        rows = [[t, share, path[: t + 1].sum()] for t, share in enumerate(path.tolist())]
        note = f"The share of a gift in period 0 that goes to {self.consumption}, at fixed prices."
        return [
            Table(title, ("", "at once"), [*groups, ("mean", self.mean)], "", ".4f"),
            Table("The mean, by period", ("period", "share", "so far"), rows, note, ".4f"),
        ]

    def _document(self) -> dict[str, Any]:
        names = ("consumption", "mean", "by_period", "by_wealth", "matrix", "mpc")
        axes = [{"name": name, "values": nodes} for name, nodes in self.households.axes.items()]
        return {"model": self.model.name, **{x: getattr(self, x) for x in names}, "axes": axes}


def mpc(
    subject: Model | Solution, *, periods: int = 12, consumption: str | None = None
) -> Propensities:
    """Marginal propensities to consume, by wealth and over time.

    Parameters
    ----------
    subject : Model or Solution
        An equilibrium with idiosyncratic shocks.
    periods : int
        How many periods to follow, that of the gift included.
    consumption : str, optional
        The choice that is consumption, if it is not called c.

    Returns
    -------
    Propensities
        With `mean`, `by_wealth`, `by_period`, the whole `matrix`, and each node's `mpc`.

    Examples
    --------
    >>> import saddlepath as sp
    >>> 0 < sp.mpc(sp.load("huggett")).mean < 1
    True
    """
    from saddlepath.solvers.equilibrium.sequence_space import problem
    from saddlepath.solvers.equilibrium.sequence_space.fake_news import HouseholdJacobians

    check_count(periods, "--periods", 2, _MAX_PERIODS)
    solution = stationary_equilibrium(subject, "mpc")
    good = problem.consumption_of(solution.model.economy, consumption)
    economy = problem.with_gift(solution.model.economy, good)
    block = solution.new_block(moving=frozenset([problem.GIFT.name]), economy=economy)
    found, gift = HouseholdJacobians(block, periods), block.problem.prices.index(problem.GIFT)
    return Propensities(
        model=solution.model,
        consumption=good,
        matrix=found(good, gift),
        mpc=block.grid.over_axes(found.impact(good, gift)),
        households=ByWealth(
            asset=solution.wealth_name, axes=solution.axes, mass=solution.distribution
        ),
    )
