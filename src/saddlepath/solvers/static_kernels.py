"""Kernel template: the best free choices, given everything else.

Both searches are cutting-plane methods. At a feasible point the return's gradient rules out
half of the space, and at an infeasible one the broken constraint's does, so kinks, corners
and the hunt for a feasible point need no code of their own. In one dimension that is
bisection, and in more the ellipsoid method; Newton steps make the usual case quick.

With d = FREE, `y` holds the point, the gradient, the Hessian (d × d), the ellipsoid (d × d),
and four vectors of scratch.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    FREE: int = 1
    # Whether FREE is 1: Numba compiles only the live branch of a test on a constant.
    SINGLE: bool = True
    RELAXED: bool = False

    def _local(w: Any, y: np.ndarray) -> tuple[bool, float]:
        """True and the return, or False and a broken guard's slack. Fills in derivatives."""

    def _binds(w: Any, y: np.ndarray) -> bool:
        """Whether the relaxed equalities hold."""


STARTS = (0.3, 0.0, 1.0, 0.02, 0.1, 0.6, 0.9, 3.0, 30.0, 1e3, -0.5, -1e3)
FAR = 1e14


def _along_line(w: Any, y: np.ndarray) -> float:
    low, high, best, x = -np.inf, np.inf, -np.inf, y[0]
    chosen, last = x, np.inf
    for _ in range(400):
        y[0] = x
        feasible, level = _local(w, y)
        slope, step = y[1], np.inf
        if feasible and level > -np.inf:
            # Near the top the levels differ by rounding alone, and the later point is closer.
            if level >= best - 1e-15 * abs(best) or best == -np.inf:
                best, chosen = level, x
            if y[2] < 0:
                step = -slope / y[2]
            if slope == 0 or (abs(step) <= 1e-10 * abs(x) and slope * step <= 1e-15):
                break
        elif not feasible:
            step = -level / slope
            if best > -np.inf and abs(x + step - chosen) <= 1e-13 * abs(chosen):
                break
        if not abs(slope) > 0:
            if best == -np.inf:
                break
            slope = chosen - x if chosen != x else 1.0
        if slope > 0:
            low = x
        else:
            high = x
        if high - low <= 1e-15 * abs(x) + 1e-20:
            break
        if abs(x) > FAR and high - low == np.inf:
            return np.inf if chosen == x and best > -np.inf else -np.inf
        # A step that is not shrinking fast is creeping away from a pole.
        if not (low < x + step < high and (abs(step) < 0.9 * last or not feasible)):
            step = (
                (low + high) / 2 - x if high - low < np.inf else np.sign(slope) * (3 * abs(x) + 0.1)
            )
        x, last = x + step, abs(step)
    y[0] = chosen
    return best


def _newton_step(y: np.ndarray, out: int) -> bool:
    """Solves -H step = gradient in place, or says that H is not negative definite."""
    d, h = FREE, 2 * FREE
    for i in range(d):
        y[out + i] = -y[d + i]
    for i in range(d):
        if not y[h + i * d + i] < 0:
            return False
        for r in range(d):
            if r != i:
                ratio = y[h + r * d + i] / y[h + i * d + i]
                for c in range(i, d):
                    y[h + r * d + c] -= ratio * y[h + i * d + c]
                y[out + r] -= ratio * y[out + i]
    for i in range(d):
        y[out + i] /= y[h + i * d + i]
    return True


def _newton(w: Any, y: np.ndarray) -> float:
    """The return at an interior maximum near the start, or NaN."""
    d, step = FREE, 2 * FREE * (FREE + 1)
    for _ in range(12):
        feasible, level = _local(w, y)
        if not (feasible and abs(level) < np.inf and _newton_step(y, step)):
            break
        done, gain = True, 0.0
        for i in range(d):
            done &= abs(y[step + i]) <= 1e-10 * abs(y[i]) + 1e-16
            gain += y[step + i] * y[d + i]
        if done and gain <= 1e-15:
            return level
        for i in range(d):
            y[i] += y[step + i]
    return np.nan


def _cut(y: np.ndarray) -> float:
    """Shrinks the ellipsoid {y + B u, |u| <= 1} to its uphill half. Gives its old height."""
    d, b, u = FREE, FREE * (FREE + 2), 2 * FREE * (FREE + 1)
    height = 0.0
    for c in range(d):
        y[u + c] = 0.0
        for r in range(d):
            y[u + c] += y[b + r * d + c] * y[d + r]
        height += y[u + c] ** 2
    height = np.sqrt(height)
    if not 0 < height < np.inf:
        return height
    grow = d / np.sqrt(d * d - 1.0)
    for r in range(d):
        move = 0.0
        for c in range(d):
            move += y[b + r * d + c] * y[u + c] / height
        y[r] += move / (d + 1)
        for c in range(d):
            y[b + r * d + c] = (
                grow * y[b + r * d + c] + (d / (d + 1) - grow) * move * y[u + c] / height
            )
    return height


def _ellipsoid(w: Any, y: np.ndarray, radius: float, concave: bool) -> float:
    d, b, kept = FREE, FREE * (FREE + 2), FREE * (2 * FREE + 3)
    for i in range(d * d):
        y[b + i] = radius if i % (d + 1) == 0 else 0.0
    best = -np.inf
    for i in range(d):
        y[kept + i] = y[i]
    for _ in range(150 * d * (d + 1)):
        feasible, level = _local(w, y)
        if feasible and level > best:
            best = level
            for i in range(d):
                y[kept + i] = y[i]
        height = _cut(y)
        if feasible and height <= 2e-16 * (1 + abs(level)) < np.inf:
            break
        if not feasible and (height < 1e-14 or (concave and level + height < 0)):
            break
        if not height < np.inf:
            # On a pole there is no gradient to cut along, so step off it.
            for i in range(d):
                y[i] += 1e-9 * (i + 1) * (1 + abs(y[i]))
    for i in range(d):
        y[i] = y[kept + i]
    return best


def _in_space(w: Any, y: np.ndarray, concave: bool) -> float:
    d, saved = FREE, FREE * (2 * FREE + 4)
    radius, best = 1e4, np.nan
    # Newton; then ever wider ellipsoids, until the best point is well inside one.
    while True:
        for i in range(d):
            y[saved + i] = y[i]
        polished = _newton(w, y)
        if polished == polished and not polished < best - 1e-12 * (1 + abs(best)):
            return polished
        reach = 0.0
        for i in range(d):
            y[i] = y[saved + i]
            reach = max(reach, abs(y[i]))
        if best == -np.inf or (best == best and reach < radius / 1e3):
            return best
        if radius > FAR:
            return np.inf
        radius = max(radius, 10 * reach)
        best, radius = _ellipsoid(w, y, radius, concave), radius * 100


def _maximize(w: Any, y: np.ndarray, concave: bool) -> float:
    """Starts from `y`, and from each of STARTS unless concavity makes one start enough."""
    d, kept = FREE, FREE * (2 * FREE + 5)
    best = -np.inf
    for i in range(d):
        y[kept + i] = y[i]
    for start in range(len(STARTS) + 1):
        for i in range(d if start else 0):
            y[i] = STARTS[(start - 1 + i * (start // 4)) % len(STARTS)]
        level = _along_line(w, y) if SINGLE else _in_space(w, y, concave)
        if RELAXED and not (level < np.inf and _binds(w, y)):
            level = -np.inf
        if level > best:
            best = level
            for i in range(d):
                y[kept + i] = y[i]
        # A failure may be the start's fault, so it gets a second try.
        if concave and (best > -np.inf or start > 0):
            break
    for i in range(d):
        y[i] = y[kept + i]
    return best
