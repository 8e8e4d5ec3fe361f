"""Kernel template: the value of a policy. It is the same for every model.

States are s = z n + x, for shocks z and stocks x. W[r n + x] is the discounted expected value
of the stocks x, where r counts today's persistent shocks. For a policy, W = βE[reward + W[target]].

Under a policy most stocks are transient: nothing leads back to them. `peel` finds them in
layers, so that only the core needs iterating, and each layer then takes a single pass.
"""

from __future__ import annotations

from typing import Any

import numpy as np

_BATCH = 4


def _refresh(policy: Any, shocks: Any, order: np.ndarray, a: int, b: int, out: np.ndarray) -> None:
    """One application of the policy's operator, at the stocks order[a:b]."""
    W, reward, target = policy
    stages, weights, discount, scratch = shocks
    n = order.size
    count = reward.size // n
    block = scratch.shape[1] // count
    for start in range(a, b, block):
        m, side, rows = min(block, b - start), 0, count
        stocks = order[start : start + m]
        for z in range(count):
            values, rewards, targets = scratch[0, z * m :], reward[z * n :], target[z * n :]
            for i in range(m):
                x = np.uint32(stocks[i])
                values[i] = rewards[x] + W[np.uint32(targets[x])]
        # One shock at a time, so the cost is the sum of their sizes and not the product.
        for k in range(len(stages)):
            outer, today, tomorrow, at = stages[k, 0], stages[k, 1], stages[k, 2], stages[k, 4]
            inner = stages[k, 3] * m
            for row in range(outer * today):
                total = scratch[1 - side, row * inner :]
                for i in range(inner):
                    total[i] = 0.0
                for column in range(tomorrow):
                    weight = weights[at + row % today * tomorrow + column]
                    if weight > 0:
                        part = scratch[side, (row // today * tomorrow + column) * inner :]
                        for i in range(inner):
                            total[i] += weight * part[i]
            side, rows = 1 - side, outer * today * stages[k, 3]
        for r in range(rows):
            values, line = scratch[side, r * m :], out[r * n :]
            for i in range(m):
                line[np.uint32(stocks[i])] = discount * values[i]


def refresh(policy: Any, shocks: Any, order: np.ndarray, cuts: np.ndarray, out: np.ndarray) -> None:
    """Applies the operator to the layers between `cuts`, the last one first."""
    for layer in range(len(cuts) - 1, 0, -1):
        _refresh(policy, shocks, order, cuts[layer - 1], cuts[layer], out)


def peel(
    target: np.ndarray, base: np.ndarray, end: int, order: np.ndarray, work: np.ndarray
) -> int:
    """Orders the stocks in layers that lead only to later ones, with the core last.

    Gives the number of layers, and leaves their starts in work[1], followed by the core's.
    """
    n, entering, cuts = order.size, work[0], work[1]
    for x in range(n):
        entering[x] = 0
    for z in range(base.size):
        for s in range(z * n, z * n + n):
            if target[s] != end:
                entering[np.uint32(target[s] - base[z])] += 1
    head = tail = layers = 0
    for x in range(n):
        if entering[x] == 0:
            order[tail] = x
            tail += 1
    while head < tail:
        cuts[layers], stop = head, tail
        for z in range(base.size):
            targets = target[z * n :]
            for i in range(head, stop):
                entry = targets[np.uint32(order[i])]
                if entry != end:
                    column = np.uint32(entry - base[z])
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


def iterate(
    policy: Any, shocks: Any, order: np.ndarray, core: int, out: np.ndarray, speed: Any, goal: Any
) -> float:
    """Iterates on the stocks order[core:]. Gives the last relative change.

    What the changes at all stocks have in common, shock by shock, will go on being added,
    and `gain` sums that series at once: MacQueen and Porteus's step, for each shock.
    """
    W, n = policy[0], order.size
    gain, common = speed
    precision, reduction, floor, steps = goal
    stocks, worst = order[core:], 0.0
    for step in range(0, steps, _BATCH):
        # Measuring costs as much as a step, so most steps are taken in place and unmeasured.
        for left in range(_BATCH - 1 if step else 0, -1, -1):
            _refresh(policy, shocks, order, core, n, W if left else out)
        worst = 0.0
        for r in range(common.size):
            low, high, new, old = np.inf, -np.inf, out[r * n :], W[r * n :]
            for i in range(stocks.size):
                x = np.uint32(stocks[i])
                if new[x] > -np.inf:
                    change = new[x] - old[x]
                    low, high = min(low, change), max(high, change)
                    if abs(change) > worst * (abs(new[x]) + floor):
                        worst = abs(change) / (abs(new[x]) + floor)
            common[r] = max(low, 0.0) + min(high, 0.0) if low <= high else 0.0
        if step == 0:
            precision = max(precision, reduction * worst)
        for r in range(common.size):
            shift, new, old = 0.0, out[r * n :], W[r * n :]
            for c in range(len(gain) if worst > precision else 0):
                shift += gain[r, c] * common[c]
            for i in range(stocks.size):
                x = np.uint32(stocks[i])
                old[x] = new[x] + shift
        if worst <= precision:
            break
    return worst
