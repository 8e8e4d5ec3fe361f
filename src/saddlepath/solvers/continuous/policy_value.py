"""The value of keeping to a policy, V = u + beta E V(s'), with a spline between the nodes."""

from __future__ import annotations

from math import prod
from typing import Any

import numpy as np

from saddlepath.numerics import splines
from saddlepath.numerics.fixed_point import Anderson, Map
from saddlepath.solvers.continuous.mesh import Mesh

ROUNDING = 2e-14
# With more nodes than this in several states, a factorisation fills in.
_MOST_FACTORED = 3000


def variation(mesh: Mesh, value: np.ndarray) -> np.ndarray:
    """How much the value would change across the grid, at each node's own slope."""
    table, total = value.reshape(mesh.shape), np.zeros(mesh.shape)
    for axis, nodes in enumerate(mesh.grids):
        slopes = np.abs(np.diff(np.moveaxis(table, axis, -1))) / np.diff(nodes)
        sides = np.concatenate([slopes[..., :1], slopes, slopes[..., -1:]], axis=-1)
        gentler = np.moveaxis(np.fmin(sides[..., 1:], sides[..., :-1]), -1, axis)
        total += np.where(np.isfinite(gentler), gentler, 0.0) * (nodes[-1] - nodes[0])
    return total.ravel()


def allowance(mesh: Mesh, value: np.ndarray, discount: float) -> np.ndarray:
    """The residual at each node that leaves the value's slopes good to nine digits.

    It is relative, since a policy does not depend on the units of the return.
    """
    moves = variation(mesh, value)
    floor = 1e-5 * mesh.typical(np.where(np.isfinite(value), moves, np.nan)) + 1e-300
    return 1e-9 * (1 - discount) * (moves + floor) + ROUNDING * np.abs(value)


