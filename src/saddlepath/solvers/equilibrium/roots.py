"""Roots of a few costly equations f(u) = 0, which may be undefined in places.

Coordinates and residuals are scaled so that 1 is large. The first equation may be as steep and
as flat as the supply of savings is, so it is bracketed, with the others solved at each trial.
Broyden's method then finishes all of them together.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

Function = Callable[[np.ndarray], np.ndarray]

_STEP = 1e-3
_LONGEST = 0.7


class UndefinedError(Exception):
    """Raised by a function at a point where it has no value. The message says why."""


class StalledError(Exception):
    """The search can make no more progress."""


def slopes(f: Function, u: np.ndarray, level: np.ndarray) -> np.ndarray:
    """The Jacobian by differences, taken on whichever side is defined."""
    jacobian = np.empty((len(level), len(u)))
    for j, step in enumerate(_STEP * np.eye(len(u))):
        try:
            jacobian[:, j] = (f(u + step) - level) / _STEP
        except UndefinedError:
            jacobian[:, j] = (level - f(u - step)) / _STEP
    return jacobian


def broyden(
    f: Function, u: np.ndarray, jacobian: np.ndarray | None, tolerance: float
) -> tuple[np.ndarray, np.ndarray | None]:
    """The root, at which f was last called, and the latest Jacobian."""
    level, fresh = f(u), False
    while np.abs(level).max(initial=0) > tolerance:
        if jacobian is None:
            jacobian, fresh = slopes(f, u, level), True
        step = -np.linalg.lstsq(jacobian, level, rcond=1e-12)[0]
        step /= max(1, np.abs(step).max() / _LONGEST)
        if found := _descend(f, u, step, level, 8 if fresh else 2):
            step, new = found
            jacobian = jacobian + np.outer(new - level - jacobian @ step, step) / (step @ step)
            u, level, fresh = u + step, new, False
        elif fresh:
            raise StalledError
        else:
            jacobian = None
    return u, jacobian


def _descend(
    f: Function, u: np.ndarray, step: np.ndarray, level: np.ndarray, tries: int
) -> tuple[np.ndarray, np.ndarray] | None:
    for part in (step * 0.4**i for i in range(tries)):
        try:
            new = f(u + part)
        except UndefinedError:
            continue
        if np.linalg.norm(new) < 0.999 * np.linalg.norm(level):
            return part, new
    return None


def bracketed(f: Function, u: np.ndarray, low: float, high: float, tolerance: float) -> np.ndarray:
    """A point near a root, with its first coordinate from `low` to `high`."""
    from scipy.optimize import brentq

    seen: dict[float, tuple[float, np.ndarray]] = {}
    jacobian = None

    def first(s: float) -> float:
        nonlocal jacobian
        if s not in seen:
            levels = []

            def others(v: np.ndarray) -> np.ndarray:
                levels.append(f(np.r_[s, v]))
                return levels[-1][1:]

            near = seen[min(seen, key=lambda t: abs(t - s))][1] if seen else u
            v, jacobian = broyden(others, near[1:], jacobian, tolerance / 3)
            seen[s] = (levels[-1][0] if abs(levels[-1][0]) > tolerance else 0.0), np.r_[s, v]
        return seen[s][0]

    a, b = _sign_change(first, _defined(first, u[0], low, high), low, high)
    root = brentq(first, a, b, xtol=1e-6) if a != b else a
    return seen[root][1]


def _defined(g: Callable[[float], float], s: float, low: float, high: float) -> float:
    """The nearest of a few points around s at which g has a value."""
    for move in (0, 1, -1, 2, -2, 3, -4):
        if low <= s + move <= high:
            try:
                g(s + move)
            except (UndefinedError, StalledError):
                continue
            return s + move
    raise StalledError


def _sign_change(
    g: Callable[[float], float], start: float, low: float, high: float
) -> tuple[float, float]:
    """Walks first in the direction that would serve if g were falling, and then in the other."""
    sign = np.sign(g(start))
    if sign == 0:
        return start, start
    for end in (high, low) if sign > 0 else (low, high):
        s, stride = start, 1.0
        while s != end and stride > 0.02:
            trial = float(np.clip(end, s - stride, s + stride))
            try:
                if np.sign(g(trial)) != sign:
                    return s, trial
                s, stride = trial, stride * (1.3 if stride >= 1 else 0.9)
            except (UndefinedError, StalledError):
                stride /= 2.5
    raise StalledError
