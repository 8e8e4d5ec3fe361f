"""One period's conditions, given splines of what follows, as compiled code.

The conditions may name `term(j, *axes)`: function j of next period's states, or a derivative
of it. The Jacobian follows the chain rule through those states.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from saddlepath.compiler.jit import kernels
from saddlepath.expressions.calculus import derivatives
from saddlepath.expressions.graph import ZERO, Expr, fold, sym, symbols, walk
from saddlepath.expressions.python_code import Block
from saddlepath.numerics.threads import in_parallel
from saddlepath.solvers.continuous.mesh import (
    SPLINES,
    Rows,
    Spline,
    derivative_terms,
    spline_source,
)
from saddlepath.solvers.static import frontier

NEWTON = "saddlepath.solvers.continuous.newton_kernels"
FAILED, UNKNOWN = -2, -1
# What one point costs, in evaluations of a return.
_COST = 20


def term(function: int, *axes: int) -> Expr:
    # The space keeps the name apart from any of the user's.
    return sym(f"spline {function} {sorted(axes)}")


@dataclass(frozen=True, eq=False, kw_only=True)
class PeriodSystem:
    unknowns: tuple[Expr, ...]
    # What varies from point to point. Any other symbol is a constant.
    inputs: tuple[Expr, ...]
    # Next period's states.
    following: tuple[Expr, ...]
    equations: tuple[Expr, ...]
    # A multiplier and a gap: neither is negative, and one is zero.
    pairs: tuple[tuple[Expr, Expr], ...]
    # Each is worth 1 inside the domain.
    tests: tuple[Expr, ...]
    outputs: tuple[Expr, ...]
    functions: int
    # The highest derivative of a spline that the Jacobian needs.
    order: int

    @cached_property
    def _terms(self) -> list[tuple[int, tuple[int, ...]]]:
        """In the order of the kernels' scratch array, where two functions may mark holes."""
        terms = derivative_terms(len(self.following), self.order)
        return [(j, axes) for j in range(self.functions + 2) for axes in terms]

    def slopes(self, roots: Sequence[Expr], x: Expr) -> list[Expr]:
        """Total derivatives, in which x also moves the splines."""
        moves, used = derivatives(self.following, x), set(symbols(*roots))
        total = derivatives(roots, x)
        for j, axes in self._terms:
            if term(j, *axes) in used:
                push = sum((term(j, *axes, i) * move for i, move in enumerate(moves)), ZERO)
                partial = derivatives(roots, term(j, *axes))
                total = [a + b * push for a, b in zip(total, partial, strict=True)]
        return total

    @cached_property
    def _table(self) -> list[list[Expr]]:
        """For each condition, its gradient and its value."""
        rows = [*self.equations, *(side for pair in self.pairs for side in pair)]
        columns = [*(self.slopes(rows, x) for x in self.unknowns), rows]
        return [list(row) for row in zip(*columns, strict=True)]

    def _roots(self) -> list[Expr]:
        """All that the generated code computes."""
        table = (entry for row in self._table for entry in row)
        return [*self.following, *self.tests, *table, *self.outputs]

    @cached_property
    def constants(self) -> list[Expr]:
        """The parameters and each ss(…), in the order in which the kernels take them."""
        leaves = (node for node in walk(self._fixed) if node.op in ("sym", "ss"))
        return [node for node in leaves if node not in self.inputs]

    @cached_property
    def _fixed(self) -> list[Expr]:
        """What is computed once for each point."""
        moving = [*self.unknowns, *(term(j, *axes) for j, axes in self._terms)]
        roots = self._roots()
        return frontier(roots, fold(roots, lambda _, args: any(args), dict.fromkeys(moving, True)))

    def block(self) -> Block:
        """For a function of w and x."""
        start = 13 * len(self.following)
        names = {node: f"p[{i}]" for i, node in enumerate(self._fixed)}
        names |= {x: f"x[{i}]" for i, x in enumerate(self.unknowns)}
        names |= {term(j, *axes): f"e[{i}]" for i, (j, axes) in enumerate(self._terms, start)}
        block = Block(names)
        block.lines.append("p, e, spline, rows = w")
        return block

    def look_ahead(self, block: Block) -> None:
        """Adds the lines that evaluate the splines, and set `inside`."""
        codes = [block.code(state) for state in self.following]
        block.lines += [f"e[{i}] = {code}" for i, code in enumerate(codes)]
        block.lines.append(f"inside = _splines(spline, rows, {self.functions}, e)")

    def _sources(self) -> list[str]:
        names = {node: f"constants[{i}]" for i, node in enumerate(self.constants)}
        prepare = Block(names | {node: f"point[{i}]" for i, node in enumerate(self.inputs)})
        fixed = [f"p[{i}] = {prepare.code(node)}" for i, node in enumerate(self._fixed)]

        system = self.block()
        self.look_ahead(system)
        filled = [
            f"f[{i}, {j}] = {system.code(entry)}"
            for i, row in enumerate(self._table)
            for j, entry in enumerate(row)
        ]
        tests = "".join(f" & ({system.code(test)} > 0)" for test in self.tests)

        outputs = self.block()
        if any(term(j) in symbols(*self.outputs) for j in range(self.functions)):
            self.look_ahead(outputs)
        written = [f"out[{i}] = {outputs.code(root)}" for i, root in enumerate(self.outputs)]
        return [
            spline_source(len(self.following), self.order),
            f"N = {len(self.unknowns)}\nPAIRS = {len(self.pairs)}\n",
            prepare.function("_prepare(constants, point, p)", *fixed, "return"),
            system.function("_system(w, x, f)", *filled, f"return inside{tests}"),
            outputs.function("_outputs(w, x, out)", *written),
        ]

    @cached_property
    def _kernel(self) -> Any:
        return kernels((SPLINES, NEWTON), "\n".join(self._sources())).solve_points

    @cached_property
    def _floors(self) -> np.ndarray:
        """The share of its typical size that counts as zero. A multiplier has no such size."""
        return np.array([0.0 if x in dict(self.pairs) else 1e-4 for x in self.unknowns])

    def numbers(self, values: Mapping[Any, float]) -> np.ndarray:
        """`values` is keyed by a parameter's name, or by node."""
        return np.array([values[n if n in values else n.name] for n in self.constants], dtype=float)

    def solve(
        self,
        numbers: np.ndarray,
        points: np.ndarray,
        spline: Spline,
        rows: Rows,
        x: np.ndarray,
        active: np.ndarray,
        typical: np.ndarray,
        *switches: bool,
    ) -> np.ndarray:
        """The outputs at each point, or NaN. Improves `x` and `active` in place."""
        n, kernel = len(self.unknowns), self._kernel
        out = np.full((len(points), len(self.outputs)), np.nan)

        def task(start: int, stop: int) -> None:
            work = np.empty((n + len(self.pairs), n + 1)), np.empty((n, n + 1)), np.empty((4, n))
            work[2][0] = self._floors * typical
            e = np.empty(13 * len(self.following) + len(self._terms))
            scratch = np.empty(len(self._fixed)), e, np.empty(2 * n * (n + 3)), work
            part = slice(start, stop)
            arrays = (rows[0][part], rows[1][part]), x[part], active[part], out[part]
            kernel(numbers, points[part], spline, *arrays, scratch, *switches)

        if len(points) < 1000:
            task(0, len(points))
        else:
            in_parallel(task, len(points), _COST * len(points))
        return out


def typical_sizes(x: np.ndarray) -> np.ndarray:
    """A magnitude for each column. One that is zero throughout takes the least of the others."""
    x = x.reshape(-1, x.shape[-1])
    sizes = np.abs(np.nan_to_num(x[:: len(x) // 500 + 1], posinf=0, neginf=0))
    middle = np.sort(sizes, axis=0)[len(sizes) * 3 // 4]
    middle = np.where(middle > 1e-12 * sizes.max(axis=0), middle, sizes.max(axis=0))
    return np.where(middle > 0, middle, middle[middle > 0].min(initial=1.0))
