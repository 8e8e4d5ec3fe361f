"""The aggregate rule of a representative-agent economy: time iteration with k = K imposed.

It starts from the linear solution, which also shows whether the equilibrium is locally unique.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from saddlepath.errors import InputError, SolutionError, quietly, warn
from saddlepath.expressions.graph import Expr, sym
from saddlepath.interface import option
from saddlepath.model import Model
from saddlepath.model.optimality.conditions import NotLocal
from saddlepath.solvers.continuous import refinement
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.problem import (
    MAX_NODES,
    MAX_STATES,
    ContinuousProblem,
    checked_interpolation,
)
from saddlepath.solvers.discretization import DiscretizedProblem
from saddlepath.solvers.equilibrium.collapse import systems_of
from saddlepath.solvers.equilibrium.households import SMOOTH
from saddlepath.solvers.equilibrium.individual import on_mesh
from saddlepath.solvers.options import Options
from saddlepath.solvers.perturbation import solve as local
from saddlepath.solvers.points import state_name, state_symbol
from saddlepath.solvers.tabulation import spread
from saddlepath.solvers.time_iteration.iteration import EulerIterate
from saddlepath.solvers.time_iteration.policy import DecisionRule
from saddlepath.solvers.time_iteration.solve import adapted, solve_on
from saddlepath.solvers.time_iteration.verification import following
from saddlepath.text import Text

# For a state with no grid, by the number of aggregate states.
_DEFAULT_POINTS = {0: 41, 1: 41, 2: 13, 3: 7, 4: 4}


class AggregateProblem(ContinuousProblem):
    """Its mesh is over the aggregate states. `grids` has the household's as well."""

    def __init__(self, model: Model, interpolation: str | None) -> None:
        interpolation = checked_interpolation(interpolation)
        self.systems = systems = systems_of(model.economy)
        self.states = systems.aggregate.states
        if len(self.states) > MAX_STATES:
            raise InputError(
                f"the economy has {len(self.states)} aggregate states besides its shocks, over the "
                f"limit of {MAX_STATES} for {SMOOTH}.",
                model.economy.place("equilibrium"),
                remedy="Use linear or second-order.",
            )
        DiscretizedProblem.__init__(self, model, SMOOTH)
        self.names = [state_name(state, model.economy) for state in self.states]
        self.constants = self.constants_of(systems.expressions)
        self.grids = {state: self._nodes(state) for state in (*systems.own, *systems.states)}
        chains = self.chains
        grids = tuple(self.grids[state] for state in self.states)
        self.mesh = Mesh(grids, tuple(chains.values()), interpolation)
        sizes = [*map(len, self.grids.values()), *(len(c.values) for c in chains.values())]
        if (total := np.prod(sizes, dtype=float)) > MAX_NODES:
            raise InputError(
                f"the household's and the aggregate grids make {total:,.0f} states, over the limit "
                f"of {MAX_NODES:,}.",
                model.economy.place("grid"),
                remedy="Use fewer points: 40 for each stock are ample.",
            )

    def rounds(self, options: Options) -> int:
        """With several states, the corners that a wider mesh would chase are never visited."""
        return super().rounds(options) if len(self.states) == 1 else 0

    def source(self, state: Expr) -> str | None:
        """Whose grid serves a state: its own, or else that of its twin, k for K or K for k."""
        ties = self.systems.ties
        twins = (other for pair in ties.items() if state.name in pair for other in pair)
        return next((name for name in (state.name, *twins) if name in self.model.grids), None)

    def _nodes(self, state: Expr) -> np.ndarray:
        systems, points = self.systems, _DEFAULT_POINTS[len(self.states)]
        if state in systems.pinned:
            return np.array([self.constants[systems.pinned[state]]])
        if state.name in self.economy.shocks:
            return self._grid(state.name)
        if (source := self.source(state)) is None:
            nodes = self.grid(state.name, points)
            return nodes if len(self.states) <= 1 else (nodes + nodes.mean()) / 2
        nodes = self.grid(source)
        if len(nodes) < 2:
            raise InputError(
                f"the grid for {source} has one point, so there is nothing to interpolate.",
                self.model.grids[source].place,
                remedy="Give it a range.",
            )
        return nodes if source == state.name else nodes[spread(len(nodes), points)]


