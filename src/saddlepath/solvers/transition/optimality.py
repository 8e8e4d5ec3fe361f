"""Whether a path that meets the conditions is the best one.

It is if the Lagrangian, at the path's own multipliers, is concave in the choices. If that is not
proved, the conditions may hold on several paths, and a grid search says which is the best.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from saddlepath.errors import SaddlepathError, quietly
from saddlepath.expressions.curvature import shapes
from saddlepath.expressions.graph import num, sym, symbols
from saddlepath.expressions.intervals import POSITIVE, intervals
from saddlepath.model import Model
from saddlepath.model.economy import PERIOD
from saddlepath.model.optimality.conditions import AgentConditions, conditions
from saddlepath.model.problem import Problem
from saddlepath.model.shocks import Autoregression
from saddlepath.solvers.methods import solve
from saddlepath.solvers.points import state_symbol
from saddlepath.solvers.steady_state.result import SteadyState
from saddlepath.solvers.steady_state.state import steady_state
from saddlepath.solvers.transition.stack import Stack
from saddlepath.solvers.transition.start import Start

_GUIDED_PERIODS = 1000
_MOST_CANDIDATES = 2e8


def proved_best(stack: Stack, X: np.ndarray) -> bool:
    derived = conditions(stack.equations.economy)
    return all(_is_plain(a.problem) and _concave(stack, X, a) for a in derived.agents)


def _is_plain(problem: Problem) -> bool:
    """Other problems than discounted sums are not proved concave by their period return."""
    return problem.is_sum and not any(s.name in problem.choices for s in symbols(problem.discount))


def _concave(stack: Stack, X: np.ndarray, agent: AgentConditions) -> bool:
    equations, problem = stack.equations, agent.problem
    priced = [sym(c.multiplier) * c.gap for c in agent.constraints]
    roots = [problem.objective, problem.terminal, *priced]
    used = symbols(*roots)
    chosen = {s for s in used if s.name in problem.choices}
    given = [s for s in used if s not in chosen]
    # An aggregate's past is kept under the name of what it is the mean of.
    stored = [equations.expand(s) for s in given]
    levels = stack.series(X, stored)
    box = {s: (float(np.min(x)), float(np.max(x))) for s, x in zip(given, levels, strict=True)}
    box |= {sym(c.multiplier): POSITIVE for c in equations.inequalities}
    found = shapes(roots, chosen, intervals(roots, box, conditions(equations.economy).positive))
    return all(shape.concave for shape in found)


def grid_path(model: Model, start: Start, usual: Mapping[str, float]) -> dict[str, np.ndarray]:
    """The choices under `vfi`, with no shocks. Empty where that cannot be had cheaply."""
    from saddlepath.solvers.discrete.problem import DiscreteProblem

    economy = model.economy
    moved = any(sym(name) in start for name in economy.shocks)
    if economy.aggregates or moved or not all(name in model.grids for name in economy.states):
        return {}
    try:
        with quietly():
            certain = _without_risk(model, usual)
            if DiscreteProblem(certain, "vfi").candidates > _MOST_CANDIDATES:
                return {}
            solution = solve(certain, "vfi")
        dated = {name: state_symbol(name, economy) for name in solution.states}
        point = {name: start.get(s, usual.get(s.name, 1.0)) for name, s in dated.items()}
        point = dict(solution.at(**point).state)
    except SaddlepathError:
        return {}
    horizon = getattr(solution, "horizon", None)
    rows = []
    for _ in range(horizon + 1 - int(point[PERIOD]) if horizon else _GUIDED_PERIODS):
        rows.append(policy := solution.policy_at(point))
        point, last = point | solution.step(point, policy), point
        if point == last:
            break
    path = {name: np.array([row[name] for row in rows]) for name in economy.choices}
    return path if np.isfinite([*path.values()]).all() else {}


def _without_risk(model: Model, means: Mapping[str, float]) -> Model:
    """With each shock at its mean, and each static choice continuous, as a path has them."""
    economy = model.economy
    shocks = {z: Autoregression(name=z, sigma=num(0), mean=num(means[z])) for z in economy.shocks}
    grids = {name: model.grids[name] for name in economy.states}
    return replace(model, economy=replace(economy, shocks=shocks, grids=grids), _grids={})


def steady_near(
    model: Model, parameters: Mapping[str, float], guide: Mapping[str, np.ndarray]
) -> SteadyState:
    """The steady state nearest to where the guide ends."""
    guesses = {name: num(levels[-1]) for name, levels in guide.items()}
    fixed = model.with_parameters(**{name: parameters[name] for name in model.targets})
    with quietly():
        return steady_state(replace(fixed, economy=replace(model.economy, guesses=guesses)))
