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


def _climb(w: Any, x: np.ndarray, active: int, out: np.ndarray, scratch: Any) -> int:
    """Moves x to a Kuhn-Tucker point that is no worse, and gives its active set, or FAILED."""
    _, e, y, work = scratch
    v, before = work[2], _level(w, x, y)
    for j in range(N):
        v[START, j] = x[j]
    found = _root(w, x, active, work)
    if found != FAILED:
        _outputs(w, x, out)
        if out[0] + 1e-10 * (abs(out[0]) + abs(e[13 * D])) >= before and _binds(w, x):
            return found
    for j in range(N):
        x[j] = v[START, j]
    out[0] = -np.inf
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
) -> None:
    """The local maximum from each start. Its value is +inf if the return has no bound.

    Unless `thorough`, Newton's method is all that is tried.
    """
    p, e, y, _ = scratch
    for i in range(len(xs)):
        _prepare(constants, points[i], p)
        w, x, was = (p, e, spline, (rows[0][i], rows[1][i])), xs[i], actives[i]
        found = was if was == FAILED else _climb(w, x, was, outs[i], scratch)
        if found == FAILED and thorough:
            stranded = _level(w, x, y) == -np.inf
            if stranded and i > 0 and actives[i - 1] != FAILED:
                for j in range(N):
                    x[j] = xs[i - 1, j]
                found = _climb(w, x, actives[i - 1], outs[i], scratch)
                stranded = _level(w, x, y) == -np.inf
            # What had no feasible choice before has none now, and is not searched again.
            if found == FAILED and not (stranded and was == FAILED):
                level = _maximize(w, y, True)
                if level == np.inf:
                    outs[i, 0] = level
                elif level > -np.inf:
                    for j in range(N):
                        x[j] = y[j] if j < FREE else 0.0
                    actives[i] = UNKNOWN
                    found = max(_climb(w, x, actives[i], outs[i], scratch), UNKNOWN)
                    _outputs(w, x, outs[i])
        actives[i] = found
