"""The exact path of an economy of households that differ, under perfect foresight.

The unknowns are the paths of the aggregates. At trial paths, households' plans go backward from
the last stationary equilibrium, and their distribution goes forward from the first. The step is
Broyden's, starting from the households' Jacobians in the last stationary equilibrium.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from saddlepath.errors import SolutionError, warn
from saddlepath.expressions.graph import Expr, sym
from saddlepath.numerics.jacobians import BroydenUpdates, ExactJacobian, Residuals
from saddlepath.numerics.linear_solvers import LuSolver
from saddlepath.numerics.newton import Backtracking, Newton, NewtonResult
from saddlepath.numerics.threads import one_blas_thread
from saddlepath.solvers.equilibrium.clearing import CROWDED
from saddlepath.solvers.equilibrium.population import StationarySolution
from saddlepath.solvers.equilibrium.resource import resource_gap
from saddlepath.solvers.equilibrium.sequence_space.block import HouseholdBlock, Period
from saddlepath.solvers.equilibrium.sequence_space.equations import (
    AggregateEquations,
    Paths,
)
from saddlepath.solvers.equilibrium.sequence_space.fake_news import HouseholdJacobians
from saddlepath.solvers.equilibrium.sequence_space.linear import SETTLED, UNSETTLED, factorised
from saddlepath.solvers.equilibrium.sequence_space.problem import consumption_of
from saddlepath.solvers.equilibrium.sequence_space.welfare import welfare_gains
from saddlepath.solvers.transition.changes import Experiment
from saddlepath.solvers.transition.household_ends import Ends, Inheritance
from saddlepath.solvers.transition.result import Transition

# Residuals as shares of the equations' terms: the aim after large and after small changes.
_LOOSEST, _TIGHTEST = 1e-7, 1e-10


class _Found(NamedTuple):
    # Of the unknowns, the shocks and the moving parameters.
    paths: Paths
    periods: list[Period]
    masses: np.ndarray
    error: float


@dataclass(frozen=True, eq=False)
class _Search:
    """For the path that everybody expects, from the period in which some news comes."""

    equations: AggregateEquations
    jacobians: HouseholdJacobians
    # The shocks and the moving parameters.
    known: Paths
    start: Inheritance
    # The moving parameters of the households' own shocks.
    risks: tuple[str, ...]

    def _paths(self, x: np.ndarray) -> Paths:
        equations, T = self.equations, self.jacobians.horizon
        each = zip(equations.unknowns, x.reshape(-1, T), equations.scales[1], strict=True)
        found = {name: equations.block.levels[name] + size * gap for name, gap, size in each}
        return {**self.known, **found}

    def _columns(self, roots: list[Expr], paths: Paths) -> np.ndarray:
        levels = self.equations.evaluate(roots, paths, self.start.history)
        T = self.jacobians.horizon
        return np.array([level + np.zeros(T) for level in levels]).reshape(len(roots), T)

    def _gaps(self, paths: Paths, means: Mapping[str, Any]) -> np.ndarray:
        equations = self.equations
        gaps = [*(paths[x] - means[x] for x in means), *self._columns(equations.stated, paths)]
        return np.ravel([gap / size for gap, size in zip(gaps, equations.scales[0], strict=True)])

    def _evaluated(self, x: np.ndarray) -> tuple[np.ndarray, _Found]:
        equations, block, paths = self.equations, self.equations.block, self._paths(x)
        prices = self._columns(equations.prices, paths).T
        if not np.isfinite(prices).all():
            return np.full(x.shape, np.nan), _Found(paths, [], np.zeros(0), np.nan)
        periods = block.backward(prices, {name: paths[name] for name in self.risks})
        masses = block.forward(periods, self.start.mass)
        gaps = self._gaps(paths, block.means(equations.markets, periods, masses))
        return gaps, _Found(paths, periods, masses, abs(gaps).max(initial=0))

    def _with_linear_households(self, x: np.ndarray) -> np.ndarray:
        """The residuals, with the households' response to prices taken to the first order."""
        equations, block, paths = self.equations, self.equations.block, self._paths(x)
        moves = self._columns(equations.prices, paths) - np.array(block.prices)[:, None]
        means = {
            name: block.levels[name] + sum(self.jacobians(name, i) @ m for i, m in enumerate(moves))
            for name in equations.markets
        }
        return self._gaps(paths, means)

    def _matrix(self, x: np.ndarray) -> np.ndarray:
        known = self._paths(x), self.start.history
        return self.equations.matrix(self.jacobians, self.equations.unknowns, *known)

    def _root(self, residuals: Residuals, x: np.ndarray, tolerance: float) -> NewtonResult:
        # Updates cannot follow the jump in a derivative at a kink, such as a lower bound.
        source = ExactJacobian(self._matrix)
        return Newton(
            residuals,
            source if self.equations.kinked else BroydenUpdates(source),
            LuSolver,
            line_search=Backtracking(ratio=0.4, lengths=5),
            tolerance=tolerance,
            acceptable=_LOOSEST,
            max_iterations=60,
        ).solve(x)

    def _newton(self, x: np.ndarray) -> tuple[np.ndarray, _Found | None]:
        latest: dict[bytes, _Found] = {}

        def residuals(x: np.ndarray) -> np.ndarray:
            latest.clear()
            gaps, latest[x.tobytes()] = self._evaluated(x)
            return gaps

        tolerance = float(np.clip(1e-5 * abs(x).max(initial=0), _TIGHTEST, _LOOSEST))
        if not (found := self._root(residuals, x, tolerance)).converged:
            return x, None
        return found.x, latest.get(found.x.tobytes()) or self._evaluated(found.x)[1]

    def _weaker(self, share: float) -> _Search:
        """With every departure from the last stationary equilibrium cut to a share of itself."""
        block = self.equations.block
        rest, mass = block.constants | block.levels, block.carried(block.rest, block.mass)

        def cut(paths: Paths) -> Paths:
            return {x: rest[x] + share * (path - rest[x]) for x, path in paths.items()}

        start = Inheritance(mass + share * (self.start.mass - mass), cut(self.start.history))
        return replace(self, known=cut(self.known), start=start)

    def solve(self) -> _Found:
        """If the search fails, the changes are approached in steps."""
        matrix = self.equations.matrix(self.jacobians, self.equations.unknowns)
        factorised(self.equations, matrix)
        x = self._root(self._with_linear_households, np.zeros(len(matrix)), 1e-5).x
        reached, step = 0.0, 1.0
        while step > 0.1:
            share = min(1.0, reached + step)
            search = self if share == 1 else self._weaker(share)
            near, found = search._newton(x * share / (reached or 1))
            if found and share == 1:
                return found
            x, reached, step = (near, share, step) if found else (x, reached, step / 2)
        raise SolutionError(
            f"no path was found for more than {reached:.0%} of the changes' size."
            if reached
            else "no path was found.",
            remedy="Try smaller or more gradual changes, and check that the poorest households "
            "can still meet their constraints in every period.",
        )

    def completed(self, found: _Found) -> dict[str, np.ndarray]:
        """With the other means, and the defines."""
        equations = self.equations
        others = [name for name in equations.problem.means if name not in found.paths]
        paths = equations.block.means(others, found.periods, found.masses) | dict(found.paths)
        names = [name for name in equations.block.levels if name not in paths]
        defines = self._columns([equations.written_out(sym(name)) for name in names], paths)
        return paths | dict(zip(names, defines, strict=True))


