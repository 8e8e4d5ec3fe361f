"""Means of a second-order solution (see local_paths.py), which need only first-order variances.

With V = E s s', the mean of the state obeys μ(t+1) = T μ(t) + ½ (X_s : V(t) + g_s), and

    E v = G μ + ½ (X : V + g).

Without unit roots V is constant in the long run. With them V(t) grows by the same matrix each
period, and a stationary variable has a mean if that growth cancels out of E v.
"""

from __future__ import annotations

import numpy as np

from saddlepath.simulation.spectral import LinearProcess
from saddlepath.solvers.perturbation.solution import SecondOrderSolution
from saddlepath.solvers.perturbation.state_space import triangular


def summed(
    T: np.ndarray, V: np.ndarray, sizes: np.ndarray, slowest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Σ T^j V T'^j until a root of modulus `slowest` has died out, and the next term."""
    power, U, inverse = triangular(T, sizes)
    total = V = inverse @ V @ inverse.T
    left = max(slowest, 0.9)
    while left > 1e-20:
        total, power, left = total + power @ total @ power.T, power @ power, left**2
    return U @ total @ U.T, U @ power @ V @ power.T @ U.T


def long_run_means(solution: SecondOrderSolution, process: LinearProcess) -> np.ndarray:
    """In levels, for the variables and the shocks. NaN where there is none."""
    (T, B, G), ((Xs, gs), (X, g)) = solution.law(), solution.curvature()
    names = (*solution.variables, *solution.shocks)
    count, sizes = process.unit_roots, solution.magnitudes()[0]
    U, S = process.U[:, count:], process.S[count:, count:]
    V, growth = summed(T, B @ B.T, sizes, process.slowest)
    # Sums a constant push on the state over time, leaving out the unit roots.
    gather = (U @ np.linalg.solve(np.eye(len(S)) - S, U.conj().T)).real * sizes[:, None] / sizes
    trend = gather @ np.tensordot(Xs, growth, 2) / 2
    state = gather @ ((np.tensordot(Xs, V, 2) + gs) / 2 - trend)
    deviations = G @ state + (np.tensordot(X, V, 2) + g) / 2
    drift = abs(G @ trend + np.tensordot(X, growth, 2) / 2) / process.sizes
    settles = process.stationary & (drift <= 1e-7 * (growth.diagonal() / sizes**2).sum() + 1e-15)
    centre = np.array([solution.steady_state[name] for name in names])
    logged = np.array([solution.units[name] == "log" for name in names])
    # E exp(v̂) = 1 + E v̂ + ½ E v̂², to the second order.
    relative = deviations + ((G @ V) * G).sum(axis=1) / 2
    return np.where(settles, centre + np.where(logged, centre * relative, deviations), np.nan)
