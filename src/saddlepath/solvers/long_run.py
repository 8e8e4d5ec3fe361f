"""Where a tabulated policy leads: the stationary distribution, and the time until it stops.

A period has two halves. The policy takes a state to next period's stocks (by a lottery
between neighbouring nodes, if it falls between them), and then the shocks are drawn. The
chain is solved between the halves, where an iid shock has left no trace, so its cost is
linear in that shock's points.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from saddlepath.errors import InputError, warn
from saddlepath.numerics.interpolate import bracket
from saddlepath.numerics.markov import Chain

if TYPE_CHECKING:
    from saddlepath.solvers.tabulated import GlobalSolution

MAX_TRANSITIONS = 100_000_000


def joint_transition(chains: Iterable[Chain]) -> Any:
    """From today's persistent shocks to all of tomorrow's, as a sparse matrix."""
    factors = (sparse.csr_array(chain.transition) for chain in chains)
    return reduce(lambda a, b: sparse.kron(a, b, "csr"), factors, sparse.csr_array([[1.0]]))


def transitions(chains: Iterable[Chain], stocks: int) -> float:
    """How many entries the chain over all states has."""
    return stocks * float(np.prod([float(np.count_nonzero(c.transition)) for c in chains]))


def halves(solution: GlobalSolution, moving: np.ndarray) -> tuple[Any, Any]:
    """The two matrices. Only the states marked in `moving` go on."""
    axes, chains = solution.axes, solution.chains
    stocks = int(np.prod([len(axes[name]) for name in solution.states]))
    if transitions(chains.values(), stocks) > MAX_TRANSITIONS:
        raise InputError(
            f"the chain has more than the limit of {MAX_TRANSITIONS:,} transitions. Use fewer "
            "points, or simulate."
        )
    index = dict(zip(axes, np.argwhere(moving).T, strict=True))
    point = {name: axes[name][i] for name, i in index.items()}
    following = solution.step(point, {n: table[moving] for n, table in solution.policy.items()})
    sides = []
    for name in solution.states:
        low, high, weight = bracket(axes[name], following[name])
        sides.append([(low, 1 - weight), *([(high, weight)] if weight.any() else [])])
    rows = [chain.rows(index[name]) for name, chain in chains.items()]
    shape = [len(axes[n]) for n in solution.states] + [len(c.transition) for c in chains.values()]
    draw = sparse.kron(sparse.eye_array(stocks), joint_transition(chains.values()), "csr")
    choose, start = sparse.csr_array(draw.shape[::-1]), np.flatnonzero(moving)
    for corner in product(*sides):
        column = np.zeros_like(start)
        for i, size in zip([*(i for i, _ in corner), *rows], shape, strict=True):
            column = column * size + i
        share = reduce(np.multiply, (w for _, w in corner), np.ones(len(start)))
        choose += sparse.csr_array((share, (start, column)), shape=choose.shape)
    return choose, draw


def _leading_to(chain: Any, marked: np.ndarray) -> np.ndarray:
    """The states from which a marked one can be reached."""
    if not marked.any():
        return marked
    steps = csgraph.dijkstra(
        chain.T, indices=np.flatnonzero(marked), unweighted=True, min_only=True
    )
    return np.isfinite(steps)


def _solve(chain: Any, inside: np.ndarray, right: np.ndarray) -> np.ndarray:
    """x = right + chain x, on the states `inside`."""
    if not inside.any():
        return np.zeros(0)
    part = chain[inside][:, inside]
    return np.atleast_1d(
        linalg.spsolve((sparse.eye_array(part.shape[0]) - part).tocsc(), right[inside])
    )


def stationary_distribution(solution: GlobalSolution) -> np.ndarray:
    problem = solution.model.economy.problem
    if problem and (problem.horizon or problem.stop):
        raise InputError("a problem that ends has no stationary distribution. Simulate it.")
    alive = np.ones([len(nodes) for nodes in solution.axes.values()], dtype=bool)
    for name in solution.states:
        alive &= np.isfinite(solution.policy.get(name, 0.0))
    choose, draw = halves(solution, alive)
    chain = draw @ choose
    chain.eliminate_zeros()
    count, label = csgraph.connected_components(chain, connection="strong")
    source, target = chain.nonzero()
    leaky = np.zeros(count, dtype=bool)
    leaky[label[source[label[source] != label[target]]]] = True
    leaky[label[chain.sum(axis=1) < 1 - 1e-9]] = True
    recurrent = ~leaky[label]
    if not recurrent.any():
        raise InputError("every path leads to a state with no feasible plan. Mend the grid.")

    # Each closed class gets the mass that reaches it from an even start.
    arriving = np.ones(count)[label]
    if (classes := count - leaky.sum()) > 1:
        warn(
            f"the policy has {classes} separate long-run sets, so where it ends depends on "
            "where it starts. This distribution starts evenly over the grid."
        )
        arriving = choose.T @ np.ones(alive.size)
        arriving += chain[~recurrent].T @ _solve(chain.T.tocsr(), ~recurrent, arriving)
    mass = _within_classes(chain, label, recurrent)
    share = np.bincount(label, arriving * recurrent) / np.maximum(np.bincount(label, mass), 1e-300)
    final = draw.T @ (mass * share[label])
    return (final / final.sum()).reshape(alive.shape)


def _within_classes(chain: Any, label: np.ndarray, recurrent: np.ndarray) -> np.ndarray:
    """Stationary weights on each closed class, up to a factor for each."""
    back, mass = chain.T.tocsr(), recurrent * 1.0
    # On a fine grid a factorisation fills in, so iterating gets a long try.
    for _ in range(20_000 if recurrent.sum() > 20_000 else 200):
        change = back @ mass - mass
        mass += 0.9 * change
        if np.abs(change).sum() < 1e-15 * mass.sum():
            return mass
    # Weights are found relative to one state a class, which must not be a rare one.
    members = np.flatnonzero(recurrent)
    members = members[np.argsort(-mass[members], kind="stable")]
    mass = np.zeros(len(label))
    mass[members[np.unique(label[members], return_index=True)[1]]] = 1
    others = recurrent & (mass == 0)
    mass[others] = _solve(back, others, back @ mass).clip(min=0)
    return mass


def time_to_stop(solution: GlobalSolution) -> np.ndarray:
    """The expected number of periods before stopping: infinite where it may never come."""
    stops = solution.policy["stop"]
    goes = stops == 0
    choose, draw = halves(solution, goes)
    chain = draw @ choose
    chain.eliminate_zeros()
    endless = ~_leading_to(chain, draw @ (~goes).ravel().astype(float) > 0)
    sure = ~_leading_to(chain, endless)
    ahead = np.full(len(sure), np.inf)
    ahead[sure] = _solve(chain, sure, draw @ goes.ravel().astype(float))
    return np.where(goes, 1 + (choose @ ahead).reshape(goes.shape), stops - 1)
