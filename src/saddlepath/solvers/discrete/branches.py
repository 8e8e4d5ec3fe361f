"""The search of a general right-hand side, for given values of its short discrete choices.

With such a choice fixed, the formulas often lose most of their terms: a country that defaults
has no debt to choose, and one that repays does not care whether it could have borrowed. So each
*branch* is searched only over the axes that it still depends on.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from math import prod
from typing import Any, NamedTuple

import numpy as np

from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import ZERO, Expr, num, sym, symbols, walk
from saddlepath.expressions.guards import Guard
from saddlepath.expressions.invariants import simplified
from saddlepath.expressions.python_code import vectorized
from saddlepath.numerics.threads import in_parallel
from saddlepath.solvers.discrete import search_kernels
from saddlepath.solvers.discrete.outcome import no_maximum
from saddlepath.solvers.discrete.problem import DiscreteProblem
from saddlepath.solvers.discrete.proofs import monotone_index
from saddlepath.solvers.discrete.reward import broadcasting, levels_at, reward_of, table_of
from saddlepath.solvers.discrete.search_kernels import Policy, Rewards
from saddlepath.solvers.reduction import Reduction

Axes = Mapping[Expr, np.ndarray]


class ChoiceLayout(NamedTuple):
    """The order of the axes of a general search."""

    # The choices with taste shocks, in the order in which they are made, and other short ones.
    tasted: Axes
    short: Axes
    # The shocks, the older values, and the inherited stocks.
    states: Axes
    # Those of an expectation: today's persistent shocks, and next period's states as seen today.
    ahead: Axes
    # The stocks that the kernels search over, which come last but for one between nodes.
    searched: Axes


@lru_cache(maxsize=256)
def _fixed(reduction: Reduction, values: tuple[tuple[Expr, float], ...]) -> Reduction:
    def put(root: Expr) -> Expr:
        return simplified(root, {s: num(level) for s, level in values})

    def guards(group: Iterable[Guard]) -> tuple[Guard, ...]:
        return tuple(g._replace(slack=put(g.slack), room=put(g.room)) for g in group)

    solved = {name: put(body) for name, body in reduction.solved.items()}
    changed = {"guards": guards(reduction.guards), "binding": guards(reduction.binding)}
    return replace(reduction, objective=put(reduction.objective), solved=solved, **changed)  # type: ignore[arg-type]


@lru_cache(maxsize=256)
def _split(reduction: Reduction, chosen: frozenset[Expr]) -> tuple[Reduction, list[Expr]]:
    """Without the guards that no choice or expectation moves, and the tests of those."""
    moved = tuple(g for g in reduction.guards if not chosen.isdisjoint(symbols(g.slack)))
    tests = [g.exact_test for g in reduction.guards if g not in moved]
    return replace(reduction, guards=moved), tests


@lru_cache(maxsize=256)
def _compiled(root: Expr) -> tuple[list[Expr], Callable[..., list[Any]]]:
    inputs = [node for node in walk([root]) if node.op in ("sym", "ss")]
    return inputs, vectorized([root], inputs)


class Branch:
    """Its arrays have every axis of the layout's choices and states, some of length 1."""

    def __init__(self, problem: DiscreteProblem, layout: ChoiceLayout, fixed: Mapping[Expr, int]):
        self.problem, self._layout = problem, layout
        axes, outer = (
            {**layout.tasted, **layout.short, **layout.states},
            {*layout.tasted, *layout.short},
        )
        self.index = tuple(
            slice(fixed[s], fixed[s] + 1) if s in fixed else slice(None) for s in axes
        )
        self._part = tuple(
            slice(fixed[s], fixed[s] + 1) if s in fixed else slice(None) for s in layout.ahead
        )
        self.statics = {s: nodes for s, nodes in problem.statics.items() if s not in outer}
        whole = _fixed(problem.reduction, tuple((s, float(axes[s][i])) for s, i in fixed.items()))
        following = (*layout.searched, *problem.expectations)
        reduction, self._tests = _split(
            whole, frozenset((*following, *self.statics, *map(sym, whole.free)))
        )

        self._index = None
        plain = not (self.statics or whole.free or problem.carried or problem.between)
        if plain and len(layout.searched) == 1:
            (stock,) = layout.searched
            self._index = monotone_index(whole, stock, following, problem.box, problem.persistent)
        between = whole.solved[problem.between] if problem.between else None
        used = {*symbols(*reduction.expressions, between or ZERO), *layout.ahead}
        self._axes = {s: x[part] for (s, x), part in zip(axes.items(), self.index, strict=True)}
        own = {s: x if s in used else x[:1] for s, x in self._axes.items()}
        self.shape, self._own = tuple(map(len, own.values())), own
        state = tuple(s for s in axes if s not in fixed)
        rows = problem.persistent
        self._reward = reward_of(reduction, state, following, tuple(self.statics), rows, between)
        self._choices = prod(map(len, layout.searched.values()))
        self._offset = self._offsets(fixed)
        self.choice = np.full(len(self._offset), -1, dtype=np.int32)
        self._value = np.empty(len(self._offset))

    def _offsets(self, fixed: Mapping[Expr, int]) -> np.ndarray:
        """Where each state's candidates start among the entries of an expectation."""
        index = broadcasting({s: np.arange(len(nodes)) for s, nodes in self._own.items()})
        offset = np.zeros(self.shape, dtype=np.int32)
        for s, nodes in self._layout.ahead.items():
            if s not in fixed and s.name != self.problem.between:
                offset = offset * len(nodes) + index.get(s, 0)
        return offset.astype(np.int32).ravel()

    def set_period(self, constants: Mapping[Any, float]) -> None:
        columns, each = (
            self._reward.columns,
            zip(self._layout.ahead.items(), self._part, strict=True),
        )
        ahead = {s: nodes[part] for (s, nodes), part in each}
        self._ahead, self._ahead_shape = (
            {**constants, **broadcasting(ahead)},
            (*map(len, ahead.values()),),
        )
        unknown = dict.fromkeys(self.problem.expectations, np.nan)
        self._nexts = table_of(columns[2], self._ahead | unknown, self._ahead_shape)
        self._last: Sequence[np.ndarray | None] = [None] * len(unknown)
        self._order: np.ndarray | None = None
        values = {**constants, **broadcasting(self._own)}
        self._tables = [table_of(columns[0], values, ()), table_of(columns[1], values, self.shape)]
        shape = tuple(map(len, self.statics.values()))
        self._static_table = table_of(
            columns[3], {**constants, **broadcasting(self.statics)}, shape
        )
        # Minus infinity where the branch is not allowed.
        self._penalty: Any = 0.0
        for test in evaluate_all(self._tests, {**constants, **broadcasting(self._axes)}):
            self._penalty = np.where(test > 0, self._penalty, -np.inf)

    def value(self, expected: Sequence[np.ndarray], search: bool, out: np.ndarray) -> None:
        """Writes the right-hand side at the best choice, or at the last unless `search`."""
        values = dict(self._ahead)
        values |= {
            s: x[self._part] for s, x in zip(self.problem.expectations, expected, strict=True)
        }
        # What depends only on expectations that are the same as last time is kept.
        pairs = zip(self.problem.expectations, expected, self._last, strict=True)
        changed, self._last = {s for s, new, old in pairs if new is not old}, expected
        for i, column in enumerate(self._reward.columns[2]):
            inputs, function = _compiled(column)
            if not changed.isdisjoint(inputs):
                (level,) = function([values[s] if s in values else values[s.name] for s in inputs])
                self._nexts.reshape(*self._ahead_shape, -1)[..., i] = level
        if self._index and not changed.isdisjoint(_compiled(self._index.node)[0]):
            self._order = None
        if search:
            self._search(self._sorted(values))
        else:
            self._run(
                search_kernels.at_choices, self._nexts, 1, self._offset, self.choice, self._value
            )
        if self._reward.inner and self._value.max() == np.inf:
            raise no_maximum(self.problem)
        np.add(self._value.reshape(self.shape), self._penalty, out=out)

    def _sorted(self, values: Mapping[Any, Any]) -> np.ndarray | None:
        """An order of an expectation's entries in which the best one is monotone in the stock."""
        if self._order is None and self._index and self._index.node not in self._layout.searched:
            keys = table_of([self._index.node], values, self._ahead_shape).reshape(
                -1, self._choices
            )
            order = keys.argsort(kind="stable") + self._choices * np.arange(len(keys))[:, None]
            self._order = order.astype(np.int32).ravel()
        return self._order

    def _search(self, order: np.ndarray | None) -> None:
        size, direction = len(self.choice), self.direction
        entries = len(self._nexts) // len(self._nodes_between if len(self._nodes_between) else [0])
        target, span = (
            np.empty(size, dtype=np.int32),
            np.empty(2 * size * abs(direction), dtype=np.int32),
        )
        policy = Policy(
            np.zeros(entries + 1), self._offset, self._value, target, np.empty((size, 0))
        )
        nexts = self._nexts if order is None else self._nexts.take(order, axis=0)
        each = np.log2(self._choices + 1) if direction else self._choices
        self._run(search_kernels.sweep, nexts, each, policy, span, direction)
        chosen = target if order is None else order.take(target, mode="clip")
        self.choice = np.where(target < entries, chosen - self._offset, -1)

    @property
    def direction(self) -> int:
        """1 or -1 if the search is monotone, and 0 if it is exhaustive."""
        return self._index.direction if self._index and self.shape[-1] == self._choices else 0

    @property
    def _nodes_between(self) -> np.ndarray:
        return self.problem.stocks.get(self.problem.between or "", np.zeros(0))

    def _bound(self, nexts: np.ndarray) -> tuple[Rewards, np.ndarray]:
        tables = *self._tables, nexts, self._static_table
        return self._reward.bound(
            tables, self.problem.concave, self._choices, between=self._nodes_between
        )

    def _run(self, kernel: Any, nexts: np.ndarray, each: float, *arguments: Any) -> None:
        cost = len(self._static_table) * 30 ** len(self.problem.reduction.free)
        size = len(self.choice)
        in_parallel(
            lambda a, b: kernel(self._bound(nexts)[0], *arguments, a, b), size, size * each * cost
        )

    def chosen(self) -> dict[Expr, np.ndarray]:
        """The choices that the kernels make. They mean nothing where none is feasible."""
        free = [*map(sym, self.problem.reduction.free)]
        levels = levels_at(self._layout.searched, self.choice)
        if self.statics or free:
            found, (u, x) = np.zeros((1 + len(free), len(self.choice))), self._bound(self._nexts)
            entry = np.where(self.choice < 0, -1, self._offset + self.choice)
            search_kernels.static_choices(u, x, entry, found, 0, len(entry))
            levels |= levels_at(self.statics, found[0].astype(np.intp))
            levels |= dict(zip(free, found[1:], strict=True))
        return {s: level.reshape(self.shape) for s, level in levels.items()}