class Successors:
    """Where a policy leads from each node. `following` has a line for each, once or many times."""

    def __init__(self, mesh: Mesh, following: np.ndarray) -> None:
        self.mesh, copies = mesh, (len(following) // len(mesh.points), 1)
        self.rows = mesh.rows
        if copies[0] > 1:
            self.rows = np.tile(mesh.rows[0], copies), np.tile(mesh.rows[1], copies)
        # Beyond the grid the value is mirrored through the edge, since a slope there would amplify
        # errors. A value that is known to be smooth follows its slope, which is more accurate.
        low, high = (np.array([nodes[end] for nodes in mesh.grids]) for end in (0, -1))
        self.edge = following if mesh.interpolation == "unlimited" else following.clip(low, high)
        self._out = out = np.flatnonzero((np.abs(self.edge - following) > 0).any(axis=1))
        self._mirrored = 2 * self.edge[out] - following[out], (self.rows[0][out], self.rows[1][out])

    def read(self, tables: np.ndarray) -> list[np.ndarray]:
        """Each function of a table of expectations, at those states."""
        found = []
        for j in range(tables.shape[-1]):
            # A given policy keeps within the walls, and only rounding could put it past one.
            fit = self.mesh.value_spline if self.mesh.soft and not j else self.mesh.spline
            spline = fit(tables[..., j : j + 1])
            later = splines.evaluate(spline, self.edge, self.rows)
            if len(out := self._out):
                beyond = later[out] - splines.evaluate(spline, *self._mirrored)
                later[out] += np.nan_to_num(beyond, posinf=0)
            found.append(later)
        return found


def discounted(ahead: Successors, discount: float, reward: np.ndarray) -> Map:
    """One step of a discounted sum, from tomorrow's value to today's."""
    return lambda value: reward + discount * ahead.read(ahead.mesh.expect(value[:, None]))[0]


def howard(
    step: Map,
    value: np.ndarray,
    allowed: np.ndarray,
    goal: float,
    steps: int,
    solve: Map | None = None,
) -> tuple[np.ndarray, float]:
    """The best of `steps` accelerated steps, and its largest residual in units of `allowed`.

    `solve` gives the change of value that removes a residual. With it few steps are needed.
    """
    live = np.isfinite(value)
    mixer = Anderson(np.where(live, allowed, np.nan))
    best, least, largest = value, np.inf, np.inf
    for _ in range(steps):
        image = np.where(live, step(value), -np.inf)
        residuals = np.abs((image - value) / allowed)[live]
        # An error may travel across the grid before it fades, so the largest is no guide.
        mean = residuals.mean()
        if mean < least or residuals.max() <= goal:
            best, least, largest = image, mean, float(residuals.max())
        # The value of a policy that dives at a pole has no limit.
        if largest <= goal or not mean < 1e4 * least:
            break
        value = mixer.step(value, value + solve(image - value) if solve else image)
    return best, largest


def _weights(mesh: Mesh, following: np.ndarray, edge: np.ndarray) -> Any:
    """The sparse matrix that does what `Successors` does, but for the limiter."""
    inside = mesh.weight_matrix(edge)
    same = (edge == following).all()
    return inside if same else 2 * inside - mesh.weight_matrix(2 * edge - following)


def _without_limiter(mesh: Mesh, discount: float, reward: np.ndarray, S: Any) -> Map:
    """Many steps of the sum at once. Each costs about a tenth of one that fits a spline."""

    def steps(value: np.ndarray) -> np.ndarray:
        for _ in range(10):
            value = reward + discount * (S @ mesh.expect(value[:, None]).ravel())
        return value

    return steps


def _preconditioner(
    mesh: Mesh, discount: float, live: np.ndarray, following: np.ndarray, edge: np.ndarray
) -> Map:
    """From a residual to the change of value that would remove it, but for the limiter.

    It costs as much as some hundred steps.
    """
    from saddlepath.solvers.policy_equation import policy_solver

    S = _weights(mesh, following, edge).multiply(live[:, None]).tocsr()
    solve = policy_solver(mesh.chains, S, discount, modes=mesh.modes)

    def change(residual: np.ndarray) -> np.ndarray:
        residual = np.where(live, residual, 0.0)
        ahead = np.nan_to_num(discount * mesh.expect(residual[:, None]))
        return residual + S @ solve(ahead).ravel()

    return change


def policy_value(
    mesh: Mesh, discount: float, reward: np.ndarray, following: np.ndarray
) -> np.ndarray | None:
    """For each node's return and next states (a line each). -inf where the return is not finite.

    None if the sum does not settle, as when the policy runs away from the grid.
    """
    live = np.isfinite(reward)
    value = np.where(live, reward / (1 - discount), -np.inf)
    following = np.ascontiguousarray(following, dtype=float)
    if len(mesh.grids) == 1:
        (nodes,), first = mesh.grids, live.reshape(mesh.sizes[0], -1).all(axis=1).argmax()
        # A slide is stopped this close to a pole, where its discounted rest no longer counts.
        if first and nodes[first] - nodes[first - 1] < 1e-5 * (nodes[-1] - nodes[0]):
            following = np.maximum(following, nodes[first])
    with np.errstate(all="ignore"):
        # The scale of each node's value is known only once the value roughly is.
        allowed = 1e-5 * (np.abs(value) + mesh.typical(np.abs(value))) + 1e-300
        factorise, solve = mesh.interpolation == "unlimited", None
        ahead = Successors(mesh, following)
        if len(mesh.grids) == 1 and live.all() and not factorise:
            step = _without_limiter(mesh, discount, reward, _weights(mesh, following, ahead.edge))
            near, residual = howard(step, value, 1e-6 * allowed, 1, 100)
            value = near if residual < 1e6 else value
        for steps in (300, 1000, 1000, 1000):
            if factorise and solve is None:
                solve = _preconditioner(mesh, discount, live, following, ahead.edge)
            step = discounted(ahead, discount, reward)
            value, residual = howard(step, value, allowed, 1, steps, solve)
            factorise |= residual > 1 and (
                len(mesh.grids) == 1 or prod(mesh.sizes) <= _MOST_FACTORED
            )
            if not np.isfinite(residual):
                break
            used, allowed = allowed, 10 * allowance(mesh, value, discount)
            if (residual * used <= 3 * allowed)[live].all():
                return value
    return None
