"""The first-order law of s = (x(t-1), z(t)):   s(t+1) = T s(t) + B ε(t+1),   Var ε = I."""

from __future__ import annotations

import numpy as np


def transition_of(state_rule: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """T, from the rows (P Q) and the shocks' persistence."""
    m = len(state_rule)
    return np.block([[state_rule], [np.zeros((len(rho), m)), np.diag(rho)]])


def impact_of(states: int, factor: np.ndarray) -> np.ndarray:
    """B, from the Cholesky factor of the innovations' covariance."""
    return np.vstack([np.zeros((states, len(factor))), factor])
