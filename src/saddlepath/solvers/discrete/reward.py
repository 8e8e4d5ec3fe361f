"""The user's return as machine code, for the search over a grid.

Whatever depends on the state alone, on next period's stocks alone, or on the gridded static
choices alone is tabulated beforehand by NumPy. Only what mixes them is compiled.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from math import prod
from operator import or_
from typing import Any, NamedTuple

import numpy as np

from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import ZERO, Expr, fold, make, num, sym, walk
from saddlepath.expressions.invariants import depending_on, invariants
from saddlepath.expressions.machine_code import CompiledRoutines, Exit, Repeated, Routine, slots
from saddlepath.expressions.rounding import settled
from saddlepath.numerics.maximize import Maximization
from saddlepath.solvers.discrete.search_kernels import Rewards
from saddlepath.solvers.reduction import Reduction

# What a subexpression depends on, as bits. Each of these has a table.
_CONSTANT, _STATE, _NEXT, _STATIC = _KINDS = 0, 1, 2, 4
# A shock that next period's table runs over too.
_ROW = 8
# How many returns are computed together.
_LINE = 512
_NONE, _NO_MEMO = np.zeros(0), np.zeros((0, 0))
_INFEASIBLE = num(float("-inf"))


class Reward(NamedTuple):
    """The routines take a row of each table, and then the registers of `inner`.

    `at` gives the return, or minus infinity. With choices that have no grid it gives 0 and sets
    up `inner`, their maximisation. `along` repeats `at` over the static choices if there are
    any, and otherwise over next period's stocks.
    """

    # The columns of the tables of constants, states, next stocks and static choices.
    columns: Sequence[Sequence[Expr]]
    code: CompiledRoutines
    inner: Maximization | None
    searched: bool

    def bound(
        self,
        tables: Sequence[np.ndarray],
        concave: bool,
        choices: int,
        memo: np.ndarray = _NO_MEMO,
        between: np.ndarray = _NONE,
    ) -> tuple[Rewards, np.ndarray]:
        """For the kernels on one thread, with the vector in which the free choices are left."""
        (constants, states, nexts, statics), inner = tables, self.inner
        at = self.code.bind("at", constants)
        along = at if inner or len(between) else self.code.bind("along", constants)
        where = self.code.bind("where", constants) if len(between) else at
        maximize, registers, x = inner.searcher(concave) if inner else (at, _NONE, _NONE)
        free, space = (
            len(inner.choices) if inner else 0,
            (np.empty(_LINE), np.empty(nexts.shape[1])),
        )
        arrays = states, nexts, choices, statics, registers, memo, between
        return Rewards(at, along, maximize, free, self.searched, *arrays, where, *space), x


def broadcasting(axes: Mapping[Expr, np.ndarray]) -> dict[Expr, np.ndarray]:
    """The axes, shaped to broadcast against each other."""
    last = len(axes) - 1
    return {s: nodes.reshape(-1, *[1] * (last - i)) for i, (s, nodes) in enumerate(axes.items())}


def table_of(
    columns: Sequence[Expr], values: Mapping[Any, Any], shape: tuple[int, ...]
) -> np.ndarray:
    """A row for each node of the axes in `values`."""
    table = np.empty((*shape, len(columns)))
    for i, column in enumerate(evaluate_all(columns, values)):
        table[..., i] = column
    return table.reshape(prod(shape), len(columns))


def levels_at(axes: Mapping[Expr, np.ndarray], flat: np.ndarray) -> dict[Expr, np.ndarray]:
    """The nodes at flat indices into the product of the axes."""
    shape = tuple(map(len, axes.values()))
    index = np.unravel_index(flat.clip(min=0), shape) if len(axes) > 1 else [flat] * len(axes)
    return {s: nodes.take(i) for (s, nodes), i in zip(axes.items(), index, strict=True)}


@lru_cache(maxsize=64)
def reward_of(
    reduction: Reduction,
    state: tuple[Expr, ...],
    following: tuple[Expr, ...],
    statics: tuple[Expr, ...],
    rows: tuple[Expr, ...] = (),
    between: Expr | None = None,
) -> Reward:
    """`following` has the symbols of next period's table, and `rows` the states that it has too.

    `between` is the level of a stock that falls between nodes.
    """
    free, inner = [*map(sym, reduction.free)], None
    moves = depending_on(reduction.expressions, free)
    tests = [guard.exact_test for guard in reduction.guards if not moves[guard.test]]
    if free:
        guards = [guard for guard in reduction.guards if moves[guard.test]]
        inner = Maximization.of([reduction.objective], free, (), guards, reduction.binding)
        outputs = {(len(_KINDS), i): settled(node) for node, (_, i) in inner.invariants.items()}
        routine = Routine(len(_KINDS) + 1, {}, outputs, ZERO)
    else:
        routine = Routine(len(_KINDS) + 1, {}, {}, settled(reduction.objective, 0))

    seeds = dict.fromkeys(state, _STATE) | dict.fromkeys(statics, _STATIC)
    seeds |= dict.fromkeys(following, _NEXT) | dict.fromkeys(rows, _ROW)
    roots = [*routine.roots, *([between] if between else [])]
    bits: dict[Expr, int] = fold([*tests, *roots], lambda _, x: reduce(or_, x, 0), seeds)
    kind = {
        node: b & ~_ROW | (_STATE if b & _ROW and not b & _NEXT else 0) for node, b in bits.items()
    }
    # The tests of one table share a column, and are made first.
    shared = {k: [test for test in tests if kind[test] == k] for k in _KINDS}
    masks = {reduce(lambda a, b: a * b, group): k for k, group in shared.items() if group}
    tests = [*masks, *(test for test in tests if kind[test] not in _KINDS)]
    kind |= {node: k for mask, k in masks.items() for node in walk([mask]) if node not in kind}
    mixed = {node: bits not in _KINDS for node, bits in kind.items()}
    tabulated = invariants([*tests, *roots], mixed)
    columns = [[node for node in tabulated if kind[node] == k] for k in _KINDS]

    if not inner:
        tests.append(make("<", routine.result, -_INFEASIBLE))
    inputs = {
        node: slot for i, nodes in enumerate(columns) for node, slot in slots(i, nodes).items()
    }
    routine = routine._replace(inputs=inputs, exits=[Exit(test, _INFEASIBLE) for test in tests])
    moving = _KINDS.index(_STATIC if statics else _NEXT)
    others: dict[str, Routine | Repeated] = {}
    if between:
        others["where"] = Routine(routine.vectors, inputs, {}, between)
    elif not inner:
        others["along"] = Repeated("at", moving, len(columns[moving]))
    searched = bool(inner or statics or between)
    return Reward(columns, CompiledRoutines(at=routine, **others), inner, searched)
