"""Kernels that find, for each state s, the choice j that maximises u(s, j) + W[offset[s] + j]."""

from typing import NamedTuple

import numpy as np

from saddlepath.compiler.kernel import inline, kernel
from saddlepath.compiler.kinds import Function, Indices, Integers, Matrix, Vector, call

# A choice must be better by more than rounding, so that ties go to the lowest point.
TIE = 16 * 2.0**-52
# Fewer returns than this are computed one at a time.
_SHORT = 6


class Rewards(NamedTuple):
    """The return u, from the tables and the routines of reward.py."""

    at: Function
    along: Function
    # Maximises over the choices that have no grid, of which there are `free`.
    maximize: Function
    free: int
    # Whether a return needs more than one call of `at`.
    searched: bool
    states: Matrix
    # A row for each of the `choices`, or else for each entry of W.
    nexts: Matrix
    choices: int
    statics: Matrix
    registers: Vector
    # The returns that needed a search over static choices, or NaN. It may be empty.
    memo: Matrix
    # The nodes of a stock that falls between them, whose level `where` gives. Each choice then
    # has a row of `nexts` for each node, and those rows are interpolated. It may be empty.
    between: Vector
    where: Function
    # Space for the results of `along`, and for an interpolated row.
    line: Vector
    row: Vector


class Policy(NamedTuple):
    # The discounted expected value, with one more entry, always 0, for a plan that ends.
    W: Vector
    offset: Indices
    # For each state: the return, or -inf if nothing is feasible, and the entry of W it leads to.
    reward: Vector
    target: Indices
    # The returns at the choices beside the policy's, or NaN.
    near: Matrix


def _interpolate(u: Rewards, s: int, j: int, q: int) -> bool:
    """Sets `row`, unless the stock falls outside its grid."""
    nodes, low, high = u.between, 0, len(u.between) - 1
    level = call(u.where, u.states[s], u.nexts[j * len(nodes)], u.statics[q], u.registers)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if nodes[middle] <= level else (low, middle)
    weight = (level - nodes[low]) / (nodes[high] - nodes[low])
    a, b = u.nexts[j * len(nodes) + low], u.nexts[j * len(nodes) + high]
    for c in range(len(a)):
        mixed = a[c] + weight * (b[c] - a[c])
        u.row[c] = a[c] if weight < 1e-9 else b[c] if weight > 1 - 1e-9 else mixed
    return -1e-9 < weight < 1 + 1e-9


@inline
def _at(u: Rewards, s: int, j: int, q: int) -> float:
    if len(u.between) and not _interpolate(u, s, j, q):
        return -np.inf
    row = u.row if len(u.between) else u.nexts[j]
    level = call(u.at, u.states[s], row, u.statics[q], u.registers)
    return call(u.maximize) if u.free and level == 0 else level


@kernel
def return_at(u: Rewards, s: int, j: int, q: int) -> float:
    """With the gridded static choices q."""
    return _at(u, s, j, q)


def _best_static(u: Rewards, s: int, j: int) -> tuple[float, int]:
    best, chosen, first, singly = -np.inf, 0, 0, u.free or len(u.between)
    while first < len(u.statics):
        count = 1 if singly else min(len(u.line), len(u.statics) - first)
        if singly:
            u.line[0] = _at(u, s, j, first)
        else:
            call(u.along, u.states[s], u.nexts[j], u.statics[first], u.registers, u.line, count)
        for i in range(count):
            if u.line[i] > best and not u.line[i] <= best + TIE * abs(best):
                best, chosen = u.line[i], first + i
        first += count
    return best, chosen


def _searched(u: Rewards, s: int, j: int) -> float:
    if len(u.memo) and u.memo[s, j] == u.memo[s, j]:
        return u.memo[s, j]
    level = _best_static(u, s, j)[0]
    if len(u.memo):
        u.memo[s, j] = level
    return level


