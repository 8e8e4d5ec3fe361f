"""A finite moving average, v(t) = sum_j M_j ε(t - j), as a state space.

The state holds each innovation at every lag, so it is large. Responses, samples and the spectrum
come from the weights M_j directly.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from saddlepath.numerics.state_space import SchurForm, StateSpace


class MovingAverage(StateSpace):
    def __init__(self, weights: np.ndarray, sizes: np.ndarray) -> None:
        """`weights` is shaped (innovations, v, lags). The state is ordered by lag."""
        self.weights, (count, rows, lags) = weights, weights.shape
        size, G = count * lags, weights.transpose(1, 2, 0).reshape(rows, -1)
        super().__init__(np.eye(size, k=-count), np.eye(size, count), G, np.ones(size), sizes)

    @cached_property
    def schur(self) -> SchurForm:
        return _Nilpotent(self.weights)

    @property
    def state_covariance(self) -> np.ndarray:
        return np.eye(len(self.T))

    def responses(self, state: np.ndarray, periods: int) -> np.ndarray:
        later = max(0, periods - self.weights.shape[2])
        return np.pad(self.weights[..., :periods], ((0, 0), (0, 0), (0, later)))

    def sample(
        self,
        state: np.ndarray,
        fixed: np.ndarray,
        burn: int,
        periods: int,
        count: int,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """From a state of zero."""
        from scipy.fft import irfft, next_fast_len, rfft

        innovations, rows, lags = self.weights.shape
        burn = min(burn, lags)
        length = next_fast_len(burn + periods + lags, real=True)
        gains, paths = rfft(self.weights, length), np.empty((count, rows, periods))
        for path in paths:
            draws = rfft(rng.standard_normal((burn + periods, innovations)).T, length)
            path[:] = irfft((gains * draws[:, None]).sum(axis=0), length)[:, burn : burn + periods]
        return paths


class _Nilpotent(SchurForm):
    """All the roots are zero, so nothing needs to be decomposed."""

    def __init__(self, weights: np.ndarray) -> None:
        self.unit_roots, self.stable_roots, self.slowest = 0, np.zeros(0), 0.0
        self.moving = np.asarray(weights.any(axis=(1, 2)))
        self.stationary, self._weights = np.ones(weights.shape[1], bool), weights[self.moving]

    def has_moments(self, differences: int) -> np.ndarray:
        return self.stationary

    def transfer(self, omega: np.ndarray) -> np.ndarray:
        turns = np.exp(-1j * np.outer(np.arange(self._weights.shape[2]), omega))
        return (self._weights @ turns).transpose(1, 2, 0)
