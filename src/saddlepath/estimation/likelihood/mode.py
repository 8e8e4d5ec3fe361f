"""The mode, its standard errors, Laplace's approximation, and what the data do not identify."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from saddlepath.estimation.likelihood.density import Likelihood
from saddlepath.numerics.mode_search import Curvature, find_mode
from saddlepath.progress import progress

# Differences of the densities are good to about this share of their size.
_FLAT = 1e-5


class ModeSummary(NamedTuple):
    x: np.ndarray
    # NaN for a parameter that has no standard error.
    covariance: np.ndarray
    log_likelihood: float
    log_posterior: float
    laplace: float
    # False if the point is not a maximum.
    converged: bool
    on_bound: Sequence[str]
    # Those that cannot move without leaving the region that has a solution.
    on_edge: Sequence[str]
    unidentified: Sequence[str]


def summarized_mode(f: Likelihood, iterations: int | None) -> ModeSummary:
    calls, usual = 0, 150 * len(f.names) + 10 * len(f.names) ** 2

    def counted(x: np.ndarray) -> float:
        nonlocal calls
        calls += 1
        report(calls / (calls + usual / 3))
        return f.log_posterior(x)

    with progress("Finding the mode") as report:
        x, curvature, converged = find_mode(counted, f.start, f.box, f.scales, iterations)
    ridges = _ridges(f, x, curvature)
    unidentified = np.linalg.norm(ridges, axis=1) > 0.02
    covariance, laplace = np.full((len(x), len(x)), np.nan), math.nan
    # A prior with a peak gives a standard error where the data give none.
    flat = np.array([not prior or prior.family == "uniform" for prior in f.priors])
    if converged:
        covariance = _covariance(curvature, ridges, flat)
        converged = not (covariance.diagonal() < 0).any()
    if not converged:
        covariance[:] = np.nan
    if all(f.priors) and np.isfinite(covariance).all():
        laplace = f.log_posterior(x) + np.linalg.slogdet(2 * math.pi * covariance)[1] / 2
    marked = (curvature.on_bound, curvature.blocked, unidentified)
    on_bound, on_edge, free = (np.array(f.names)[marks].tolist() for marks in marked)
    densities = f.log_likelihood(x), f.log_posterior(x), float(laplace)
    return ModeSummary(x, covariance, *densities, converged, on_bound, on_edge, free)


def _ridges(f: Likelihood, x: np.ndarray, curvature: Curvature) -> np.ndarray:
    """Columns that span the directions in which no period's density changes, in units of steps."""
    moving = np.flatnonzero(curvature.moving)
    moves = (curvature.steps * np.eye(len(x)))[moving] / 10
    scores = np.array([f.log_densities(x + move) - f.log_densities(x - move) for move in moves])
    if not len(moving) or not np.isfinite(scores).all():
        return np.zeros((len(x), 0))
    sizes = np.linalg.norm(scores, axis=1)
    idle = sizes < 1e-10
    scores[idle], sizes[idle] = 0.0, 1.0
    scores /= sizes[:, None]
    strengths, directions = np.linalg.eigh(scores @ scores.T)
    ridges = np.zeros((len(x), int((strengths < _FLAT**2).sum())))
    ridges[moving] = directions[:, : ridges.shape[1]]
    return ridges


def _covariance(curvature: Curvature, ridges: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """The inverse of the information. It is negative somewhere if the point is no maximum.

    Parameters on a bound are held there. So is one on each ridge that no prior bends, which
    leaves the standard errors of the parameters outside the ridge as they are.
    """
    kept, unknown = curvature.moving, ~curvature.moving
    _, strengths, directions = np.linalg.svd(np.vstack([ridges[~flat], 0 * ridges]))
    for ridge in (level := directions[strengths < 0.02] @ ridges.T):
        unknown |= abs(ridge) > 0.02
        kept[held := abs(ridge).argmax()] = False
        level -= np.outer(level[:, held] / ridge[held], ridge)
    covariance, steps = np.full(curvature.information.shape, np.nan), curvature.steps[kept]
    roots, vectors = np.linalg.eigh(curvature.information[kept][:, kept] * np.outer(steps, steps))
    if roots.min(initial=1.0) <= 0:
        return -np.ones_like(covariance)
    covariance[np.ix_(kept, kept)] = (vectors / roots) @ vectors.T * np.outer(steps, steps)
    covariance[unknown], covariance[:, unknown] = np.nan, np.nan
    return covariance
