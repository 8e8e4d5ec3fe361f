"""The endogenous grid method, for the sweeps of time iteration.

With one stock, take each node as the stock *chosen*. Its expectation is then known, and if the
conditions can be solved in closed form for the resources m(s, z) that lead to that choice, no
root need be found. Interpolating the choice against m gives the policy, and a lower limit on
the stock just cuts it off.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import (
    ONE,
    ZERO,
    Expr,
    certain,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.invariants import depending_on, invariants
from saddlepath.expressions.isolate import isolate
from saddlepath.expressions.python_code import vectorized
from saddlepath.expressions.separation import expectation_symbol
from saddlepath.numerics import splines
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.time_iteration.euler_system import EulerSystem

_RESOURCES, _EXPECTED = sym("the resources"), expectation_symbol(0)


@dataclass(frozen=True, eq=False)
class _Form:
    """Both take the constants, the inputs, the stock chosen, its expectation, and resources."""

    constants: list[Expr]
    # The resources that the expectation calls for, those that are inherited, and any lower limit.
    backward: Callable[[Any], list[Any]]
    # From the inherited stock: b, each unknown, and what must not be negative.
    forward: Callable[[Any], list[Any]]


def _in_turn(equations: list[Expr], unknowns: list[Expr]) -> dict[Expr, Expr] | None:
    """Each unknown from an equation in which it is the last, if that has a single root."""
    solved: dict[Expr, Expr] = {}
    for _ in unknowns:
        for equation in (substitute(root, solved) for root in equations):
            left = [x for x in symbols(equation) if x in unknowns]
            root = isolate(equation, ZERO, left[0], ONE) if len(left) == 1 else None
            if root and root.risk < 10:
                solved[left[0]] = root.value
                break
        else:
            return None
    return solved


@lru_cache(maxsize=32)
def _form(system: EulerSystem) -> _Form | None:
    (rows, ahead), unknowns = system.separated, [*map(sym, system.unknowns)]
    if len(system.states) != 1 or len(ahead) != 1 or len(system.pairs) > 1:
        return None
    (state,), (stock,), limits, slack = system.states, system.following, list[Expr](), {}
    for multiplier, gap in system.pairs:
        alone = [s for s in symbols(gap) if s.name in system.dated - {*system.given}] == [stock]
        if not alone or derivative(gap, stock) is not ONE or multiplier not in unknowns:
            return None
        limits, slack = [-substitute(gap, {stock: ZERO})], {multiplier: ZERO}
    if stock not in unknowns or not {*slack, _EXPECTED}.isdisjoint(symbols(*ahead)):
        return None
    others = [x for x in unknowns if x is not stock and x not in slack]
    equations = [substitute(row, slack) for row in rows[: len(system.equations)]]
    moving = depending_on(equations, [*unknowns, _EXPECTED])
    parts = [part for part in invariants(equations, moving) if state in symbols(part)]
    resources = parts[0] if len(parts) == 1 else state
    renamed = [substitute(equation, {resources: _RESOURCES}) for equation in equations]
    backward = _in_turn(renamed, [*others, _RESOURCES])
    forward = _in_turn([e for e in equations if _EXPECTED not in symbols(e)], others)
    if backward is None or forward is None:
        return None
    dated = (
        (root, {s for s in symbols(root) if s.name in system.dated}) for root in system.positive
    )
    bases = [x for x, used in dated if used <= {*unknowns, *system.inputs} and x is certain(x)]
    results = [substitute(root, forward | slack) for root in (*ahead, *unknowns, *bases)]
    results = [substitute(root, {resources: _RESOURCES}) for root in results]
    known, first = (
        [*system.inputs, stock, _EXPECTED, _RESOURCES],
        [backward[_RESOURCES], resources, *limits],
    )
    leaves = walk([*first, *results])
    constants = [node for node in leaves if node.op in ("sym", "ss") and node not in known]
    return _Form(
        constants, *(vectorized(roots, [*constants, *known]) for roots in (first, results))
    )


class EndogenousGrid:
    """Its tables have a row for each combination of the shocks, and a column for each node."""

    def __init__(
        self, form: _Form, system: EulerSystem, mesh: Mesh, constants: Mapping[Any, float]
    ) -> None:
        self._form, self._mesh, self._count = form, mesh, len(system.unknowns)
        draws = len(mesh.points) // mesh.sizes[0]
        self._shape, self._rows = (draws, mesh.sizes[0]), mesh.rows[0][:draws, 0]
        numbers = [np.float64(evaluate(c, constants)) for c in form.constants]
        self._known = [*numbers, mesh.grids[0], *mesh.points[:draws, 1:].T[..., None]]

    @staticmethod
    def of(
        system: EulerSystem, mesh: Mesh, constants: Mapping[Any, float], given: bool = False
    ) -> EndogenousGrid | None:
        """None unless the form allows it. With `given`, all nodes are given the same numbers."""
        form = _form(system) if given or not system.given else None
        return EndogenousGrid(form, system, mesh, constants) if form else None

    def _full(self, table: Any) -> np.ndarray:
        return (
            table if getattr(table, "shape", ()) == self._shape else table + np.zeros(self._shape)
        )

    def step(
        self, expected: np.ndarray, given: Sequence[float] = (), infeasible: bool = False
    ) -> list[Any] | None:
        """b, and then each unknown. None unless the policy is monotone.

        With `infeasible`, nodes below the limit may have no plan. They get NaN.
        """
        form, (nodes,), known = self._form, self._mesh.grids, [*self._known, *given]
        expected = expected if len(expected) in (1, len(self._rows)) else expected[self._rows]
        needed, resources, *limits = form.backward([*known, nodes, expected, None])
        lines, used, limit = self._full(needed), nodes, max(limits, default=-np.inf)
        if infeasible and math.isnan(lines[:, 0].sum()):
            first = np.isfinite(lines).all(axis=0).argmax()
            if nodes[first] > limit or first > len(nodes) - 2:
                return None
            lines, used = lines[:, first:].copy(), nodes[first:]
        chosen = splines.along_lines(lines, used, self._full(resources), self._mesh.interpolation)
        if chosen is None:
            return None
        found = form.forward([*known, np.maximum(chosen, limit, out=chosen), None, resources])
        ahead, unknowns = self._full(found[0]), found[1 : 1 + self._count]
        bases = [np.asarray(base) for base in found[1 + self._count :]]
        if math.isfinite(ahead.sum()) and all(base.min() >= 0 for base in bases):
            return [ahead, *unknowns]
        feasible = reduce(np.logical_and, (base >= 0 for base in bases), np.isfinite(ahead))
        if not (infeasible and feasible[:, nodes >= limit].all()):
            return None
        return [np.where(feasible, table, np.nan) for table in (ahead, *unknowns)]

    def sweep(self, expected: np.ndarray, x: np.ndarray) -> np.ndarray | None:
        """`step` for tables over the mesh: each node's b, with its unknowns put in `x`."""
        if (found := self.step(expected[..., 0].T.copy())) is None:
            return None
        for j, level in enumerate(found[1:]):
            x.reshape(*self._shape[::-1], -1).T[j] = level
        return found[0].T.reshape(-1, 1)
