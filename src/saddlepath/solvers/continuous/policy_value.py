"""The value of keeping to a policy, V = u + beta E V(s'), with a spline between the nodes."""

from __future__ import annotations

from math import prod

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


def howard(
    mesh: Mesh,
    discount: float,
    reward: np.ndarray,
    following: np.ndarray,
    value: np.ndarray,
    allowed: np.ndarray,
    goal: float,
    steps: int,
    factorise: bool = False,
) -> tuple[np.ndarray, float]:
    """The best of `steps` accelerated steps, and its largest residual in units of `allowed`.

    To `factorise` costs as much as some hundred steps, and then few are needed.
    """
    live = np.isfinite(value)
    mixer = Anderson(np.where(live, allowed, np.nan))
    best, least, largest = value, np.inf, np.inf
    # A given policy keeps within the walls, and only rounding could put it past one.
    fit = mesh.value_spline if mesh.soft else mesh.spline
    # Beyond the grid the value is mirrored through the edge, since a slope there would amplify
    # errors. A value that is known to be smooth follows its slope, which is more accurate.
    low, high = (np.array([nodes[end] for nodes in mesh.grids]) for end in (0, -1))
    edge = following if mesh.interpolation == "unlimited" else following.clip(low, high)
    out = np.flatnonzero(live & (edge != following).any(axis=1))
    mirrored, rows = 2 * edge[out] - following[out], (mesh.rows[0][out], mesh.rows[1][out])
    solve = _preconditioner(mesh, discount, live, following, edge) if factorise else None
    for _ in range(steps):
        spline = fit(mesh.expect(value[:, None]))
        later = splines.evaluate(spline, edge, mesh.rows)
        if len(out):
            later[out] += np.nan_to_num(
                later[out] - splines.evaluate(spline, mirrored, rows), posinf=0
            )
        image = np.where(live, reward + discount * later, -np.inf)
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


def _preconditioner(
    mesh: Mesh, discount: float, live: np.ndarray, following: np.ndarray, edge: np.ndarray
) -> Map:
    """From a residual to the change of value that would remove it, but for the limiter."""
    from saddlepath.solvers.policy_equation import policy_solver

    S = 2 * mesh.weight_matrix(edge) - mesh.weight_matrix(2 * edge - following)
    S = S.multiply(live[:, None]).tocsr()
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
        factorise = mesh.interpolation == "unlimited"
        for steps in (300, 1000, 1000, 1000):
            arguments = mesh, discount, reward, following, value, allowed, 1
            value, residual = howard(*arguments, steps, factorise)
            factorise |= residual > 1 and (
                len(mesh.grids) == 1 or prod(mesh.sizes) <= _MOST_FACTORED
            )
            if not np.isfinite(residual):
                break
            used, allowed = allowed, 10 * allowance(mesh, value, discount)
            if (residual * used <= 3 * allowed)[live].all():
                return value
    return None
