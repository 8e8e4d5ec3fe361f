"""Standard errors of matched parameters, from the sampling error of the data's moments.

With G the Jacobian of the weighted gaps, an error e in those gaps moves the parameters by
-(G'G)⁻¹ G' e. This is the sandwich formula, which holds for any weights.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from saddlepath.estimation.matching.trials import Trials
from saddlepath.solvers.methods import LOCAL


def standard_errors(
    trials: Trials,
    x: np.ndarray,
    bounds: np.ndarray,
    free: np.ndarray,
    weights: Mapping[str, float],
    noise: Mapping[str, np.ndarray],
) -> np.ndarray:
    """NaN for what is not `free`. The covariance of two gaps is noise[a] @ noise[b]."""
    errors, (low, high) = np.full(len(x), np.nan), bounds
    if not noise or not free.any():
        return errors
    # A global method's moments are not smooth on a small scale.
    share = 1e-5 if trials.row(x).method in (*LOCAL, None) else 1e-2
    moves = np.diag(share * (high - low))[free]
    ahead, behind = (x + moves).clip(low, high), (x - moves).clip(low, high)
    slopes = (trials.weighted_gaps(ahead) - trials.weighted_gaps(behind)).T
    if np.isfinite(slopes).all() and np.linalg.matrix_rank(slopes) == len(moves):
        exact = 0 * next(iter(noise.values()))
        gaps = np.array([np.sqrt(weights[key]) * noise.get(key, exact) for key in trials.keys])
        spreads = np.linalg.norm(np.linalg.lstsq(slopes, gaps)[0], axis=1)
        errors[free] = spreads * (ahead - behind).sum(axis=1)
    return errors
