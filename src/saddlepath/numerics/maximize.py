"""The maximum of an expression over continuous choices, at each of many points.

This is the one maximiser of one period's problem. maximum_kernels.py describes the method.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from saddlepath.compiler.kinds import Function
from saddlepath.expressions.graph import ONE, ZERO, Expr, make, sym, symbols, walk
from saddlepath.expressions.guards import Guard
from saddlepath.expressions.machine_code import Exit, Routine, stores
from saddlepath.numerics import maximum_kernels
from saddlepath.numerics.maximum_kernels import GRADIENT, SearchWork
from saddlepath.numerics.newton_kernels import UNKNOWN, Points
from saddlepath.numerics.pointwise import (
    MAX_PAIRS,
    OUT,
    PointwiseSystem,
    ThreadSpace,
    all_positive,
    stacked,
    term,
)

# Where a problem that is not concave is searched from, besides its own start.
STARTS = np.array([0.3, 0.0, 1.0, 0.02, 0.1, 0.6, 0.9, 3.0, 30.0, 1e3, -0.5, -1e3])


def can_bind(guard: Guard, choices: Sequence[Expr]) -> bool:
    """Whether it needs a multiplier. Domains and strict inequalities cannot bind."""
    moves = not set(choices).isdisjoint(symbols(guard.slack))
    return guard.op == ">=" and guard.room is not ZERO and moves


@dataclass(frozen=True, eq=False, kw_only=True)
class Maximization(PointwiseSystem):
    """The equations are the Kuhn-Tucker conditions. The first output is the objective."""

    choices: tuple[Expr, ...]
    # In an order in which each is defined once those before it hold.
    guards: tuple[Guard, ...]
    # The equalities that are among the guards as inequalities, and must hold at the optimum.
    binding: tuple[Guard, ...]

    @classmethod
    def of(
        cls,
        outputs: Sequence[Expr],
        choices: Sequence[Expr],
        inputs: Sequence[Expr],
        guards: Sequence[Guard],
        binding: Sequence[Guard] = (),
        following: Sequence[Expr] = (),
        functions: int = 0,
        **others: Any,
    ) -> Self:
        """The objective may name a spline of so many `functions`, at the place `following`."""
        limits = [guard for guard in guards if can_bind(guard, choices)][:MAX_PAIRS]
        pairs = tuple((sym(f"multiplier {i}"), guard.slack) for i, guard in enumerate(limits))
        problem = cls(
            **others,
            unknowns=(*choices, *(multiplier for multiplier, _ in pairs)),
            inputs=tuple(inputs),
            equations=(),
            pairs=pairs,
            tests=tuple(guard.test for guard in guards if guard not in limits),
            outputs=tuple(outputs),
            following=tuple(following),
            functions=functions,
            order=2,
            choices=tuple(choices),
            guards=tuple(guards),
            binding=tuple(binding),
        )
        lagrangian = sum((multiplier * gap for multiplier, gap in pairs), outputs[0])
        return replace(problem, equations=tuple(problem._gradient(lagrangian)))

    def _gradient(self, root: Expr) -> list[Expr]:
        return [self.total_derivatives([root], x)[0] for x in self.choices]

    def _routines(self) -> dict[str, Routine]:
        routines, objective = super()._routines(), self.outputs[0]
        hole = [Guard(term(self.functions), ">")][: self.functions]
        exits = [
            Exit(guard.test, ZERO, stores(OUT, [guard.slack, ZERO, *self._gradient(guard.slack)]))
            for guard in (*self.guards, *hole)
        ]
        gradient = self._gradient(objective)
        hessian = [entry for x in self.choices for entry in self.total_derivatives(gradient, x)]
        size = sum((make("abs", term(0)) for _ in hole), make("abs", objective))
        local = stores(OUT, [objective, size, *gradient, *hessian])
        holds = all_positive([guard.test for guard in self.binding])
        return routines | {
            "outputs": routines["outputs"]._replace(result=holds),
            "local": Routine(3, {}, local, ONE, exits),
        }

    def search_work(self, space: ThreadSpace, concave: bool) -> SearchWork:
        d, evaluate = len(self.choices), space.function("local")
        local, scratch = np.empty(GRADIENT + d + d * d), (np.empty((d, d)), np.empty((4, d)))
        return SearchWork(
            space.newton, evaluate, local, bool(self.binding), concave, STARTS, *scratch
        )

    def searcher(self, concave: bool) -> tuple[Function, np.ndarray, np.ndarray]:
        """For a kernel that sets the `invariants` itself: the search, the registers, and x.

        Each search starts from the choices that the one before left in x.
        """
        space, x = self.workspace(np.zeros(0), 1.0), np.full(len(self.unknowns), STARTS[0])
        out = np.empty(len(self.outputs))
        search = maximum_kernels.search.bind(self.search_work(space, concave), x, out)
        return search, space.registers, x

    def improve(self, *arguments: Any, thorough: bool) -> np.ndarray:
        """As `solve`, for the local maximum from each start. It is +inf if there is no bound."""

        def method(space: ThreadSpace, points: Points) -> None:
            maximum_kernels.improve_points(self.search_work(space, True), points, thorough)

        return self.solve(*arguments, method=method)


_maximization = lru_cache(maxsize=64)(Maximization.of)


def maximize(
    objective: Expr,
    choices: Sequence[Expr],
    constraints: Sequence[Guard],
    values: Mapping[Any, Any],
    start: Sequence[Any] | None = None,
    *,
    binding: Sequence[Guard] = (),
    concave: bool = False,
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The best level and the best choices, for `values` and a `start` that broadcast.

    The level is -inf where nothing is feasible, and +inf where there is no maximum. If `concave`,
    the search is from one start only. Keep numbers in `values`: each new expression is compiled.
    """
    roots = [objective, *(guard.test for guard in (*constraints, *binding))]
    inputs = tuple(n for n in walk(roots) if n.op in ("sym", "ss") and n not in choices)
    problem = _maximization(
        (objective,), tuple(choices), inputs, tuple(constraints), tuple(binding)
    )
    start = [STARTS[0]] * len(choices) if start is None else start
    levels = [values[node if node in values else node.name] for node in inputs]
    table, shape = stacked([*levels, *start, *[0.0] * len(problem.pairs)])
    points, x = (np.ascontiguousarray(part) for part in np.split(table, [len(inputs)], axis=1))

    def method(space: ThreadSpace, points: Points) -> None:
        maximum_kernels.search_points(problem.search_work(space, concave), points)

    active, rows = np.full(len(x), UNKNOWN), (x, x)
    out = problem.solve(np.zeros(0), points, None, rows, x, active, np.ones(1), method=method)
    return out.reshape(shape), [x[:, j].reshape(shape) for j in range(len(choices))]