def _expected(
    ends: Ends, stage: Experiment, first: int, start: Inheritance, horizon: int
) -> tuple[_Search, _Found]:
    """Over a horizon that is doubled until the path has settled."""
    equations = AggregateEquations(ends.final(stage), bool(ends.risks))
    equations.check_size(horizon)
    while True:
        known = {x: path[first - 1 :] for x, path in ends.known(stage, first - 1 + horizon).items()}
        jacobians = HouseholdJacobians(equations.block, horizon)
        found = (search := _Search(equations, jacobians, known, start, ends.risks)).solve()
        levels = equations.block.levels
        gaps = {x: path - levels[x] for x, path in found.paths.items() if x in levels}
        share, name = equations.unsettled(gaps, max(0, stage.last_event - first))
        if share <= SETTLED or not (longer := equations.longer(horizon)):
            break
        horizon = longer
    if share > UNSETTLED:
        warn(
            f"the horizon of {horizon:,} periods is too short: near its end, {name} still has "
            f"{share:.1%} of its largest distance from the stationary equilibrium. Late periods "
            "are inaccurate.",
            remedy="Make the shocks less persistent, or remove variables with a unit root.",
        )
    return search, found


def _warn_of_top(block: HouseholdBlock, periods: list[Period], masses: np.ndarray) -> None:
    for i, (name, nodes) in enumerate(
        zip(block.economy.states, block.grid.mesh.grids, strict=True)
    ):
        each = zip(periods, masses, strict=True)
        most = max(np.vdot(mass, block.stocks(p.plan)[i] > nodes[-1]) for p, mass in each)
        if most > CROWDED:
            warn(
                f"on the path, a mass of {most:.3g} of households passes the top of the grid for "
                f"{name}, {nodes[-1]:g}, so the grid is limiting their wealth.",
                block.economy.place(f"grid.{name}"),
                remedy="Raise its max.",
            )


