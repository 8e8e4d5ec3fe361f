"""The Kalman filter and smoother for

    s(t) = T s(t-1) + B ε(t),    y(t) = Z s(t) + u(t),    Var ε = I,    Var u = diag(H).

The data y have a row for each period, and NaN where a value is missing. The first state has mean
zero and its stationary covariance. Along unit roots it is diffuse, which is treated exactly
(Durbin and Koopman 2012, chapter 5).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from saddlepath.numerics import kalman_kernels as kernels
from saddlepath.numerics.lapack import lapack
from saddlepath.numerics.lyapunov import quick_lyapunov, solve_lyapunov
from saddlepath.numerics.state_space import UNIT

# A forecast variance below this share of the stationary one is zero. Chandrasekhar's recursions
# subtract from the stationary one, so they give way to the plain filter much sooner.
_SINGULAR, _IMPRECISE = 1e-13, 1e-7


@dataclass
class SingularForecast(Exception):
    """A series is known exactly from the past and from the series before it."""

    series: int


class FirstState(NamedTuple):
    covariance: np.ndarray
    # A column for each diffuse direction that the series reveal.
    diffuse: np.ndarray
    unit_roots: int = 0


class SmoothedStates(NamedTuple):
    first: np.ndarray
    # A row for each period, in standard deviations. The first is already part of `first`.
    innovations: np.ndarray


@dataclass(frozen=True, eq=False)
class KalmanFilter:
    T: np.ndarray
    B: np.ndarray
    Z: np.ndarray
    H: np.ndarray
    # The magnitude of each state.
    sizes: np.ndarray
    # How many of the first states give the diffuse directions their unit length.
    own_states: int | None = None
    # The first state's covariance, in place of the stationary one.
    first_covariance: np.ndarray | None = None

    @cached_property
    def start(self) -> FirstState:
        covariance = self.first_covariance
        if covariance is None:
            covariance = quick_lyapunov(self.T, self.B @ self.B.T)
        if covariance is None:
            return self._start_by_schur()
        return FirstState(covariance, self.B[:, :0])

    def _start_by_schur(self) -> FirstState:
        from scipy.linalg import schur

        T, B, sizes = self.T, self.B, self.sizes[:, None]
        S, U, count = schur(T * sizes.T / sizes, sort=lambda a, b: np.hypot(a, b) >= 1 - UNIT)
        stable, impact = S[count:, count:], U[:, count:].T @ (B / sizes)
        covariance = B @ B.T
        if len(stable):
            slowest = abs(np.linalg.eigvals(stable)).max()
            V = solve_lyapunov(stable, impact @ impact.T, np.ones(len(stable)), slowest)[0]
            carried = T @ (U[:, count:] * sizes)
            covariance += carried @ V @ carried.T
        diffuse = U[:, :count] * sizes
        if count:
            diffuse = diffuse @ np.linalg.inv(np.linalg.qr(diffuse[: self.own_states], mode="r"))
            Z = self.Z / self._series_sizes[:, None]
            seen = np.vstack([Z @ np.linalg.matrix_power(T, k) @ diffuse for k in range(count)])
            _, strengths, directions = np.linalg.svd(seen, full_matrices=False)
            diffuse = diffuse @ directions[strengths > 4 * UNIT * np.linalg.norm(diffuse / sizes)].T
        return FirstState((covariance + covariance.T) / 2, diffuse, count)

    @property
    def _series_sizes(self) -> np.ndarray:
        return np.maximum(np.linalg.norm(self.Z * self.sizes, axis=1), 1e-150)

    def log_densities(self, y: np.ndarray, shortcut: bool = True) -> np.ndarray:
        """Of each period's data, given the earlier ones. A shortcut changes only the rounding."""
        stationary = self.first_covariance is None and not self.start.unit_roots
        if shortcut and stationary and not np.isnan(y).any():
            densities = self._chandrasekhar(y)
            if densities is not None:
                return densities
        return self._filtered(y, shortcut=shortcut)[0]

    def _chandrasekhar(self, y: np.ndarray) -> np.ndarray | None:
        (p, n), V = self.Z.shape, self.start.covariance
        rows = n + -n % 4
        # Vector instructions need no slow remainder at this width.
        M = np.zeros((rows, p + rows + -(p + rows) % 4))
        M[:n, :p], M[:n, p : p + n] = self.Z.T, self.T.T
        covariances = self.Z @ V @ M[:n]
        covariances.flat[: p * M.shape[1] : M.shape[1] + 1] += self.H
        floors = np.concatenate(
            [_IMPRECISE * covariances.diagonal(), kernels.SETTLED * V.diagonal()]
        )
        root, failed = lapack.dpotrf(covariances[:, :p], lower=1)
        if failed or (root.diagonal() ** 2 <= floors[:p]).any():
            return None
        gain, work = lapack.dtrtri(root, lower=1)[0] @ covariances, np.zeros((p + 2, M.shape[1]))
        work[:p], densities = gain, np.empty(len(y))
        failed = kernels.chandrasekhar_filter(M, gain, work, floors, y, densities) >= 0
        return None if failed else densities

    @cached_property
    def _model(self) -> kernels.FilterModel:
        T, Z = np.ascontiguousarray(self.T), np.ascontiguousarray(self.Z)
        floors = _SINGULAR * (Z**2 @ self.start.covariance.diagonal())
        spread = np.linalg.norm(self.start.diffuse / self.sizes[:, None]) * self._series_sizes
        return kernels.FilterModel(T, self.B @ self.B.T, Z, self.H, floors, (UNIT * spread) ** 2)

    def _filtered(
        self, y: np.ndarray, shortcut: bool = False, record: bool = False
    ) -> tuple[np.ndarray, kernels.FilterState, kernels.Updates]:
        (p, n), (P, diffuse, _) = self.Z.shape, self.start
        state = kernels.FilterState(
            np.zeros(n), P.copy(), diffuse @ diffuse.T, P.diagonal().copy(), P.copy(), P.copy()
        )
        rows, densities = y.size if record else p, np.empty(len(y))
        updates = kernels.Updates(np.zeros((rows, n)), np.zeros((rows, n)), np.zeros((rows, 3)))
        failed = kernels.sequential_filter(
            self._model, state, updates, y, diffuse.shape[1], shortcut, densities
        )
        if failed >= 0:
            raise SingularForecast(failed % p)
        return densities, state, updates

    def next_state(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the covariance of the state in the period after the data."""
        state = self._filtered(y)[1]
        return state.a, state.P

    def smoothed(self, y: np.ndarray) -> SmoothedStates:
        """The means of the first state and of all innovations, given all the data."""
        updates, (P, diffuse, _) = self._filtered(y, record=True)[2], self.start
        r, work = np.empty((len(y), len(P))), np.zeros((3, len(P)))
        kernels.backward_pass(self._model, updates, y, r, work)
        return SmoothedStates(P @ r[0] + diffuse @ (diffuse.T @ work[1]), r @ self.B)
