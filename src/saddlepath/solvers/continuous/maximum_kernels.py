"""Kernel template: the maximum in the Bellman equation, at a point.

Newton's method on the Kuhn-Tucker conditions (newton_kernels.py) is tried first. The
cutting-plane search (static_kernels.py) takes over at kinks and from infeasible starts.
x holds the FREE choices and then the constraints' multipliers.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from saddlepath.solvers.continuous.newton_kernels import (
        FAILED,
        START,
        UNKNOWN,
        N,
        _outputs,
        _prepare,
        _root,
    )
    from saddlepath.solvers.continuous.spline_kernels import D
    from saddlepath.solvers.static_kernels import FREE, _binds, _local, _maximize


def _level(w: Any, x: np.ndarray, y: np.ndarray) -> float:
    for j in range(FREE):
        y[j] = x[j]
    feasible, level = _local(w, y)
    return level if feasible and level > -np.inf and _binds(w, y) else -np.inf


def _climb(w: Any, x: np.ndarray, active: int, y: np.ndarray, work: Any) -> int:
    """Moves x to a Kuhn-Tucker point that is no worse, and gives its active set, or FAILED."""
    v, before = work[2], _level(w, x, y)
    for j in range(N):
        v[START, j] = x[j]
    found = _root(w, x, active, work)
    if found != FAILED:
        after = _level(w, x, y)
        if after > -np.inf and after + 1e-10 * (abs(after) + abs(w[1][13 * D])) >= before:
            return found
    for j in range(N):
        x[j] = v[START, j]
    return FAILED


def maximize_points(
    constants: np.ndarray,
    points: np.ndarray,
    spline: Any,
    rows: Any,
    xs: np.ndarray,
    actives: np.ndarray,
    outs: np.ndarray,
    scratch: Any,
    thorough: bool,
    single: bool,
) -> None:
    """The local maximum from each start. Its value is +inf if the return has no bound.

    Unless `thorough`, Newton's method is all that is tried. `single` is `_maximize`'s switch.
    """
    p, e, y, work = scratch
    for i in range(len(xs)):
        _prepare(constants, points[i], p)
        w, x, was = (p, e, spline, (rows[0][i], rows[1][i])), xs[i], actives[i]
        found = was if was == FAILED else _climb(w, x, was, y, work)
        if found == FAILED and thorough:
            stranded = _level(w, x, y) == -np.inf
            if stranded and i > 0 and actives[i - 1] != FAILED:
                for j in range(N):
                    x[j] = xs[i - 1, j]
                found = _climb(w, x, actives[i - 1], y, work)
                stranded = _level(w, x, y) == -np.inf
            # What had no feasible choice before has none now, and is not searched again.
            if found == FAILED and not (stranded and was == FAILED):
                level = _maximize(w, y, single)
                if level == np.inf:
                    outs[i, 0] = level
                elif level > -np.inf:
                    for j in range(N):
                        x[j] = y[j] if j < FREE else 0.0
                    found = max(_climb(w, x, min(found + 1, UNKNOWN), y, work), UNKNOWN)
        actives[i] = found
        if found != FAILED:
            _outputs(w, x, outs[i])
