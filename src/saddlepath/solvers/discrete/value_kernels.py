"""Kernels for the value of a policy on a grid: W = βE[reward + W[target]].

States are s = z n + x, for shocks z and stocks x. W[r n + x] is the discounted expected value
of the stocks x, where r counts today's persistent shocks.

Under a policy most stocks are transient: nothing leads back to them. They are ordered in layers,
so that only the recurrent stocks need iterating, and each layer then takes a single pass.
"""

from typing import NamedTuple

import numpy as np

from saddlepath.compiler.kernel import kernel
from saddlepath.compiler.kinds import Indices, IntegerMatrix, Matrix, Vector

LONG_LOOPS = True
_BATCH = 4


class FixedPolicy(NamedTuple):
    """A policy, in which stopping is a choice that leads to the last entry of W."""

    W: Vector
    reward: Vector
    target: Indices


class Expectation(NamedTuple):
    # For each shock in turn: the size of the axes before it, its rows and its columns, the size
    # of the axes after it, and where its transition matrix starts in `weights`.
    stages: IntegerMatrix
    weights: Vector
    discount: float
    scratch: Matrix


class Goal(NamedTuple):
    # The relative change at which to stop, or else the factor by which to reduce the first.
    precision: float
    reduction: float
    # Values below this size count as this size.
    floor: float
    steps: int


def _apply(
    plan: FixedPolicy, shocks: Expectation, order: Indices, a: int, b: int, out: Vector
) -> None:
    """One application of the policy's operator, at the stocks order[a:b]."""
    W, reward, target = plan
    stages, weights, discount, scratch = shocks
    n = len(order)
    count = len(reward) // n
    while a < b:
        m, side, rows = min(scratch.shape[1] // count, b - a), 0, count
        stocks = order[a:]
        for z in range(count):
            values, rewards, targets = scratch[0][z * m :], reward[z * n :], target[z * n :]
            for i in range(m):
                values[i] = rewards[stocks[i]] + W[targets[stocks[i]]]
        # One shock at a time, so the cost is the sum of their sizes and not the product.
        for k in range(len(stages)):
            outer, today, tomorrow, at = stages[k, 0], stages[k, 1], stages[k, 2], stages[k, 4]
            inner = stages[k, 3] * m
            for row in range(outer * today):
                total = scratch[1 - side][row * inner :]
                for i in range(inner):
                    total[i] = 0.0
                for column in range(tomorrow):
                    weight = weights[at + row % today * tomorrow + column]
                    if weight > 0:
                        part = scratch[side][(row // today * tomorrow + column) * inner :]
                        for i in range(inner):
                            total[i] += weight * part[i]
            side, rows = 1 - side, outer * today * stages[k, 3]
        for r in range(rows):
            values, line = scratch[side][r * m :], out[r * n :]
            for i in range(m):
                line[stocks[i]] = discount * values[i]
        a += m


@kernel
def apply(
    plan: FixedPolicy, shocks: Expectation, order: Indices, a: int, b: int, out: Vector
) -> None:
    _apply(plan, shocks, order, a, b, out)


def _order_transient(
    plan: FixedPolicy, base: Indices, order: Indices, entering: Indices, cuts: Indices
) -> int:
    """Orders the stocks in layers that lead only to later ones, with the recurrent ones last.

    Gives the number of layers, and leaves their starts in `cuts`, followed by that of the rest.
    """
    n, target, end = len(order), plan.target, len(plan.W) - 1
    for x in range(n):
        entering[x] = 0
    for z in range(len(base)):
        for s in range(z * n, z * n + n):
            if target[s] != end:
                entering[target[s] - base[z]] += 1
    head = tail = layers = 0
    for x in range(n):
        if entering[x] == 0:
            order[tail] = x
            tail += 1
    while head < tail:
        cuts[layers], stop = head, tail
        for z in range(len(base)):
            for i in range(head, stop):
                entry = target[z * n + order[i]]
                if entry != end:
                    column = entry - base[z]
                    entering[column] -= 1
                    if entering[column] == 0:
                        order[tail] = column
                        tail += 1
        head, layers = stop, layers + 1
    cuts[layers] = tail
    for x in range(n):
        if entering[x] > 0:
            order[tail] = x
            tail += 1
    return layers


class Extrapolation(NamedTuple):
    # The sum of (βP)^n from n = 1 over the persistent shocks. It may be empty.
    gain: Matrix
    # Space for one number for each of those shocks, and for a copy of W.
    common: Vector
    image: Vector


def _iterate(
    plan: FixedPolicy,
    shocks: Expectation,
    order: Indices,
    first: int,
    speed: Extrapolation,
    goal: Goal,
) -> float:
    """Iterates on the stocks order[first:]. Gives the last relative change.

    What the changes at all stocks have in common, shock by shock, will go on being added,
    and `gain` sums that series at once: MacQueen and Porteus's step, for each shock.
    """
    W, n, stocks = plan.W, len(order), order[first:]
    gain, common, image = speed
    precision, worst = goal.precision, 0.0
    for batch in range((goal.steps + _BATCH - 1) // _BATCH):
        # Measuring costs as much as a step, so most steps are taken in place and unmeasured.
        for step in range(0 if batch else _BATCH - 1, _BATCH):
            _apply(plan, shocks, order, first, n, W if step < _BATCH - 1 else image)
        worst = 0.0
        for r in range(len(common)):
            low, high, new, old = np.inf, -np.inf, image[r * n :], W[r * n :]
            for i in range(len(stocks)):
                x = stocks[i]
                if new[x] > -np.inf:
                    change = new[x] - old[x]
                    low, high = change if change < low else low, change if change > high else high
                    if abs(change) > worst * (abs(new[x]) + goal.floor):
                        worst = abs(change) / (abs(new[x]) + goal.floor)
            common[r] = low if 0 < low <= high else high if low <= high < 0 else 0.0
        if batch == 0 and goal.reduction * worst > precision:
            precision = goal.reduction * worst
        for r in range(len(common)):
            shift, new, old = 0.0, image[r * n :], W[r * n :]
            for c in range(len(gain) if worst > precision else 0):
                shift += gain[r, c] * common[c]
            for i in range(len(stocks)):
                old[stocks[i]] = new[stocks[i]] + shift
        if worst <= precision:
            break
    return worst


class Ordering(NamedTuple):
    # For each combination of shocks, where its row of W starts.
    base: Indices
    order: Indices
    # Space for counts, and for the starts of the layers.
    entering: Indices
    cuts: Indices
    # It gets one number: where the recurrent stocks start in `order`.
    first: Indices


@kernel
def evaluate(
    plan: FixedPolicy, shocks: Expectation, stocks: Ordering, speed: Extrapolation, goal: Goal
) -> float:
    """Iterates on the recurrent stocks, and then values the others. Gives the last change."""
    base, order, entering, cuts, first = stocks
    layers = _order_transient(plan, base, order, entering, cuts)
    first[0] = cuts[layers]
    steps = min(goal.steps, 10 + 10**8 // (1 + (len(order) - first[0]) * len(base)))
    limited = Goal(goal.precision, goal.reduction, goal.floor, steps)
    change = _iterate(plan, shocks, order, first[0], speed, limited)
    for i in range(layers):
        _apply(plan, shocks, order, cuts[layers - 1 - i], cuts[layers - i], plan.W)
    return change
