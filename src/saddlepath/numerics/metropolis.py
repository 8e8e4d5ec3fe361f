"""Metropolis-Hastings with a proposal that tunes itself: Crank-Nicolson steps under a Student's t.

With a t distribution of centre m and scale L L' fitted to the target, the proposal is

    u' = m + √(1 - β²) (u - m) + β √s L ξ,    ξ normal,

where s is drawn from the t's mixing distribution given u. This leaves the t unchanged, so a move
is accepted by the ratio of the target to the t (Grumitt, Karamanis and Seljak 2024). With β = 1 the
proposals are independent, and with a small β they are a random walk.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# Heavy tails keep a chain from resting where the target is wider than the fit.
_FREEDOM = 5
_ACCEPTANCE = 0.3
# This share of the steps is shorter, so that a chain also moves where the t fits badly.
_SHORT = 0.15


class Proposal(NamedTuple):
    centre: np.ndarray
    root: np.ndarray
    # β.
    step: float


def metropolis(
    f: Callable[[np.ndarray], float],
    u: np.ndarray,
    density: float,
    proposal: Proposal,
    steps: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The next points of a chain, and the log density f at each. `density` is f(u)."""
    (centre, root, step), size = proposal, len(u)
    points, densities, power = np.empty((steps, size)), np.empty(steps), (_FREEDOM + size) / 2
    z = np.linalg.solve(root, u - centre)
    lengths = np.where(rng.random(steps) < _SHORT, step / 3, step)
    noise = rng.standard_normal((steps, size)) / np.sqrt(2 * rng.gamma(power, size=(steps, 1)))
    for k, threshold in enumerate(-rng.standard_exponential(steps)):
        spread, length = _FREEDOM + z @ z, lengths[k]
        trial = math.sqrt(1 - length**2) * z + length * math.sqrt(spread) * noise[k]
        value = f(point := centre + root @ trial)
        if threshold < value - density + power * math.log((_FREEDOM + trial @ trial) / spread):
            u, z, density = point, trial, value
        points[k], densities[k] = u, density
    return points, densities


def refitted(proposal: Proposal, chains: np.ndarray, acceptance: float) -> Proposal:
    """Nearer to the draws, shaped (chains, steps, entries). The recent `acceptance` sets β."""
    jumps, draws = np.diff(chains, axis=1), chains.reshape(-1, chains.shape[2])
    step = proposal.step * math.exp(2 * (acceptance - _ACCEPTANCE))
    # About as many independent draws as an autoregression with these jumps would have.
    effective = (
        len(draws) * np.mean((jumps**2).mean(axis=(0, 1)) / (draws.var(axis=0) + 1e-300)) / 3
    )
    weight = min(effective / (effective + 4 * draws.shape[1]), 0.95)
    centre = proposal.centre + weight * (draws.mean(axis=0) - proposal.centre)
    covariance = (1 - weight) * proposal.root @ proposal.root.T
    covariance += weight * (draws - centre).T @ (draws - centre) / len(draws)
    return Proposal(centre, np.linalg.cholesky(covariance), min(step, 1.0))
