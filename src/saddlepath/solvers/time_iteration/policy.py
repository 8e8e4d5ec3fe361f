"""A policy given by expectations: at any point, it solves that period's conditions.

An expectation W of one sign is interpolated as T = |W|^p. The power is the one that makes T
straightest, so marginal utility is interpolated much as consumption would be, and a pole of W
is a zero of T.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from saddlepath.expressions.graph import Expr
from saddlepath.numerics.newton_kernels import FAILED, UNKNOWN
from saddlepath.numerics.pointwise import stacked, typical_sizes
from saddlepath.numerics.spline_kernels import Spline
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.time_iteration.euler_system import EulerSystem, power_symbol, sign_symbol


@dataclass(frozen=True, eq=False)
class PowerTransform:
    """For each expectation, T = (sign W)^power."""

    signs: np.ndarray
    powers: np.ndarray

    @staticmethod
    def fitted(mesh: Mesh, tables: np.ndarray) -> PowerTransform:
        signs, powers = np.ones((2, tables.shape[-1]))
        for j in range(len(signs)):
            table = tables[..., j]
            if (table <= 0).any() and (table >= 0).any():
                continue
            signs[j] = -1 if (table < 0).any() else 1
            order = mesh.orders[j] if mesh.pinned and mesh.orders else 0.0
            powers[j] = -1 / order if order else _straightest(mesh, np.log(np.abs(table)))
        return PowerTransform(signs, powers)

    def suits(self, tables: np.ndarray) -> bool:
        return not ((tables * self.signs <= 0) & (self.powers != 1)).any()

    def apply(self, tables: np.ndarray) -> np.ndarray:
        return (tables * self.signs) ** self.powers

    def invert(self, tables: np.ndarray) -> np.ndarray:
        return self.signs * tables ** (1 / self.powers)

    def spline(self, mesh: Mesh, tables: np.ndarray) -> Spline:
        """A lone hole at the bottom of a grid is a pole of W, and so a zero of T."""
        for axis in range(len(mesh.grids)):
            if np.isnan(tables.take(0, axis)).any():
                tables, nodes = tables.copy(), mesh.grids[axis]
                first, second, *rest = np.moveaxis(tables, axis, 0)[:3]
                pole = np.isnan(first) & (self.powers < 0)
                if rest and len(mesh.grids) > 1:
                    # One stock's marginal value need have no pole where another runs out.
                    pole &= (
                        rest[0] > second * ((nodes[2] - nodes[0]) / (nodes[1] - nodes[0])) ** 0.1
                    )
                # Just below zero, so that rounding cannot pass for a plan at the pole itself.
                np.copyto(first, -1e-7 * second, where=pole)
        return mesh.spline(tables)

    def scale(self, tables: np.ndarray) -> np.ndarray:
        """A change in T of this size is one of 100% in W, or else in W's largest entry."""
        top = np.nanmax(np.abs(tables), axis=tuple(range(tables.ndim - 1)), initial=1e-300)
        return np.where(self.powers == 1, top + 0 * tables, np.abs(tables * self.powers))

    @property
    def constants(self) -> dict[Expr, float]:
        signs = {sign_symbol(j): sign for j, sign in enumerate(self.signs)}
        return signs | {power_symbol(j): 1 / power for j, power in enumerate(self.powers)}


def _straightest(mesh: Mesh, logs: np.ndarray) -> float:
    """With L = log |W|, T'' is zero where p = -L''/L'^2. Along the axis on which W moves most."""
    power, most = 1.0, 0.0
    for axis, nodes in enumerate(mesh.grids):
        steps = np.diff(np.moveaxis(logs, axis, -1))
        slopes = steps / np.diff(nodes)
        curvatures = 2 * np.diff(slopes) / (nodes[2:] - nodes[:-2])
        ratios = (-curvatures / (slopes[..., 1:] * slopes[..., :-1])).ravel()
        ratios, movement = ratios[np.isfinite(ratios)], np.nanmax(np.abs(steps), initial=0)
        if len(ratios) and movement * len(nodes) > most:
            power, most = np.sort(ratios)[len(ratios) // 2], movement * len(nodes)
    return min(max(power, -3.0), -0.02) if power < 0 else 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class DecisionRule:
    system: EulerSystem
    mesh: Mesh
    constants: Mapping[Any, float]
    transform: PowerTransform
    # The T_j, over (*states, row, j).
    transformed: np.ndarray
    # For each node: the unknowns, and the active set or FAILED.
    x: np.ndarray
    active: np.ndarray

    @property
    def tables(self) -> dict[str, np.ndarray]:
        """Each unknown over the mesh. NaN where the conditions have no solution."""
        x = np.where((self.active == FAILED)[:, None], np.nan, self.x)
        names = enumerate(self.system.unknowns)
        return {name: x[:, i].reshape(self.mesh.shape) for i, name in names}

    @cached_property
    def _fitted(self) -> tuple[np.ndarray, Spline, np.ndarray]:
        numbers = self.system.period.numbers({**self.constants, **self.transform.constants})
        spline = self.transform.spline(self.mesh, self.transformed)
        return numbers, spline, typical_sizes(self.x)

    def at(self, *levels: Any) -> dict[str, np.ndarray]:
        """The unknowns, given the states, the shocks and what is `given`, in that order."""
        points, shape = stacked(list(levels))
        x, _ = self.solve(points)
        return {name: x[:, i].reshape(shape) for i, name in enumerate(self.system.unknowns)}

    def solve(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For a matrix of points: the unknowns or NaN, and the active sets."""
        (numbers, spline, typical), solve = self._fitted, self.system.period.solve
        node, rows = self.mesh.locate(points)
        x, active = self.x[node], self.active[node]
        solve(numbers, points, spline, rows, x, active, typical)
        if (active == FAILED).any():
            for other in self.mesh.around(node, len(self.mesh.grids)):
                left = np.flatnonzero(active == FAILED)
                again, state = self.x[other[left]], np.full(len(left), UNKNOWN)
                some = rows[0][left], rows[1][left]
                solve(numbers, points[left], spline, some, again, state, typical)
                x[left], active[left] = again, state
            x[active == FAILED] = np.nan
        return x, active
