"""Kernel template: for each state s, the choice j that maximises u(s, j) + W[offset[s] + j].

W is the discounted expected value, with one more entry, always 0, for a plan that ends.
A policy is `reward` and `target`, the entry of W that it leads to. A state with no feasible
choice has reward -inf. `data` holds the tables and masks of payoff.py, a memo of the returns
that needed a search of their own, and whether the free choices are concave. Indices are made
unsigned, so that Numba does not test each one for counting from the end.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    STATIC: bool = False
    MOVES: int = 2

    def _payoff(data: Any, y: np.ndarray, s: Any, j: Any, q: int) -> float:
        """The return, or -inf. It leaves the best free choices in y."""


# A choice must be better by more than rounding, so that ties go to the lowest point.
TIE = 16 * 2.0**-52
INLINE = ("_payoff", "_return", "_keep", "_scan")


def _best_static(data: Any, y: np.ndarray, s: Any, j: int) -> tuple[float, int]:
    best, chosen = -np.inf, 0
    for q in range(data[7].size):
        level = _payoff(data, y, s, j, q)
        if level > best and not level <= best + TIE * abs(best):
            best, chosen = level, q
    return best, chosen


def _return(data: Any, y: np.ndarray, s: Any, j: int) -> float:
    if not STATIC:
        return _payoff(data, y, np.uint32(s), np.uint32(j), 0)
    memo = data[8]
    if memo.size and memo[s, j] == memo[s, j]:
        return memo[s, j]
    level = _best_static(data, y, np.int64(s), j)[0]
    if memo.size:
        memo[s, j] = level
    return level


def _scan(
    data: Any, y: np.ndarray, W: np.ndarray, offset: int, s: Any, low: int, high: int
) -> tuple[int, float]:
    chosen, reward, bar = -1, -np.inf, -np.inf
    for j in range(low, high + 1):
        ahead = W[np.uint32(offset + j)]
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


def certify(data: Any, y: np.ndarray, policy: Any, direction: int, a: int, b: int) -> int:
    """Proves a monotone policy optimal at the states a to b, in linear time, or gives -1.

    Say the policy g rises. If nothing above g(s+1) is better at s+1, then by increasing
    differences nothing above it is better at s; and likewise from below. So it is enough that
    g(s) is the best from g(s-1) to g(s+1), and that the two end states look all the way out.
    Gives the number of near ties, each of which may hide a rounding error.
    """
    W, offset, rewards, target, near = policy
    n, end, doubts = data[6].size, W.size - 1, 0
    while a < b:
        stop, base = min(b, (a // n + 1) * n), offset[a]
        for state in range(a, stop):
            s = np.uint32(state)
            if target[s] == end:
                return -1
            j = target[s] - base
            below, above = state - direction, state + direction
            low = target[np.uint32(below)] - base if a <= below < stop else 0
            high = target[np.uint32(above)] - base if a <= above < stop else n - 1
            if not low <= j <= high < n:
                return -1
            if low == high:
                continue
            ahead = W[np.uint32(base + j)]
            value, tie = rewards[s] + ahead, TIE * (abs(rewards[s]) + abs(ahead))
            for other in range(low, high + 1):
                if other != j:
                    level = near[s, np.uint32(other < j)] if abs(other - j) == 1 else np.nan
                    if level != level:
                        level = _return(data, y, s, other)
                    level += W[np.uint32(base + other)]
                    if level >= value - tie:
                        if other < j or level > value + 2 * tie:
                            return -1
                        doubts += 1
        a = stop
    return doubts


def climb(data: Any, y: np.ndarray, policy: Any, steps: Any, a: int, b: int) -> int:
    """Improves the choices of the states a to b, by steps to their neighbours.

    It starts from `seed` if there is one, and `near` remembers the neighbours' returns.
    This only guesses: a sweep has the last word.
    """
    W, offset, rewards, target, near = policy
    moves, seed, reach, direction = steps
    choices, changes, j = data[6].size, 0, -1
    for state in range(a, b):
        s = np.uint32(state)
        base, known, backwards = offset[s], not seed.size, 0
        if not known:
            # The last state's choice is the finer guess, if it lies in the seed's cell.
            if j >= 0 and abs(j - seed[s]) <= reach:
                backwards = -direction
            else:
                j = seed[s]
            reward = _return(data, y, s, j)
        elif target[s] == W.size - 1:
            continue
        else:
            j, reward = target[s] - base, rewards[s]
        ahead = W[np.uint32(base + j)]
        if not reward + ahead > -np.inf:
            j, reward = _scan(data, y, W, base, s, 0, choices - 1)
            ahead, known = W[base + j], False
        if not known:
            for m in range(MOVES):
                near[s, m] = np.nan
        m = 0 if j >= 0 else MOVES
        while m < MOVES:
            other = j + moves[m]
            if 0 <= other < choices and moves[m] != backwards:
                level, further = near[s, m], W[np.uint32(base + other)]
                if level != level:
                    level = near[s, m] = _return(data, y, s, other)
                # A lower choice need only tie.
                tie = TIE * (abs(reward) + abs(ahead)) * (2 if other > j else -1)
                if level + further > reward + ahead + tie or (
                    other < j and level + further == reward + ahead + tie
                ):
                    for k in range(MOVES):
                        near[s, k] = reward if k == MOVES - 1 - m else np.nan
                    j, reward, ahead, known, m = other, level, further, False, -1
            m += 1
        if not known:
            rewards[s], target[s] = reward, base + j if j >= 0 else W.size - 1
            changes += 1
    return changes


def march(data: Any, y: np.ndarray, policy: Any, direction: int, a: int, b: int, step: int) -> None:
    """Extends a monotone policy over the stocks range(a, b, step), from the one before a.

    Each choice moves one way from the last, while that pays. This too is only a guess.
    """
    W, offset, rewards, target, near = policy
    n, way = data[6].size, direction * step
    front, margin = np.uint32(way < 0), TIE * (2 if way > 0 else -1)
    for first in range(0, target.size, n):
        base = offset[first]
        j = target[first + a - step] - base
        for state in range(first + a, first + b, step):
            s = np.uint32(state)
            behind, reward, ahead = np.nan, _return(data, y, s, j), W[np.uint32(base + j)]
            level = np.nan
            while 0 <= j + way < n:
                level, further = _return(data, y, s, j + way), W[np.uint32(base + j + way)]
                if level + further < reward + ahead + margin * (abs(reward) + abs(ahead)):
                    break
                j, behind, reward, ahead, level = j + way, reward, level, further, np.nan
            rewards[s], target[s] = reward, base + j
            near[s, front], near[s, np.uint32(1 - front)] = level, behind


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
