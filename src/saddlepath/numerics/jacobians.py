"""Where Newton's method gets its Jacobian: a formula, finite differences or Broyden's updates.

A Jacobian has the shape (…, equations, unknowns), where the first axes are those of a batch.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from saddlepath.numerics.linear_solvers import Matrix

# From unknowns on the last axis to residuals on the last axis. NaN means undefined.
Residuals = Callable[[np.ndarray], np.ndarray]


class JacobianSource:
    # Whether the matrix comes from earlier points, so that `discard` would give a better one.
    outdated = False

    def at(self, residuals: Residuals, x: np.ndarray, f: np.ndarray) -> Matrix:
        """The Jacobian at x, where the residuals are f."""
        raise NotImplementedError

    def update(self, step: np.ndarray, change: np.ndarray) -> None:
        """Called after each accepted step, with the change in the residuals."""

    def discard(self) -> None:
        """Called when an outdated matrix has given no acceptable step."""


class ExactJacobian(JacobianSource):
    """From a function of x, which gives a dense or a sparse matrix."""

    def __init__(self, function: Callable[[np.ndarray], Matrix]) -> None:
        self._function = function

    def at(self, residuals: Residuals, x: np.ndarray, f: np.ndarray) -> Matrix:
        return self._function(x)


class FiniteDifferences(JacobianSource):
    """Forward differences, or backward ones where the point ahead is undefined.

    `step` is absolute: one number, or one for each unknown.
    """

    def __init__(self, step: float | np.ndarray = 1e-7) -> None:
        self._step = step

    def at(self, residuals: Residuals, x: np.ndarray, f: np.ndarray) -> np.ndarray:
        steps = self._step * np.ones(x.shape[-1])
        # The first axis says which unknown is moved.
        shifts = np.diag(steps).reshape(len(steps), *[1] * (x.ndim - 1), len(steps))
        changes = self._evaluated(residuals, x + shifts) - f
        undefined = ~np.isfinite(changes) & np.isfinite(f)
        if (again := undefined.reshape(len(steps), -1).any(axis=1)).any():
            backward = f - self._evaluated(residuals, x - shifts[again])
            changes[again] = np.where(undefined[again], backward, changes[again])
        return np.moveaxis(changes, 0, -1) / steps

    def _evaluated(self, residuals: Residuals, points: np.ndarray) -> np.ndarray:
        return np.array([residuals(x) for x in points])


class VectorizedDifferences(FiniteDifferences):
    """Finite differences in one call, for a function that accepts a further first axis."""

    def _evaluated(self, residuals: Residuals, points: np.ndarray) -> np.ndarray:
        return residuals(points)


class BroydenUpdates(JacobianSource):
    """A dense matrix that is corrected after each step, so that it fits that step exactly.

    This costs no evaluation of the function. `source` gives the first matrix, unless `matrix`
    does, and a new one whenever the updated one fails. After a solve, `matrix` is the latest,
    and the same object can start a nearby problem.
    """

    def __init__(self, source: JacobianSource, matrix: np.ndarray | None = None) -> None:
        self._source, self.matrix, self.outdated = source, matrix, matrix is not None

    def at(self, residuals: Residuals, x: np.ndarray, f: np.ndarray) -> np.ndarray:
        if self.matrix is None:
            self.matrix = self._source.at(residuals, x, f)
        return self.matrix

    def update(self, step: np.ndarray, change: np.ndarray) -> None:
        assert self.matrix is not None
        miss = change[..., None] - self.matrix @ step[..., None]
        length = (step * step).sum(axis=-1, keepdims=True)
        self.matrix = self.matrix + miss * (step / np.where(length > 0, length, 1.0))[..., None, :]
        self.outdated = True

    def discard(self) -> None:
        self.matrix, self.outdated = None, False
