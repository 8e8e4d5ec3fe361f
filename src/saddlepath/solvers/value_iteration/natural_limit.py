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
from saddlepath.numerics.roots import boundary
from saddlepath.solvers.value_iteration.search import BellmanProblem, search_constants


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
    constants, reward = (
        search_constants(agent.problem.constants, 0.0, unlimited),
        bellman.outputs[1],
    )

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
