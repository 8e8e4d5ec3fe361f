"""Where the iterations start: the linear solution, or a solution on another lattice."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from saddlepath.errors import SaddlepathError
from saddlepath.solvers.continuous.frame import Frame
from saddlepath.solvers.continuous.lattice import Lattice
from saddlepath.solvers.interpolate import bracket
from saddlepath.solvers.local.solve import solve
from saddlepath.solvers.options import Options


def linear_solution(frame: Frame) -> Any:
    """None if a problem has none. For bare equations, nothing else rules out indeterminacy."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return solve(frame.model, "linear", Options())
        except SaddlepathError:
            if frame.economy.problem is None:
                raise
            return None


def linear_policy(frame: Frame, linear: Any, lattice: Lattice) -> dict[str, np.ndarray]:
    """At each node. Empty if there is no linear solution on these states."""
    point = frame.columns(lattice)
    if linear is None or not set(linear.states) <= set(point):
        return {}
    for name in linear.states:
        # A rule in logs has nothing to say at zero.
        if (level := linear.steady_state.get(name, 0.0)) > 0 and name in frame.economy.states:
            point[name] = np.maximum(point[name], 1e-9 * level)
    with np.errstate(all="ignore"):
        policy = linear.policy_at(point)
    size = len(lattice.points)
    return {name: np.broadcast_to(policy[name], size) for name in frame.economy.endogenous}


def carried_over(old: Lattice, tables: Mapping[str, Any], new: Lattice) -> dict[str, np.ndarray]:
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
