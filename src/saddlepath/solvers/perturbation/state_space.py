"""The first-order law of s = (x(t-1), z(t)):   s(t+1) = T s(t) + B ε(t+1),   Var ε = I."""

from __future__ import annotations

import numpy as np


def transition_of(state_rule: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """T, from the rows (P Q) and the shocks' persistence."""
    T = np.diag(np.concatenate([np.zeros(len(state_rule)), rho]))
    T[: len(state_rule)] = state_rule
    return T


def impact_of(states: int, factor: np.ndarray) -> np.ndarray:
    """B, from the Cholesky factor of the innovations' covariance."""
    return np.concatenate([np.zeros((states, len(factor))), factor])
