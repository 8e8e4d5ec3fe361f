"""The maximum of a log density in a box, where the density may be -inf in unknown regions.

BFGS runs in variables that have no bounds. Newton's method then finishes in the original ones,
where it can reach a bound or leave one, and its last step tests the result. Where that test fails,
as at the edge of a region with no density, the simplex method takes a turn.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from saddlepath.numerics.bounds import BoxTransform

LogDensity = Callable[[np.ndarray], float]

# Of the log density: the gain that counts as none, and the fall over one step of a difference.
_NO_GAIN, _FALL = 1e-7, 1e-4
_ROUNDS = 8


class Curvature(NamedTuple):
    """Central differences at a point. They are zero for entries that are held."""

    gradient: np.ndarray
    # Minus the Hessian.
    information: np.ndarray
    steps: np.ndarray
    # The entries at a bound, and those next to a region with no density.
    on_bound: np.ndarray
    blocked: np.ndarray

    @property
    def moving(self) -> np.ndarray:
        return ~(self.on_bound | self.blocked)

    def newton_step(self) -> np.ndarray:
        """Uphill whatever the curvature, and zero along flat directions."""
        roots, vectors = np.linalg.eigh(self.information * np.outer(self.steps, self.steps))
        along = vectors.T @ (self.gradient * self.steps) / np.maximum(abs(roots), 1e-5 * _FALL)
        return self.steps * (vectors @ along) * self.moving

    @property
    def expected_gain(self) -> float:
        return float(self.gradient @ self.newton_step()) / 2


class Mode(NamedTuple):
    x: np.ndarray
    curvature: Curvature
    # False if the search ended while it was still gaining.
    converged: bool


def find_mode(
    f: LogDensity, start: np.ndarray, box: BoxTransform, scales: np.ndarray, limit: int | None
) -> Mode:
    """`limit` stops it after so many iterations of BFGS."""
    x, best, left = start, f(start), 10**6 if limit is None else limit
    for _ in range(_ROUNDS):
        trial = x
        for _ in range(_ROUNDS if left else 0):
            trial, used, held = _quasi_newton(f, trial, box, scales, min(left, 200 + 20 * len(x)))
            gain, left = f(trial) - f(x), max(left - used, 0)
            x = trial if gain > 0 else x
            if not left or held is None or gain < 0.01:
                break
            # The other entries have improved, so those that ran into the edge get a new start.
            trial = np.where(held, start, x) if f(np.where(held, start, x)) > -math.inf else x
        if not left:
            curvature = curvature_at(f, x, box, scales)
            return Mode(x, curvature, curvature.expected_gain < 0.05)
        x, curvature = _newton(f, x, box, scales)
        if curvature.expected_gain < 100 * _NO_GAIN and not curvature.blocked.any():
            return Mode(x, curvature, True)
        x = _simplex(f, x, box, scales)
        before, best = best, f(x)
        if best - before < 1e-3:
            break
    return Mode(x, curvature_at(f, x, box, scales), best - before < 1e-3)


def _quasi_newton(
    f: LogDensity, x: np.ndarray, box: BoxTransform, scales: np.ndarray, iterations: int
) -> tuple[np.ndarray, int, np.ndarray | None]:
    """The best point, the iterations used, and the held entries (None if a restart is no use).

    An entry is held if its way uphill soon has no density, since it would stop all the others.
    """
    from scipy.optimize import minimize

    origin, axes = box.free(box.off_bounds(x, 1e-3 * scales)), np.eye(len(x))
    if (first := f(box.inside(origin))) == -math.inf:
        return x, 0, None
    ahead, behind = (np.array([f(box.inside(origin + h * e)) for e in axes]) for h in (0.02, -0.02))
    held = np.isinf(ahead + behind) & (np.maximum(ahead, behind) < first)
    if held.all():
        return x, 0, None
    # In these units, the first steps are of a sensible length.
    curvatures = np.nan_to_num(abs(2 * first - ahead - behind) / 0.02**2, posinf=1.0)
    axes = (axes / np.sqrt(curvatures.clip(1.0, 1e8)))[~held]
    seen = [(f(x), x)]

    def cost(z: np.ndarray) -> tuple[float, np.ndarray]:
        u, gradient = origin + z @ axes, np.zeros(len(z))
        if (value := f(box.inside(u))) < (floor := first - 10 - abs(first) / 10):
            # A finite cost lets the line search step back.
            return -floor, gradient
        seen.append((value, box.inside(u)))
        for i, step in enumerate(1e-5 * axes):
            for sign in (1, -1):
                if (moved := f(box.inside(u + sign * step))) > -math.inf:
                    gradient[i] = sign * (value - moved) * 1e5
                    break
        return -value, gradient

    options = {"maxiter": iterations, "gtol": 1e-3}
    found = minimize(cost, np.zeros(len(axes)), jac=True, method="BFGS", options=options)
    best = max(seen, key=lambda pair: pair[0])[1]
    return best, found.nit, None if found.success and not held.any() else held


def _simplex(f: LogDensity, x: np.ndarray, box: BoxTransform, scales: np.ndarray) -> np.ndarray:
    from scipy.optimize import minimize

    u = box.free(box.off_bounds(x, 1e-6 * scales))
    corners = np.vstack([u, u + 0.1 * np.eye(len(x))])
    options = {"initial_simplex": corners, "maxfev": 300 * len(x), "adaptive": len(x) > 2}
    with np.errstate(invalid="ignore"):
        found = minimize(lambda u: -f(box.inside(u)), u, method="Nelder-Mead", options=options)
    return box.inside(found.x) if -found.fun > f(x) else x


def _newton(
    f: LogDensity, x: np.ndarray, box: BoxTransform, scales: np.ndarray
) -> tuple[np.ndarray, Curvature]:
    for _ in range(6):
        x = _onto_bounds(f, x, box, scales)
        curvature, value = curvature_at(f, x, box, scales), f(x)
        step = curvature.newton_step()
        trials = ((x + step * 0.5**k).clip(box.lower, box.upper) for k in range(12))
        better = next((trial for trial in trials if f(trial) > value), x)
        if better is x or curvature.expected_gain < 10 * _NO_GAIN:
            return better, curvature
        x = better
    return x, curvature_at(f, x, box, scales)


def _onto_bounds(f: LogDensity, x: np.ndarray, box: BoxTransform, scales: np.ndarray) -> np.ndarray:
    """Moves each entry that is near a bound onto it, or away from it, if the density is higher."""
    for i, axis in enumerate(np.eye(len(x), dtype=bool)):
        for bound, inward in ((box.lower[i], scales[i]), (box.upper[i], -scales[i])):
            if abs(x[i] - bound) < 0.01 * scales[i]:
                away = bound + inward * 10.0 ** np.arange(-6, 0)
                trials = [np.where(axis, value, x) for value in (bound, x[i], *away)]
                values = np.array([f(trial) for trial in trials])
                x = trials[int(np.argmax(values >= values.max() - _NO_GAIN / 10))]
    return x


def curvature_at(f: LogDensity, x: np.ndarray, box: BoxTransform, scales: np.ndarray) -> Curvature:
    """Each step is chosen so that the density falls by about the same amount."""
    value, room, axes = f(x), np.minimum(x - box.lower, box.upper - x), np.eye(len(x))
    on_bound, blocked = room < 1e-7 * scales, np.zeros(len(x), dtype=bool)
    longest = np.minimum(room / 2, np.maximum(scales, abs(x)) / 100)
    steps, ahead, behind = np.minimum(longest, scales / 1000), *np.full((2, len(x)), value)
    for i in np.flatnonzero(~on_bound):
        for attempt in range(5):
            sides = f(x + steps[i] * axes[i]), f(x - steps[i] * axes[i])
            fall = abs(value - sum(sides) / 2)
            blocked[i] = fall == math.inf
            if blocked[i]:
                longest[i] = steps[i] / 10
            wanted = longest[i] if blocked[i] else steps[i] * math.sqrt(_FALL / (fall + 1e-300))
            if attempt == 4 or 0.5 < (wanted := min(wanted, longest[i])) / steps[i] < 2:
                break
            steps[i] = wanted
        if not blocked[i]:
            ahead[i], behind[i] = sides
    falls = np.diag(2 * value - ahead - behind)
    moving = np.flatnonzero(~(on_bound | blocked))
    for i in moving:
        for j in moving[moving < i]:
            step = steps[i] * axes[i] + steps[j] * axes[j]
            both = 2 * value - f(x + step) - f(x - step)
            falls[i, j] = falls[j, i] = (both - falls[i, i] - falls[j, j]) / 2
    blocked |= ~np.isfinite(falls).all(axis=0)
    falls[blocked], falls[:, blocked], steps[on_bound] = 0.0, 0.0, scales[on_bound]
    gradient = np.where(blocked, 0.0, ahead - behind) / (2 * steps)
    return Curvature(gradient, falls / np.outer(steps, steps), steps, on_bound, blocked)
