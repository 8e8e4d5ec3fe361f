"""The damped Newton method for F(x) = 0.

Each iteration scales the Jacobian J to R J C, with diagonal R and C, solves

    (R J C) s = -R F(x),

and moves to x + t C s, where a line search chooses the length t. The parts can be replaced:

| Part          | Choices                                                               |
|---------------|-----------------------------------------------------------------------|
| `jacobian`    | jacobians.py: exact, finite differences, Broyden's updates            |
| `solver`      | linear_solvers.py: dense, sparse, singular values, one unknown        |
| `scaling`     | `unscaled`, or any function that gives R and C                        |
| `line_search` | `Backtracking`, `BestTrial`, `full_step`                              |
| `move`        | x + step, or a curve that stays in the domain                         |

F gives NaN where it is undefined, and the line search then shortens the step.

The unknowns are on the last axis of x. Any axes before it hold a batch of independent problems.
F always receives the whole batch, and each problem has its own step length and its own end.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from saddlepath.numerics.jacobians import FiniteDifferences, JacobianSource, Residuals
from saddlepath.numerics.linear_solvers import DenseSolver, LinearSolver, Matrix, scaled


@dataclass(eq=False)
class Iterate:
    """A point on the way to the root. Its Jacobian is computed only if something needs it."""

    method: Newton
    x: np.ndarray
    f: np.ndarray
    # The number of iterations so far, and the last change in x.
    iteration: int = 0
    change: np.ndarray | float = np.inf
    # For each problem, whether a line search has failed.
    stalled: np.ndarray | np.bool_ = np.False_

    @cached_property
    def jacobian(self) -> Matrix:
        return self.method.jacobian.at(self.method.residuals, self.x, self.f)

    @cached_property
    def scales(self) -> tuple[np.ndarray, np.ndarray]:
        """The diagonals of R and C."""
        return self.method.scaling(self)

    @cached_property
    def error(self) -> np.ndarray:
        """The largest scaled residual of each problem."""
        return abs(self.scales[0] * self.f if _any(self.f) else self.f).max(axis=-1, initial=0)

    @cached_property
    def active(self) -> np.ndarray:
        """Which problems are still being solved."""
        return ~self.stalled & (self.error > self.method.tolerance) & (self.error < np.inf)

    @cached_property
    def _solver(self) -> LinearSolver:
        rows, columns = self.scales
        # A zero matrix is quick to factorise, so the finished problems of a batch cost little.
        return self.method.solver(scaled(self.jacobian, rows * self.active[..., None], columns))

    def correction(self, f: np.ndarray, damping: float = 0.0) -> np.ndarray:
        """The scaled step s that would remove the residuals f, by the Jacobian at this point."""
        return -self._solver.solve(self.scales[0] * f, damping)

    def step(self, damping: float = 0.0) -> np.ndarray:
        """Newton's step in the units of x. With damping, it is Levenberg and Marquardt's."""
        s = self.correction(self.f, damping)
        if self.method.longest_step < np.inf:
            s = s / np.maximum(1, abs(s).max(axis=-1, keepdims=True) / self.method.longest_step)
        return (
            self.scales[1] * s
            if _all(self.active)
            else _where(self.active, self.scales[1] * s, 0.0)
        )

    def trial(self, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The point that a step leads to, and the residuals there."""
        x = self.method.move(self.x, step)
        if _all(np.isnan(x)):
            return x, np.full((*x.shape[:-1], self.f.shape[-1]), np.nan)
        return x, self.method.residuals(x)


# Gives the next x, its residuals, and for each problem whether a step was accepted.
LineSearch = Callable[[Iterate], tuple[np.ndarray, np.ndarray, np.ndarray]]
# Measures residuals from the current point. Smaller is better, and NaN is never accepted.
Merit = Callable[[Iterate, np.ndarray], np.ndarray]


def unscaled(point: Iterate) -> tuple[np.ndarray, np.ndarray]:
    return np.ones(point.f.shape[-1]), np.ones(point.x.shape[-1])


def residual_norm(point: Iterate, f: np.ndarray) -> np.ndarray:
    return _norm(point.scales[0] * f)


def correction_norm(point: Iterate, f: np.ndarray) -> np.ndarray:
    """The length of the step that would follow (Deuflhard's natural monotonicity test).

    It does not depend on how the equations are scaled, which helps in a narrow valley.
    """
    return _norm(point.correction(f))


def full_step(point: Iterate) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """No line search. It is for starts that are close to the root."""
    return *point.trial(point.step()), point.active


