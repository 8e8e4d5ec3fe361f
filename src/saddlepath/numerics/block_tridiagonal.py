"""A linear solver for equations that link each period only to the one before and the one after:

    A(t) s(t-1) + B(t) s(t) + C(t) s(t+1) = f(t).

Going back from the last period, s(t) = u(t) - P(t) s(t-1), where

    D(t) = B(t) - C(t) P(t+1),    D(t) P(t) = A(t),    D(t) u(t) = f(t) - C(t) u(t+1).

The blocks are dense, but only the columns of A and C that hold anything are kept. Time and memory
are linear in the periods. Rows are not exchanged between periods, so each answer is checked.
"""

from __future__ import annotations

import numpy as np

from saddlepath.numerics.lapack import lapack
from saddlepath.numerics.linear_solvers import Matrix, SparseSolver


class BlockTridiagonalSolver:
    """For a CSR matrix with square blocks of a given size. Sparse LU answers where this fails."""

    def __init__(self, matrix: Matrix, size: int) -> None:
        self._matrix, self._size, self._general = matrix, size, SparseSolver(matrix)
        rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
        # Counted from the first column of A(t).
        columns = matrix.indices - (rows // size - 1) * size
        used = np.bincount(columns, minlength=3 * size) > 0
        used[size : 2 * size] = True
        self._lagged, self._led = np.flatnonzero(used[:size]), np.flatnonzero(used[2 * size :])
        places = (used.cumsum() - 1)[columns] * size + rows % size
        m, edges = len(self._lagged), matrix.indptr[::size].tolist()
        # For each period from the last: the factors of D, and then P and C.
        self._steps: list[tuple[np.ndarray, ...]] = []
        P = np.zeros((size, m))
        for first, last in zip(edges[-2::-1], edges[:0:-1], strict=True):
            block = np.zeros(used.sum() * size)
            block[places[first:last]] = matrix.data[first:last]
            block = block.reshape(-1, size).T
            A, D, C = block[:, :m], block[:, m : m + size], block[:, m + size :]
            D[:, self._lagged] -= C @ P[self._led]
            lu, pivots, _ = lapack.dgetrf(D, overwrite_a=True)
            P = lapack.dgetrs(lu, pivots, A, overwrite_b=True)[0] if m else A
            self._steps.append((lu, pivots, P, C))

    def solve(self, f: np.ndarray, damping: float = 0.0) -> np.ndarray:
        if not damping and f.ndim == 1:
            s = self._substituted(f)
            if abs(self._matrix @ s - f).max() <= 1e-7 * abs(f).max():
                return s
        return self._general.solve(f, damping)

    def _substituted(self, f: np.ndarray) -> np.ndarray:
        s, u = f.reshape(-1, self._size).copy(), np.zeros(self._size)
        for row, (lu, pivots, _, C) in zip(s[::-1], self._steps, strict=True):
            row[:] = u = lapack.dgetrs(lu, pivots, row - C @ u[self._led])[0]
        for t in range(1, len(s)):
            s[t] -= self._steps[-1 - t][2] @ s[t - 1, self._lagged]
        return s.ravel()
