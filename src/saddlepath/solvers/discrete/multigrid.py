"""A first policy, from the solution on a coarser grid. Nothing here affects the answer.

Where the coarse policy draws a single stock into a narrow window, only that window needs
iterating. The rest is filled in outwards, ring by ring, since each ring leads into the last.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain, pairwise
from math import prod

import numpy as np

from saddlepath.numerics.threads import in_parallel
from saddlepath.solvers.discrete.bellman import Bellman
from saddlepath.solvers.discrete.howard import EXACT, improve, prune, step
from saddlepath.solvers.discrete.problem import DiscreteProblem

# A grid is thinned by this factor along each axis, by the number of axes, while it is large.
_THINNING = {1: 12, 2: 3}
_FEW_CHOICES = 200
_ROUGH = 1e-9
_MOST_ITERATIONS = 50


def started(
    problem: DiscreteProblem, stocks: Mapping[str, np.ndarray], exact: bool = True
) -> tuple[Bellman, bool]:
    """The operator with a first policy, and whether that policy is likely to be the last."""
    bellman = Bellman(problem, stocks)
    factor = _THINNING.get(len(stocks), 2)
    kept = [
        np.append(np.arange(0, len(g) - 1, factor if len(g) > 12 else 1), len(g) - 1)
        for g in stocks.values()
    ]
    # An equality between grid points would not survive the thinning.
    thinnable = not (problem.carried or problem.reduction.surplus)
    if thinnable and bellman.choices > max(_FEW_CHOICES, prod(map(len, kept))):
        thinned = {name: g[i] for (name, g), i in zip(stocks.items(), kept, strict=True)}
        coarse, _ = started(problem, thinned, False)
        if prune(coarse):
            _solve_roughly(coarse)
            if exact and problem.direction and problem.stop is None:
                windows = _windows(coarse, kept[0])
                if 3 * len(windows[-1]) < bellman.choices and _from_core(coarse, bellman, windows):
                    return bellman, True
            _carry_over(coarse, bellman)
            return bellman, False
    bellman.sweep()
    return bellman, False


def _solve_roughly(coarse: Bellman) -> None:
    if not (coarse.problem.direction or coarse.problem.concave_in_stock):
        # Jumps that local steps miss are far cheaper to find here.
        improve(coarse, _ROUGH, _MOST_ITERATIONS)
        return
    changes = coarse.size
    for _ in range(_MOST_ITERATIONS):
        changes, _ = step(coarse, _ROUGH, changes, coarse.choices <= _FEW_CHOICES)
        if 6 * changes < coarse.size:
            break


def _carry_over(coarse: Bellman, fine: Bellman) -> None:
    """Interpolates W, and searches from the choice made at the coarse state below each fine one."""
    sizes = [len(nodes) for nodes in coarse.stocks.values()]
    W = coarse.W[:-1].reshape(-1, *sizes)
    # What has no plan on the coarse grid may have one on the fine grid.
    if W.min() == -np.inf:
        W = W.clip(min=W.min(where=-np.inf < W, initial=0.0))
    pairs = list(zip(coarse.stocks.values(), fine.stocks.values(), strict=True))
    same = np.ix_(*(np.minimum(new.searchsorted(old), len(new) - 1) for old, new in pairs))
    flat = np.ravel_multi_index(same, [len(new) for _, new in pairs]).astype(np.int32)
    seed = flat.take(coarse.choice(), mode="clip").reshape(-1, *sizes)
    for axis, (old, new) in enumerate(pairs, 1):
        if len(old) > 1:
            cell = np.minimum(old.searchsorted(new, "right") - 1, len(old) - 2)
            share = ((new - old[cell]) / np.diff(old)[cell]).reshape(-1, *[1] * (W.ndim - axis - 1))
            below = W.take(cell, axis)
            W, seed = below + (W.take(cell + 1, axis) - below) * share, seed.take(cell, axis)
    fine.W[:-1] = W.ravel()
    fine.local_search(seed.ravel(), 2 * _THINNING.get(len(pairs), 2))


def _windows(coarse: Bellman, kept: np.ndarray) -> list[range]:
    """Nested ranges of the fine grid, each leading into the next with room to spare."""
    choice = coarse.choice().reshape(-1, len(kept))
    lowest, highest = choice.min(axis=0), choice.max(axis=0)
    bounds = [(0, len(kept) - 1)]
    while choice.min() >= 0:
        a, b = bounds[-1]
        low, high = max(a, lowest[a : b + 1].min() - 3), min(b, highest[a : b + 1].max() + 3)
        if not 0 < high - low < 0.9 * (b - a):
            break
        bounds.append((low, high))
    return [range(kept[a], kept[b] + 1) for a, b in bounds]


def _from_core(coarse: Bellman, fine: Bellman, windows: list[range]) -> bool:
    """Solves the last window as a problem of its own, and works outwards. False if that fails."""
    ((name, nodes),), inner = fine.stocks.items(), windows[-1]
    core = Bellman(fine.problem, {name: nodes[inner.start : inner.stop]})
    _carry_over(coarse, core)
    if core.reward.min() == -np.inf:
        return False
    improve(core, EXACT, _MOST_ITERATIONS)
    fine.adopt(core, inner)
    pairs = [*pairwise(reversed(windows))]
    below = [range(small.start - 1, large.start - 1, -1) for small, large in pairs]
    above = [range(small.stop, large.stop) for small, large in pairs]
    # Under a rising policy, neither side leads into the other.
    rising = fine.problem.direction > 0
    sides = [below, above] if rising else [[*chain(*zip(below, above, strict=True))]]
    in_parallel(lambda a, b: fine.extend(chain(*sides[a:b])), len(sides), 5 * fine.size)
    return bool(min(fine.reward.min(), fine.W.min()) > -np.inf)
