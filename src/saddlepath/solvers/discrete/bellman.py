"""The Bellman operator on one grid, with the policy that it last found.

    V(s) = max over j of u(s, j) + W(j, shocks of s),        W = βE[V].

Memory is linear in the number of states: returns are computed as they are needed.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import product
from math import log2, prod
from typing import Any

import numpy as np

from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import Expr, sym
from saddlepath.expressions.rounding import settled
from saddlepath.model.economy import PERIOD
from saddlepath.numerics.threads import in_parallel
from saddlepath.solvers.discrete import search_kernels
from saddlepath.solvers.discrete.outcome import EPSILON, largest, no_maximum
from saddlepath.solvers.discrete.problem import DiscreteProblem
from saddlepath.solvers.discrete.reward import broadcasting, levels_at, reward_of, table_of
from saddlepath.solvers.discrete.search_kernels import TIE, Policy, Rewards, Steps
from saddlepath.solvers.discrete.valuation import Valuation
from saddlepath.solvers.discrete.value_kernels import FixedPolicy

# Returns that needed a search over static choices are remembered, up to 64 MiB of them.
_MEMO = 2**23
_NO_SEED = np.zeros(0, dtype=np.int32)


@lru_cache(maxsize=64)
def _settled(*roots: Expr) -> list[Expr]:
    return [settled(root) for root in roots]


def _shape(axes: Mapping[Any, np.ndarray]) -> tuple[int, ...]:
    return tuple(len(nodes) for nodes in axes.values())


class Bellman:
    def __init__(self, problem: DiscreteProblem, stocks: Mapping[str, np.ndarray]) -> None:
        self.problem, self.stocks = problem, stocks
        self.axes = problem.state_nodes(stocks)
        self.next_axes = {sym(name): nodes for name, nodes in stocks.items()}
        self.shape = _shape(self.axes)
        self.size, self.choices = prod(self.shape), prod(_shape(stocks))
        state = (*self.axes, *([sym(PERIOD)] if problem.timed else []))
        self._formula = reward_of(
            problem.reduction, state, tuple(self.next_axes), tuple(problem.statics)
        )
        # Of one return, in plain evaluations.
        self._cost = prod(_shape(problem.statics)) * 30 ** len(problem.reduction.free)
        columns = prod(self.shape[len(problem.chains) :])
        chains = list(problem.chains.values())
        self.valuation = Valuation(chains, columns, problem.discount, problem.small)

        self.W = np.zeros(self.valuation.end + 1)
        self.offset = self._offsets(columns)
        self.reward = np.zeros(self.size)
        # How many times the allowance for a tie the last search may have given away.
        self.ties = 1.0
        # The size below which values count as small, once it is known.
        self.floor = 0.0
        self.target = np.full(self.size, -1, dtype=np.int32)
        self._moves = self._neighbours()
        self._near = np.empty((self.size, len(self._moves)))
        self._policy = Policy(self.W, self.offset, self.reward, self.target, self._near)
        self.set_period(problem.horizon or 1)
        self.stop_value = problem.stop_value(self.axes, problem.horizon or 1)

    def _offsets(self, columns: int) -> np.ndarray:
        """Where each state's candidates start in W: by its shocks, and the lags it hands on."""
        offset = np.repeat(self.valuation.base, columns).reshape(self.shape)
        stride = self.choices
        for symbol in reversed(self.problem.carried):
            index = broadcasting({s: np.arange(len(nodes)) for s, nodes in self.axes.items()})
            offset += (stride * index[sym(symbol.name, symbol.shift + 1)]).astype(np.int32)
            stride *= len(self.axes[symbol])
        return offset.ravel()

    def _neighbours(self) -> np.ndarray:
        """Steps between choices, in an order that reads the same backwards but for sign."""
        sizes = _shape(self.stocks)
        strides = [prod(sizes[i + 1 :]) for i in range(len(sizes))]
        if len(sizes) >= 3:
            return np.array([*strides, *(-stride for stride in reversed(strides))], dtype=np.int64)
        steps = (step for step in product((1, 0, -1), repeat=len(sizes)) if any(step))
        return np.array([np.dot(step, strides) for step in steps], dtype=np.int64)

    def set_period(self, period: int) -> None:
        """Tabulates what the kernels read."""
        problem, columns = self.problem, self._formula.columns
        self.known = problem.constants_at(period) | broadcasting(self.axes)
        self.known |= zip(columns[1], evaluate_all(columns[1], self.known), strict=True)
        values = self.known | broadcasting(self.next_axes) | broadcasting(problem.statics)
        shapes = ((), self.shape, _shape(self.stocks), _shape(problem.statics))
        self._tables = [
            table_of(x, values, shape) for x, shape in zip(columns, shapes, strict=True)
        ]
        keep = self._formula.searched and self.size * self.choices <= _MEMO
        self._memo = np.full((self.size, self.choices) if keep else (0, 0), np.nan)

    def first_value(self) -> np.ndarray:
        return np.zeros(self.size)

    def terminal_value(self) -> np.ndarray:
        return self.problem.tabulate(
            self.problem.terminal, self.axes, (self.problem.horizon or 0) + 1
        )

    def apply(self, value: np.ndarray, period: int | None = None) -> np.ndarray:
        """T V, flat, with -inf where there is no plan."""
        self.W[:] = self.valuation.expected(value)
        if period is not None:
            if self.problem.timed:
                self.set_period(period)
            self.stop_value = self.problem.stop_value(self.axes, period)
        self.sweep()
        return self.value()

    def rewards(self) -> tuple[Rewards, np.ndarray]:
        return self._formula.bound(self._tables, self.problem.concave, self.choices, self._memo)

    def _run(self, kernel: Any, evaluations: float, *arguments: Any) -> list[int]:
        """A kernel over pieces of the states, each of which takes so many evaluations."""

        def task(a: int, b: int) -> int:
            return kernel(self.rewards()[0], *arguments, a, b)

        results = in_parallel(task, self.size, self.size * evaluations * self._cost)
        if self.problem.reduction.free and self.reward.max() == np.inf:
            raise no_maximum(self.problem)
        return results

    def sweep(self) -> int:
        """The best policy given W, exactly. Gives the number of choices that changed."""
        if self.problem.concave_in_stock:
            nodes, hull = [*self.stocks.values()][-1], np.empty(len(self.W))
            search_kernels.concave_hull(self.W, nodes, np.empty(len(nodes), dtype=np.int32), hull)
            each = 2 * self.choices / len(nodes)
            return sum(
                self._run(search_kernels.sweep_concave, each, self._policy, hull, len(nodes))
            )
        direction = self.problem.direction
        each = log2(self.choices + 1) / 4 if direction else self.choices
        self.ties = 1 + direction**2 * log2(self.choices)
        span = np.empty(2 * self.size if direction else 0, dtype=np.int32)
        arguments = (self._policy, span, direction)
        return sum(self._run(search_kernels.sweep, each, *arguments))

    def confirm(self) -> int:
        """Like `sweep`, but quicker where a monotone policy is already the best."""
        if direction := self.problem.direction:
            # By whole rows, since the two ends of a piece need long searches.
            def task(a: int, b: int) -> int:
                span = a * self.choices, b * self.choices
                return search_kernels.certify(self.rewards()[0], self._policy, direction, *span)

            doubts = in_parallel(task, self.size // self.choices, 4 * self.size)
            if min(doubts) >= 0:
                self.ties = 1 + 3 * sum(doubts)
                return 0
        return self.sweep()

    def local_search(self, seed: np.ndarray = _NO_SEED, reach: int = 0) -> int:
        """A better policy given W, by local steps from the last one or from `seed`."""
        steps = Steps(self._moves, seed, reach, self.problem.direction)
        each = len(self._moves) * (2 if seed.size else 0.4)
        return sum(self._run(search_kernels.local_search, each, self._policy, steps))

    def adopt(self, core: Bellman, window: range) -> None:
        """Takes W and the policy from a window of one stock, and rules out the rest."""

        def part(table: np.ndarray) -> np.ndarray:
            return table.reshape(-1, self.choices, *table.shape[1:])[:, window.start : window.stop]

        self.W[:-1] = -np.inf
        target = part(self.offset).ravel() + window.start + core.choice()
        tables: Any = (self.W[:-1], self.reward, self.target, self._near)
        for table, new in zip(tables, (core.W[:-1], core.reward, target, core._near), strict=True):
            part(table)[...] = new.reshape(part(table).shape)

    def extend(self, rings: Iterable[range]) -> None:
        """Carries a monotone policy, and its W, outwards over each ring of stocks in turn."""
        rewards, plan = self.rewards()[0], self.plan()
        for ring in filter(None, rings):
            span = (self.problem.direction, ring.start, ring.stop, ring.step)
            search_kernels.extend_monotone(rewards, self._policy, *span)
            self.valuation.extend(plan, ring[:: ring.step])

    def going_on(self) -> np.ndarray:
        """The value of not stopping."""
        value = self.W.take(self.target)
        value += self.reward
        return value

    def stops(self) -> np.ndarray:
        assert self.stop_value is not None
        return (self.stop_value >= self.going_on()) & (self.stop_value > -np.inf)

    def plan(self) -> FixedPolicy:
        """The policy, with stopping, as Valuation takes it."""
        if self.stop_value is None:
            return FixedPolicy(self.W, self.reward, self.target)
        stops, end = self.stops(), np.int32(self.valuation.end)
        return FixedPolicy(
            self.W,
            np.where(stops, self.stop_value, self.reward),
            np.where(stops, end, self.target),
        )

    def value(self) -> np.ndarray:
        """Flat, with -inf where there is no plan."""
        value = self.going_on()
        return value if self.stop_value is None else np.maximum(value, self.stop_value)

    def choice(self) -> np.ndarray:
        """The index of each state's next stocks, or -1."""
        choice = self.target - self.offset
        choice[self.target == self.valuation.end] = -1
        return choice

    def static_choices(self) -> np.ndarray:
        """A row for the index of each state's gridded static choices, and one for each free one."""
        found, choice = np.zeros((1 + len(self.problem.reduction.free), self.size)), self.choice()

        def task(a: int, b: int) -> None:
            search_kernels.static_choices(*self.rewards(), choice, found, a, b)

        in_parallel(task, self.size, 2 * self.size * self._cost)
        return found

    def policy(self) -> dict[str, np.ndarray]:
        """Every choice in levels, shaped like the states, with NaN where there is no plan."""
        reduction, choice = self.problem.reduction, self.choice()
        chosen = levels_at(self.next_axes, choice.reshape(self.shape))
        if self.problem.statics or reduction.free:
            found = self.static_choices().reshape(-1, *self.shape)
            chosen |= levels_at(self.problem.statics, found[0].astype(np.intp))
            chosen |= dict(zip(map(sym, reduction.free), found[1:], strict=True))
        solved = evaluate_all(_settled(*reduction.solved.values()), self.known | chosen)
        levels = {s.name: x for s, x in chosen.items()} | dict(
            zip(reduction.solved, solved, strict=True)
        )
        return dict(self._masked(levels, self.problem.economy.choices, choice))

    def _masked(
        self, levels: Mapping[str, Any], names: Sequence[str], choice: np.ndarray
    ) -> Iterable[tuple[str, np.ndarray]]:
        infeasible = (choice < 0).reshape(self.shape)
        whole = not infeasible.any()
        for name in names:
            level = levels[name]
            ready = whole and np.shape(level) == self.shape
            yield name, level if ready else np.where(infeasible, np.nan, level)

    def rounding(self, value: np.ndarray) -> float:
        return (largest(value) + 2 * largest(self.W)) * (self.ties * TIE + 8 * EPSILON)

    def snapshot(self, whole: bool = True) -> dict[str, Any]:
        """The `value` and the `policy` over the solution's axes, and the `gain` from stopping."""

        def arranged(flat: np.ndarray) -> np.ndarray:
            return self.problem.arranged(flat.reshape(self.shape))

        value, policy = self.value(), self.policy()
        infeasible = value == -np.inf
        value[infeasible] = np.nan
        policy |= dict.fromkeys(self.problem.economy.value_functions, value)
        found: dict[str, Any] = {"value": arranged(value)}
        if self.stop_value is not None:
            policy["stop"] = np.where(infeasible, np.nan, self.stops())
            with np.errstate(invalid="ignore"):
                found["gain"] = arranged(self.stop_value - self.going_on())
        return found | {"policy": {name: arranged(table) for name, table in policy.items()}}
