"""The states that a deterministic policy leaves as they are, stable or not."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from saddlepath.numerics.jacobians import FiniteDifferences
from saddlepath.numerics.linear_solvers import SvdSolver
from saddlepath.numerics.newton import Newton, full_step
from saddlepath.solvers.continuous.mesh import Mesh

_MOST_STARTS = 500


def fixed_points(mesh: Mesh, policy: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """A row for each fixed point. `policy` maps rows of states to next period's states.

    Newton's method starts from each node that moves less than its neighbours do.
    """
    count = len(mesh.grids)
    low, high = (np.array([nodes[end] for nodes in mesh.grids]) for end in (0, -1))
    nodes, span = mesh.points[:, :count], high - low

    def drift(states: np.ndarray) -> np.ndarray:
        return np.nan_to_num((policy(states) - states) / span, nan=1e9)

    distance = np.abs(drift(nodes)).max(axis=1)
    beside = distance[np.array(mesh.around(np.arange(len(nodes)), count))].min(axis=0)
    starts = np.flatnonzero(((distance <= beside) | (distance < 1e-10)) & (distance < 1))
    states = nodes[starts[np.argsort(distance[starts], kind="stable")[:_MOST_STARTS]]]
    states = (
        Newton(
            # Undefined outside the grid, so that differences at its top are taken backwards.
            lambda x: np.where(
                (x <= high).all(axis=1, keepdims=True), drift(x.clip(low, high)), np.nan
            ),
            FiniteDifferences(1e-7 * span),
            SvdSolver,
            scaling=lambda point: (np.ones(count), span),
            line_search=full_step,
            move=lambda x, step: (x + step).clip(low, high),
            max_iterations=20,
        )
        .solve(states)
        .x
    )
    # Near a natural limit at zero, the iteration may approach zero, where no plan is feasible.
    states[np.abs(states) < 1e-8 * span] = 0
    still = np.abs(drift(states)) <= 1e-10 + 1e-8 * np.abs(states / span)
    found: list[np.ndarray] = []
    for state in sorted(states[still.all(axis=1)], key=tuple):
        if all((np.abs(state - other) > 1e-5 * span).any() for other in found):
            found.append(state)
    return np.reshape(found, (-1, count))
