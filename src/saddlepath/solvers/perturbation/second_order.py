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

from saddlepath.errors import InputError, SolutionError, warn
from saddlepath.interface import option
from saddlepath.numerics.lyapunov import scaled_schur
from saddlepath.solvers.perturbation.derivatives import hessian_entries
from saddlepath.solvers.perturbation.expansion import TaylorExpansion
from saddlepath.solvers.perturbation.qz import StableRule
from saddlepath.solvers.perturbation.state_space import impact_of, transition_of
from saddlepath.text import Text

MAX_COEFFICIENTS = 10**8


def second_order_terms(
    expansion: TaylorExpansion, rule: StableRule
) -> tuple[np.ndarray, np.ndarray]:
    """X, shaped (variables, s, s), and g."""
    timing, (n, size) = expansion.layout.timing, rule.G.shape
    if n * size**2 > MAX_COEFFICIENTS:
        raise InputError(
            Text(
                "{n:,} variables and {size:,} states and shocks make {coefficients:.3g} "
                "second-order coefficients, over the limit of {max_coefficients:,}.",
                n=n,
                size=size,
                coefficients=n * size**2,
                max_coefficients=MAX_COEFFICIENTS,
            ),
            remedy=Text("Use {method_option}.", method_option=option("--method", "linear")),
        )
    T = transition_of(rule.G[timing.lagged], expansion.rho)
    impact = impact_of(timing.m, expansion.factor)
    curvature, risk = _contracted(expansion, *_loadings(expansion, rule.G, T, impact))
    sizes = np.r_[expansion.sizes[timing.lagged], np.ones(len(expansion.rho))]
    K, led = rule.divide(timing.split(expansion.jacobian)[2]), timing.led
    X = -rule.divide(curvature.reshape(n, -1)).reshape(n, size, size)
    ahead = _solve_sylvester(K[led], X[led], T, expansion.sizes[led], sizes)
    X -= np.tensordot(K, T.T @ ahead @ T, 1)
    g = -rule.divide(risk[:, None])[:, 0] - K @ np.tensordot(ahead, impact @ impact.T, 2)
    g -= K @ np.linalg.solve(np.eye(timing.f) + K[led], g[led])
    _warn_of_rounding(expansion, rule.G, X, T @ impact)
    return (X + X.swapaxes(1, 2)) / 2, g


def _warn_of_rounding(
    expansion: TaylorExpansion, G: np.ndarray, X: np.ndarray, s: np.ndarray
) -> None:
    """States that move together can have huge coefficients, which cancel at a typical s."""
    timing = expansion.layout.timing
    terms = np.tensordot(abs(X), abs(s @ s.T), 2)
    error = 1e-16 * (terms + abs(G[:, : timing.m]) @ terms[timing.lagged]) / expansion.sizes
    if error.max() > 1e-7:
        warn(
            Text(
                "the second-order coefficients are huge and nearly cancel, so rounding may move "
                "means and paths by up to {largest:.0e} of a steady state.",
                largest=error.max(),
            ),
            expansion.model.economy.place(),
            remedy=Text(
                "If states enter only through one combination, such as net worth, make that the "
                "state."
            ),
        )


def _loadings(
    expansion: TaylorExpansion, G: np.ndarray, T: np.ndarray, impact: np.ndarray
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
    expansion: TaylorExpansion, on_state: np.ndarray, on_news: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """H(Λ·, Λ·) and Σ_h H : Ψ_h Ψ_h', an equation at a time, from its few entries."""
    hessian = hessian_entries(expansion.layout)
    entries = zip(hessian.keys, expansion.evaluated(hessian), strict=True)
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


def _solve_sylvester(
    K: np.ndarray, right: np.ndarray, T: np.ndarray, led_sizes: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """X such that X + K X(T·, T·) = right. It sums a series by the doubling algorithm."""
    if not right.size:
        return right
    K, rows, rows_back = scaled_schur(K, led_sizes)
    T, columns, columns_back = scaled_schur(T, sizes)
    right = np.tensordot(rows_back, columns.T @ right @ columns, 1)
    X, discount, power = right, -K, T
    with np.errstate(all="ignore"):
        for _ in range(50):
            more = np.tensordot(discount, power.T @ X @ power, 1)
            X = X + more
            if (abs(more) <= 1e-15 * abs(X) + 1e-25 * abs(X).max()).all():
                break
            discount, power = discount @ discount, power @ power
        residual = X + np.tensordot(K, T.T @ X @ T, 1) - right
        if not abs(residual).max() <= 1e-8 * abs(X).max() * max(1.0, abs(K).max()):
            raise SolutionError(
                Text(
                    "the second-order terms cannot be found accurately: a stable and an unstable "
                    "root may both be too near one."
                ),
                remedy=Text("Use {method_option}.", method_option=option("--method", "linear")),
            )
    return np.tensordot(rows, columns_back.T @ X @ columns_back, 1)
