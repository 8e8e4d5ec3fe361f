"""Policy iteration to the exact optimum on the grid.

Guessing is cheap and proving is dear. So the solution on a coarser grid gives the start,
local steps improve the policy between evaluations, and only when they find nothing does a
sweep search every choice that is not ruled out by a proof. If that sweep moves W by d, then
V lies within max|d|/(1 - β) of the fixed point, however the guess was made.
"""

from __future__ import annotations

from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np

from saddlepath.errors import warn
from saddlepath.solvers.grid.bellman import Bellman
from saddlepath.solvers.grid.outcome import (
    EPSILON,
    Outcome,
    distance,
    not_converged,
    nothing_feasible,
    record,
    rounding,
    snapshot,
)
from saddlepath.solvers.grid.problem import GridProblem
from saddlepath.solvers.options import Options

_MAX_ITERATIONS = 5_000
_EXACT, _ROUGH = 8 * EPSILON, 1e-10
_COARSE_ITERATIONS = 50
# A grid is thinned by this factor along each axis, by the number of axes, while it is large.
_THINNING = {1: 8, 2: 3}
_FEW_CHOICES = 200
_NOTE = (
    "Policy iteration with local steps, certified by a last exact sweep. The bound is on the "
    "distance to the exact value on this grid."
)


def policy_iteration(problem: GridProblem, options: Options, compiled: bool) -> Outcome:
    bellman = _started(problem, problem.stocks, compiled)
    at_once = bellman.plan()[1].max() == -np.inf
    if not _prune(bellman):
        raise nothing_feasible(problem, at_once)
    limit = min(filter(None, (options.iterations, options.max_iterations)), default=_MAX_ITERATIONS)
    trace: list[dict[str, Any]] = []
    iterations, converged, gap = _improve(bellman, _EXACT, limit, trace if options.trace else None)
    found = snapshot(bellman)
    bound = (gap + rounding(bellman, bellman.value())) / (1 - problem.setting.discount)
    converged = converged or bound <= (options.tol or 0)
    if not converged and iterations != options.iterations:
        raise not_converged("vfi", iterations, f"the value may be off by {bound:.3g}")
    if converged and options.tol and bound > options.tol:
        warn(
            f"rounding limits the error bound to {bound:.2g}, above the tolerance of "
            f"{options.tol:g}: the values are too large, or the discount too near 1, for more."
        )
    return Outcome(found, converged, iterations, bound, _NOTE, trace)


def _started(problem: GridProblem, stocks: Mapping[str, np.ndarray], compiled: bool) -> Bellman:
    """The operator with a first policy: from a coarser grid's solution, or else the greedy one."""
    bellman = Bellman(problem, stocks, compiled)
    factor = _THINNING.get(len(stocks), 2)
    kept = {
        name: np.append(
            np.arange(0, len(nodes) - 1, factor if len(nodes) > 12 else 1), len(nodes) - 1
        )
        for name, nodes in stocks.items()
    }
    # An equality between grid points would not survive the thinning.
    thinnable = not (problem.carried or problem.reduction.surplus)
    if thinnable and bellman.choices > max(_FEW_CHOICES, prod(map(len, kept.values()))):
        coarse = _started(problem, {name: stocks[name][i] for name, i in kept.items()}, compiled)
        if _prune(coarse):
            _improve(coarse, _ROUGH, _COARSE_ITERATIONS, None)
            bellman.climb(_refine(coarse, bellman, list(kept.values())), 2 * factor)
            return bellman
    bellman.sweep()
    return bellman


def _refine(coarse: Bellman, fine: Bellman, kept: list[np.ndarray]) -> np.ndarray:
    """Interpolates the coarse W into the fine one, and gives the coarse policy as a seed."""
    shape = [len(i) for i in kept]
    W = coarse.W[:-1].reshape(-1, *shape)
    # What has no plan on the coarse grid may have one on the fine grid.
    if W.min() == -np.inf:
        W = W.clip(min=W.min(where=W > -np.inf, initial=0.0))
    flat = np.arange(fine.choices, dtype=np.int32).reshape([len(g) for g in fine.stocks.values()])
    seed = flat[np.ix_(*kept)].take(coarse.choice().clip(min=0)).reshape(-1, *shape)
    for axis, (index, nodes) in enumerate(zip(kept, fine.stocks.values(), strict=True), 1):
        if len(index) == len(nodes):
            continue
        counts = np.diff(index)
        counts[-1] += 1
        along = (-1, *[1] * (len(kept) - axis))
        slope = np.diff(W, axis=axis) / np.diff(nodes[index]).reshape(along)
        step = slope.repeat(counts, axis)
        step *= (nodes - nodes[index[:-1]].repeat(counts)).reshape(along)
        counts = np.append(counts, 0)
        step += W.repeat(counts, axis)
        W, seed = step, seed.repeat(counts, axis)
    fine.W[:-1] = W.ravel()
    return seed.ravel()


def _prune(bellman: Bellman) -> bool:
    """Marks the states with no plan, and steers the others clear. Says whether any is left.

    This must come before an evaluation, which would condemn a state for one bad choice.
    """
    known = 0
    while (count := np.count_nonzero(dead := bellman.plan()[1] == -np.inf)) > known:
        known = count
        ahead = bellman.valuation.expected(np.where(dead, -np.inf, 0.0))
        bellman.W[ahead == -np.inf] = -np.inf
        bellman.climb()
    return known < bellman.size


def _small(bellman: Bellman) -> float:
    """A size that most values exceed. Smaller ones, which may be cancellations, count as it."""
    W, reward, target = bellman.plan()
    every = slice(None, None, 1 + bellman.size // 64)
    sizes = np.sort(np.abs(reward[every]) + np.abs(W[target[every]]))
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    return float(sizes[len(sizes) // 4]) if len(sizes) else 1e-300


def _improve(
    bellman: Bellman, precision: float, limit: int, trace: list[dict[str, Any]] | None
) -> tuple[int, bool, float]:
    """Gives the iterations, whether it converged, and how far the last sweep moved W."""
    endless, changes = bellman.stop_value is None, bellman.size
    for iteration in range(1, limit + 1):
        plan, small = bellman.plan(), _small(bellman)
        before = None if trace is None else bellman.value()
        # While much of the policy is changing, a rough value serves.
        reduction = 1e-2 if changes * 20 > bellman.size else 0.0
        settled = bellman.valuation.evaluate(plan, (precision, reduction, small), endless)
        changes = bellman.climb()
        changes += 0 if endless else np.count_nonzero(plan[2] != bellman.plan()[2])
        done = False
        if (settled and not changes) or iteration == limit:
            changes += bellman.sweep()
            new, old = bellman.valuation.applied(bellman.plan()), bellman.W
            gap = distance(new, old)
            # Choices may swap for ever among ties, but then W does not move.
            done = (settled and not changes) or _close(new, old, 8 * precision, small)
        if trace is not None and before is not None:
            record(trace, bellman, distance(bellman.value(), before), False)
        if done:
            break
    return iteration, done, gap


def _close(new: np.ndarray, old: np.ndarray, precision: float, small: float) -> bool:
    return bool(np.allclose(new, old, rtol=precision, atol=precision * small))
