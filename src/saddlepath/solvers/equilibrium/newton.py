"""Newton's method for a household's expectations, and for its value.

A household's wealth relative to the mean has a unit root, so a sweep of time iteration shrinks
an error only by the factor beta, and may amplify it where the policy leaves the mesh. But
the sweep's Jacobian is sparse. With the splines' weights S at next period's states, the
response D of the b_j to a shift in the splines, and the shocks' transition P, it is P D S. One
factorisation of I - P D S then stands for thousands of sweeps. The value is linear, with D = beta.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from math import prod
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from saddlepath.errors import SolutionError
from saddlepath.numerics import splines
from saddlepath.numerics.anderson import Anderson
from saddlepath.numerics.markov import joint_transition
from saddlepath.numerics.pointwise import typical_sizes
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.time_iteration.policy import DecisionRule

Map = Callable[[np.ndarray], np.ndarray]

_FACTORISATIONS = 8
_STEPS = 60


def _slow_modes(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """A basis for functions of the rows, and its projection. Low powers, if the rows are many."""
    modes = 5 if len(mesh.grids) <= 2 else 3
    chains = [chain for chain in mesh.chains if len(chain.transition) > 1]
    if (rows := prod(len(chain.values) for chain in chains)) <= modes:
        return np.eye(rows), np.eye(rows)
    levels = [x.ravel() for x in np.meshgrid(*(c.values for c in chains), indexing="ij")]
    scores = [(x - x.mean()) / (x.std() or 1) for x in levels]
    powers = [np.ones(rows), *(x**power for power in range(1, modes) for x in scores)]
    basis = np.linalg.qr(np.array(powers[:modes]).T)[0]
    root = np.sqrt(reduce(np.kron, (chain.stationary for chain in chains)) + 1e-6 / rows)
    return basis, np.linalg.pinv(basis * root[:, None]) * root


def _solver(mesh: Mesh, following: np.ndarray, after: np.ndarray, d: np.ndarray) -> Map:
    """Solves with I - diag(after) P D S, in the slow modes. `d` is over (node, j, j)."""

    def blocks(*factors: Any) -> Any:
        return reduce(lambda a, b: sparse.kron(a, b, "csr"), factors)

    stocks, each = sparse.eye_array(prod(mesh.sizes)), sparse.eye_array(d.shape[1])
    lift, project = (blocks(stocks, matrix, each) for matrix in _slow_modes(mesh))
    local = sparse.bsr_array((_finite(d), np.arange(len(d)), np.arange(len(d) + 1)))
    left = project @ sparse.diags_array(_finite(after).ravel())
    left = left @ blocks(stocks, joint_transition(mesh.chains), each)
    jacobian = (left @ local) @ (blocks(mesh.weight_matrix(following), each) @ lift)
    try:
        matrix = (sparse.eye_array(jacobian.shape[0]) - jacobian).tocsc()
        factors = splu(matrix, "MMD_AT_PLUS_A", 0.1)
    except RuntimeError:
        raise SolutionError("its conditions do not determine its choices.") from None

    def solve(gap: np.ndarray) -> np.ndarray:
        slow = project @ _finite(gap).ravel()
        return gap + (lift @ (factors.solve(slow) - slow)).reshape(gap.shape)

    return solve


def _finite(table: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(table), table, 0.0)


def _fixed_point(
    image: Map, solver: Callable[[np.ndarray], Map], x: np.ndarray, scale: Any, tolerance: float
) -> np.ndarray:
    """The best point found. Each factorisation serves for as long as it makes good progress."""

    def gap(x: np.ndarray) -> tuple[np.ndarray, float]:
        change = image(x) - x
        lost = (np.isfinite(x) & ~np.isfinite(change)).any()
        return change, np.inf if lost else float(np.nanmax(np.abs(change / scale), initial=0))

    change, least = gap(x)
    for _ in range(_FACTORISATIONS):
        if not tolerance < least < np.inf:
            break
        solve, before = solver(x), least
        mixer, trial, trial_change = Anderson(scale + 0 * x), x, change
        for step in range(_STEPS):
            trial = mixer.step(trial, trial + solve(trial_change))
            trial_change, error = gap(trial)
            if error < least:
                x, change, least = trial, trial_change, error
            slow = step % 8 == 7 and least > before / 1.2**step
            if least <= tolerance or slow or not np.isfinite(error):
                break
        # Where Newton's steps are too bold, plain sweeps bring the solution nearer.
        for _ in range(10 * (least > before / 4)):
            if np.isfinite(least):
                change, least = gap(x := x + change)
    if not least <= 1e3 * tolerance:
        raise SolutionError(f"its residual stays at {least:.2g}.")
    return x


def converged(
    rule: DecisionRule,
    points: np.ndarray,
    following: Callable[[DecisionRule], np.ndarray],
    tolerance: float,
) -> DecisionRule:
    """The fixed point of time iteration near `rule`. `points` has each node's inputs."""
    mesh, form, period = rule.mesh, rule.transform, rule.system.period
    numbers, typical = period.numbers({**rule.constants, **form.constants}), typical_sizes(rule.x)
    x, active, scale = rule.x.copy(), rule.active.copy(), form.scale(rule.straightened)

    def sweep(tables: np.ndarray) -> np.ndarray:
        spline = form.spline(mesh, tables)
        return period.solve(numbers, points, spline, mesh.rows, x, active, typical)

    def at(tables: np.ndarray) -> DecisionRule:
        return replace(rule, straightened=tables, x=x, active=active)

    def solver(tables: np.ndarray) -> Map:
        shifts = 1e-6 * np.nanmedian(scale.reshape(-1, scale.shape[-1]), axis=0)
        moved = np.stack([sweep(tables + shift) for shift in np.diag(shifts)], axis=-1)
        base = sweep(tables)
        raw = mesh.expect(base)
        after = np.where(form.powers == 1, form.signs, form.powers * form.apply(raw) / raw)
        return _solver(mesh, following(at(tables)), after, (moved - base[..., None]) / shifts)

    def image(tables: np.ndarray) -> np.ndarray:
        return form.apply(mesh.expect(sweep(tables)))

    tables = _fixed_point(image, solver, rule.straightened, scale, tolerance)
    sweep(tables)
    return at(tables)


def expected_value(
    mesh: Mesh, discount: float, reward: np.ndarray, following: np.ndarray
) -> np.ndarray | None:
    """beta E V over (*states, row, 1), for each node's return and next states."""

    def image(later: np.ndarray) -> np.ndarray:
        value = reward + splines.evaluate(
            mesh.smooth_spline(later), np.nan_to_num(following), mesh.rows
        )
        return discount * mesh.expect(value[:, None])

    start = discount * mesh.expect(reward[:, None]) / (1 - discount)
    scale = np.abs(start) + np.nanmedian(np.abs(start)) + 1e-300
    try:
        solve = _solver(mesh, following, discount + 0 * start, np.ones((len(reward), 1, 1)))
        return _fixed_point(image, lambda _: solve, start, scale, 1e-9 * (1 - discount))
    except SolutionError:
        return None
