"""Kernel template: for each state s, the choice j that maximises u(s, j) + W[offset[s] + j].

W is the discounted expected value, with one more entry, always 0, for a plan that ends.
A policy is `reward` and `target`, the entry of W that it leads to. A state with no feasible
choice has reward -inf. `data` holds the tables and masks of payoff.py, a memo of the returns
that needed a search of their own, and whether the free choices are concave.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    STATIC: bool = False
    MOVES: int = 2

    def _payoff(data: Any, y: np.ndarray, s: int, j: int, q: int) -> float:
        """The return, or -inf. It leaves the best free choices in y."""


# A choice must be better by more than rounding, so that ties go to the lowest point.
TIE = 16 * 2.0**-52


def _best_static(data: Any, y: np.ndarray, s: int, j: int) -> tuple[float, int]:
    best, chosen = -np.inf, 0
    for q in range(data[7].size):
        level = _payoff(data, y, s, j, q)
        if level > best and not level <= best + TIE * abs(best):
            best, chosen = level, q
    return best, chosen


def _return(data: Any, y: np.ndarray, s: int, j: int) -> float:
    if not STATIC:
        return _payoff(data, y, s, j, 0)
    memo = data[8]
    if memo.size and memo[s, j] == memo[s, j]:
        return memo[s, j]
    level = _best_static(data, y, s, j)[0]
    if memo.size:
        memo[s, j] = level
    return level


def _scan(
    data: Any, y: np.ndarray, W: np.ndarray, offset: int, s: int, low: int, high: int
) -> tuple[int, float]:
    chosen, reward, bar = -1, -np.inf, -np.inf
    for j in range(low, high + 1):
        ahead = W[offset + j]
        if ahead > -np.inf:
            level = _return(data, y, s, j)
            if level + ahead > bar:
                chosen, reward, bar = j, level, level + ahead + TIE * (abs(level) + abs(ahead))
    return chosen, reward


def _keep(policy: Any, s: int, j: int, reward: float) -> int:
    """Records a choice, and gives 1 if it is a new one."""
    W, offset, rewards, target, near = policy
    entry = offset[s] + j if j >= 0 else W.size - 1
    rewards[s] = reward
    if entry == target[s]:
        return 0
    target[s] = entry
    for m in range(MOVES):
        near[s, m] = np.nan
    return 1


def sweep(
    data: Any, y: np.ndarray, policy: Any, span: np.ndarray, direction: int, a: int, b: int
) -> int:
    """The exact best choice of the states a to b. Gives the number of changes.

    With a monotone policy this is Gordon and Qiu's (2018) divide and conquer, level by level:
    two solved states bound the choice of the one halfway between them.
    """
    W, offset, last, changes = policy[0], policy[1], data[6].size - 1, 0
    while a < b:
        n = min(b, (a // (last + 1) + 1) * (last + 1)) - a if direction else 1
        stride = 1
        while stride < n - 1:
            stride *= 2
        # The two ends come first, unbounded but by each other.
        first, step, ends = 0, max(n - 1, 1), True
        while stride:
            for i in range(first, n if ends else n - 1, step):
                low, high = 0, last
                if i:
                    left, right = a + max(i - stride, 0), a + min(i + stride, n - 1)
                    if direction > 0:
                        low, high = span[left, 0], last if ends else span[right, 1]
                    else:
                        low, high = 0 if ends else span[right, 0], span[left, 1]
                s = a + i
                j, reward = _scan(data, y, W, offset[s], s, low, high)
                changes += _keep(policy, s, j, reward)
                if direction:
                    span[s, 0], span[s, 1] = j if j >= 0 else low, j if j >= 0 else high
            stride //= 2
            first, step, ends = stride, 2 * stride, False
        a += n
    return changes


def climb(
    data: Any, y: np.ndarray, policy: Any, moves: np.ndarray, seed: Any, reach: int, a: int, b: int
) -> int:
    """Improves each choice by steps to its neighbours, whose returns `near` remembers.

    It starts from `seed` if there is one. This only guesses: a sweep has the last word.
    """
    W, offset, rewards, target, near = policy
    choices, changes, j = data[6].size, 0, -1
    for s in range(a, b):
        base = offset[s]
        if seed.size:
            # The last state's choice is the finer guess, if it lies in the seed's cell.
            j = j if j >= 0 and abs(j - seed[s]) <= reach else seed[s]
            reward = _return(data, y, s, j)
            changes += _keep(policy, s, j, reward)
        elif target[s] == W.size - 1:
            continue
        else:
            j, reward = target[s] - base, rewards[s]
        if not reward + W[base + j] > -np.inf:
            j, reward = _scan(data, y, W, base, s, 0, choices - 1)
            changes += _keep(policy, s, j, reward)
        moved = j >= 0
        while moved:
            moved = False
            bar = reward + W[base + j] + TIE * (abs(reward) + abs(W[base + j]))
            for m in range(MOVES):
                other = j + moves[m]
                if 0 <= other < choices:
                    level = near[s, m]
                    if level != level:
                        level = near[s, m] = _return(data, y, s, other)
                    if level + W[base + other] > bar:
                        changes += _keep(policy, s, other, level)
                        near[s, MOVES - 1 - m] = reward
                        j, reward, moved = other, level, True
                        break
    return changes


def recover(data: Any, y: np.ndarray, choice: np.ndarray, out: np.ndarray, a: int, b: int) -> int:
    """Puts in `out` the static grid point, and then the free choices, of each best choice."""
    for s in range(a, b):
        if choice[s] >= 0:
            q = _best_static(data, y, s, choice[s])[1]
            _payoff(data, y, s, choice[s], q)
            out[0, s] = q
            for i in range(1, len(out)):
                out[i, s] = y[i - 1]
    return 0
