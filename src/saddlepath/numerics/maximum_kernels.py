"""Kernels for the maximum of a function of a few continuous choices. See maximize.py.

Newton's method on the Kuhn-Tucker conditions is quick from a good start. Otherwise a
cutting-plane method takes over. At a feasible point the objective's gradient rules out half of
the space, and at an infeasible one the broken constraint's does, so kinks, corners and the search
for a feasible point need no code of their own. In one dimension that is bisection, and in more
the ellipsoid method. A vector x holds the choices and then the multipliers.
"""

from typing import NamedTuple

import numpy as np

from saddlepath.compiler.kernel import inline, kernel
from saddlepath.compiler.kinds import Function, Matrix, Vector, call
from saddlepath.numerics.newton_kernels import (
    FAILED,
    START,
    UNKNOWN,
    NewtonWork,
    Points,
    copy,
    find_root,
    select,
)

# The entries of `local`. The Hessian follows the gradient.
LEVEL, MAGNITUDE, GRADIENT = 0, 1, 2
# The rows of `vectors`.
_CUT, _BEST_INSIDE, _SAVED, _BEST = 0, 1, 2, 3
_FAR = 1e14


class SearchWork(NamedTuple):
    # Its outputs begin with the objective. Their result says whether the relaxed equalities hold.
    newton: NewtonWork
    # From x, fills in `local`: for the objective if its result is positive, or else for the
    # slack of a broken constraint.
    evaluate: Function
    local: Vector
    # Whether any equality was relaxed to an inequality.
    relaxed: bool
    # Whether one start is enough.
    concave: bool
    starts: Vector
    ellipsoid: Matrix
    vectors: Matrix


@inline
def _feasible(work: SearchWork, x: Vector) -> bool:
    return call(work.evaluate, x, work.local) > 0


@inline
def _level(work: SearchWork, x: Vector, out: Vector) -> float:
    """The objective, or minus infinity."""
    if not (_feasible(work, x) and work.local[LEVEL] > -np.inf):
        return -np.inf
    return -np.inf if work.relaxed and not call(work.newton.outputs, x, out) else work.local[LEVEL]


def _kuhn_tucker(work: SearchWork, x: Vector, active: int, out: Vector) -> int:
    """Moves x to a Kuhn-Tucker point that is no worse, and gives its active set, or FAILED."""
    start = work.newton.vectors[START]
    before = _level(work, x, out) - 1e-10 * work.local[MAGNITUDE]
    copy(x, start, len(x))
    found = find_root(work.newton, x, active)
    if found != FAILED and call(work.newton.outputs, x, out) and out[0] >= max(-np.inf, before):
        return found
    copy(start, x, len(x))
    out[0] = -np.inf
    return FAILED


@inline
def _along_line(work: SearchWork, y: Vector) -> float:
    """Bisection on the sign of the slope, with Newton's steps wherever they serve."""
    low, high, best, x = -np.inf, np.inf, -np.inf, y[0]
    chosen, last = x, np.inf
    for _ in range(400):
        y[0] = x
        feasible = _feasible(work, y)
        level, slope, step = work.local[LEVEL], work.local[GRADIENT], np.inf
        if feasible and level > -np.inf:
            # Near the top the levels differ by rounding alone, and the later point is closer.
            if level >= best - 1e-15 * abs(best) or best == -np.inf:
                best, chosen = level, x
            if work.local[GRADIENT + 1] < 0:
                step = -slope / work.local[GRADIENT + 1]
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
        if abs(x) > _FAR and high - low == np.inf:
            return np.inf if chosen == x and best > -np.inf else -np.inf
        # Beside a pole, Newton's steps stay small and do not shrink.
        if not (low < x + step < high and (abs(step) < 0.9 * last or not feasible)):
            outward = (3 * abs(x) + 0.1) * (1 if slope > 0 else -1)
            step = (low + high) / 2 - x if high - low < np.inf else outward
        x, last = x + step, abs(step)
    y[0] = chosen
    return best


def _negative_definite(hessian: Vector, d: int) -> bool:
    """By the signs of the pivots. It overwrites the matrix."""
    for i in range(d):
        if not hessian[i * d + i] < 0:
            return False
        for r in range(i + 1, d):
            for c in range(i + 1, d):
                hessian[r * d + c] -= hessian[r * d + i] * hessian[i * d + c] / hessian[i * d + i]
    return True


def _cut(b: Matrix, x: Vector, gradient: Vector, u: Vector) -> float:
    """Shrinks the ellipsoid {x + B u, |u| <= 1} to its uphill half. Gives its old height."""
    d, height = len(b), 0.0
    for c in range(d):
        u[c] = 0.0
        for r in range(d):
            u[c] += b[r, c] * gradient[r]
        height += u[c] * u[c]
    height = np.sqrt(height)
    if not 0 < height < np.inf:
        return height
    grow = d / np.sqrt(d * d - 1.0)
    for r in range(d):
        move = 0.0
        for c in range(d):
            move += b[r, c] * u[c] / height
        x[r] += move / (d + 1)
        for c in range(d):
            b[r, c] = grow * b[r, c] + (d / (d + 1) - grow) * move * u[c] / height
    return height


