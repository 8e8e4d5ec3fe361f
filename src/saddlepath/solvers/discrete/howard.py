"""Howard's loop: value the policy, improve it by local steps, and at last search exactly."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np

from saddlepath.solvers.discrete.bellman import Bellman
from saddlepath.solvers.discrete.outcome import EPSILON, distance, record

EXACT = 8 * EPSILON


def prune(bellman: Bellman) -> bool:
    """Marks the states with no plan, and steers the others clear. Says whether any is left.

    This must come before an evaluation, which would rule out a state for one bad choice.
    """
    known = 0
    while (count := int(np.count_nonzero(infeasible := bellman.plan()[1] == -np.inf))) > known:
        known = count
        ahead = bellman.valuation.expected(np.where(infeasible, -np.inf, 0.0))
        bellman.W[ahead == -np.inf] = -np.inf
        bellman.local_search()
    return known < bellman.size


def _small(bellman: Bellman) -> float:
    """A size that most values exceed. Smaller ones, which may be cancellations, count as it."""
    W, reward, target = bellman.plan()
    every = slice(None, None, 1 + bellman.size // 12)
    pairs = zip(reward[every].tolist(), W[target[every]].tolist(), strict=True)
    sizes = sorted(size for now, ahead in pairs if 0 < (size := abs(now) + abs(ahead)) < inf)
    return sizes[len(sizes) // 4] if sizes else 1e-300


def step(bellman: Bellman, precision: float, changes: int, far: bool = False) -> tuple[int, bool]:
    """One evaluation and one local search, or a sweep if the policy has `far` to go.

    Gives the changes, and whether the value was precise.
    """
    plan, endless = bellman.plan(), bellman.stop_value is None
    # While much of the policy is changing, a rough value serves.
    reduction = 0.1 if changes * 10_000 > bellman.size else 0.0
    if not (reduction and bellman.floor):
        bellman.floor = _small(bellman)
    settled = bellman.valuation.evaluate(plan, (precision, reduction, bellman.floor), endless)
    changes = bellman.sweep() if far else bellman.local_search()
    return changes + (0 if endless else int(np.sum(plan[2] != bellman.plan()[2]))), settled


def improve(
    bellman: Bellman,
    precision: float,
    limit: int,
    ready: bool = False,
    trace: list[dict[str, Any]] | None = None,
) -> tuple[int, bool, float]:
    """Gives the iterations, whether it converged, and how far the last search moved W.

    A policy that is `ready` goes to the exact search at once.
    """
    changes, done, last_gap = 0 if ready else bellman.size, False, np.inf
    for iteration in range(1, limit + 1):
        before = None if trace is None else bellman.value()
        settled = False
        if not ready:
            changes, settled = step(bellman, precision, changes)
        # Choices may swap for ever among ties, so a long run is checked now and then.
        if ready or (settled and not changes) or iteration == limit or iteration % 50 == 0:
            changes += bellman.confirm()
            new, old = bellman.valuation.applied(bellman.plan()), bellman.W
            gap, allowed = distance(new, old), 16 * precision
            small = allowed * _small(bellman)
            done = (settled and not changes) or gap <= small
            done = done or bool(np.allclose(new, old, allowed, small))
            # Stuck at the level of rounding.
            done = done or (settled and last_gap <= gap <= 1e3 * small)
            ready, last_gap = False, gap
        if trace is not None and before is not None:
            record(trace, bellman, distance(bellman.value(), before))
        if done:
            break
    return iteration, done, gap
