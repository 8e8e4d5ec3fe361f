"""Damped Newton on a Stack, and continuation for when the answer is far away.

Each equation is divided by the size of its terms, sum_j |J_ij X_j|, so no unit matters. A step
is halved until it stays in the domain and lowers that residual.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from saddlepath.solvers.transition.equations import SMOOTHING
from saddlepath.solvers.transition.stack import Stack

# Not zero, at which a constraint that only just binds would have no derivative.
SHARP = 1e-40
_EXACT, _GOOD = 1e-14, 1e-10
_SMOOTHINGS = (1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10, 1e-13, 1e-17, SHARP)
_SHORTEST_STRIDE = 2.0**-12
_MOST_STRIDES = 80


def _moved(stack: Stack, X: np.ndarray, step: np.ndarray) -> np.ndarray:
    """What must be positive falls along a curve that never reaches zero."""
    with np.errstate(all="ignore"):
        return np.where(stack.positive & (step < 0) & (X > 0), X / (1 - step / X), X + step)


def newton(stack: Stack, X: np.ndarray, most: int = 40) -> np.ndarray | None:
    """The root, or None."""
    F = stack.residual(X)
    for _ in range(most):
        J, sizes = stack.jacobian(X), stack.sizes(X).ravel("F")
        if not (np.isfinite(F).all() and np.isfinite(J.data).all()):
            return None
        with np.errstate(all="ignore"):
            rows = 1 / np.maximum(abs(J) @ sizes, 1e-300)
        errors = rows * F.ravel("F")
        if (worst := abs(errors).max()) < _EXACT:
            return X
        scaled = sparse.diags_array(rows) @ J @ sparse.diags_array(sizes)
        try:
            step = -(sizes * splu(scaled.tocsc()).solve(errors)).reshape(X.shape, order="F")
        except RuntimeError:
            return None
        for share in 0.5 ** np.arange(1 if worst < _GOOD else 20):
            trial = _moved(stack, X, share * step)
            F = stack.residual(trial)
            with np.errstate(all="ignore"):
                ratio = np.linalg.norm(rows * F.ravel("F")) / np.linalg.norm(errors)
            if ratio < 1 - share / 100 and stack.inside(trial):
                break
        else:
            return X if worst < _GOOD else None
        X = trial
    return None


def sharpened(stack: Stack, X: np.ndarray, most: int = 40) -> np.ndarray | None:
    """Newton; and if that fails with inequalities, from their smooth form to the sharp one."""
    stack.constants[SMOOTHING.name] = SHARP
    stack.rescale(X)
    if (root := newton(stack, X, most)) is not None or not stack.equations.inequalities:
        return root
    root = X
    for smoothing in _SMOOTHINGS:
        stack.constants[SMOOTHING.name] = smoothing
        if (root := newton(stack, root, most)) is None:
            break
    return root


def continued(
    stack: Stack, X: np.ndarray, move: Callable[[float], None]
) -> tuple[np.ndarray, float]:
    """Follows the root while `move` changes the problem from 0 to 1. Gives how far it got."""
    done, stride = 0.0, 1.0
    for _ in range(_MOST_STRIDES):
        move(target := min(1.0, done + stride))
        if (root := sharpened(stack, X)) is None:
            stride = (target - done) / 2
        else:
            X, done, stride = root, target, 1.5 * stride
        if done == 1 or stride < _SHORTEST_STRIDE:
            break
    return X, done


def into_domain(stack: Stack, X: np.ndarray) -> np.ndarray:
    """A nearby X at which all that must be positive is, by Gauss-Newton on the shortfalls."""
    domain = stack.equations.domain
    if not domain.keys:
        return X
    for margin in np.geomspace(1e-1, 1e-8, 100) * abs(X).max() / stack.periods:
        levels = stack.evaluated(domain, X)
        levels[:, stack.periods :] = np.inf
        if (levels > 0).all():
            break
        short = np.flatnonzero(levels.ravel("F") < margin)
        J = stack.jacobian(X, domain)[short]
        J.data[~np.isfinite(J.data)] = 0.0
        normal = J @ J.T + 1e-10 * sparse.eye_array(len(short))
        step = J.T @ splu(normal.tocsc()).solve(margin - levels.ravel("F")[short].clip(-1e100))
        X = _moved(stack, X, step.reshape(X.shape, order="F"))
    return X
