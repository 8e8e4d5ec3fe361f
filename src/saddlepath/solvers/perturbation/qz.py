"""The stable solution of a linear model with expectations, by the ordered QZ decomposition.

With n variables v, of which x are those that appear lagged and f those that appear led,

    0 = E_t[ lag x(t-1) + now v(t) + lead f(t+1) + shock z(t) ],    E_t z(t+1) = N z(t).

A QR step removes the variables that are neither. The rest is a pencil E w(t+1) = F w(t) in
w(t) = (x(t-1), f(t)), whose stable subspace must have the dimension of x, and then gives
f(t) = W x(t-1). With M = now + lead W (in the columns of x), the rule v = G (x(t-1), z) is

    M G_x = -lag,    M G_z + lead G_z[f] N = -shock.

LAPACK is called directly, since SciPy's wrappers cost more than a small model's algebra.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from saddlepath.numerics.lapack import lapack
from saddlepath.numerics.state_space import UNIT

_SINGULAR = 1e-11
_RESIDUAL = 1e-8


class Timing:
    """Which variables are lagged and which are led, and so where each stands in the pencil."""

    def __init__(self, n: int, lagged: Sequence[int], led: Sequence[int]) -> None:
        self.n, self.m, self.f = n, len(lagged), len(led)
        self.lagged, self.led = np.array(lagged, dtype=np.intp), np.array(led, dtype=np.intp)
        state = {variable: i for i, variable in enumerate(lagged)}
        self.static = np.array(sorted(set(range(n)) - {*lagged, *led}), dtype=np.intp)
        self.columns = np.concatenate([self.lagged, np.arange(n), self.led])
        self.only_led = np.array([v not in state for v in led], dtype=float)
        # A variable that is both stands twice in w, and a row ties the two together.
        ties = [(state[v], self.m + i) for i, v in enumerate(led) if v in state]
        self.E, self.F = np.zeros((2, self.m + self.f, self.m + self.f))
        for row, (as_state, as_led) in enumerate(ties, n - len(self.static)):
            self.E[row, as_state] = self.F[row, as_led] = 1.0

    def split(self, jacobian: np.ndarray) -> tuple[np.ndarray, ...]:
        """The blocks lag, now, lead and shock, which stand side by side."""
        a, b, c = self.m, self.m + self.n, self.m + self.n + self.f
        return jacobian[:, :a], jacobian[:, a:b], jacobian[:, b:c], jacobian[:, c:]


Fault = Literal["indeterminate", "explosive", "rank", "singular", "inaccurate"]


@dataclass
class NoUniqueRule(Exception):
    """What `diagnosis.explain` turns into a message. `jacobian` is the balanced one."""

    fault: Fault
    jacobian: np.ndarray
    roots: np.ndarray


@dataclass(frozen=True, eq=False)
class StableRule:
    G: np.ndarray
    # The generalised eigenvalues, including infinite ones.
    roots: np.ndarray
    _factors: tuple[np.ndarray, np.ndarray]
    _rows: np.ndarray
    _sizes: np.ndarray

    def divide(self, right: np.ndarray) -> np.ndarray:
        """The inverse of M, times a matrix."""
        return _divide(self._factors, right / self._rows) * self._sizes[:, None]


def stable_rule(
    timing: Timing,
    jacobian: np.ndarray,
    N: np.ndarray,
    sizes: np.ndarray,
    select: Callable[[], np.ndarray | None] = lambda: None,
) -> StableRule:
    """`sizes` are the variables' magnitudes, so that their units decide no rank.

    Where many stable rules solve the model, `select` may give the W of the one that is wanted.
    """
    J, rows, sizes = _balanced(timing, jacobian, sizes)
    lag, now, lead, shock = timing.split(J)
    m, led = timing.m, timing.led
    try:
        W, roots = _stable_subspace(timing, J)
    except NoUniqueRule as failure:
        if failure.fault != "indeterminate" or (chosen := select()) is None:
            raise
        W, roots = chosen * sizes[timing.lagged] / sizes[led, None], failure.roots
    M = np.array(now, order="F")
    M[:, timing.lagged] += lead @ W
    lu, pivots, _ = lapack.dgetrf(M)
    if not lapack.dgecon(lu, 1.0)[0] > _SINGULAR / 1000:
        raise NoUniqueRule("singular", J, roots)
    given = np.concatenate([lag, shock], axis=1)
    G = -_divide((lu, pivots), given)
    if timing.f and np.count_nonzero(N):
        K = _divide((lu, pivots), lead)
        G[:, m:] -= K @ (_solve_sylvester(K[led], G[led, m:], N) @ N)
    forward = G[led]
    ahead = forward[:, :m] @ G[timing.lagged]
    ahead[:, m:] += forward[:, m:] @ N
    residual = abs(given + now @ G + lead @ ahead)
    if not residual.max(initial=0.0) <= _RESIDUAL and not (
        (residual <= _RESIDUAL * np.maximum(abs(G).max(axis=0), 1.0)).all()
    ):
        raise NoUniqueRule("inaccurate", J, roots)
    G *= sizes[:, None]
    G[:, :m] /= sizes[timing.lagged]
    return StableRule(G, roots, (lu, pivots), rows, sizes)


def _balanced(timing: Timing, jacobian: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, ...]:
    """The Jacobian with a largest entry of one for each equation and variable, and the scales."""
    width = len(timing.columns)
    J = jacobian.copy()
    J[:, :width] *= sizes[timing.columns]
    magnitude = abs(J[:, :width])
    rows = magnitude.max(axis=1, keepdims=True)
    rows[rows == 0] = 1.0
    largest = np.zeros(timing.n)
    np.maximum.at(largest, timing.columns, (magnitude / rows).max(axis=0))
    largest[largest == 0] = 1.0
    J /= rows
    J[:, :width] /= largest[timing.columns]
    return J, rows, sizes / largest


def _divide(factors: tuple[np.ndarray, np.ndarray], right: np.ndarray) -> np.ndarray:
    return lapack.dgetrs(*factors, right)[0] if right.size else right.copy()


def _pencil(timing: Timing, J: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    dynamic, m, removed = J[:, : len(timing.columns)], timing.m, len(timing.static)
    if removed:
        qr, tau, _, _ = lapack.dgeqrf(J[:, m + timing.static], 32 * removed)
        if min(map(abs, qr.diagonal().tolist())) < _SINGULAR:
            raise NoUniqueRule("singular", J, np.zeros(0))
        dynamic = lapack.dormqr("L", "T", qr, tau, dynamic, 64 * (J.shape[1] + 65))[0][removed:]
    lag, now, lead, _ = timing.split(dynamic)
    E, F, rows = timing.E.copy("F"), timing.F.copy("F"), len(dynamic)
    E[:rows, :m], E[:rows, m:] = now[:, timing.lagged], lead
    F[:rows, :m], F[:rows, m:] = -lag, -now[:, timing.led] * timing.only_led
    return E, F


def _is_stable(real: float, imaginary: float, beta: float) -> bool:
    return real * real + imaginary * imaginary <= (beta * (1 + UNIT)) ** 2


def _stable_subspace(timing: Timing, J: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """W, and the roots."""
    m, size = timing.m, timing.m + timing.f
    E, F = _pencil(timing, J)
    if not size:
        return np.zeros((0, 0)), np.zeros(0, dtype=complex)
    _, _, stable, real, imaginary, beta, _, Z, _, info = lapack.dgges(
        _is_stable, F, E, jobvsl=0, sort_t=1, lwork=64 * size + 16, overwrite_a=1, overwrite_b=1
    )
    pairs = [*zip(map(complex, real.tolist(), imaginary.tolist()), beta.tolist(), strict=True)]
    roots = np.array([a / b if abs(b) > 1e-13 * abs(a) else np.inf for a, b in pairs], complex)
    if any(abs(a) + abs(b) < _SINGULAR for a, b in pairs):
        raise NoUniqueRule("singular", J, roots)
    if info:
        raise NoUniqueRule("inaccurate", J, roots)
    if stable != m:
        raise NoUniqueRule("indeterminate" if stable > m else "explosive", J, roots)
    if not (m and timing.f):
        return np.zeros((timing.f, m)), roots
    lu, pivots, _ = lapack.dgetrf(Z[:m, :m].T)
    # Z is orthogonal, so this estimates the block's smallest singular value.
    if not lapack.dgecon(lu, 1.0)[0] > _SINGULAR:
        raise NoUniqueRule("rank", J, roots)
    return _divide((lu, pivots), Z[m:, :m].T).T, roots


def _solve_sylvester(K: np.ndarray, right: np.ndarray, N: np.ndarray) -> np.ndarray:
    """X such that X + K X N = right, a column at a time once N is triangular."""
    if np.count_nonzero(N) > np.count_nonzero(N.diagonal()):
        from scipy.linalg import schur

        T, U = schur(N, output="complex")
        X = right @ U
        for j, root in enumerate(T.diagonal()):
            known = X[:, j] - K @ (X[:, :j] @ T[:j, j])
            X[:, j] = lapack.zgesv(np.eye(len(K)) + root * K, known)[2]
        return (X @ U.conj().T).real
    X, identity = right.copy(), np.eye(len(K))
    for j in N.diagonal().nonzero()[0].tolist():
        X[:, j] = lapack.dgesv(identity + N[j, j] * K, X[:, j])[2]
    return X