def _ellipsoid_method(work: SearchWork, x: Vector, radius: float) -> float:
    d, best = len(work.ellipsoid), -np.inf
    for r in range(d):
        for c in range(d):
            work.ellipsoid[r, c] = radius if r == c else 0.0
    copy(x, work.vectors[_BEST_INSIDE], d)
    for _ in range(150 * d * (d + 1)):
        feasible, level = _feasible(work, x), work.local[LEVEL]
        if feasible and level > best:
            best = level
            copy(x, work.vectors[_BEST_INSIDE], d)
        height = _cut(work.ellipsoid, x, work.local[GRADIENT:], work.vectors[_CUT])
        if feasible and height <= 2e-16 * (1 + abs(level)) < np.inf:
            break
        if not feasible and (height < 1e-14 or (work.concave and level + height < 0)):
            break
        if not height < np.inf:
            # On a pole there is no gradient to cut along, so step off it.
            for i in range(d):
                x[i] += 1e-9 * (i + 1) * (1 + abs(x[i]))
    copy(work.vectors[_BEST_INSIDE], x, d)
    return best


def _in_space(work: SearchWork, x: Vector, out: Vector) -> float:
    """Newton's method; then ever wider ellipsoids, until the best point is well inside one."""
    d, radius, best = len(work.ellipsoid), 1e4, np.nan
    while True:
        for j in range(d, len(x)):
            x[j] = 0.0
        copy(x, work.vectors[_SAVED], d)
        active = _kuhn_tucker(work, x, UNKNOWN, out)
        if active != FAILED and _feasible(work, x):
            # Before any search, a Kuhn-Tucker point could be a saddle.
            top = active == 0 and _negative_definite(work.local[GRADIENT + d :], d)
            if top or best == best or (work.concave and active > 0):
                return out[0]
        copy(work.vectors[_SAVED], x, d)
        reach = 0.0
        for i in range(d):
            reach = max(reach, abs(x[i]))
        if best == -np.inf or (best == best and reach < radius / 1e3):
            return best
        if radius > _FAR:
            return np.inf
        radius = max(radius, 10 * reach)
        best, radius = _ellipsoid_method(work, x, radius), radius * 100


@kernel
def search(work: SearchWork, x: Vector, out: Vector) -> float:
    """The best level from x, and from each of `starts` unless concave. x becomes the best point.

    It is minus infinity if nothing is feasible, and infinity if the objective has no maximum.
    """
    d, best, count = len(work.ellipsoid), -np.inf, len(work.starts)
    copy(x, work.vectors[_BEST], d)
    for start in range(count + 1):
        for i in range(d if start else 0):
            x[i] = work.starts[(start - 1 + i * (start // 4)) % count]
        level = _along_line(work, x) if d == 1 else _in_space(work, x, out)
        if work.relaxed and not (level < np.inf and call(work.newton.outputs, x, out)):
            level = -np.inf
        if level > best:
            best = level
            copy(x, work.vectors[_BEST], d)
        # A failure may be due to the start, so it gets a second try.
        if work.concave and (best > -np.inf or start > 0):
            break
    copy(work.vectors[_BEST], x, d)
    return best


@kernel
def search_points(work: SearchWork, points: Points) -> None:
    for i in range(len(points.active)):
        select(points, i)
        points.outputs[i, 0] = search(work, points.unknowns[i], points.outputs[i])


@kernel
def improve_points(work: SearchWork, points: Points, thorough: bool) -> None:
    """The local maximum from each start. Unless `thorough`, only Newton's method is tried."""
    active = points.active
    for i in range(len(active)):
        select(points, i)
        x, out, was = points.unknowns[i], points.outputs[i], active[i]
        found = was if was == FAILED else _kuhn_tucker(work, x, was, out)
        if found == FAILED and thorough:
            infeasible = _level(work, x, out) == -np.inf
            if infeasible and i > 0 and active[i - 1] != FAILED:
                copy(points.unknowns[i - 1], x, len(x))
                found = _kuhn_tucker(work, x, active[i - 1], out)
                infeasible = found == FAILED and _level(work, x, out) == -np.inf
            # What had no feasible choice before has none now, and is not searched again.
            if found == FAILED and not (infeasible and was == FAILED):
                level = search(work, x, out)
                if abs(level) < np.inf:
                    for j in range(len(work.ellipsoid), len(x)):
                        x[j] = 0.0
                    found = max(_kuhn_tucker(work, x, UNKNOWN, out), UNKNOWN)
                    call(work.newton.outputs, x, out)
                else:
                    out[0] = level
            elif found == FAILED:
                out[0] = -np.inf
        active[i] = found
