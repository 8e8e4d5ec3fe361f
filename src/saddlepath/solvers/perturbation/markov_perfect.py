"""The rule under discretion, when the optimality conditions allow several stable paths.

The equilibrium's own slopes then say which path it is.
"""

from __future__ import annotations

import numpy as np

from saddlepath.expressions.graph import sym, symbols
from saddlepath.solvers.perturbation.layout import VariableLayout

_MOST_ITERATIONS = 20_000


def led_rule(layout: VariableLayout, jacobian: np.ndarray) -> np.ndarray | None:
    """W in f(t) = W x(t-1), as in qz.py, or None if it is not found.

    The rows of the future choices are known. The rest follow by iterating backwards in time.
    """
    economy, timing, slopes = layout.economy, layout.timing, layout.economy.policy_slopes
    if slopes is None:
        return None
    future = {s for s in symbols(*economy.problem_expressions) if s.name in economy.choices}
    led = [sym(v.name, v.shift + 1) for v in (layout.variables[i] for i in timing.led)]
    stocks = [layout.variables[i] for i in timing.lagged]
    known = np.outer([x in future for x in led], [x.name in economy.choices for x in stocks])
    given = np.reshape([slopes.get((x, stock), 0.0) for x in led for stock in stocks], known.shape)
    (lag, now, lead, _), W = timing.split(jacobian), given
    for _ in range(_MOST_ITERATIONS):
        M = now.copy()
        M[:, timing.lagged] += lead @ W
        old, W = W, np.where(known, given, -np.linalg.lstsq(M, lag, rcond=None)[0][timing.led])
        if not np.isfinite(W).all():
            break
        if abs(W - old).max(initial=0) <= 1e-13 * abs(W).max(initial=0):
            return W
    return None
