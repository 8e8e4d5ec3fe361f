"""The user's return as machine code, for the search over a grid.

Whatever depends on the state alone, on next period's stocks alone, or on the gridded static
choices alone is tabulated beforehand by NumPy. Only what mixes them is compiled.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, reduce
from operator import or_
from typing import NamedTuple

from saddlepath.expressions.graph import ZERO, Expr, fold, make, num, sym
from saddlepath.expressions.invariants import depending_on, invariants
from saddlepath.expressions.machine_code import CompiledRoutines, Exit, Repeated, Routine, slots
from saddlepath.expressions.rounding import settled
from saddlepath.numerics.maximize import Maximization
from saddlepath.solvers.reduction import Reduction

# What a subexpression depends on, as bits. Each of these has a table.
_CONSTANT, _STATE, _NEXT, _STATIC = _KINDS = 0, 1, 2, 4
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


@lru_cache(maxsize=64)
def reward_of(
    reduction: Reduction,
    state: tuple[Expr, ...],
    stocks: tuple[str, ...],
    statics: tuple[Expr, ...],
) -> Reward:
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
    seeds |= {sym(name): _NEXT for name in stocks}
    kind: dict[Expr, int] = fold([*tests, *routine.roots], lambda _, x: reduce(or_, x, 0), seeds)
    # The tests of one table share a column, and are made first.
    shared = {k: [test for test in tests if kind[test] == k] for k in _KINDS}
    masks = {reduce(lambda a, b: a * b, group): k for k, group in shared.items() if group}
    tests = [*masks, *(test for test in tests if kind[test] not in _KINDS)]
    kind |= masks
    mixed = {node: bits not in _KINDS for node, bits in kind.items()}
    tabulated = invariants([*tests, *routine.roots], mixed)
    columns = [[node for node in tabulated if kind[node] == k] for k in _KINDS]

    if not inner:
        tests.append(make("<", routine.result, -_INFEASIBLE))
    inputs = {
        node: slot for i, nodes in enumerate(columns) for node, slot in slots(i, nodes).items()
    }
    routine = routine._replace(inputs=inputs, exits=[Exit(test, _INFEASIBLE) for test in tests])
    moving = _KINDS.index(_STATIC if statics else _NEXT)
    along = {} if inner else {"along": Repeated("at", moving, len(columns[moving]))}
    return Reward(columns, CompiledRoutines(at=routine, **along), inner)
