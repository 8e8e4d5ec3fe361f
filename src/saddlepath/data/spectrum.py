"""The spectral density of a sample, by Bartlett's lag window.

    s(ω) = [γ(0) + 2 Σ (1 - j/M) γ(j) cos(jω)] / 2π,    j = 1 … M - 1,    M = ⌈2 √T⌉

γ are the sample autocovariances (over T). The estimate is never negative, and its integral
over (-π, π) is γ(0).
"""

from __future__ import annotations

import math

import numpy as np

FREQUENCIES = np.linspace(0, np.pi, 129)


def sample_spectrum(x: np.ndarray, frequencies: np.ndarray = FREQUENCIES) -> np.ndarray:
    """The density at each ω in radians. Time runs along the last axis."""
    T = x.shape[-1]
    M = min(T, math.ceil(2 * math.sqrt(T)))
    transform = np.fft.rfft(x - x.mean(axis=-1, keepdims=True), 2 * T)
    gamma = np.fft.irfft(abs(transform) ** 2)[..., :M] / T
    j = np.arange(M)
    weights = np.where(j == 0, 1, 2 * (1 - j / M))
    return np.maximum((gamma * weights) @ np.cos(np.outer(j, frequencies)), 0) / (2 * np.pi)
