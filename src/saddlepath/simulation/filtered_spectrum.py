"""Exact second moments of a state space, raw or filtered, from its spectrum.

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

from saddlepath.data.filters import Filter
from saddlepath.numerics.state_space import StateSpace

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_DIFFERENCES = {"none": 0, "diff": 1, "bk": 2, "hp": 4}
# In complex numbers held at once.
_BATCH = 2**20


def is_neutral(filter: Filter) -> bool:
    """In an infinite sample, removing a linear trend removes nothing."""
    return filter.kind == "none" or (filter.kind == "hp" and math.isinf(filter.smoothing))


class FilteredSpectrum:
    def __init__(self, space: StateSpace, filter: Filter) -> None:
        self.space, self.form, self.filter = space, space.schur, filter
        differences = 0 if is_neutral(filter) else _DIFFERENCES[filter.kind]
        self._defined = np.where(self.form.has_moments(differences), 1.0, np.nan)

    def _squared_gain(self, omega: np.ndarray) -> Any:
        return 1.0 if is_neutral(self.filter) else self.filter.squared_gain(omega)

    def _batches(self, count: int) -> list[slice]:
        step = max(16, _BATCH // (max(self.space.G.shape) * max(1, self.form.moving.sum())))
        return [slice(first, first + step) for first in range(0, count, step)]

    def density(self, omega: np.ndarray) -> np.ndarray:
        """(names, frequencies). Its integral over (-π, π) is the variance."""
        # At a unit root the gain's zero meets a pole, and the limit is taken.
        omega = np.where(omega == 0, 1e-7, omega) if self.form.unit_roots else omega
        with np.errstate(all="ignore"):
            parts = [
                (abs(self.form.transfer(omega[b])) ** 2).sum(-1) for b in self._batches(len(omega))
            ]
            power = np.hstack(parts) * self._squared_gain(omega) / (2 * np.pi)
        return power * self._defined[:, None]

    def covariances(self, output: int, lags: int) -> tuple[np.ndarray, ...]:
        """Variances by shock, first autocovariances, and cov(x(t+j), y(t)) for j within `lags`."""
        omega, weights = self._quadrature(lags)
        weights = weights * self._squared_gain(omega) / np.pi
        variances = np.zeros((len(self.space.G), len(self.form.moving)))
        first, cross = np.zeros(len(self.space.G)), np.zeros((len(self.space.G), 2 * lags + 1))
        for batch in self._batches(len(omega)):
            H, w = self.form.transfer(omega[batch]), weights[batch]
            power = H.real**2 + H.imag**2
            variances[:, self.form.moving] += w @ power
            first += power.sum(axis=-1) @ (w * np.cos(omega[batch]))
            turns = np.exp(1j * np.outer(omega[batch], np.arange(-lags, lags + 1)))
            cross += ((np.einsum("nfk,fk->nf", H, H[output].conj()) * w) @ turns).real
        defined = self._defined
        variances *= defined[:, None]
        # What rounding leaves of a constant must not pass for a series with correlations.
        relative = variances.sum(axis=1) / self.space.sizes**2
        variances[relative < 1e-23 * np.nanmax(relative, initial=0.0)] = 0.0
        return variances, first * defined, cross * defined[:, None] * defined[output]

    def _quadrature(self, lags: int) -> tuple[np.ndarray, np.ndarray]:
        filter, roots = self.filter, self.form.stable_roots
        roots = roots[abs(roots) > 0.01]
        poles = abs(np.angle(roots)) - 1j * np.log(abs(roots))
        if filter.kind == "hp" and 0 < filter.smoothing < math.inf:
            pole = 2 * np.arcsin(np.exp(0.25j * np.pi) * filter.smoothing**-0.25 / 2)
            poles = np.append(poles, pole)
        # Lags, in the model or the filter, make the integrand oscillate.
        degree = len(self.space.T) + max(lags, 1) + 2 * filter.K * (filter.kind == "bk")
        edges = np.linspace(0, np.pi, 2 + math.ceil(degree * np.pi / 12))
        while True:
            middles, radii = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
            near = abs(middles[:, None] - poles).min(axis=1, initial=np.inf) < 2 * radii
            if not near.any():
                break
            edges = np.sort(np.concatenate([edges, middles[near]]))
        nodes = middles[:, None] + np.outer(radii, _NODES)
        return nodes.ravel(), np.outer(radii, _WEIGHTS).ravel()
