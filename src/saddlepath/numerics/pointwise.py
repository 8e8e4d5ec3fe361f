"""A small system of equations, solved by compiled code at each of many points.

The equations may name `term(j, *axes)`: function j of a spline, or a derivative of it, at a place
that depends on the unknowns. The Jacobian follows the chain rule through that place.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from saddlepath.compiler.kinds import Function
from saddlepath.expressions.calculus import derivatives
from saddlepath.expressions.graph import ONE, ZERO, Expr, make, sym, symbols, walk
from saddlepath.expressions.invariants import depending_on, invariants
from saddlepath.expressions.machine_code import CompiledRoutines, Routine, Slot, slots, stores
from saddlepath.numerics import newton_kernels, splines
from saddlepath.numerics.newton_kernels import FLOOR, NewtonWork, Points
from saddlepath.numerics.spline_kernels import Spline, in_turn, look_up
from saddlepath.numerics.splines import Rows
from saddlepath.numerics.threads import in_parallel

# The most pairs of a multiplier and a gap. Each takes a bit of an active set.
MAX_PAIRS = 30
# What one point costs, in evaluations of a simple formula.
_COST = 20
# The vectors of each routine: the registers, the unknowns or the point, and the outputs.
REGISTERS, ARGUMENT, OUT = range(3)


def term(function: int, *axes: int) -> Expr:
    # The space keeps the name apart from any of the user's.
    return sym(f"spline {function} {sorted(axes)}")


class ThreadSpace(NamedTuple):
    """What one thread needs. `function` gives a routine by its name."""

    registers: np.ndarray
    function: Callable[[str], Function]
    newton: NewtonWork


@dataclass(frozen=True, eq=False, kw_only=True)
class PointwiseSystem:
    """Each instance is compiled when it is first solved, so keep it behind a cache."""

    unknowns: tuple[Expr, ...]
    # What varies from point to point. Any other symbol is a constant.
    inputs: tuple[Expr, ...]
    equations: tuple[Expr, ...]
    # A multiplier and a gap: neither is negative, and one is zero.
    pairs: tuple[tuple[Expr, Expr], ...] = ()
    # Each is positive inside the domain.
    tests: tuple[Expr, ...] = ()
    outputs: tuple[Expr, ...] = ()
    # Where the spline is evaluated, how many functions it has, and its highest derivative here.
    following: tuple[Expr, ...] = ()
    functions: int = 0
    order: int = 0

    @cached_property
    def _terms(self) -> list[tuple[int, tuple[int, ...]]]:
        """In the order of a Lookup's, in which two further functions mark infeasible nodes."""
        terms = splines.derivative_terms(len(self.following), self.order)
        return [(j, axes) for j in range(self.functions + 2) for axes in terms]

    def total_derivatives(self, roots: Sequence[Expr], x: Expr) -> list[Expr]:
        """In which x also moves the place of the splines."""
        moves, used = derivatives(self.following, x), set(symbols(*roots))
        total = derivatives(roots, x)
        for j, axes in self._terms:
            if term(j, *axes) in used:
                push = sum((term(j, *axes, i) * move for i, move in enumerate(moves)), ZERO)
                partial = derivatives(roots, term(j, *axes))
                total = [a + b * push for a, b in zip(total, partial, strict=True)]
        return total

    def _routines(self) -> dict[str, Routine]:
        """Those of the unknowns, without their inputs."""
        rows = [*self.equations, *(side for pair in self.pairs for side in pair)]
        columns = [*(self.total_derivatives(rows, x) for x in self.unknowns), rows]
        table = [entry for row in zip(*columns, strict=True) for entry in row]
        inside = all_positive([*self.tests, *[term(self.functions)][: self.functions]])
        return {
            "following": Routine(2, {}, stores(REGISTERS, self.following, 1)),
            "system": Routine(3, {}, stores(OUT, table), inside),
            "outputs": Routine(3, {}, stores(OUT, self.outputs)),
        }

    @cached_property
    def _written(self) -> dict[str, Routine]:
        return self._routines()

    @cached_property
    def _moving(self) -> dict[Expr, Slot]:
        terms = [term(j, *axes) for j, axes in self._terms]
        return slots(ARGUMENT, self.unknowns) | slots(REGISTERS, terms, 1 + len(self.following))

    @cached_property
    def invariants(self) -> dict[Expr, Slot]:
        """What is computed once for each point, and its register."""
        roots = [root for routine in self._written.values() for root in routine.roots]
        first = splines.lookup_size(len(self.following), self.order, self.functions)
        return slots(REGISTERS, invariants(roots, depending_on(roots, self._moving)), first)

    @cached_property
    def constants(self) -> list[Expr]:
        """The parameters and each ss(…), in the order of `numbers`."""
        leaves = (node for node in walk(self.invariants) if node.op in ("sym", "ss"))
        return [node for node in leaves if node not in self.inputs]

    def numbers(self, values: Mapping[Any, float]) -> np.ndarray:
        """The constants. `values` is keyed by a parameter's name, or by node."""
        return np.array([values[n if n in values else n.name] for n in self.constants], dtype=float)

    @cached_property
    def _size(self) -> int:
        """Of the registers before the constants."""
        lookup = splines.lookup_size(len(self.following), self.order, self.functions)
        return lookup + len(self.invariants)

    @cached_property
    def _code(self) -> CompiledRoutines:
        known = slots(ARGUMENT, self.inputs) | slots(REGISTERS, self.constants, self._size)
        prepare = Routine(2, known, {slot: node for node, slot in self.invariants.items()})
        inputs = self._moving | self.invariants
        routines = {
            name: routine._replace(inputs=inputs) for name, routine in self._written.items()
        }
        return CompiledRoutines(prepare=prepare, **routines)

    @cached_property
    def _reading_splines(self) -> set[str]:
        terms = self._moving.keys() - self.unknowns
        return {
            name for name, routine in self._written.items() if terms & {*symbols(*routine.roots)}
        }

    @cached_property
    def _floors(self) -> np.ndarray:
        """The share of its typical size that counts as zero. A multiplier has no such size."""
        return np.array([0.0 if x in dict(self.pairs) else 1e-4 for x in self.unknowns])

    def workspace(
        self, numbers: np.ndarray, typical: Any, spline: Spline | None = None, rows: Any = None
    ) -> ThreadSpace:
        n, code = len(self.unknowns), self._code
        registers = np.concatenate([np.zeros(self._size), numbers])
        if spline is not None and self.functions:
            lookup = splines.lookup(spline, rows, self.order, self.functions, registers)
            ahead = look_up.bind(lookup, code.bind("following", registers))

        def function(name: str) -> Function:
            bound = code.bind(name, registers)
            return in_turn.bind(ahead, bound) if name in self._reading_splines else bound

        table, vectors = np.empty((n + len(self.pairs), n + 1)), np.empty((4, n))
        vectors[FLOOR] = self._floors * typical
        functions = function("system"), function("outputs")
        newton = NewtonWork(*functions, len(self.pairs), table, np.empty((n, n + 1)), vectors)
        return ThreadSpace(registers, function, newton)

    def solve(
        self,
        numbers: np.ndarray,
        points: np.ndarray,
        spline: Spline | None,
        rows: Rows,
        x: np.ndarray,
        active: np.ndarray,
        typical: np.ndarray,
        *,
        method: Callable[[ThreadSpace, Points], None] | None = None,
    ) -> np.ndarray:
        """The outputs at each point, or NaN. Improves `x` and `active` in place.

        `typical` is a magnitude for each unknown. The `method` is Newton's unless one is given.
        """
        out = np.full((len(points), len(self.outputs)), np.nan)
        _ = self._code

        def task(start: int, stop: int) -> None:
            part = slice(start, stop)
            space = self.workspace(numbers, typical, spline, (rows[0][part], rows[1][part]))
            arrays = points[part], x[part], active[part], out[part]
            (method or _newton)(space, Points(space.function("prepare"), space.registers, *arrays))

        in_parallel(task, len(points), _COST * len(points))
        return out


