"""Where a finite Markov chain goes in the long run, and how long it takes to get there.

Rows of a transition matrix are today. A row of a sparse matrix may sum to less than one: the
rest of its mass leaves the chain.
"""

from __future__ import annotations

from typing import Any

import numpy as np


def stationary_distribution(
    transition: Any, start: np.ndarray | None = None, classes: np.ndarray | None = None
) -> np.ndarray:
    """The long-run share of time in each state, of the mass that never leaves.

    `start`, which is even by default, matters only if there are several closed classes. A dense
    matrix needs no SciPy. For a sparse one, give its `closed_classes` if they are at hand.
    """
    start = np.ones(transition.shape[0]) if start is None else start
    if isinstance(transition, np.ndarray):
        mass = start @ _limit(transition)
    else:
        classes = closed_classes(transition) if classes is None else classes
        mass = _by_class(transition, start, classes)
    return mass / mass.sum()


def closed_classes(transition: Any) -> np.ndarray:
    """The closed class of each state of a sparse chain, from 0. A transient state has -1."""
    from scipy.sparse.csgraph import connected_components

    count, label = connected_components(transition, connection="strong")
    source, target = transition.nonzero()
    closed = np.ones(count, dtype=bool)
    closed[label[source[label[source] != label[target]]]] = False
    closed[label[transition.sum(axis=1) < 1 - 1e-9]] = False
    return np.where(closed, closed.cumsum() - 1, -1)[label]


def hitting_times(transition: Any, staying: np.ndarray, leaving: np.ndarray) -> np.ndarray:
    """The expected number of steps that stay in a sparse chain, before one leaves it.

    `staying` is each row's sum, and `leaving` marks the rows that lose mass. The time is
    infinite where the mass may never leave.
    """
    trapped = ~_reaching(transition, leaving)
    sure = ~_reaching(transition, trapped)
    times = np.full(len(sure), np.inf)
    times[sure] = _accumulated(transition, sure, staying)
    return times


def _limit(transition: np.ndarray) -> np.ndarray:
    """Squaring the lazy chain subtracts nothing, so it is accurate however persistent."""
    power = (np.eye(len(transition)) + transition) / 2
    for _ in range(64):
        last, power = power, power @ power
        power /= power.sum(axis=1, keepdims=True)
        if np.allclose(last, power, rtol=1e-13, atol=1e-290):
            break
    return power


def _by_class(transition: Any, start: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Each closed class gets the mass that reaches it from the start."""
    backward, recurrent = transition.T.tocsr(), classes >= 0
    mass = _within_classes(backward, classes)
    if classes.max() > 0:
        visits = _accumulated(backward, ~recurrent, start)
        arriving = (start + transition[~recurrent].T @ visits)[recurrent]
        own = classes[recurrent]
        mass[recurrent] *= (np.bincount(own, arriving) / np.bincount(own, mass[recurrent]))[own]
    return mass


def _within_classes(backward: Any, classes: np.ndarray) -> np.ndarray:
    """Stationary weights on each closed class, up to a factor for each."""
    recurrent = classes >= 0
    mass = recurrent * 1.0
    # A large factorisation fills in, so a large chain is iterated for longer.
    for _ in range(20_000 if recurrent.sum() > 20_000 else 200):
        change = backward @ mass - mass
        mass += 0.9 * change
        if np.abs(change).sum() < 1e-15 * mass.sum():
            return mass
    # Weights are found relative to one state of each class, which must not be a rare one.
    members = np.flatnonzero(recurrent)
    members = members[np.argsort(-mass[members], kind="stable")]
    mass = np.zeros(len(classes))
    mass[members[np.unique(classes[members], return_index=True)[1]]] = 1
    others = recurrent & (mass == 0)
    mass[others] = _accumulated(backward, others, backward @ mass).clip(min=0)
    return mass


def _reaching(transition: Any, marked: np.ndarray) -> np.ndarray:
    """The states from which a marked one can be reached."""
    from scipy.sparse.csgraph import dijkstra

    if not marked.any():
        return marked
    steps = dijkstra(transition.T, indices=np.flatnonzero(marked), unweighted=True, min_only=True)
    return np.isfinite(steps)


def _accumulated(matrix: Any, inside: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """The solution of x = flow + matrix x, on the states `inside`."""
    from scipy.sparse import eye_array
    from scipy.sparse.linalg import spsolve

    if not inside.any():
        return np.zeros(0)
    part = matrix[inside][:, inside]
    return np.atleast_1d(spsolve((eye_array(part.shape[0]) - part).tocsc(), flow[inside]))
