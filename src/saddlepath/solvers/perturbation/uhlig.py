"""Uhlig's (1999) form, from the user's own matrices.

With m states x, n other variables y, k shocks z and l ≥ n equations free of expectations,

    0 = A x(t) + B x(t-1) + C y(t) + D z(t)
    0 = E_t[F x(t+1) + G x(t) + H x(t-1) + J y(t+1) + K y(t) + L z(t+1) + M z(t)]
    z(t+1) = N z(t) + e(t+1),

the solution is x(t) = P x(t-1) + Q z(t) and y(t) = R x(t-1) + S z(t). Both blocks go to the QZ
solver together, so l = n and l > n are one case, and no pseudo-inverse of C is needed.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from saddlepath.errors import InputError
from saddlepath.numerics.state_space import UNIT
from saddlepath.results import Result, Table
from saddlepath.solvers.perturbation.diagnosis import explain, roots_text
from saddlepath.solvers.perturbation.qz import NoUniqueRule, Timing, stable_rule

# Rows and columns; e = m + n - l counts the equations with expectations.
_SHAPES = {
    **{"A": "lm", "B": "lm", "C": "ln", "D": "lk", "F": "em", "G": "em", "H": "em"},
    **{"J": "en", "K": "en", "L": "ek", "M": "ek", "N": "kk"},
}
_COUNTS = {
    "l": "static equations",
    "e": "expectational equations",
    "m": "states",
    "n": "other variables",
    "k": "shocks",
}


@dataclass(frozen=True, eq=False, repr=False)
class UhligRule(Result):
    """x(t) = P x(t-1) + Q z(t) and y(t) = R x(t-1) + S z(t)."""

    P: np.ndarray
    Q: np.ndarray
    R: np.ndarray
    S: np.ndarray
    roots: np.ndarray

    def tables(self) -> list[Table]:
        (m, k), n = self.Q.shape, len(self.R)
        columns = ["", *(f"{x}(-1)" for x in _numbered("x", m)), *_numbered("z", k)]
        rule = np.block([[self.P, self.Q], [self.R, self.S]]).tolist()
        names = _numbered("x", m) + _numbered("y", n)
        rows = [[name, *row] for name, row in zip(names, rule, strict=True)]
        note = f"In the units of the matrices.\n{roots_text(self.roots)}"
        return [Table("P and Q, above R and S", columns, rows, note)]

    def _document(self) -> dict[str, Any]:
        return {"P": self.P, "Q": self.Q, "R": self.R, "S": self.S}


def uhlig(
    A: ArrayLike,
    B: ArrayLike,
    C: ArrayLike,
    D: ArrayLike,
    F: ArrayLike,
    G: ArrayLike,
    H: ArrayLike,
    J: ArrayLike,
    K: ArrayLike,
    L: ArrayLike,
    M: ArrayLike,
    N: ArrayLike,
) -> UhligRule:
    """Solve a linear model that is given in Uhlig's form.

    x holds the states, y the other variables and z the shocks. A single row or column may be a
    flat list, and 0 stands for a matrix of zeros.

    Parameters
    ----------
    A, B, C, D : array_like
        In `0 = A x(t) + B x(t-1) + C y(t) + D z(t)`.
    F, G, H, J, K, L, M : array_like
        In `0 = E[F x(t+1) + G x(t) + H x(t-1) + J y(t+1) + K y(t) + L z(t+1) + M z(t)]`.
    N : array_like
        In `z(t+1) = N z(t) + e(t+1)`.

    Returns
    -------
    UhligRule
        `P`, `Q`, `R` and `S` in `x(t) = P x(t-1) + Q z(t)` and `y(t) = R x(t-1) + S z(t)`, and
        the `roots`.

    Examples
    --------
    >>> import saddlepath as sp
    >>> static = dict(A=0.285, B=-0.3, C=0.715, D=-1)
    >>> rule = sp.uhlig(**static, F=0, G=-0.7, H=0, J=-1, K=1, L=1, M=0, N=0.9)
    >>> rule.P.round(6)
    array([[0.3]])
    """
    given = dict(zip(_SHAPES, (A, B, C, D, F, G, H, J, K, L, M, N), strict=True))
    a, b, c, d, f, g, h, j, k, l, m, n = _shaped({x: _array(x, given[x]) for x in given})
    _check(c, n)
    states, size = a.shape[1], a.shape[1] + c.shape[1]
    lead = np.vstack([np.zeros((len(a), size)), np.hstack([f, j])])
    timing = Timing(size, range(states), np.flatnonzero(lead.any(axis=0)).tolist())
    blocks = [np.vstack([b, h]), np.block([[a, c], [g, k]]), lead[:, timing.led]]
    jacobian = np.hstack([*blocks, np.vstack([d, l @ n + m])])
    try:
        rule = stable_rule(timing, jacobian, n, np.ones(size))
    except NoUniqueRule as failure:
        names = _numbered("x", states) + _numbered("y", size - states)
        rows = _numbered("static row ", len(a)) + _numbered("expectational row ", len(f))
        raise explain(failure, timing, names, rows) from None
    x, y = rule.G[:states], rule.G[states:]
    return UhligRule(x[:, :states], x[:, states:], y[:, :states], y[:, states:], rule.roots)


def _numbered(stem: str, count: int) -> list[str]:
    return [f"{stem}{i}" for i in range(1, count + 1)]


def _array(name: str, given: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(given)
        array = array.astype(float, casting="unsafe" if array.dtype == object else "same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold real numbers, in rows of equal length.") from None
    if array.ndim > 2 or not np.isfinite(array).all():
        raise InputError(f"{name} must be a matrix of finite numbers.")
    return array


def _dimensions(arrays: dict[str, np.ndarray]) -> dict[str, int]:
    """Read from the matrices, and then from the lengths of the flat lists."""
    sizes: dict[str, int] = {}
    for name, array in arrays.items():
        if array.ndim == 2:
            sizes = dict(zip(_SHAPES[name], array.shape, strict=True)) | sizes
    sizes.setdefault("k", round(arrays["N"].size ** 0.5))
    flat = {name: a for name, a in arrays.items() if a.ndim == 1 or (a.ndim == 0 and a != 0)}
    for _ in _COUNTS:
        for name, array in flat.items():
            for known, other in permutations(_SHAPES[name]):
                if sizes.get(known):
                    sizes.setdefault(other, array.size // sizes[known])
        if sum(letter in sizes for letter in "lemn") == 3:
            signs = {"l": 1, "e": 1, "m": -1, "n": -1}
            gap = sum(sign * sizes.get(letter, 0) for letter, sign in signs.items())
            sizes = {letter: max(0, -sign * gap) for letter, sign in signs.items()} | sizes
    return dict.fromkeys(_COUNTS, 1) | sizes


def _shaped(arrays: dict[str, np.ndarray]) -> list[np.ndarray]:
    sizes, shaped = _dimensions(arrays), []
    for name, array in arrays.items():
        rows, columns = tuple(_SHAPES[name])
        shape = (sizes[rows], sizes[columns])
        if array.ndim == 0 and array == 0:
            array = np.zeros(shape)
        elif array.ndim < 2 and min(shape) <= 1 and array.size == shape[0] * shape[1]:
            array = array.reshape(shape)
        if array.shape != shape:
            raise InputError(
                f"{name} has the shape {array.shape}, but the other matrices make it {shape}: "
                f"{_COUNTS[rows]} by {_COUNTS[columns]}."
            )
        shaped.append(array)
    l, e, m, n = (sizes[letter] for letter in "lemn")
    if l + e != m + n or not m + n:
        raise InputError(
            f"there are {l} static and {e} expectational equations, for {m} states and {n} other "
            "variables.",
            remedy="Give as many equations as variables.",
        )
    return shaped


def _check(C: np.ndarray, N: np.ndarray) -> None:
    rank = 0
    if C.size:
        for axis in (0, 1):
            C = C / np.maximum(abs(C).max(axis=axis, keepdims=True), 1e-300)
        rank = np.linalg.matrix_rank(C)
    if rank < C.shape[1]:
        raise InputError(
            f"C has rank {rank}, so the static equations do not determine the {C.shape[1]} other "
            "variables.",
            remedy="Check C, or count among the states x a variable that they leave free.",
        )
    if (largest := abs(np.linalg.eigvals(N)).max(initial=0)) > 1 + UNIT:
        raise InputError(
            f"N has a root of modulus {largest:.6g}, so the shocks explode.", remedy="Check N."
        )
