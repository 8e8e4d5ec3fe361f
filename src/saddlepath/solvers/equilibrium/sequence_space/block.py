"""The household block: from paths of prices to paths of the households' means.

It starts from a stationary equilibrium, whose policy and distribution its steps leave as they are.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from saddlepath.errors import InputError, SolutionError, quietly
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import Expr, certain, sym, symbols
from saddlepath.expressions.python_code import vectorized
from saddlepath.expressions.separation import expectation_symbol
from saddlepath.model.economy import Economy
from saddlepath.numerics.markov import Chain
from saddlepath.numerics.memory import keep_freed_memory
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.solution import ContinuousSolution
from saddlepath.solvers.equilibrium.clearing import mean_of
from saddlepath.solvers.equilibrium.households import at_rest
from saddlepath.solvers.equilibrium.sequence_space.problem import household_problem
from saddlepath.solvers.equilibrium.steps import (
    BackwardStep,
    HouseholdGrid,
    Lottery,
    Plan,
    stationary_mass,
    stationary_plan,
)
from saddlepath.solvers.time_iteration.from_model import with_multipliers
from saddlepath.solvers.time_iteration.solution import EulerSolution
from saddlepath.text import Text

if TYPE_CHECKING:
    from saddlepath.solvers.equilibrium.population import StationarySolution

_TOLERANCE = 1e-10


class Period(NamedTuple):
    """What households face in one period, and what they choose."""

    grid: HouseholdGrid
    prices: Sequence[float]
    plan: Plan


# From a period, a table for each of some expressions.
Tables = Callable[[Period], list[Any]]


def mean(table: Any, mass: np.ndarray) -> float:
    total = (
        np.vdot(table, mass) if getattr(table, "shape", ()) == mass.shape else (table * mass).sum()
    )
    return total if total == total else mean_of(table, mass)


class Step(Protocol):
    # A guess of the expectations in the stationary equilibrium.
    first: np.ndarray

    def __call__(self, expected: np.ndarray, prices: Sequence[float] = ()) -> Plan: ...


class HouseholdBlock:
    # The periods after which paths have usually settled.
    usual_horizon = 300
    # The most periods that a life lasts.
    lifespan: int | None = None
    # At each node, next period's mass for each unit of this period's.
    survival: Any = 1.0
    # The largest relative gap between an aggregate by these steps and the equilibrium's own.
    mismatch = 0.0

    def __init__(
        self,
        solution: StationarySolution,
        moving: frozenset[str] = frozenset(),
        economy: Economy | None = None,
        polished: bool = False,
    ) -> None:
        """`moving` are parameters that will change. `economy` may add some that are now zero."""
        household, self.solution = solution.household, solution
        start = self._choices()
        self.economy = economy = economy or solution.model.economy
        self.problem = household_problem(economy, tuple(solution.layout["floored"]), moving)
        # The parameters, and all that households share.
        self.constants = dict.fromkeys(moving, 0.0) | dict(household.parameters)
        self.prices = [self.level(price) for price in self.problem.prices]
        self.grid, system = self._grid_with(*solution.chains.values()), self.problem.system
        self._stocks = [system.unknowns.index(x) for x in economy.states]
        with np.errstate(all="ignore"):
            levels = *self.grid.mesh.points.T, *self.prices
            self._start = with_multipliers(system, self.constants, start, *levels)
            self.step = self._step_on(self.grid)
            self.expected = self.step.first
            self.rest = Period(self.grid, self.prices, self.step(self.expected, self.prices))
        self.mass = self.grid.table(solution.distribution)
        self._steps: dict[bytes, tuple[HouseholdGrid, Step]] = {}
        # Choices alone give only a guess of an expectation that holds another.
        if polished or {*symbols(*system.separated[1])} & {
            *map(expectation_symbol, range(len(self.expected)))
        }:
            self._polish()

    def _choices(self) -> dict[str, np.ndarray]:
        """In the stationary equilibrium, at each node of the mesh."""
        household = self.solution.household
        if not isinstance(household, EulerSolution) or not self.solution.converged:
            raise InputError(
                Text("the dynamics of the aggregates need an equilibrium found by time-iteration."),
                remedy=Text("Use that method, and let it converge."),
            )
        return {x: np.ravel(table) for x, table in household.decision_rule["unknowns"].items()}

    def _mesh_with(self, *chains: Chain) -> Mesh:
        household = self.solution.household
        assert isinstance(household, ContinuousSolution)
        grids = tuple(household.axes[x] for x in self.economy.states)
        return Mesh(grids, chains, household.interpolation)

    def _grid_with(self, *chains: Chain) -> HouseholdGrid:
        return HouseholdGrid(self._mesh_with(*chains))

    def _polish(self) -> None:
        """Repeats its own steps, so that a path at constant prices does not drift.

        The equilibrium's policy differs from their fixed point by an error of interpolation.
        """
        grid, step = self.grid, partial(self.step, prices=self.prices)
        if (found := stationary_plan(grid, step, self.expected, _TOLERANCE)) is None:
            raise SolutionError(
                "at constant prices, the households' backward step does not settle.",
                remedy="Keep the grid to states that have a feasible plan.",
            )
        self.expected, self.rest = found[0], self.rest._replace(plan=found[1])
        self._polish_mass()

    def _polish_mass(self) -> None:
        # With no risk, there is no one distribution to settle at.
        if any(np.ptp(chain.values) for chain in self.grid.mesh.chains):
            mass = stationary_mass(self.grid, self.lottery, self.mass)
            self.mass = self.mass if mass is None else mass

    def _step_on(self, grid: HouseholdGrid) -> Step:
        return BackwardStep(self.problem.system, grid, self.constants, self._start, self.prices)

    def level(self, root: Expr) -> float:
        """Of something that households share, in the stationary equilibrium."""
        return float(evaluate(certain(at_rest(self.economy, root)), self.constants))

    def stocks(self, plan: Plan) -> list[np.ndarray]:
        return [plan.unknowns[i] for i in self._stocks]

    @cached_property
    def lottery(self) -> Lottery:
        return Lottery(self.grid, self.stocks(self.rest.plan))

    def tables(self, roots: Sequence[Expr]) -> Tables:
        """For expressions in a household's own variables and in prices."""
        system, roots = self.problem.system, [self.problem.rewritten(root) for root in roots]
        varying = [*system.inputs, *map(sym, system.unknowns)]
        fixed = [s for s in symbols(*roots) if s not in varying]
        function = vectorized(roots, [*fixed, *varying])
        numbers = [np.float64(self.constants[s.name]) for s in fixed]
        return lambda p: function([*numbers, *p.grid.levels, *p.prices, *p.plan.unknowns])

    @cached_property
    def resting_tables(self) -> dict[str, Any]:
        """For each name that is a mean, what it is the mean of."""
        with np.errstate(all="ignore"):
            tables = self.tables([*self.problem.means.values()])(self.rest)
        return dict(zip(self.problem.means, tables, strict=True))

    @cached_property
    def resting_means(self) -> dict[str, float]:
        each = self.resting_tables.items()
        return {x: mean(table, self.weights(x, self.rest, self.mass)) for x, table in each}

    @cached_property
    def levels(self) -> dict[str, float]:
        """Of all that has a path, in the stationary equilibrium."""
        economy, known = self.economy, {**self.resting_means, **self.solution.equilibrium}
        left_out = self.problem.own_defines.keys() - self.problem.means
        names = [name for name in economy.reported if name not in left_out]
        shocks = {name: self.constants[name] for name in economy.aggregate_shocks}
        return {name: float(known[name]) for name in names} | shocks

    def _with_shocks(self, parameters: Mapping[str, float]) -> tuple[HouseholdGrid, Step]:
        """For other values of the parameters of the households' own shocks."""
        if (key := np.array([*parameters.values()]).tobytes()) not in self._steps:
            with quietly():
                values = {**self.constants, **parameters}
                chains = tuple(s.chain(values) for s in self.economy.own_shocks.values())
            grid = self._grid_with(*chains)
            require_same_states(grid, self.grid)
            self._steps[key] = grid, self._step_on(grid)
        return self._steps[key]

    def backward(self, prices: np.ndarray, risks: Mapping[str, np.ndarray] = {}) -> list[Period]:
        """Each period's plan, if this stationary equilibrium follows the last period.

        `prices` has a row for each period. `risks` has paths of the shocks' parameters.
        """
        expected, periods, grid, step = self.expected, [], self.grid, self.step
        # A few large arrays are much quicker to allocate than many small ones.
        keep_freed_memory()
        kept = [np.empty((len(prices), *grid.shape)) for _ in self.problem.system.unknowns]
        for t in reversed(range(len(prices))):
            if risks:
                grid, step = self._with_shocks({name: path[t] for name, path in risks.items()})
            plan = step(expected, now := [*prices[t]])
            unknowns = list(plan.unknowns)
            for i in (i for i, table in enumerate(unknowns) if getattr(table, "ndim", 0)):
                kept[i][t], unknowns[i] = unknowns[i], kept[i][t]
            periods.append(Period(grid, now, Plan(kept[0][:0], unknowns)))
            expected = grid.expect(plan.integrands)
        return periods[::-1]

    def arrived(self, period: Period, inherited: np.ndarray, out: Any = None) -> np.ndarray:
        """A period's distribution, from the mass at the end of the period before."""
        return period.grid.draw(inherited, out=out)

    def carried(self, period: Period, mass: np.ndarray) -> np.ndarray:
        """The mass at the end of a period."""
        return period.grid.carry(mass, self.stocks(period.plan))

    def entering(self, period: Period) -> np.ndarray | None:
        """The distribution of entrants, if there are any."""
        return None

    def weights(self, name: str, period: Period, mass: np.ndarray) -> np.ndarray:
        """With which the table of a name is summed."""
        return mass

    def demographic_effect(self, name: str, price: int, periods: int) -> Any:
        """By period, the derivative of a mean in the first period's price, with plans fixed."""
        return 0.0

    def check_path(self, periods: Sequence[Period]) -> None:
        """Refuses a path that meets the equations and still makes no sense."""

    def forward(self, periods: Sequence[Period], inherited: np.ndarray) -> np.ndarray:
        """Each period's distribution. `inherited` is the mass at the end of the period before."""
        masses = np.empty((len(periods), *self.grid.shape))
        for period, mass in zip(periods, masses, strict=True):
            inherited = self.carried(period, self.arrived(period, inherited, out=mass))
        return masses

    def means(
        self, names: Sequence[str], periods: Sequence[Period], masses: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Measured from the stationary equilibrium, whose markets clear only to a tolerance."""
        tables = self.tables([self.problem.means[name] for name in names])
        paths = np.empty((len(names), len(periods)))
        for t, (period, mass) in enumerate(zip(periods, masses, strict=True)):
            each = zip(names, tables(period), strict=True)
            paths[:, t] = [mean(table, self.weights(x, period, mass)) for x, table in each]
        offsets = [self.levels[name] - self.resting_means[name] for name in names]
        return {x: path + offset for x, path, offset in zip(names, paths, offsets, strict=True)}


def require_same_states(one: HouseholdGrid, other: HouseholdGrid) -> None:
    if one.transition.shape != other.transition.shape:
        raise InputError(
            "the change alters the number of states of an idiosyncratic shock.",
            remedy="Keep its points as they are, and keep its rho and sigma away from 0.",
        )
