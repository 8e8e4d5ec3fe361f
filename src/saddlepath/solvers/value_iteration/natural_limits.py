"""The lowest stock from which there is a plan for ever, and lattices that close in on it.

At a natural borrowing limit, or at the capital that just covers a levy, keeping the stock as it
is leaves nothing to consume after the worst shock. Marginal utility has a pole there, and below
it the stock can only fall. With one stock as the only free choice, bisection finds the place.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from saddlepath.expressions.calculus import derivatives
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import sym
from saddlepath.numerics import splines
from saddlepath.numerics.newton_kernels import FAILED, UNKNOWN
from saddlepath.numerics.roots import boundary
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.time_iteration.policy import DecisionRule
from saddlepath.solvers.value_iteration.search import BellmanProblem, search_constants

# Nearer to a pole than this share of its own size, too few digits are left.
_DIGITS = 1e-6


def natural_limit(agent: BellmanProblem) -> float | None:
    """None if there is none, or if a stated limit lies above it."""
    bellman, mesh = agent.bellman, agent.frame.mesh
    stocks = tuple(map(sym, agent.frame.stocks))
    if len(mesh.grids) != 1 or bellman.problem.choices != stocks or bellman.discrete:
        return None
    if not all((chain.transition > 0).all() for chain in mesh.chains):
        return None
    (nodes,), shocks = mesh.grids, mesh.points[: len(mesh.points) // mesh.sizes[0], 1:]
    span, unlimited = nodes[-1] - nodes[0], {stocks[0].name: (-np.inf, np.inf)}
    constants, reward = (
        search_constants(agent.frame.constants, 0.0, unlimited),
        bellman.problem.outputs[1],
    )

    def staying(roots: list[Any], levels: Any) -> list[np.ndarray]:
        levels = np.reshape(levels, (-1, 1))
        values = dict(
            zip((*stocks, *bellman.problem.inputs), (levels, levels, *shocks.T), strict=True)
        )
        shape = len(levels), len(shocks)
        return [np.broadcast_to(x, shape) for x in evaluate_all(roots, constants | values)]

    def tenable(levels: np.ndarray) -> np.ndarray:
        earned, *tests = staying([reward, *bellman.problem.tests], levels)
        return np.all([np.isfinite(earned), *tests], axis=(0, 2))

    levels = np.r_[nodes[0] - span * np.geomspace(100, 1e-3, 20), nodes]
    if not (first := int(tenable(levels).argmax())):
        return None
    below, _ = boundary(lambda x: ~tenable(x), levels[first - 1], levels[first], cells=32)
    nearest = nodes[np.abs(nodes - below).argmin()]
    pole = next((x for x in (nearest, 0.0) if abs(x - below) < 1e-11 * span), below)
    gaps = staying([gap for _, gap in bellman.problem.pairs], pole + 1e-9 * span)
    (slope,) = staying(derivatives([reward], stocks[0]), pole + span * np.array([1e-10, 1e-5]))
    near, far = np.abs(slope).max(axis=1)
    return float(pole) if near > 2 * far and np.all(np.array(gaps) >= 0) else None


def starting_at(mesh: Mesh, pole: float) -> Mesh:
    """With the one stock's nodes cut off at the pole, or continued down to it."""
    (nodes,) = mesh.grids
    if pole < nodes[0]:
        count = int(min(np.ceil((nodes[0] - pole) / (nodes[1] - nodes[0])), 40))
        nodes = np.r_[np.linspace(pole, nodes[0], count + 1)[:-1], nodes]
    above = nodes[nodes > pole + _DIGITS * abs(pole)]
    # A sliver of a first cell would say little about the pole's order.
    if len(above) > 2 and above[0] - pole < 0.3 * (above[1] - above[0]):
        above = above[1:]
    return replace(mesh, grids=(np.r_[pole, above],), pole=pole)


def graded(mesh: Mesh, pole: float, ratio: float, depth: float) -> Mesh:
    """With cells that shrink toward the pole, each by no more than `ratio`.

    The nearest node is a share `depth` of the grid's range away from it.
    """
    (nodes,) = mesh.grids
    nearest = depth * (nodes[-1] - pole) + _DIGITS * abs(pole)
    distances = np.r_[nearest, nodes[nodes > pole + ratio * nearest] - pole]
    added = [np.array([0, nearest])]
    for low, high in pairwise(distances):
        added.append(np.geomspace(low, high, int(np.log(high / low) / np.log(ratio)) + 2)[1:-1])
    return mesh.with_grids([np.union1d(nodes, pole + np.concatenate(added))])


def relaid(rule: DecisionRule, mesh: Mesh) -> DecisionRule:
    """The same rule on other nodes. Below a pole T is negative, so nobody goes there."""
    old, (nodes,) = rule.mesh, mesh.grids
    straightened = splines.resampled(rule.transform.spline(old, rule.straightened), nodes)
    known = np.where((rule.active == FAILED)[:, None], np.nan, rule.x)
    known = known.reshape(old.sizes[0], -1, rule.x.shape[1])
    start = splines.resampled(old.spline(known), nodes).reshape(len(mesh.points), -1)
    active = np.full(len(start), UNKNOWN)
    moved = replace(rule, mesh=mesh, straightened=straightened, x=start, active=active)
    x, active = moved.solve(mesh.points)
    if old.pinned:
        # At the pole itself, rounding may pass for a plan.
        pole, beside = old.grids[0][:2]
        chosen = x[:, rule.system.unknowns.index(rule.system.states[0].name)]
        active[(mesh.points[:, 0] <= pole) & (chosen < pole + 1e-3 * (beside - pole))] = FAILED
    return replace(moved, x=np.where(np.isnan(x), start, x), active=active)
