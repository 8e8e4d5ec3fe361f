"""The discrete Lyapunov equation V = T V T' + Q, by doubling in Schur's triangular form."""

from __future__ import annotations

import numpy as np


def scaled_schur(T: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """S, U and the inverse of U in T = U S U⁻¹, from the real Schur form in units of `sizes`.

    T may have huge entries and small roots. Squaring it then loses digits, and squaring S does not.
    """
    from scipy.linalg import schur

    S, U = schur(T * sizes / sizes[:, None])
    return S, U * sizes[:, None], U.T / sizes


def solve_lyapunov(
    T: np.ndarray, Q: np.ndarray, sizes: np.ndarray, slowest: float
) -> tuple[np.ndarray, np.ndarray]:
    """V = Σ T^j Q T'^j until a root of modulus `slowest` has died out, and the next term.

    The next term is zero unless T has unit roots. It is then the growth of V in each period.
    """
    power, U, inverse = scaled_schur(T, sizes)
    total = Q = inverse @ Q @ inverse.T
    left = max(slowest, 0.9)
    while left > 1e-20:
        total, power, left = total + power @ total @ power.T, power @ power, left**2
    return U @ total @ U.T, U @ power @ Q @ power.T @ U.T


def quick_lyapunov(T: np.ndarray, Q: np.ndarray) -> np.ndarray | None:
    """V by doubling T as it is. None if a root is near one, or if that lost digits."""
    V, power = Q, T
    with np.errstate(all="ignore"):
        for step in range(22):
            V, power = V + power.dot(V).dot(power.T), power.dot(power)
            if step > 3 and np.vdot(power, power) < 1e-20:
                scales = np.sqrt(abs(V.diagonal()) + 1e-20 * V.trace())
                accurate = abs(T.dot(V).dot(T.T) + Q - V) <= 1e-12 * scales * scales[:, None]
                return (V + V.T) / 2 if accurate.all() else None
    return None