def _linear(model: Model) -> Any:
    """None where the model cannot be linearised. Indeterminacy stays an error."""
    try:
        with quietly():
            return local.solve(model, "linear", Options())
    except NotLocal:
        return None


def _start(problem: AggregateProblem, linear: Any, mesh: Mesh) -> dict[str, np.ndarray]:
    """The linear solution at each node, or else the steady state with the stocks left alone."""
    economy, systems, steady = problem.economy, problem.systems, problem.steady.values
    known = on_mesh(mesh, systems.aggregate.inputs, {})
    if linear is None:
        policy = {x: known.get(sym(x, -1), steady[x]) for x in economy.endogenous}
    else:
        point = {name: known[sym(name)] for name in economy.shocks}
        for name in linear.states:
            symbol = state_symbol(name, economy)
            usual = steady.get(symbol.name, 0.0)
            level = known.get(sym(systems.ties.get(symbol.name, symbol.name), symbol.shift), usual)
            # A rule in logs has nothing to say at zero.
            logged = linear.units.get(symbol.name, "").startswith("log")
            point[name] = np.maximum(level, 1e-9 * usual) if logged else level
        policy = linear.policy_at(point)
    unknowns = set(systems.aggregate.unknowns) & set(economy.endogenous)
    return {name: np.broadcast_to(policy[name], len(mesh.points)) for name in unknowns}


def solve_aggregate(problem: AggregateProblem, options: Options) -> EulerIterate:
    linear, mesh = _linear(problem.model), problem.mesh
    if problem.rounds(options):
        steady = [np.array([problem.steady.values[name]]) for name in problem.stocks]
        mesh = refinement.extended(mesh, steady) or mesh
    try:
        start = _start(problem, linear, mesh)
        outcome = solve_on(problem, problem.systems.aggregate, mesh, start, options)
    except SolutionError as error:
        # The advice to maximise instead does not hold for an equilibrium.
        raise SolutionError(
            Text("no equilibrium was found: {cause}", cause=error.cause),
            error.place,
            remedy=Text(
                "Check the constraints, keep the grid to states that have a feasible plan, raise "
                "{max_iterations_option} or {tol_option}, or try {method_option}.",
                max_iterations_option=option("--max-iterations"),
                tol_option=option("--tol"),
                method_option=option("--method", "linear"),
            ),
        ) from None
    return adapted(problem, outcome, options)


def fit_grids(problem: AggregateProblem, rule: DecisionRule) -> None:
    """Widens each default grid that the law of motion leaves, and warns of the user's."""
    ahead = following(rule).T
    for axis, state in enumerate(problem.states[: len(problem.stocks)]):
        nodes, knots = problem.grids[state], rule.mesh.grids[axis]
        leaving = np.logical_or(
            *refinement.overshoot(nodes, problem.own_nodes(rule.mesh, ahead[axis]))
        )
        # With several states, the law of motion always leaves from some corners.
        if leaving.mean() <= (0 if len(problem.states) == 1 else 0.2):
            continue
        contained = not np.any(refinement.overshoot(knots, ahead[axis]))
        if (source := problem.source(state)) is None and contained:
            twins = [s for s in problem.systems.own if problem.systems.twin(s) is state]
            wider = np.linspace(knots[0], knots[-1], len(nodes))
            problem.grids |= dict.fromkeys((state, *twins), wider)
        else:
            how = Text("which contains it") if contained else Text("and is extrapolated beyond")
            warn(
                Text(
                    "the law of motion of {name} leaves its grid in {count:,} of {total:,} states. "
                    "It was solved from {low:.4g} to {high:.4g}, {how}.",
                    name=state.name,
                    count=leaving.sum(),
                    total=leaving.size,
                    low=knots[0],
                    high=knots[-1],
                    how=how,
                ),
                problem.model.grids[source].place if source else None,
                remedy=Text("Give {name} a wider grid.", name=state.name),
            )
