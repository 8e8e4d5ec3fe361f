"""Newton's method on the fixed point of time iteration, for when the sweeps converge slowly.

A household's wealth relative to the mean has a unit root, so a sweep shrinks an error only by the
factor beta, and may amplify it where the policy leaves the mesh. But the sweep's Jacobian is
sparse. With the splines' weights S at next period's states, the response D of the b_j to a shift
in the splines, and the shocks' transition P, it is P D S. One factorisation of I - P D S then
does the work of thousands of sweeps.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from saddlepath.numerics.fixed_point import Map, preconditioned
from saddlepath.numerics.pointwise import typical_sizes
from saddlepath.solvers.policy_equation import policy_solver
from saddlepath.solvers.time_iteration.policy import DecisionRule


def converged(
    rule: DecisionRule,
    points: np.ndarray,
    following: Callable[[DecisionRule], np.ndarray],
    tolerance: float,
) -> DecisionRule:
    """The fixed point of time iteration near `rule`. `points` has each node's inputs."""
    mesh, form, period = rule.mesh, rule.transform, rule.system.period
    numbers, typical = period.numbers({**rule.constants, **form.constants}), typical_sizes(rule.x)
    x, active, scale = rule.x.copy(), rule.active.copy(), form.scale(rule.transformed)

    def sweep(tables: np.ndarray) -> np.ndarray:
        spline = form.spline(mesh, tables)
        return period.solve(numbers, points, spline, mesh.rows, x, active, typical)

    def at(tables: np.ndarray) -> DecisionRule:
        return replace(rule, transformed=tables, x=x, active=active)

    def solver(tables: np.ndarray) -> Map:
        shifts = 1e-6 * np.nanmedian(scale.reshape(-1, scale.shape[-1]), axis=0)
        moved = np.stack([sweep(tables + shift) for shift in np.diag(shifts)], axis=-1)
        base = sweep(tables)
        raw = mesh.expect(base)
        after = np.where(form.powers == 1, form.signs, form.powers * form.apply(raw) / raw)
        weights = mesh.weight_matrix(following(at(tables)))
        return policy_solver(
            mesh.chains, weights, after, (moved - base[..., None]) / shifts, mesh.modes
        )

    def image(tables: np.ndarray) -> np.ndarray:
        return form.apply(mesh.expect(sweep(tables)))

    tables = preconditioned(image, solver, rule.transformed, scale, tolerance)
    sweep(tables)
    return at(tables)
