"""Newton's method for a household's expectations, and for its value.

A household's wealth relative to the mean has a unit root, so a sweep of time iteration shrinks
an error only by the factor beta, and may amplify it where the policy leaves the lattice. But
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
from saddlepath.solvers.continuous.anderson import Anderson
from saddlepath.solvers.continuous.lattice import Lattice
from saddlepath.solvers.continuous.period import typical_sizes
from saddlepath.solvers.continuous.rule import Rule
from saddlepath.solvers.long_run import joint_transition

Map = Callable[[np.ndarray], np.ndarray]

_FACTORISATIONS = 10
_STEPS = 60


def _slope_weights(nodes: np.ndarray) -> Any:
    """From values to the slope, at each node, of the quartic through the nearest five."""
    size, count = len(nodes), min(len(nodes), 5)
    near = np.clip(np.arange(size) - 2, 0, size - count)[:, None] + np.arange(count)
    offsets = nodes[near] - nodes[:, None]
    width = np.ptp(offsets, axis=1, keepdims=True)
    inverse = np.linalg.inv((offsets / width)[..., None] ** np.arange(count))
    weights = np.zeros((size, size))
    np.put_along_axis(weights, near, inverse[:, 1] / width, axis=1)
    return weights


def _axis_weights(nodes: np.ndarray, levels: np.ndarray, linear: bool) -> tuple[Any, Any]:
    """The nodes on which the spline at each level depends, and how, but for its limiter."""
    cell = np.clip(nodes.searchsorted(levels, "right") - 1, 0, len(nodes) - 2)
    h = np.diff(nodes)[cell, None]
    t = (levels - nodes[cell])[:, None] / h
    if linear:
        return cell[:, None] + np.arange(2), np.c_[1 - t, t]
    count = min(len(nodes), 6)
    near = np.clip(cell - 2, 0, len(nodes) - count)[:, None] + np.arange(count)
    s, slopes, low = t.clip(0, 1), _slope_weights(nodes), cell[:, None]
    rise = s * s * (3 - 2 * s)
    weights = (near == low) * (1 - rise) + (near == low + 1) * rise
    weights += h * slopes[low, near] * (s * (1 - s) ** 2 + np.minimum(t, 0))
    weights += h * slopes[low + 1, near] * (np.maximum(t - 1, 0) - s * s * (1 - s))
    return near, weights


def _spline_matrix(lattice: Lattice, following: np.ndarray) -> Any:
    """S: from a table over (*states, row) to its spline at each node's next states."""
    count = len(following)
    columns, weights = np.zeros((count, 1), dtype=np.intp), np.ones((count, 1))
    for nodes, levels in zip(lattice.grids, np.nan_to_num(following).T, strict=True):
        near, share = _axis_weights(nodes, levels, lattice.interpolation == "linear")
        columns = (columns[:, :, None] * len(nodes) + near[:, None]).reshape(count, -1)
        weights = (weights[:, :, None] * share[:, None]).reshape(count, -1)
    rows = prod(len(chain.transition) for chain in lattice.chains)
    columns = columns * rows + lattice.rows[0]
    starts = np.arange(count + 1) * columns.shape[1]
    shape = count, prod(lattice.sizes) * rows
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape=shape)


def _slow_modes(lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
    """A basis for functions of the rows, and its projection. Low powers, if the rows are many."""
    modes = 5 if len(lattice.grids) <= 2 else 3
    chains = [chain for chain in lattice.chains if len(chain.transition) > 1]
    if (rows := prod(len(chain.values) for chain in chains)) <= modes:
        return np.eye(rows), np.eye(rows)
    levels = [x.ravel() for x in np.meshgrid(*(c.values for c in chains), indexing="ij")]
    scores = [(x - x.mean()) / (x.std() or 1) for x in levels]
    powers = [np.ones(rows), *(x**power for power in range(1, modes) for x in scores)]
    basis = np.linalg.qr(np.array(powers[:modes]).T)[0]
    root = np.sqrt(reduce(np.kron, (chain.stationary for chain in chains)) + 1e-6 / rows)
    return basis, np.linalg.pinv(basis * root[:, None]) * root


def _solver(lattice: Lattice, following: np.ndarray, after: np.ndarray, d: np.ndarray) -> Map:
    """Solves with I - diag(after) P D S, in the slow modes. `d` is over (node, j, j)."""

    def blocks(*factors: Any) -> Any:
        return reduce(lambda a, b: sparse.kron(a, b, "csr"), factors)

    stocks, each = sparse.eye_array(prod(lattice.sizes)), sparse.eye_array(d.shape[1])
    lift, project = (blocks(stocks, matrix, each) for matrix in _slow_modes(lattice))
    local = sparse.bsr_array((_finite(d), np.arange(len(d)), np.arange(len(d) + 1)))
    left = project @ sparse.diags_array(_finite(after).ravel())
    left = left @ blocks(stocks, joint_transition(lattice.chains), each)
    jacobian = (left @ local) @ (blocks(_spline_matrix(lattice, following), each) @ lift)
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
        if least <= tolerance:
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
            change, least = gap(x := x + change)
    if not least <= 1e3 * tolerance:
        raise SolutionError(f"its residual stays at {least:.2g}.")
    return x


def converged(
    rule: Rule, points: np.ndarray, following: Callable[[Rule], np.ndarray], tolerance: float
) -> Rule:
    """The fixed point of time iteration near `rule`. `points` has each node's inputs."""
    lattice, form, period = rule.lattice, rule.straightening, rule.dynamics.period
    numbers, typical = period.numbers({**rule.constants, **form.constants}), typical_sizes(rule.x)
    x, active, scale = rule.x.copy(), rule.active.copy(), form.scale(rule.straightened)

    def sweep(tables: np.ndarray) -> np.ndarray:
        spline = lattice.spline(tables)
        return period.solve(numbers, points, spline, lattice.rows, x, active, typical)

    def at(tables: np.ndarray) -> Rule:
        return replace(rule, straightened=tables, x=x, active=active)

    def solver(tables: np.ndarray) -> Map:
        shifts = 1e-6 * np.nanmedian(scale.reshape(-1, scale.shape[-1]), axis=0)
        moved = np.stack([sweep(tables + shift) for shift in np.diag(shifts)], axis=-1)
        base = sweep(tables)
        raw = lattice.expect(base)
        after = np.where(form.powers == 1, form.signs, form.powers * form.forth(raw) / raw)
        return _solver(lattice, following(at(tables)), after, (moved - base[..., None]) / shifts)

    def image(tables: np.ndarray) -> np.ndarray:
        return form.forth(lattice.expect(sweep(tables)))

    tables = _fixed_point(image, solver, rule.straightened, scale, tolerance)
    sweep(tables)
    return at(tables)


def expected_value(
    lattice: Lattice, discount: float, reward: np.ndarray, following: np.ndarray
) -> np.ndarray | None:
    """beta E V over (*states, row, 1), for each node's return and next states."""
    following = np.ascontiguousarray(np.nan_to_num(following))

    def image(later: np.ndarray) -> np.ndarray:
        value = reward + lattice.interpolate(lattice.spline(later), following, lattice.rows)
        return discount * lattice.expect(value[:, None])

    start = discount * lattice.expect(reward[:, None]) / (1 - discount)
    scale = np.abs(start) + np.nanmedian(np.abs(start)) + 1e-300
    try:
        solve = _solver(lattice, following, discount + 0 * start, np.ones((len(reward), 1, 1)))
        return _fixed_point(image, lambda _: solve, start, scale, 1e-9 * (1 - discount))
    except SolutionError:
        return None
