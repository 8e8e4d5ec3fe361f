"""Where the iterations start: the linear solution, or a solution on another mesh."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from saddlepath.errors import SaddlepathError
from saddlepath.numerics.interpolate import bracket
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.problem import ContinuousProblem
from saddlepath.solvers.options import Options
from saddlepath.solvers.perturbation.solve import solve


def linear_solution(problem: ContinuousProblem) -> Any:
    """None if a problem has none. For bare equations, nothing else rules out indeterminacy."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return solve(problem.model, "linear", Options())
        except SaddlepathError:
            if len(problem.economy.problems) != 1:
                raise
            return None


def linear_policy(problem: ContinuousProblem, linear: Any, mesh: Mesh) -> dict[str, np.ndarray]:
    """At each node. Empty if there is no linear solution on these states."""
    point = problem.columns(mesh)
    if linear is None or not set(linear.states) <= set(point):
        return {}
    for name in linear.states:
        # A rule in logs has nothing to say at zero.
        if (level := linear.steady_state.get(name, 0.0)) > 0 and name in problem.economy.states:
            point[name] = np.maximum(point[name], 1e-9 * level)
    with np.errstate(all="ignore"):
        policy = linear.policy_at(point)
    size = len(mesh.points)
    return {name: np.broadcast_to(policy[name], size) for name in problem.economy.endogenous}


def carried_over(old: Mesh, tables: Mapping[str, Any], new: Mesh) -> dict[str, np.ndarray]:
    """Tables over the nodes of `old`, interpolated linearly to those of `new`."""
    carried = {}
    for name, table in tables.items():
        table = np.reshape(table, old.shape)
        for axis, (nodes, levels) in enumerate(zip(old.grids, new.grids, strict=True)):
            low, high, weight = bracket(nodes, levels)
            a, b = table.take(low, axis), table.take(high, axis)
            weight = weight.reshape(-1, *[1] * (table.ndim - axis - 1))
            a, b = np.where(np.isfinite(a), a, b), np.where(np.isfinite(b), b, a)
            table = a + weight * (b - a)
        carried[name] = table.ravel()
    return carried
