"""Average first and second moments of dated variables, under a second-order rule in levels.

With Ē = (1 - β) Σ β^t E, from the state s(0), the laws in numerics/state_space.py become

    V = (1 - β) s(0) s(0)' + β (T V T' + B B'),    μ = (1 - β) s(0) + β (T μ + ½ (X_s : V + g_s)).

A variable lagged j periods takes its given past value for t < j, which has the weight 1 - β^j.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.linalg import matrix_power

from saddlepath.errors import SolutionError
from saddlepath.expressions.graph import Expr
from saddlepath.numerics.lyapunov import solve_lyapunov
from saddlepath.numerics.state_space import UNIT
from saddlepath.solvers.perturbation.solution import SecondOrderSolution


class Averages(NamedTuple):
    """Of the deviations d from the steady state, and of d d'."""

    first: np.ndarray
    second: np.ndarray


def _rows(solution: SecondOrderSolution, dated: Sequence[Expr]) -> list[int]:
    names = (*solution.variables, *solution.shocks)
    return [names.index(s.name) for s in dated]


def _products(
    dated: Sequence[Expr], G: np.ndarray, T: np.ndarray, V: np.ndarray, beta: float
) -> np.ndarray:
    """Ē d d', over the periods in which neither date is in the given past."""
    second = np.empty((len(dated), len(dated)))
    for (a, newer), (b, older) in product(enumerate(dated), repeat=2):
        if (gap := newer.shift - older.shift) >= 0:
            covariance = G[a] @ matrix_power(T, gap) @ V @ G[b]
            second[a, b] = second[b, a] = beta**-older.shift * covariance
    return second


def long_run(solution: SecondOrderSolution, dated: Sequence[Expr]) -> Averages:
    """NaN for what is not stationary."""
    space, rows = solution.state_space, _rows(solution, dated)
    second = _products(dated, space.G[rows], space.T, space.state_covariance, 1.0)
    return Averages(space.mean()[rows], second)


def discounted(
    solution: SecondOrderSolution, dated: Sequence[Expr], beta: float, past: Mapping[str, float]
) -> Averages:
    """From a `past` in which every variable stood still, with the shocks at their means."""
    space = solution.state_space
    assert space.second_order is not None
    T, B, G, (Xs, gs, X, g) = space.T, space.B, space.G, space.second_order
    if (slowest := beta**0.5 * abs(np.linalg.eigvals(T)).max(initial=0.0)) > 1 - UNIT / 10:
        raise SolutionError(
            "welfare is not finite: the discount factor is too near one.", remedy="Lower it."
        )
    rows, steady = _rows(solution, dated), solution.steady_state
    past = {**past, **{shock: steady[shock] for shock in solution.shocks}}
    s = solution.deviations({x: past[x.partition("(")[0]] for x in solution.at().state})
    source = (1 - beta) * np.outer(s, s) + beta * B @ B.T
    V, _ = solve_lyapunov(beta**0.5 * T, source, space.state_sizes, slowest)
    push = (1 - beta) * s + beta * (np.tensordot(Xs, V, 2) + gs) / 2
    G, mean = G[rows], np.linalg.solve(np.eye(len(T)) - beta * T, push)
    current = G @ mean + (np.tensordot(X[rows], V, 2) + g[rows]) / 2
    lags = np.array([-x.shift for x in dated], dtype=int)
    before = np.array([past[x.name] - steady[x.name] for x in dated])
    second = _products(dated, G, T, V, beta)
    for t in range(lags.max(initial=0)):
        given = lags > t
        expected = [G[i] @ matrix_power(T, max(0, t - lag)) @ s for i, lag in enumerate(lags)]
        d = np.where(given, before, expected)
        second += (1 - beta) * beta**t * np.outer(d, d) * (given[:, None] | given)
    return Averages((1 - beta**lags) * before + beta**lags * current, second)
