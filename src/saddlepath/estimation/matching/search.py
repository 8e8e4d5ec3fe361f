"""Least squares within bounds, for gaps that exist only where the model has a solution.

The box is screened at Halton points, and a trust-region method descends from the best few.
Trials are requested in batches that do not depend on the number of workers.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Gaps = Callable[[np.ndarray], np.ndarray]
"""From (points, parameters) to (points, moments), with NaN where there is no solution."""


@dataclass(frozen=True)
class Precision:
    """The accuracy of a method's moments, and the limits on the search that suit it."""

    # The step of finite differences, relative to the parameter.
    step: float
    # The gap at which a target is met.
    met: float
    # A derivative or a singular value below this counts as zero.
    flat: float
    # A descent ends on a move this small, or after so many steps.
    tolerance: float
    steps: int
    descents: int


EXACT = Precision(step=1e-6, met=1e-6, flat=1e-6, tolerance=1e-11, steps=100, descents=5)
# On a grid, moments move in small jumps, and each trial is costly.
ROUGH = Precision(step=1e-2, met=5e-3, flat=1e-3, tolerance=1e-4, steps=20, descents=2)


@dataclass(frozen=True, eq=False)
class Fit:
    x: np.ndarray
    gaps: np.ndarray
    # False if a descent reached its limit of steps here.
    settled: bool = True

    @property
    def distance(self) -> float:
        return float(np.linalg.norm(self.gaps))


def screening_size(parameters: int) -> int:
    return 8 * parameters + 4


def best_starts(gaps: Gaps, low: np.ndarray, high: np.ndarray, own: np.ndarray) -> list[Fit]:
    """The trials that have a solution, the most promising first."""
    from scipy.stats import qmc

    def solved(points: np.ndarray) -> list[Fit]:
        return [fit for fit in map(Fit, points, gaps(points)) if np.isfinite(fit.gaps).all()]

    halton, size = qmc.Halton(len(own), scramble=False), screening_size(len(own))
    found = solved(np.vstack([own, low + (high - low) * halton.random(size)[1:]]))
    found = found or solved(low + (high - low) * halton.random(8 * size))
    found.sort(key=lambda fit: fit.distance)
    # A trial that beats its neighbours goes first, since it may be near a different local minimum.
    u = np.array([fit.x / (high - low) for fit in found]).reshape(-1, len(own))
    apart = np.linalg.norm(u[:, None] - u, axis=2)
    neighbours = apart.argsort(kind="stable")[:, : 2 * len(own) + 1]
    order = sorted(range(len(found)), key=lambda i: neighbours[i].min() < i)
    return [found[i] for i in order]


class BoundedLeastSquares:
    def __init__(self, gaps: Gaps, low: np.ndarray, high: np.ndarray, precision: Precision) -> None:
        self.gaps, self.precision = gaps, precision
        self.low, self.high, self.width = low, high, high - low

    def _at(self, x: np.ndarray, settled: bool = True) -> Fit:
        return Fit(x, self.gaps(x[None])[0], settled)

    def _sides(self, x: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
        """A step down and a step up in each parameter, (2, parameters), and the gaps there."""
        h = step * np.clip(abs(x), 1e-3 * self.width, self.width)
        ends = np.stack([x - h, x + h]).clip(self.low, self.high)
        points = np.where(np.eye(len(x), dtype=bool), ends[:, None], x)
        return ends, self.gaps(points.reshape(-1, len(x))).reshape(2, len(x), -1)

    def jacobian(self, fit: Fit) -> np.ndarray:
        """By central differences, one-sided at an edge, in units of each parameter's range."""
        ends, gaps = self._sides(fit.x, self.precision.step)
        known = np.isfinite(gaps).all(axis=2)
        run = np.diff(np.where(known, ends, fit.x), axis=0)[0] / self.width
        rise = np.diff(np.where(known[..., None], gaps, fit.gaps), axis=0)[0]
        # A change that is only rounding error must not move a parameter.
        rise[abs(rise) < 1e-13 * (1 + abs(fit.gaps))] = 0.0
        return rise.T / np.where(run > 0, run, np.inf)

    def blocked(self, fit: Fit) -> np.ndarray:
        """(2, parameters): whether there is no solution just below the fit, and just above."""
        return ~np.isfinite(self._sides(fit.x, max(self.precision.step, 1e-4))[1]).all(axis=2)

    def descend(self, start: Fit) -> Fit:
        """The nearest minimum."""
        fit = self._within(start, self.low, self.high)
        # At the edge of where there is a solution all steps fail, so that edge becomes a bound.
        if fit.distance > self.precision.met and (blocked := self.blocked(fit)).any():
            low, high = np.where(blocked, fit.x, [self.low, self.high])
            if (low < high).all():
                fit = min(fit, self._within(fit, low, high), key=lambda fit: fit.distance)
        return self._snapped(fit)

    def _within(self, start: Fit, low: np.ndarray, high: np.ndarray) -> Fit:
        from scipy.optimize import least_squares

        def x_of(u: np.ndarray) -> np.ndarray:
            # u runs from 1 to 2, since the first trust region is as large as the start.
            return (low + (high - low) * (u - 1)).clip(low, high)

        def jacobian(u: np.ndarray) -> np.ndarray:
            fit = self._at(x_of(u))
            # A zero Jacobian stops the method, which is wanted once the targets are met.
            if fit.distance < self.precision.met * (1e-4 if self.precision is EXACT else 0.1):
                return np.zeros((len(fit.gaps), len(u)))
            return self.jacobian(fit) * (high - low) / self.width

        u = (1 + (start.x - low) / (high - low)).clip(1 + 1e-9, 2 - 1e-9)
        if not np.isfinite(self._at(x_of(u)).gaps).all():
            return start
        with np.errstate(all="ignore"):
            found = least_squares(
                lambda u: self._at(x_of(u)).gaps,
                u,
                jacobian,
                bounds=(1, 2),
                ftol=self.precision.tolerance,
                xtol=self.precision.tolerance,
                gtol=1e-15,
                max_nfev=self.precision.steps,
            )
        return self._at(x_of(found.x), found.status > 0)

    def moved(self, fit: Fit, i: int, value: float) -> Fit:
        """The fit with one parameter at another value, if that is no worse."""
        other = self._at(np.where(np.arange(len(fit.x)) == i, value, fit.x), fit.settled)
        return other if other.distance <= fit.distance + 1e-12 else fit

    def _snapped(self, fit: Fit) -> Fit:
        """Puts parameters on bounds that they almost reach. The method stays inside the box."""
        for i, bounds in enumerate(zip(self.low, self.high, strict=True)):
            for bound in bounds:
                if abs(fit.x[i] - bound) < max(self.precision.step, 1e-4) * self.width[i]:
                    fit = self.moved(fit, i, bound)
        return fit

    def undetermined(self, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
        """The parameters that move no moment, and those that others can make up for.

        The second have a part in the null space of the Jacobian with normalised columns.
        """
        jacobian, flat = self.jacobian(fit), self.precision.flat
        lengths = np.linalg.norm(jacobian, axis=0)
        idle = lengths < flat * max(1.0, 1e-3 * lengths.max())
        tied = np.zeros_like(idle)
        if not idle.all():
            _, singular, directions = np.linalg.svd(jacobian[:, ~idle] / lengths[~idle])
            null = directions[(singular > flat).sum() :]
            tied[~idle] = np.linalg.norm(null, axis=0) > 10 * flat
        return idle, tied
