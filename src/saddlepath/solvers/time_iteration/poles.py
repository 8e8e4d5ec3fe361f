"""Time iteration on a grid that reaches down to a natural limit.

At a distance x above the limit, an expectation of marginal utility grows as x^-q. Only the power
transform with p = -1/q makes it a line through zero there. With any other power, the spline in
the first cell contradicts the Euler equation, and the sweeps may have no fixed point. So q is
measured from the model, under a plan that runs the stock down, and never from an iterate.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from saddlepath.expressions.graph import sym
from saddlepath.numerics import splines
from saddlepath.numerics.newton_kernels import FAILED, UNKNOWN
from saddlepath.numerics.pointwise import stacked
from saddlepath.solvers.continuous import refinement
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.problem import ContinuousProblem
from saddlepath.solvers.points import Point, by_symbol
from saddlepath.solvers.time_iteration.euler_system import EulerSystem
from saddlepath.solvers.time_iteration.first_plan import first_plan
from saddlepath.solvers.time_iteration.from_model import with_multipliers
from saddlepath.solvers.time_iteration.policy import DecisionRule
from saddlepath.solvers.value_iteration.recursion import recursion_of, transform_constants

# The share of its distance from the limit that a stock keeps, under the plan.
_KEPT = 0.5
_LEAST_ORDER = 0.05


def running_down(problem: ContinuousProblem, mesh: Mesh, limit: float) -> dict[str, np.ndarray]:
    """Each choice at each node. What it spends is proportional to the distance from the limit."""
    economy, size = problem.economy, len(mesh.points)
    known = zip((*problem.states, *map(sym, economy.shocks)), mesh.points.T, strict=True)
    usual, anchors = dict.fromkeys(economy.choices, np.nan), {problem.stocks[0]: (limit, limit)}
    plan = first_plan(economy, {**problem.constants, **dict(known)}, usual, anchors, _KEPT)
    recursion = recursion_of(economy, False)
    if recursion.is_positive:
        plan[recursion.value.name] = _value_of(problem, mesh, plan, mesh.points[:, 0] - limit)
    return {name: np.broadcast_to(level, size) for name, level in plan.items()}


def _value_of(problem: ContinuousProblem, mesh: Mesh, plan: Point, value: np.ndarray) -> np.ndarray:
    """Roughly, as if the best shock came next. It vanishes at the limit where the true one does."""
    recursion = recursion_of(problem.economy, False)
    known = problem.constants | transform_constants(problem.chains, None)
    continuing = recursion.continuing(
        known | by_symbol(problem.economy, problem.columns(mesh), plan)
    )
    for _ in range(20):
        best = np.fmax.reduce(value.reshape(mesh.sizes[0], -1), axis=1)
        value = continuing([best.repeat(len(value) // len(best))] * len(recursion.integrands))
    return value


def pole_orders(problem: ContinuousProblem, system: EulerSystem, limit: float) -> tuple[float, ...]:
    """Each expectation's q after the worst shock, or 0 if it has no pole. Empty if none has."""
    if not (problem.stated.is_sum or recursion_of(problem.economy, False).is_positive):
        return ()
    nearest = 1e-9 * (problem.mesh.grids[0][-1] - limit) + refinement.DIGITS * abs(limit)
    mesh = problem.mesh.with_grids([limit + nearest * np.array([1, np.e])])
    plan = with_multipliers(
        system, problem.constants, running_down(problem, mesh, limit), *mesh.points.T
    )
    x = stacked([plan[name] for name in system.unknowns])[0]
    ahead = system.integrands(problem.constants, mesh.points, x)
    near, far = np.log(np.abs(ahead).reshape(2, len(x) // 2, -1).max(axis=1))
    orders = np.where(near - far > _LEAST_ORDER, near - far, 0.0)
    return tuple(orders.tolist()) if orders.any() and np.isfinite(orders).all() else ()


def relaid(rule: DecisionRule, mesh: Mesh) -> DecisionRule:
    """The same rule on other nodes. Below a pole T is negative, so nobody goes there."""
    old, (nodes,) = rule.mesh, mesh.grids
    transformed = splines.resampled(rule.transform.spline(old, rule.transformed), nodes)
    known = np.where((rule.active == FAILED)[:, None], np.nan, rule.x)
    known = known.reshape(old.sizes[0], -1, rule.x.shape[1])
    start = splines.resampled(old.spline(known), nodes).reshape(len(mesh.points), -1)
    active = np.full(len(start), UNKNOWN)
    moved = replace(rule, mesh=mesh, transformed=transformed, x=start, active=active)
    x, active = moved.solve(mesh.points)
    if old.pinned:
        # At the pole itself, rounding may pass for a plan.
        pole, beside = old.grids[0][:2]
        chosen = x[:, rule.system.unknowns.index(rule.system.states[0].name)]
        active[(mesh.points[:, 0] <= pole) & (chosen < pole + 1e-3 * (beside - pole))] = FAILED
    return replace(moved, x=np.where(np.isnan(x), start, x), active=active)
