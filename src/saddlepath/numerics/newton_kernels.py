"""Kernels for damped Newton with active sets, on many small systems. See pointwise.py.

A system has n unknowns, n - pairs equations, and pairs of a multiplier and a gap. A pair's bit in
`active` says that its gap is held at zero; otherwise its multiplier is. Each row is divided by
its size, the sum of |dF/dx| |x|, so neither the steps nor the tests depend on units.
"""

from typing import NamedTuple

from saddlepath.compiler.kernel import inline, kernel
from saddlepath.compiler.kinds import Function, Integers, Matrix, Vector, call

# Values of `active`: no solution, and not known which constraints bind.
FAILED, UNKNOWN = -2, -1
# The rows of `vectors`: what counts as zero for each unknown, each row's size, two saved points.
FLOOR, SIZE, BASE, START = 0, 1, 2, 3


class NewtonWork(NamedTuple):
    # From x, fills in `table`. Its result is positive inside the domain.
    evaluate: Function
    # From x, fills in a vector of outputs.
    outputs: Function
    pairs: int
    # For each equation, and then each multiplier and gap: its gradient, and then its value.
    table: Matrix
    # Newton's linear system in the same form. Its last column becomes the step.
    matrix: Matrix
    vectors: Matrix


class Points(NamedTuple):
    """A row for each system. The unknowns and the active sets are improved in place."""

    # From a row of `inputs`, computes what does not depend on the unknowns.
    prepare: Function
    # Its first entry tells the functions which system is being solved.
    registers: Vector
    inputs: Matrix
    unknowns: Matrix
    active: Integers
    outputs: Matrix


@inline
def copy(source: Vector, target: Vector, count: int) -> None:
    for j in range(count):
        target[j] = source[j]


@inline
def select(points: Points, i: int) -> None:
    points.registers[0] = i
    call(points.prepare, points.inputs[i])


@inline
def _row(work: NewtonWork, i: int, active: int) -> Vector:
    pair = i - (len(work.matrix) - work.pairs)
    return work.table[i if pair < 0 else i + pair + (active >> pair & 1)]


@inline
def _size(row: Vector, x: Vector, floors: Vector) -> float:
    size = abs(row[len(floors)]) + 1e-300
    for j in range(len(floors)):
        size += abs(row[j]) * (abs(x[j]) + floors[j])
    return size


@inline
def _error(work: NewtonWork, active: int) -> float:
    total, n = 0.0, len(work.matrix)
    for i in range(n):
        error = _row(work, i, active)[n] / work.vectors[SIZE, i]
        total += error * error
    return total


@inline
def _step(work: NewtonWork, active: int, x: Vector) -> bool:
    """Newton's step, by elimination with partial pivoting. False if there is none."""
    a, n = work.matrix, len(work.matrix)
    for i in range(n):
        row = _row(work, i, active)
        work.vectors[SIZE, i] = _size(row, x, work.vectors[FLOOR])
        scale = 1 / work.vectors[SIZE, i]
        for j in range(n + 1):
            a[i, j] = row[j] * scale
    for i in range(n):
        top = i
        for r in range(i + 1, n):
            top = r if abs(a[r, i]) > abs(a[top, i]) else top
        if not abs(a[top, i]) > 0:
            return False
        scale = 1 / a[top, i]
        for j in range(i, n + 1):
            a[top, j], a[i, j] = a[i, j], a[top, j] * scale
        for r in range(n):
            if r != i and a[r, i] != 0:
                for j in range(i + 1, n + 1):
                    a[r, j] -= a[r, i] * a[i, j]
    return True


@inline
def _most_violated(work: NewtonWork, active: int, spared: int, settled: bool, x: Vector) -> int:
    """The bit of the pair whose free side is most negative, or 0.

    Once `settled`, every pair is judged, after the last step. Before, only those not `spared`.
    """
    worst, lowest, n = 0, 0.0, len(work.matrix)
    for pair in range(work.pairs):
        row = _row(work, n - work.pairs + pair, ~active)
        level = row[n]
        for j in range(n if settled else 0):
            level -= row[j] * work.matrix[j, n]
        level = level / _size(row, x, work.vectors[FLOOR]) + 1e-13
        if level < lowest and (settled or not spared >> pair & 1):
            worst, lowest = 1 << pair, level
    return worst


@inline
def _line_search(work: NewtonWork, x: Vector, active: int, error: float) -> bool:
    """Takes as much of the step as lowers the error."""
    base, n, length = work.vectors[BASE], len(work.matrix), 1.0
    copy(x, base, n)
    while length > 1e-6:
        for j in range(n):
            x[j] = base[j] - length * work.matrix[j, n]
        inside = call(work.evaluate, x, work.table) > 0
        if inside and _error(work, active) < error * (1 - 1e-4 * length):
            return True
        length /= 2
    return False


def find_root(work: NewtonWork, x: Vector, guess: int) -> int:
    """The active set at a solution, which is left in x, or FAILED."""
    if not call(work.evaluate, x, work.table) > 0:
        return FAILED
    active, released, n = max(guess, 0), 0, len(work.matrix)
    for pair in range(work.pairs if guess < 0 else 0):
        gap = _row(work, n - work.pairs + pair, ~0)
        if gap[n] <= 1e-7 * _size(gap, x, work.vectors[FLOOR]):
            active |= 1 << pair
    for _ in range(80):
        if not _step(work, active, x):
            break
        error = _error(work, active)
        settled = error <= 1e-18
        if not settled and not _line_search(work, x, active, error):
            break
        # A broken constraint joins at once, since without it there may be no solution.
        flip = _most_violated(work, active, active | released, settled, x)
        if settled and flip == 0:
            for j in range(n):
                x[j] -= work.matrix[j, n]
            return active
        released |= active & flip
        active ^= flip
    return FAILED


@kernel
def solve_points(work: NewtonWork, points: Points) -> None:
    """A system that fails keeps its start, and is marked so that later calls skip it."""
    for i in range(len(points.active)):
        if points.active[i] == FAILED:
            continue
        select(points, i)
        x, found = points.unknowns[i], FAILED
        copy(x, work.vectors[START], len(x))
        # After the last active set: none, and then each constraint alone.
        for attempt in range(work.pairs + 2 if work.pairs else 1):
            found = find_root(work, x, (1 << attempt) >> 2 if attempt else points.active[i])
            if found != FAILED:
                call(work.outputs, x, points.outputs[i])
                break
            copy(work.vectors[START], x, len(x))
        points.active[i] = found