def _newton(space: ThreadSpace, points: Points) -> None:
    newton_kernels.solve_points(space.newton, points)


def all_positive(roots: Sequence[Expr]) -> Expr:
    """Worth 1 where every root is positive, and 0 elsewhere."""
    product = ONE
    for root in roots:
        product *= make(">", root, ZERO)
    return product


def typical_sizes(x: np.ndarray) -> np.ndarray:
    """A magnitude for each column. One that is zero throughout takes the least of the others."""
    x = x.reshape(-1, x.shape[-1])
    sizes = np.abs(np.nan_to_num(x[:: len(x) // 500 + 1], posinf=0, neginf=0))
    middle = np.sort(sizes, axis=0)[len(sizes) * 3 // 4]
    middle = np.where(middle > 1e-12 * sizes.max(axis=0), middle, sizes.max(axis=0))
    return np.where(middle > 0, middle, middle[middle > 0].min(initial=1.0))


def stacked(columns: Sequence[Any]) -> tuple[np.ndarray, tuple[int, ...]]:
    """Arrays that broadcast, as the columns of a matrix, and the shape that they share."""
    shape = np.broadcast_shapes(*map(np.shape, columns))
    matrix = np.empty((*shape, len(columns)))
    for i, column in enumerate(columns):
        matrix[..., i] = column
    return matrix.reshape(int(np.prod(shape)), len(columns)), shape
