"""The states that a deterministic policy leaves as they are, stable or not."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from saddlepath.solvers.continuous.mesh import Mesh

_MOST_STARTS = 500


def fixed_points(mesh: Mesh, policy: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """A line for each. `policy` takes lines of states to next period's.

    Newton's method starts from each node that moves less than its neighbours do.
    """
    count = len(mesh.grids)
    low, high = (np.array([nodes[end] for nodes in mesh.grids]) for end in (0, -1))
    nodes, span = mesh.points[:, :count], high - low

    def move(states: np.ndarray) -> np.ndarray:
        return np.nan_to_num((policy(states) - states) / span, nan=1e9)

    distance = np.abs(move(nodes)).max(axis=1)
    beside = distance[np.array(mesh.around(np.arange(len(nodes)), count))].min(axis=0)
    starts = np.flatnonzero(((distance <= beside) | (distance < 1e-10)) & (distance < 1))
    states = nodes[starts[np.argsort(distance[starts], kind="stable")[:_MOST_STARTS]]]
    for _ in range(20):
        gap = move(states)
        going = np.abs(gap).max(axis=1) > 1e-12
        if not going.any():
            break
        steps = np.where(states > low + span / 2, -1e-7, 1e-7)
        slopes = [
            (move(states + steps * span * unit) - gap) / (steps @ unit)[:, None]
            for unit in np.eye(count)
        ]
        step = np.linalg.pinv(np.stack(slopes, axis=-1)) @ gap[..., None]
        states = (states - going[:, None] * step[..., 0] * span).clip(low, high)
    # A slide toward a pole at zero ends where there is no plan.
    states[np.abs(states) < 1e-8 * span] = 0
    still = np.abs(move(states)) <= 1e-10 + 1e-8 * np.abs(states / span)
    found: list[np.ndarray] = []
    for state in sorted(states[still.all(axis=1)], key=tuple):
        if all((np.abs(state - other) > 1e-5 * span).any() for other in found):
            found.append(state)
    return np.reshape(found, (-1, count))
