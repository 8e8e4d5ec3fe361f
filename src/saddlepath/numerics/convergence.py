"""What Markov chains say about their own convergence, and about the target's total mass.

R-hat and the effective sample size are the rank-normalised, split ones of Vehtari, Gelman,
Simpson, Carpenter and Bürkner (2021). Draws of one quantity are shaped (chains, steps).
"""

from __future__ import annotations

import math

import numpy as np


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Of each half of each chain. Equal draws share their mean rank."""
    from scipy.special import ndtri

    half = draws.shape[1] // 2
    halves = np.vstack([draws[:, :half], draws[:, -half:]])
    _, which, counts = np.unique(halves, return_inverse=True, return_counts=True)
    ranks = counts.cumsum() - (counts - 1) / 2
    return ndtri((ranks - 0.375) / (halves.size + 0.25))[which].reshape(halves.shape)


def _variances(z: np.ndarray) -> tuple[float, float]:
    """Within the chains, and in all."""
    return z.var(axis=1, ddof=1).mean(), z.var(axis=1).mean() + z.mean(axis=1).var(ddof=1)


def r_hat(draws: np.ndarray) -> float:
    """Near one if the chains agree in their centre and in their spread."""
    pairs = [_variances(_normal_scores(x)) for x in (draws, abs(draws - np.median(draws)))]
    return max(math.sqrt(total / within) if within > 1e-20 else math.inf for within, total in pairs)


def effective_size(draws: np.ndarray) -> float:
    """How many independent draws would give the centre as precisely."""
    z = _normal_scores(draws)
    (within, total), steps = _variances(z), z.shape[1]
    if within < 1e-20:
        return 1.0
    power = abs(np.fft.rfft(z - z.mean(axis=1, keepdims=True), 2 * steps)) ** 2
    correlations = 1 - (within - np.fft.irfft(power.mean(axis=0))[:steps] / steps) / total
    correlations[0] = 1.0
    # Geyer's rule: sum pairs while they are positive, and let none exceed the one before.
    pairs = np.minimum.accumulate(correlations[: steps // 2 * 2].reshape(-1, 2).sum(axis=1))
    return z.size / max(2 * pairs[pairs > 0].sum() - 1, 1 / math.log10(z.size))


def log_total_mass(points: np.ndarray, log_densities: np.ndarray) -> float:
    """Geweke's modified harmonic mean, from a row for each draw. NaN if there are too few."""
    from scipy.special import chdtri, logsumexp

    (count, size), deviations = points.shape, points - points.mean(axis=0)
    try:
        root = np.linalg.cholesky(deviations.T @ deviations / count)
    except np.linalg.LinAlgError:
        return math.nan
    distances = (np.linalg.solve(root, deviations.T) ** 2).sum(axis=0)
    normal = -(size * math.log(2 * math.pi) + distances) / 2 - np.log(root.diagonal()).sum()
    kept = 0.9
    inside = distances < chdtri(size, 1 - kept)
    return float(math.log(kept * count) - logsumexp((normal - log_densities)[inside]))
