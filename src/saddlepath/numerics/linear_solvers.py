"""The linear algebra of a Newton step, and the scaling of its matrix.

A solver is built from a matrix J. `solve(f, damping)` gives the s that minimises

    |J s - f|² + damping |s|².

With no damping that is the solution of J s = f. With damping it is the step of Levenberg and
Marquardt, which exists even if J is singular. A solver that finds no step gives NaN.
f may have a further first axis, which holds several right-hand sides.
"""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

# A NumPy array or a SciPy sparse array.
Matrix = Any

# A singular value below this share of the largest counts as zero, in an equilibrated matrix.
SINGULAR = 1e-11


class LinearSolver(Protocol):
    def solve(self, f: np.ndarray, damping: float = 0.0) -> np.ndarray: ...


class DenseSolver:
    """For one problem. If J is singular or not square, it gives the least-norm solution."""

    def __init__(self, matrix: np.ndarray) -> None:
        self._matrix, self._finite = matrix, np.isfinite(matrix).all()
        self._inverse = regular_inverse(matrix) if self._finite else None

    def solve(self, f: np.ndarray, damping: float = 0.0) -> np.ndarray:
        J = self._matrix
        if not self._finite:
            return np.full((*f.shape[:-1], J.shape[1]), np.nan)
        if damping:
            return np.linalg.solve(J.T @ J + damping * np.eye(J.shape[1]), (f @ J).T).T
        if self._inverse is None:
            return np.linalg.lstsq(J, f.T, rcond=SINGULAR)[0].T
        return f @ self._inverse.T


class LuSolver:
    """For one large dense problem that is square and equilibrated. It takes no damping."""

    def __init__(self, matrix: np.ndarray) -> None:
        from scipy.linalg.lapack import dgecon, dgetrf

        self.singular, self._factors = not np.isfinite(matrix).all(), None
        if len(matrix) and not self.singular:
            # The transpose is in the order that LAPACK wants.
            lu, pivots, _ = dgetrf(matrix.T)
            self.singular = not dgecon(lu, abs(matrix).sum(axis=1).max())[0] > SINGULAR / 100
            self._factors = lu, pivots

    def solve(self, f: np.ndarray, damping: float = 0.0) -> np.ndarray:
        from scipy.linalg import lu_solve

        if self.singular or self._factors is None:
            return np.full(f.shape, np.nan)
        return lu_solve(self._factors, f.T, trans=1, check_finite=False).T


class SvdSolver:
    """For a batch of small problems, by singular values. It gives the least-norm solution.

    Entries that are not finite count as zero, so the other entries can still give a step.
    """

    def __init__(self, matrix: np.ndarray) -> None:
        matrix = np.where(np.isfinite(matrix), matrix, 0.0)
        try:
            left, values, right = np.linalg.svd(matrix, full_matrices=False)
        except np.linalg.LinAlgError:
            left, values, right = np.linalg.svd(0 * matrix, full_matrices=False)
        self._left, self._right = left, right
        # An infinite singular value gives its direction no weight.
        self._values = np.where(values > 1e-12 * values[..., :1], values, np.inf)[..., None, :]

    def solve(self, f: np.ndarray, damping: float = 0.0) -> np.ndarray:
        # Several right-hand sides become the rows of one matrix for each problem.
        several = f.ndim == self._left.ndim
        rows = np.moveaxis(f, 0, -2) if several else f[..., None, :]
        s = (rows @ self._left / (self._values + damping / self._values)) @ self._right
        return np.moveaxis(s, -2, 0) if several else s[..., 0, :]


class ScalarSolver:
    """For a batch of problems that each have one equation and one unknown."""

    def __init__(self, matrix: np.ndarray) -> None:
        self._derivative = matrix[..., 0]

    def solve(self, f: np.ndarray, damping: float = 0.0) -> np.ndarray:
        d = self._derivative
        return f * d / (d * d + damping) if damping else f / d


class SparseSolver:
    """For one large problem, by sparse LU. If J is singular or not square, it needs damping."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._factors: dict[float, Any] = {}

    def solve(self, f: np.ndarray, damping: float = 0.0) -> np.ndarray:
        J = self._matrix
        if damping not in self._factors:
            self._factors[damping] = self._factorised(damping)
        if (lu := self._factors[damping]) is None:
            return np.full((*f.shape[:-1], J.shape[1]), np.nan)
        return (J.T @ lu.solve(f.T) if damping else lu.solve(f.T)).T

    def _factorised(self, damping: float) -> Any:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        J = self._matrix
        if not np.isfinite(J.data).all():
            return None
        square = J @ J.T + damping * sparse.eye_array(J.shape[0]) if damping else J
        try:
            return splu(square.tocsc()) if square.shape[0] == square.shape[1] else None
        except RuntimeError:
            return None


def regular_inverse(matrix: np.ndarray) -> np.ndarray | None:
    """The inverse of an equilibrated matrix, or None if it is singular or nearly so."""
    try:
        inverse = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        return None
    return inverse if abs(inverse).max() < 0.1 / SINGULAR else None


def scaled(matrix: Matrix, rows: np.ndarray, columns: np.ndarray) -> Matrix:
    """diag(rows) J diag(columns)."""
    if isinstance(matrix, np.ndarray):
        return rows[..., :, None] * matrix * columns[..., None, :]
    result = matrix.tocsr().astype(float)
    result.data *= np.repeat(rows, np.diff(result.indptr))
    result.data *= columns[result.indices]
    result.eliminate_zeros()
    return result


def equilibration(matrix: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Scales that give each row, and then each column, a largest entry of one.

    `sizes` are the magnitudes of the unknowns, so that their units do not affect the rows.
    """
    entries = abs(matrix * sizes[..., None, :])
    rows = _reciprocal(entries.max(axis=-1))
    return rows, sizes * _reciprocal((rows[..., None] * entries).max(axis=-2))


def term_scaling(matrix: Matrix, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Scales that divide each equation by the size of its terms, sum_j |J_ij| sizes_j."""
    terms = abs(matrix) @ sizes
    return np.where(terms < np.inf, 1 / np.maximum(terms, 1e-300), np.nan), sizes


def _reciprocal(sizes: np.ndarray) -> np.ndarray:
    # A scale of zero, from an infinite entry, would make any residual look solved.
    return np.where(sizes < np.inf, 1 / np.where(sizes > 1e-290, sizes, 1.0), np.nan)