@inline
def _return(u: Rewards, s: int, j: int) -> float:
    if u.searched:
        return _searched(u, s, j)
    return call(u.at, u.states[s], u.nexts[j], u.statics[0], u.registers)


@inline
def _scan(u: Rewards, ahead: Vector, s: int, low: int, high: int) -> tuple[int, float]:
    """The best choice from `low` to `high`, or -1, and its return."""
    chosen, reward, bar = -1, -np.inf, -np.inf
    together = high - low >= _SHORT and not u.searched
    while low <= high:
        count = min(high + 1 - low, len(u.line))
        if together:
            call(u.along, u.states[s], u.nexts[low], u.statics[0], u.registers, u.line, count)
        for j in range(low, low + count):
            if together or ahead[j] > -np.inf:
                level = u.line[j - low] if together else _return(u, s, j)
                if level + ahead[j] > bar:
                    chosen, reward = j, level
                    bar = level + ahead[j] + TIE * (abs(level) + abs(ahead[j]))
        low += count
    return chosen, reward


@kernel
def sweep(u: Rewards, policy: Policy, span: Indices, direction: int, a: int, b: int) -> int:
    """The exact best choice of the states a to b. Gives the number of changes.

    With a monotone policy this is Gordon and Qiu's (2018) divide and conquer, level by level:
    two solved states bound the choice of the one halfway between them. `span` holds the bounds.
    """
    W, offset, rewards, target, near = policy
    last, changes = u.choices - 1, 0
    while a < b:
        n = min(b, (a // (last + 1) + 1) * (last + 1)) - a if direction else 1
        stride = 1
        while stride < n - 1:
            stride *= 2
        # The two ends come first, bounded only by each other.
        i, step, ends = 0, max(n - 1, 1), True
        while stride:
            while i < (n if ends else n - 1):
                s, low, high = a + i, 0, last
                if i:
                    left, right = a + max(i - stride, 0), a + min(i + stride, n - 1)
                    if direction > 0:
                        low, high = span[2 * left], last if ends else span[2 * right + 1]
                    else:
                        low, high = 0 if ends else span[2 * right], span[2 * left + 1]
                first = offset[s] if len(u.nexts) > u.choices else 0
                j, rewards[s] = _scan(u, W[offset[s] - first :], s, first + low, first + high)
                j -= first
                if (entry := offset[s] + j if j >= 0 else len(W) - 1) != target[s]:
                    target[s], changes = entry, changes + 1
                    for m in range(near.shape[1]):
                        near[s, m] = np.nan
                if direction:
                    span[2 * s], span[2 * s + 1] = j if j >= 0 else low, j if j >= 0 else high
                i += step
            stride //= 2
            i, step, ends = stride, 2 * stride, False
        a += n
    return changes


@kernel
def concave_hull(W: Vector, nodes: Vector, corners: Indices, out: Vector) -> None:
    """The least concave function above W, for each run of as many entries as there are nodes."""
    n = len(nodes)
    for run in range((len(W) - 1) // n):
        w, hull, count = W[run * n :], out[run * n :], 0
        for j in range(n):
            hull[j] = w[j]
            if w[j] > -np.inf:
                while count > 1:
                    a, b = corners[count - 2], corners[count - 1]
                    chord = (w[j] - w[a]) * (nodes[b] - nodes[a])
                    if (w[b] - w[a]) * (nodes[j] - nodes[a]) > chord:
                        break
                    count -= 1
                corners[count], count = j, count + 1
        for i in range(1, count):
            a, b = corners[i - 1], corners[i]
            for j in range(a + 1, b):
                hull[j] = w[a] + (w[b] - w[a]) * (nodes[j] - nodes[a]) / (nodes[b] - nodes[a])


def _reach(u: Rewards, ahead: Vector, hull: Vector, s: int, j: int, end: int) -> int:
    """From j towards `end`, the last choice that the hull does not rule out."""
    best, way = _return(u, s, j) + ahead[j], 1 if end > j else -1
    while j != end:
        level = _return(u, s, j + way)
        if not level + hull[j + way] >= best - 8 * TIE * (abs(best) + abs(ahead[j])):
            break
        j += way
        best = max(best, level + ahead[j])
    return j


@kernel
def sweep_concave(u: Rewards, policy: Policy, hull: Vector, n: int, a: int, b: int) -> int:
    """Like `sweep`, where the return is concave in the last stock, which has n nodes.

    The return plus the concave `hull` of W has one peak, and is never below the return plus W.
    So once it falls below the best so far, no choice further out can be better.
    """
    W, offset, rewards, target, near = policy
    changes = node = 0
    for s in range(a, b):
        ahead, above = W[offset[s] :], hull[offset[s] :]
        if 0 <= target[s] < len(W) - 1:
            node = (target[s] - offset[s]) % n
        entry, bar, rewards[s] = len(W) - 1, -np.inf, -np.inf
        for line in range(u.choices // n):
            first = line * n
            low, high, start = first, first + n - 1, first + node
            if _return(u, s, start) + ahead[start] > -np.inf:
                low = _reach(u, ahead, above, s, start, low)
                high = _reach(u, ahead, above, s, start, high)
            j, level = _scan(u, ahead, s, low, high)
            if j >= 0:
                node = j - first
                if level + ahead[j] > bar:
                    entry, rewards[s] = offset[s] + j, level
                    bar = level + ahead[j] + TIE * (abs(level) + abs(ahead[j]))
        if entry != target[s]:
            target[s], changes = entry, changes + 1
            for m in range(near.shape[1]):
                near[s, m] = np.nan
    return changes


def _all_below(u: Rewards, ahead: Vector, s: int, low: int, high: int, bar: float) -> bool:
    j, level = _scan(u, ahead, s, low, high)
    return j < 0 or level + ahead[j] < bar


@kernel
def certify(u: Rewards, policy: Policy, direction: int, a: int, b: int) -> int:
    """Proves a monotone policy optimal at the states a to b, in linear time, or gives -1.

    Say the policy g rises. If nothing above g(s+1) is better at s+1, then by increasing
    differences nothing above it is better at s; and likewise from below. So it is enough that
    g(s) is the best from g(s-1) to g(s+1), and that the two end states look all the way out.
    Gives the number of near ties, each of which may hide a rounding error.
    """
    W, offset, rewards, target, near = policy
    n, doubts = u.choices, 0
    while a < b:
        stop, base = min(b, (a // n + 1) * n), offset[a]
        for s in range(a, stop):
            j, below, above = target[s] - base, s - direction, s + direction
            low = target[below] - base if a <= below < stop else 0
            high = target[above] - base if a <= above < stop else n - 1
            if target[s] == len(W) - 1 or not low <= j <= high < n:
                return -1
            if low == high:
                continue
            value, tie = rewards[s] + W[base + j], TIE * (abs(rewards[s]) + abs(W[base + j]))
            # The far part of an end state's search is quicker done many at a time.
            if j - low > 16 and _all_below(u, W[base:], s, low, j - 3, value - 4 * tie):
                low = j - 2
            if high - j > 16 and _all_below(u, W[base:], s, j + 3, high, value - 4 * tie):
                high = j + 2
            for other in range(low, high + 1):
                if other != j:
                    level = near[s, int(other < j)] if abs(other - j) == 1 else np.nan
                    if level != level:
                        level = _return(u, s, other)
                    level += W[base + other]
                    if level >= value - tie:
                        if other < j or level > value + 2 * tie:
                            return -1
                        doubts += 1
        a = stop
    return doubts


class Steps(NamedTuple):
    # From a choice to its neighbours, in an order that reads the same backwards but for sign.
    moves: Integers
    # For each state a first choice, which is within `reach` of the best. It may be empty.
    seed: Indices
    reach: int
    direction: int


@kernel
def local_search(u: Rewards, policy: Policy, steps: Steps, a: int, b: int) -> int:
    """Improves the choices of the states a to b, by steps to their neighbours.

    It may stop at a local maximum, so a sweep must confirm it. Gives the number of changes.
    """
    W, offset, rewards, target, near = policy
    moves, seed, reach, direction = steps
    choices, count, changes, j = u.choices, len(moves), 0, -1
    for s in range(a, b):
        ahead, known, backwards = W[offset[s] :], len(seed) == 0, 0
        if not known:
            # The last state's choice is the better guess, if it lies near the seed.
            if j >= 0 and abs(j - seed[s]) <= reach:
                backwards = -direction
            else:
                j = seed[s]
            reward = _return(u, s, j)
        elif target[s] == len(W) - 1:
            continue
        else:
            j, reward = target[s] - offset[s], rewards[s]
        if not reward + ahead[j] > -np.inf:
            (j, reward), known = _scan(u, ahead, s, 0, choices - 1), False
        if not known:
            for m in range(count):
                near[s, m] = np.nan
        m = 0 if j >= 0 else count
        while m < count:
            other = j + moves[m]
            if 0 <= other < choices and moves[m] != backwards:
                level = near[s, m]
                if level != level:
                    level = near[s, m] = _return(u, s, other)
                # A lower choice need only tie.
                tie = TIE * (abs(reward) + abs(ahead[j])) * (2 if other > j else -1)
                new, bar = level + ahead[other], reward + ahead[j] + tie
                if new > bar or (other < j and new == bar):
                    for k in range(count):
                        near[s, k] = reward if k == count - 1 - m else np.nan
                    j, reward, known, m = other, level, False, -1
            m += 1
        if not known:
            rewards[s], target[s] = reward, offset[s] + j if j >= 0 else len(W) - 1
            changes += 1
    return changes


@kernel
def extend_monotone(u: Rewards, policy: Policy, direction: int, a: int, b: int, step: int) -> None:
    """Extends a monotone policy over the stocks range(a, b, step), from the one before a.

    Each choice moves one way from the last for as long as that pays. A sweep must confirm it.
    """
    W, offset, rewards, target, near = policy
    n, way = u.choices, direction * step
    front, margin = int(way < 0), TIE * (2 if way > 0 else -1)
    for row in range(len(target) // n):
        s, base = row * n + a, offset[row * n]
        j = target[s - step] - base
        for _ in range((b - a) * step):
            behind, reward, level = np.nan, _return(u, s, j), np.nan
            while 0 <= j + way < n:
                level, ahead = _return(u, s, j + way), W[base + j]
                if level + W[base + j + way] < reward + ahead + margin * (abs(reward) + abs(ahead)):
                    break
                j, behind, reward, level = j + way, reward, level, np.nan
            rewards[s], target[s] = reward, base + j
            near[s, front], near[s, 1 - front] = level, behind
            s += step


@kernel
def at_choices(u: Rewards, offset: Indices, choice: Indices, out: Vector, a: int, b: int) -> None:
    """The return of each state's choice, where `nexts` has a row for each entry of W."""
    for s in range(a, b):
        out[s] = _return(u, s, offset[s] + choice[s]) if choice[s] >= 0 else -np.inf


@kernel
def best_row(values: Matrix, pick: Indices, out: Vector, search: bool) -> None:
    """Each column's entry in the row `pick`, which is first set to the best one if `search`."""
    for s in range(len(out)):
        if search:
            pick[s] = 0
            for i in range(1, len(values)):
                if values[i, s] - values[pick[s], s] > TIE * abs(values[i, s]):
                    pick[s] = i
        out[s] = values[pick[s], s]


@kernel
def static_choices(u: Rewards, x: Vector, choice: Indices, out: Matrix, a: int, b: int) -> None:
    """Puts in `out` the static grid point, and then the free choices, of each best choice."""
    for s in range(a, b):
        if choice[s] >= 0:
            q = out[0, s] = _best_static(u, s, choice[s])[1]
            _at(u, s, choice[s], q)
            for i in range(u.free):
                out[1 + i, s] = x[i]
