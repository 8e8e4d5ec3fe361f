"""Second-order terms, in levels: v(t) = G s + ½ X(s, s) + ½ g, with s = (x(t-1), z(t)).

To the first order E_t s(t+1) = T s, and each dated symbol is Λ s plus a loading Ψ_h on the
innovations of each later period t + h. With H the equations' Hessian, and M as in qz.py,

    M X + lead X[f](T·, T·) = -H(Λ·, Λ·),
    M g + lead g[f] = -lead X[f] : Σ - Σ_h H : Ψ_h Ψ_h',

where Σ is the covariance of the innovations to s, and ":" sums the products of entries. The
sum over h makes leads beyond one exact, although auxiliary variables hold only expectations.
"""

from __future__ import annotations

from itertools import groupby

import numpy as np

from saddlepath.errors import InputError, SolutionError
from saddlepath.solvers.local.expansion import Expansion
from saddlepath.solvers.local.qz import Rule
from saddlepath.solvers.local.slopes import second_slopes
from saddlepath.solvers.local.state_space import impact_of, transition_of

MAX_COEFFICIENTS = 10**8


def second_order_terms(expansion: Expansion, rule: Rule) -> tuple[np.ndarray, np.ndarray]:
    """X, shaped (variables, s, s), and g."""
    timing, (n, size) = expansion.layout.timing, rule.G.shape
    if n * size**2 > MAX_COEFFICIENTS:
        raise InputError(
            f"{n:,} variables and {size:,} states and shocks make {n * size**2:.3g} second-order "
            f"coefficients, over the limit of {MAX_COEFFICIENTS:,}. Use --method linear."
        )
    T = transition_of(rule.G[timing.lagged], expansion.rho)
    impact = impact_of(timing.m, expansion.factor)
    curvature, risk = _contracted(expansion, *_loadings(expansion, rule.G, T, impact))
    K, led = rule.divide(timing.split(expansion.jacobian)[2]), timing.led
    X = -rule.divide(curvature.reshape(n, -1)).reshape(n, size, size)
    ahead = _discounted(K[led], X[led], T, expansion.sizes[timing.lagged])
    X -= np.tensordot(K, T.T @ ahead @ T, 1)
    g = -rule.divide(risk[:, None])[:, 0] - K @ np.tensordot(ahead, impact @ impact.T, 2)
    g -= K @ np.linalg.solve(np.eye(timing.f) + K[led], g[led])
    return (X + X.swapaxes(1, 2)) / 2, g


def _loadings(
    expansion: Expansion, G: np.ndarray, T: np.ndarray, impact: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Λ, and the Ψ_h side by side: a row for each dated symbol."""
    layout, unit = expansion.layout, np.eye(len(T))
    furthest = max(0, *(s.shift for s in layout.symbols))
    on_state = np.zeros((len(layout.symbols), len(T)))
    on_news = np.zeros((len(layout.symbols), furthest, impact.shape[1]))
    for i, s in enumerate(layout.symbols):
        if s.shift < 0:
            row = unit[layout.column(s)]
        elif s.name in layout.shocks:
            row = unit[layout.timing.m + layout.shocks.index(s.name)]
        else:
            row = G[layout.position(s.name)]
        for h in reversed(range(s.shift)):
            on_news[i, h], row = row @ impact, row @ T
        on_state[i] = row
    return on_state, on_news.reshape(len(on_news), -1)


def _contracted(
    expansion: Expansion, on_state: np.ndarray, on_news: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """H(Λ·, Λ·) and Σ_h H : Ψ_h Ψ_h', an equation at a time, from its few entries."""
    slopes = second_slopes(expansion.layout)
    entries = zip(slopes.keys, expansion.evaluated(slopes), strict=True)
    n, size = expansion.layout.timing.n, on_state.shape[1]
    curvature, risk = np.zeros((n, size, size)), np.zeros(n)
    for row, group in groupby(entries, key=lambda entry: entry[0][0]):
        keys, values = zip(*group, strict=True)
        _, a, b = np.array(keys).T
        weights = (np.where(a == b, 0.5, 1.0) * values)[:, None]
        half = on_state[a].T @ (weights * on_state[b])
        curvature[row] = half + half.T
        risk[row] = 2 * (weights * on_news[a] * on_news[b]).sum()
    return curvature, risk


def _discounted(K: np.ndarray, right: np.ndarray, T: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """X such that X + K X(T·, T·) = right. It is a series, whose length each step doubles."""
    scale = np.concatenate([sizes, np.ones(len(T) - len(sizes))])
    scale = np.outer(scale, scale)

    def largest(terms: np.ndarray) -> np.ndarray:
        return abs(terms * scale).max(axis=(1, 2), initial=0.0)

    X, discount, power = right, -K, T
    with np.errstate(all="ignore"):
        for _ in range(50):
            more = np.tensordot(discount, power.T @ X @ power, 1)
            X = X + more
            if (largest(more) <= 1e-15 * largest(X)).all():
                break
            discount, power = discount @ discount, power @ power
        residual = largest(X + np.tensordot(K, T.T @ X @ T, 1) - right)
        if not (residual <= 1e-8 * (largest(X) + abs(K) @ largest(X)) + 1e-14).all():
            raise SolutionError(
                "the second-order terms do not converge, because stable and unstable roots are "
                "both too near one. Use --method linear."
            )
    return X