@one_blas_thread()
def household_path(
    experiment: Experiment,
    start: Mapping[str, float] | None,
    wanted: int,
    solution: StationarySolution | None = None,
    welfare: bool = True,
    consumption: str | None = None,
) -> Transition:
    """`solution` is the stationary equilibrium without the changes, if it is at hand."""
    if consumption:
        consumption_of(experiment.model.economy, consumption)
    with np.errstate(all="ignore"):
        return _transition(Ends(experiment, start, solution), wanted, welfare, consumption)


def _transition(ends: Ends, wanted: int, welfare: bool, consumption: str | None) -> Transition:
    experiment, state = ends.experiment, ends.inheritance
    economy, stages = experiment.model.economy, experiment.stages()
    # The horizon leaves room after the last change, and after the last period that is shown.
    usual = ends.initial.usual_horizon
    horizon = max(usual, experiment.last_event + 5 * usual // 6, min(wanted, 900) + usual // 3)
    depth, error = len(next(iter(state.history.values()))), 0.0
    lived: list[tuple[HouseholdBlock, Period]] = []
    for (first, stage), following in zip(stages, [*stages[1:], None], strict=True):
        search, found = _expected(ends, stage, first, state, horizon)
        block, paths, error = (
            search.equations.block,
            search.completed(found),
            max(error, found.error),
        )
        periods = found.periods[: following[0] - first if following else None]
        masses = found.masses[: len(periods)]
        block.check_path(periods)
        _warn_of_top(block, periods, masses)
        lived += [(block, period) for period in periods]
        history = {x: np.r_[past, paths[x][: len(periods)]] for x, past in state.history.items()}
        state = Inheritance(block.carried(periods[-1], masses[-1]), history)

    def level_of(root: Expr) -> np.ndarray:
        if root.op == "sym" and root.name in paths and not root.shift:
            return state.history[root.name][depth:]
        past, later = (
            {x: p[cut] for x, p in state.history.items()} for cut in np.s_[:depth, depth:]
        )
        return search.equations.evaluate([search.equations.written_out(root)], later, past)[0]

    def shown(name: str, end: float) -> np.ndarray:
        levels = np.r_[level_of(sym(name)), np.full(max(0, wanted - len(lived)), end)][:wanted]
        return np.where(abs(levels) < 1e-14 * search.equations.sizes[name], 0.0, levels)

    notes = [
        f"Solved over {len(lived):,} periods, to a relative residual of {error:.0e}. "
        "What differs among households is their mean."
    ]
    if experiment.changes:
        when = "learned when it starts" if experiment.surprise else "known in period 1"
        notes.insert(0, f"Changes: {', '.join(map(str, experiment.changes))}. Each is {when}.")
    before = {name: float(past[0]) for name, past in ends.inheritance.history.items()}
    after = {name: (block.constants | block.levels)[name] for name in before}
    notes += ends.notes
    if left_out := [name for name in economy.reported if name not in block.levels]:
        notes.append(f"Left out, as their dates reach beyond the state: {', '.join(left_out)}.")
    gains = (
        welfare_gains(ends.initial, lived, ends.inheritance.mass, consumption, wanted)
        if welfare and ends.disturbed
        else None
    )
    notes += [gains] if isinstance(gains, str) else []
    rounding = 1e-5 + 3 * (block.mismatch + ends.initial.mismatch)
    return Transition(
        model=experiment.model,
        parameters=ends.initial.solution.parameters,
        start=ends.given,
        periods=range(1, wanted + 1),
        path={x: shown(x, end) for x, end in after.items()},
        multipliers={},
        binding={},
        steady_state=after,
        horizon=len(lived),
        notes=notes,
        before=before,
        residuals={"equations": error} | resource_gap(economy, level_of, rounding),
        welfare=None if isinstance(gains, str) else gains,
    )
