"""Exact second moments of a linear solution, raw or filtered, from its spectrum.

With s(t+1) = T s(t) + B ε(t+1) and v = G s, the transfer function is H(ω) = G (I - T e^(-iω))⁻¹ B,
and a filter with the squared gain φ leaves

    cov(x(t+j), y(t)) = (1/π) ∫ φ(ω) Re[e^(ijω) H_x(ω) H_y(ω)*] dω    over (0, π).

The integrand is analytic but for poles at the roots of T and of the filter. Gauss-Legendre
panels shrink towards each pole, so the integral has full precision however persistent the model.
A variable that loads on a unit root has moments only if the filter has enough zeros at ω = 0.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.linalg import schur

from saddlepath.data.filters import Filter
from saddlepath.solvers.perturbation.qz import UNIT
from saddlepath.solvers.perturbation.solution import LinearSolution

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_DIFFERENCES = {"none": 0, "diff": 1, "bk": 2, "hp": 4}
# In complex numbers held at once.
_BATCH = 2**20


def is_neutral(filter: Filter) -> bool:
    """In an infinite sample, removing a linear trend removes nothing."""
    return filter.kind == "none" or (filter.kind == "hp" and math.isinf(filter.smoothing))


def _squared_gain(filter: Filter, omega: np.ndarray) -> Any:
    return 1.0 if is_neutral(filter) else filter.squared_gain(omega)


class LinearProcess:
    """The law of motion in Schur's triangular form, T = U S U*, with the unit roots first."""

    def __init__(self, solution: LinearSolution) -> None:
        T, B, G = solution.law()
        # Measured against these, units decide no threshold.
        sizes, self.sizes = solution.magnitudes()
        self.S, self.U, self.unit_roots = schur(
            T * sizes / sizes[:, None], output="complex", sort=lambda root: abs(root) >= 1 - UNIT
        )
        self.slowest = abs(self.S.diagonal()[self.unit_roots :]).max(initial=0.0)
        self.moving = np.asarray(B.any(axis=0))
        self._B = self.U.conj().T @ (B[:, self.moving] / sizes[:, None])
        self._G = (G * sizes / self.sizes[:, None]) @ self.U
        self._norms = np.maximum(np.linalg.norm(self._G, axis=1), 1.0)
        self.stationary = self.has_moments(0)
        self._G[self.stationary, : self.unit_roots] = 0.0

    def has_moments(self, differences: int) -> np.ndarray:
        """Which names are stationary once differenced that often."""
        count = self.unit_roots
        step = np.linalg.matrix_power(self.S[:count, :count] - np.eye(count), differences)
        left = np.linalg.norm(self._G[:, :count] @ step, axis=1)
        return left <= (4 * UNIT if differences else 1e-10) * self._norms

    def _transfer(self, omega: np.ndarray) -> np.ndarray:
        """H, shaped (names, frequencies, shocks), by substituting backwards."""
        z, (size, shocks) = np.exp(-1j * omega).repeat(self._B.shape[1]), self._B.shape
        Y = np.tile(self._B, len(omega))
        for i in reversed(range(size)):
            Y[i] = (Y[i] + z * (self.S[i, i + 1 :] @ Y[i + 1 :])) / (1 - z * self.S[i, i])
        return (self._G @ Y).reshape(len(self._G), len(omega), shocks) * self.sizes[:, None, None]

    def _batches(self, count: int) -> list[slice]:
        step = max(16, _BATCH // (max(self._G.shape) * max(1, self._B.shape[1])))
        return [slice(first, first + step) for first in range(0, count, step)]

    def _defined(self, filter: Filter) -> np.ndarray:
        differences = 0 if is_neutral(filter) else _DIFFERENCES[filter.kind]
        return np.where(self.has_moments(differences), 1.0, np.nan)

    def density(self, filter: Filter, omega: np.ndarray) -> np.ndarray:
        """(names, frequencies). Its integral over (-π, π) is the variance."""
        # At a unit root the gain's zero meets a pole, and the limit is taken.
        omega = np.where(omega == 0, 1e-7, omega) if self.unit_roots else omega
        with np.errstate(all="ignore"):
            parts = [
                (abs(self._transfer(omega[b])) ** 2).sum(-1) for b in self._batches(len(omega))
            ]
            power = np.hstack(parts) * _squared_gain(filter, omega) / (2 * np.pi)
        return power * self._defined(filter)[:, None]

    def covariances(self, filter: Filter, output: int, lags: int) -> tuple[np.ndarray, ...]:
        """Variances by shock, first autocovariances, and cov(x(t+j), y(t)) for j within `lags`."""
        omega, weights = self._quadrature(filter, lags)
        weights = weights * _squared_gain(filter, omega) / np.pi
        variances = np.zeros((len(self._G), len(self.moving)))
        first, cross = np.zeros(len(self._G)), np.zeros((len(self._G), 2 * lags + 1))
        for batch in self._batches(len(omega)):
            H, w = self._transfer(omega[batch]), weights[batch]
            power = H.real**2 + H.imag**2
            variances[:, self.moving] += w @ power
            first += power.sum(axis=-1) @ (w * np.cos(omega[batch]))
            turns = np.exp(1j * np.outer(omega[batch], np.arange(-lags, lags + 1)))
            cross += ((np.einsum("nfk,fk->nf", H, H[output].conj()) * w) @ turns).real
        defined = self._defined(filter)
        variances *= defined[:, None]
        # What rounding leaves of a constant must not pass for a series with correlations.
        relative = variances.sum(axis=1) / self.sizes**2
        variances[relative < 1e-23 * np.nanmax(relative, initial=0.0)] = 0.0
        return variances, first * defined, cross * defined[:, None] * defined[output]

    def _quadrature(self, filter: Filter, lags: int) -> tuple[np.ndarray, np.ndarray]:
        roots = self.S.diagonal()[self.unit_roots :]
        roots = roots[abs(roots) > 0.01]
        poles = abs(np.angle(roots)) - 1j * np.log(abs(roots))
        if filter.kind == "hp" and 0 < filter.smoothing < math.inf:
            pole = 2 * np.arcsin(np.exp(0.25j * np.pi) * filter.smoothing**-0.25 / 2)
            poles = np.append(poles, pole)
        # Lags, in the model or the filter, make the integrand oscillate.
        degree = len(self.S) + max(lags, 1) + 2 * filter.K * (filter.kind == "bk")
        edges = np.linspace(0, np.pi, 2 + math.ceil(degree * np.pi / 12))
        while True:
            middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
            near = abs(middles[:, None] - poles).min(axis=1, initial=np.inf) < 2 * halves
            if not near.any():
                break
            edges = np.sort(np.concatenate([edges, middles[near]]))
        nodes = middles[:, None] + np.outer(halves, _NODES)
        return nodes.ravel(), np.outer(halves, _WEIGHTS).ravel()
