"""The endogenous grid method, for the sweeps of time iteration.

With one stock, take each node as the stock *chosen*. Its expectation is then known, and if the
conditions can be solved in closed form for the resources m(s, z) that lead to that choice, no
root need be found. Interpolating the choice against m gives the policy, and a lower limit on
the stock just cuts it off.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import ONE, ZERO, Expr, certain, substitute, sym, symbols, walk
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
    """Both take the constants, the shocks, the stock chosen, its expectation, and the state."""

    constants: list[Expr]
    resources: Expr
    limit: Expr | None
    # From the expectation: the resources.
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
    if len(system.states) != 1 or len(ahead) != 1 or len(system.pairs) > 1 or system.given:
        return None
    (state,), (stock,), limit, slack = system.states, system.following, None, {}
    for multiplier, gap in system.pairs:
        alone = [s for s in symbols(gap) if s.name in system.dated] == [stock]
        if not alone or derivative(gap, stock) is not ONE or multiplier not in unknowns:
            return None
        limit, slack = -substitute(gap, {stock: ZERO}), {multiplier: ZERO}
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
    known = [*map(sym, system.shocks), stock, _EXPECTED, state]
    leaves = walk([backward[_RESOURCES], *results])
    constants = [node for node in leaves if node.op in ("sym", "ss") and node not in known]
    functions = (
        vectorized(roots, [*constants, *known]) for roots in ([backward[_RESOURCES]], results)
    )
    return _Form(constants, resources, limit, *functions)


class EndogenousGrid:
    def __init__(
        self, form: _Form, system: EulerSystem, mesh: Mesh, constants: Mapping[Any, float]
    ) -> None:
        self._form, self._mesh = form, mesh
        self._shape = (mesh.sizes[0], len(mesh.points) // mesh.sizes[0])
        self._stocks, shocks = mesh.grids[0][:, None], mesh.points[: self._shape[1], 1:].T
        self._known = [*(np.float64(evaluate(c, constants)) for c in form.constants), *shocks]
        values = {**constants, **dict(zip(system.inputs, (self._stocks, *shocks), strict=True))}
        self._resources = evaluate(form.resources, values) + np.zeros(self._shape)
        self._limit = -np.inf if form.limit is None else evaluate(form.limit, constants)

    @staticmethod
    def of(
        system: EulerSystem, mesh: Mesh, constants: Mapping[Any, float]
    ) -> EndogenousGrid | None:
        """None unless the model's form allows it."""
        form = _form(system)
        return EndogenousGrid(form, system, mesh, constants) if form else None

    def sweep(self, expected: np.ndarray, x: np.ndarray) -> np.ndarray | None:
        """Each node's b, with its unknowns put in `x`. None unless the policy is monotone."""
        form, mesh, stocks = self._form, self._mesh, self._stocks
        expected = expected[:, mesh.rows[0][: self._shape[1], 0], 0]
        needed = np.empty(self._shape[::-1])
        needed.T[:] = form.backward([*self._known, stocks, expected, None])[0]
        if not ((needed[:, 1:] > needed[:, :-1]).all() and np.isfinite(needed).all()):
            return None
        chosen = splines.along_lines(needed, mesh.grids[0], self._resources, mesh.interpolation)
        ahead, *rest = form.forward([*self._known, chosen.clip(self._limit), None, stocks])
        unknowns, bases = rest[: x.shape[1]], rest[x.shape[1] :]
        if not (np.isfinite(ahead).all() and all(np.all(base >= 0) for base in bases)):
            return None
        for j, level in enumerate(unknowns):
            x.reshape(*self._shape, -1)[..., j] = level
        return np.broadcast_to(ahead, self._shape).reshape(-1, 1)
