"""A linear state space, with second-order terms if it has any.

    s(t+1) = T s(t) + B ε(t+1),    v(t) = G s(t),    Var ε = I.

Second-order terms are pruned. They drive a second part r of the state, and only s is squared:

    r(t+1) = T r + ½ X_s(s, s) + ½ g_s,    v(t) = G (s + r) + ½ X(s, s) + ½ g.

So a path is stable whenever the linear system is, which is not true of the plain quadratic.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from saddlepath.numerics.lyapunov import solve_lyapunov

# Roots this close to one are unit roots, and count as stable.
UNIT = 1e-6
# In numbers held at once.
_BATCH = 2**21


class SecondOrderTerms(NamedTuple):
    Xs: np.ndarray
    gs: np.ndarray
    X: np.ndarray
    g: np.ndarray


class StateSpace:
    def __init__(
        self,
        T: np.ndarray,
        B: np.ndarray,
        G: np.ndarray,
        state_sizes: np.ndarray,
        sizes: np.ndarray,
        second_order: SecondOrderTerms | None = None,
    ) -> None:
        """The sizes are those of a large s and a large v. Thresholds are relative to them."""
        self.T, self.B, self.G, self.second_order = T, B, G, second_order
        self.state_sizes, self.sizes = state_sizes, sizes

    @cached_property
    def schur(self) -> SchurForm:
        return SchurForm(self)

    def responses(self, state: np.ndarray, periods: int) -> np.ndarray:
        """(innovations, v, periods). Later innovations would cancel out of the expectation."""
        impulses = np.zeros((periods, 1 + self.B.shape[1], len(self.T)))
        impulses[0, 1:] = self.B.T
        if self.second_order:
            impulses[0] += state
        paths = self._advance(np.zeros((2, *impulses.shape[1:])), impulses)
        return np.moveaxis(paths[:, 1:] - paths[:, :1], 0, -1)

    def forecast_shares(self, horizons: Sequence[int]) -> np.ndarray:
        """(v, horizons, innovations): shares of the linear forecast error's variance, or NaN."""
        state, total, found = self.B, np.zeros((len(self.G), self.B.shape[1])), {}
        for horizon in range(1, max(horizons) + 1):
            total, state = total + (self.G @ state) ** 2, self.T @ state
            if horizon in horizons:
                found[horizon] = total
        parts = np.stack([found[horizon] for horizon in horizons], axis=1)
        whole = parts.sum(axis=2, keepdims=True)
        # What rounding leaves of a zero has no shares.
        noise = 1e-24 * (whole / self.sizes[:, None, None] ** 2).max(initial=0.0)
        return parts / np.where(whole > noise * self.sizes[:, None, None] ** 2, whole, np.nan)

    def sample(
        self,
        state: np.ndarray,
        fixed: np.ndarray,
        burn: int,
        periods: int,
        count: int,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """(count, v, periods). The `fixed` entries of the first state get no innovation."""
        (size, innovations), ahead = self.B.shape, np.zeros((2, count, len(self.T)))
        ahead[0] = state
        step = max(1, _BATCH // (count * (size + len(self.G))))
        kept = np.empty((periods, count, len(self.G)))
        for first in range(-burn, periods, step):
            length = min(step, periods - first)
            impulses = rng.standard_normal((length, count, innovations)) @ self.B.T
            if first == -burn:
                impulses[0] *= ~fixed
            skipped = min(length, max(0, -first))
            kept[max(0, first) : max(0, first + length)] = self._advance(ahead, impulses, skipped)
        return np.ascontiguousarray(np.moveaxis(kept, 0, -1))

    def _advance(self, ahead: np.ndarray, impulses: np.ndarray, skipped: int = 0) -> np.ndarray:
        """v along time, the first axis. `ahead` holds the expected s and r, and is updated."""
        with np.errstate(all="ignore"):
            s, turned = impulses, self.T.T
            for now in s:
                now += ahead[0]
                np.dot(now, turned, out=ahead[0])
            if not self.second_order:
                return s[skipped:] @ self.G.T
            Xs, gs, X, g = self.second_order
            r = (quadratic(Xs, s) + gs) / 2
            for now in r:
                now[:], ahead[1] = ahead[1], ahead[1] @ turned + now
            return (s + r)[skipped:] @ self.G.T + (quadratic(X, s[skipped:]) + g) / 2

    @cached_property
    def _lyapunov(self) -> tuple[np.ndarray, np.ndarray]:
        return solve_lyapunov(self.T, self.B @ self.B.T, self.state_sizes, self.schur.slowest)

    @property
    def state_covariance(self) -> np.ndarray:
        """V = E s s' in the long run. It holds only for combinations that are stationary."""
        return self._lyapunov[0]

    def mean(self) -> np.ndarray:
        """E v in the long run, and NaN where there is none.

        The mean of r obeys μ(t+1) = T μ + ½ (X_s : V + g_s), and E v = G μ + ½ (X : V + g).
        With unit roots V grows by the same matrix in each period, and a stationary variable has
        a mean if that growth cancels out of E v.
        """
        form, G, sizes = self.schur, self.G, self.state_sizes
        if not self.second_order:
            return np.where(form.stationary, 0.0, np.nan)
        (Xs, gs, X, g), (V, growth), first = self.second_order, self._lyapunov, form.unit_roots
        U, S = form.U[:, first:], form.S[first:, first:]
        # Sums a constant push on the state over time, leaving out the unit roots.
        gather = (U @ np.linalg.solve(np.eye(len(S)) - S, U.conj().T)).real * sizes[:, None] / sizes
        trend = gather @ np.tensordot(Xs, growth, 2) / 2
        state = gather @ ((np.tensordot(Xs, V, 2) + gs) / 2 - trend)
        drift = abs(G @ trend + np.tensordot(X, growth, 2) / 2) / self.sizes
        settles = form.stationary & (drift <= 1e-7 * (growth.diagonal() / sizes**2).sum() + 1e-15)
        return np.where(settles, G @ state + (np.tensordot(X, V, 2) + g) / 2, np.nan)


class SchurForm:
    """The linear system in triangular form, T = U S U*, scaled and with the unit roots first."""

    def __init__(self, space: StateSpace) -> None:
        from scipy.linalg import schur

        T, B, G, state_sizes, sizes = space.T, space.B, space.G, space.state_sizes, space.sizes
        self.S, self.U, self.unit_roots = schur(
            T * state_sizes / state_sizes[:, None],
            output="complex",
            sort=lambda root: abs(root) >= 1 - UNIT,
        )
        self.stable_roots = self.S.diagonal()[self.unit_roots :]
        self.slowest = abs(self.stable_roots).max(initial=0.0)
        # Which innovations move anything.
        self.moving = np.asarray(B.any(axis=0))
        self._B = self.U.conj().T @ (B[:, self.moving] / state_sizes[:, None])
        self._G, self._sizes = (G * state_sizes / sizes[:, None]) @ self.U, sizes
        self._norms = np.maximum(np.linalg.norm(self._G, axis=1), 1.0)
        self.stationary = self.has_moments(0)
        self._G[self.stationary, : self.unit_roots] = 0.0

    def has_moments(self, differences: int) -> np.ndarray:
        """Which entries of v are stationary once differenced that often."""
        count = self.unit_roots
        step = np.linalg.matrix_power(self.S[:count, :count] - np.eye(count), differences)
        left = np.linalg.norm(self._G[:, :count] @ step, axis=1)
        return left <= (4 * UNIT if differences else 1e-10) * self._norms

    def transfer(self, omega: np.ndarray) -> np.ndarray:
        """H(ω) = G (I - T e^(-iω))⁻¹ B, shaped (v, frequencies, moving innovations)."""
        z, (size, shocks) = np.exp(-1j * omega).repeat(self._B.shape[1]), self._B.shape
        Y = np.tile(self._B, len(omega))
        for i in reversed(range(size)):
            Y[i] = (Y[i] + z * (self.S[i, i + 1 :] @ Y[i + 1 :])) / (1 - z * self.S[i, i])
        return (self._G @ Y).reshape(len(self._G), len(omega), shocks) * self._sizes[:, None, None]


def quadratic(X: np.ndarray, s: np.ndarray) -> np.ndarray:
    """X(s, s) for each row of X, along the last axis. Works in batches, to bound the memory."""
    points = s.reshape(int(np.prod(s.shape[:-1])), s.shape[-1])
    i, j = np.triu_indices(s.shape[-1])
    weights = (X[:, i, j] * np.where(i == j, 1.0, 2.0)).T
    result, batch = np.empty((len(points), len(X))), 1 + 2**20 // (len(i) + 1)
    for first in range(0, len(points), batch):
        some = points[first : first + batch]
        result[first : first + batch] = (some[:, i] * some[:, j]) @ weights
    return result.reshape(*s.shape[:-1], len(X))
