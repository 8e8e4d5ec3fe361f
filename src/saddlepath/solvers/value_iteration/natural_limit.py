"""The lowest stock from which there is a plan for ever.

At a natural borrowing limit, or at the capital that just covers a levy, keeping the stock as it
is leaves nothing to consume after the worst shock. Marginal utility has a pole there, and below
it the stock can only fall. With one stock as the only free choice, bisection finds the place.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from saddlepath.expressions.calculus import derivatives
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import sym
from saddlepath.numerics.pointwise import term
from saddlepath.numerics.roots import boundary
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.refinement import DIGITS
from saddlepath.solvers.value_iteration.recursion import Pole
from saddlepath.solvers.value_iteration.search import (
    BellmanProblem,
    first_choices,
    search_constants,
)

# The share of its distance from a pole that the stock keeps, under the plan that measures it.
_KEPT = 0.1
_LEAST_ORDER = 0.05


def natural_limit(agent: BellmanProblem) -> float | None:
    """None if there is none, or if a stated limit lies above it."""
    bellman, mesh = agent.bellman, agent.problem.mesh
    stocks = tuple(map(sym, agent.problem.stocks))
    if len(mesh.grids) != 1 or bellman.choices != stocks or bellman.discrete:
        return None
    if not all((chain.transition > 0).all() for chain in mesh.chains):
        return None
    (nodes,), shocks = mesh.grids, mesh.points[: len(mesh.points) // mesh.sizes[0], 1:]
    span, unlimited = nodes[-1] - nodes[0], {stocks[0].name: (-np.inf, np.inf)}
    constants = search_constants(agent.problem.constants, unlimited, agent.problem.chains)
    # Whether a plan is feasible today does not depend on what is expected.
    constants |= dict.fromkeys(map(term, range(bellman.functions)), 1.0)
    reward = bellman.outputs[1]

    def staying(roots: list[Any], levels: Any) -> list[np.ndarray]:
        levels = np.reshape(levels, (-1, 1))
        values = dict(zip((*stocks, *bellman.inputs), (levels, levels, *shocks.T), strict=True))
        shape = len(levels), len(shocks)
        return [np.broadcast_to(x, shape) for x in evaluate_all(roots, constants | values)]

    def tenable(levels: np.ndarray) -> np.ndarray:
        earned, *tests = staying([reward, *bellman.tests], levels)
        return np.all([np.isfinite(earned), *tests], axis=(0, 2))

    levels = np.r_[nodes[0] - span * np.geomspace(100, 1e-3, 20), nodes]
    if not (first := int(tenable(levels).argmax())):
        return None
    below, _ = boundary(lambda x: ~tenable(x), levels[first - 1], levels[first], cells=32)
    nearest = nodes[np.abs(nodes - below).argmin()]
    pole = next((x for x in (nearest, 0.0) if abs(x - below) < 1e-11 * span), below)
    gaps = staying([gap for _, gap in bellman.pairs], pole + 1e-9 * span)
    (slope,) = staying(derivatives([reward], stocks[0]), pole + span * np.array([1e-10, 1e-5]))
    near, far = np.abs(slope).max(axis=1)
    return float(pole) if near > 2 * far and np.all(np.array(gaps) >= 0) else None


def running_down(agent: BellmanProblem, mesh: Mesh, level: float) -> np.ndarray:
    """The return at each node, if the one stock is taken most of the way down to `level`."""
    bellman, stock = agent.bellman, agent.problem.stocks[0]
    x = first_choices(bellman, mesh, {stock: level})
    x[:, bellman.choices.index(sym(stock))] = level + _KEPT * (mesh.points[:, 0] - level)
    known = agent.known(mesh) | dict(zip(bellman.unknowns, x.T, strict=True))
    known |= dict(zip(bellman.discrete, agent.combinations.T[..., None], strict=True))
    (reward,) = evaluate_all([bellman.outputs[1]], known)
    return np.fmax.reduce(reward + np.zeros((len(agent.combinations), len(x))))


def pole_at(agent: BellmanProblem, level: float) -> Pole | None:
    """None unless the return falls as a power of the distance, and has an upper bound."""
    stocks, modulus, mesh = agent.problem.stocks, agent.modulus, agent.problem.mesh
    if not (stocks and sym(stocks[0]) in agent.bellman.choices and agent.recursion.is_plain):
        return None
    span = mesh.grids[0][-1] - level
    nearest = 1e-9 * span + DIGITS * abs(level)
    distances = np.array([nearest, np.e * nearest, span, 1e50 * span, 1e100 * span])
    reward = running_down(agent, mesh.with_grids([level + distances]), level).reshape(5, -1)
    top = reward[-1].max()
    near, far, usual, rich, _ = top - reward.min(axis=1)
    order = float(np.log(near / far))
    if modulus is None or not (_LEAST_ORDER < order < np.inf and 0 <= rich < 1e-3 * usual):
        return None
    if agent.taste:
        top += agent.taste.scale * np.log(len(agent.discrete[agent.taste.choice]))
    # A bound of 0 is measured as a tiny number, which a value of any size may pass.
    ceiling = float(top / (1 - modulus)) if abs(top) > rich else 0.0
    return Pole(level, round(order, 6), ceiling)
