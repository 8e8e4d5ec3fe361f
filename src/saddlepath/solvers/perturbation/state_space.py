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


def triangular(T: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """S, U and the inverse of U in T = U S U⁻¹, from the real Schur form in units of `sizes`.

    T may have huge entries and small roots. Squaring it then loses digits, and squaring S does not.
    """
    from scipy.linalg import schur

    S, U = schur(T * sizes / sizes[:, None])
    return S, U * sizes[:, None], U.T / sizes