@dataclass(frozen=True)
class Backtracking:
    """Takes the first trial that lowers the norm of the scaled residuals enough.

    The trials are Newton's step at the lengths 1, `ratio`, `ratio`², …, and then one
    Levenberg-Marquardt step for each of `dampings`. At the length t, the norm must fall by the
    share `decrease` + `armijo` t.
    """

    ratio: float = 0.5
    lengths: int = 20
    dampings: Sequence[float] = ()
    decrease: float = 1e-6
    armijo: float = 0.0

    def __call__(self, point: Iterate) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        x, f, before = point.x, point.f, residual_norm(point, point.f)
        waiting = point.active
        for length, step in self._steps(point):
            x_trial, f_trial = point.trial(step)
            enough = before * (1 - self.decrease - self.armijo * length)
            accepted = waiting & (residual_norm(point, f_trial) < enough)
            if _all(accepted):
                return x_trial, f_trial, accepted
            x, f = _where(accepted, x_trial, x), _where(accepted, f_trial, f)
            waiting = waiting & ~accepted
            # At an acceptable error, a full step fails because of rounding, and so would others.
            if not _any(waiting & (point.error > point.method.acceptable)):
                break
        return x, f, point.active & ~waiting

    def _steps(self, point: Iterate) -> Iterator[tuple[float, np.ndarray]]:
        step, outdated = point.step(), point.method.jacobian.outdated
        # If an outdated Jacobian fails twice, a new one is the better use of evaluations.
        for i in range(min(2, self.lengths) if outdated else self.lengths):
            yield self.ratio**i, self.ratio**i * step
        for damping in () if outdated else self.dampings:
            yield 1.0, point.step(damping)


@dataclass(frozen=True)
class BestTrial:
    """Tries each damping at each length, all in one call of F, and takes the best.

    F receives the trials on a new first axis. This suits a function whose cost is mostly the
    overhead of a call.
    """

    lengths: Sequence[float]
    dampings: Sequence[float] = (0.0,)
    merit: Merit = residual_norm
    decrease: float = 5e-5

    def __call__(self, point: Iterate) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        steps = [np.multiply.outer(self.lengths, point.step(damping)) for damping in self.dampings]
        x, f = point.trial(np.concatenate(steps))
        merits = self.merit(point, np.concatenate([point.f[None], f]))
        before, after = merits[0], np.where(np.isnan(merits[1:]), np.inf, merits[1:])
        moved = point.active & (after.min(axis=0) < before * (1 - self.decrease))
        best = (after.argmin(axis=0), *np.indices(moved.shape, sparse=True))
        return _where(moved, x[best], point.x), _where(moved, f[best], point.f), moved


class NewtonResult(NamedTuple):
    """The last point, which is a root only where `converged` is true."""

    x: np.ndarray
    f: np.ndarray
    converged: np.ndarray
    iterations: int


@dataclass(frozen=True, eq=False)
class Newton:
    """A system of equations, and the parts with which to solve it.

    The iteration aims at a largest scaled residual of `tolerance`. If it ends before that, an
    error of `acceptable` still counts as converged. `until` can end it early.
    """

    residuals: Residuals
    jacobian: JacobianSource = field(default_factory=FiniteDifferences)
    solver: Callable[[Matrix], LinearSolver] = DenseSolver
    scaling: Callable[[Iterate], tuple[np.ndarray, np.ndarray]] = unscaled
    line_search: LineSearch = field(default_factory=Backtracking)
    # From x and a step to the trial point. It may give NaN to refuse the step.
    move: Callable[[np.ndarray, np.ndarray], np.ndarray] = np.add
    # A limit on the largest entry of the scaled step.
    longest_step: float = np.inf
    tolerance: float = 1e-12
    acceptable: float = 0.0
    max_iterations: int = 50
    until: Callable[[Iterate], Any] | None = None

    def solve(self, start: np.ndarray | Sequence[float]) -> NewtonResult:
        x = np.array(start, dtype=float)
        with np.errstate(all="ignore"):
            point = self._iterated(Iterate(self, x, self.residuals(x)))
            converged = point.error <= max(self.tolerance, self.acceptable)
        return NewtonResult(point.x, point.f, converged, point.iteration)

    def _iterated(self, point: Iterate) -> Iterate:
        for iteration in range(1, self.max_iterations + 1):
            if (self.until and self.until(point)) or not _any(point.active):
                break
            x, f, moved = self.line_search(point)
            failed, stalled = point.active & ~moved, point.stalled
            if self.jacobian.outdated and _any(failed):
                self.jacobian.discard()
            elif _any(moved):
                self.jacobian.update(x - point.x, f - point.f)
                stalled = stalled | failed
            else:
                break
            point = Iterate(self, x, f, iteration, x - point.x, stalled)
        return point


# On tiny arrays, these two are several times as fast as the methods `any` and `all`.
def _any(flags: np.ndarray) -> bool:
    return bool(np.count_nonzero(flags) if flags.ndim else flags)


def _all(flags: np.ndarray) -> bool:
    return bool(np.count_nonzero(flags) == flags.size if flags.ndim else flags)


def _norm(v: np.ndarray) -> np.ndarray:
    return np.sqrt(np.vecdot(v, v))


def _where(chosen: np.ndarray, new: np.ndarray, old: np.ndarray | float) -> np.ndarray:
    return np.where(chosen[..., None], new, old)
