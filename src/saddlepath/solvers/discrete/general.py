"""The Bellman operator of any right-hand side, on a grid.

    V(s) = max over x of H(s, x, W_1, …, W_n),        W_j = E b_j(V, x and s of next period).

With taste shocks of scale σ on a choice, the maximum over it becomes σ log Σ exp(H/σ). With no
commitment, next period's choices in the b_j are those that the last application found.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np

from saddlepath.errors import InputError, warn
from saddlepath.expressions.evaluate import evaluate, evaluate_all
from saddlepath.expressions.graph import ZERO, Expr, substitute, sym, symbols, walk
from saddlepath.expressions.invariants import depending_on, invariants
from saddlepath.expressions.rounding import settled, with_tolerant_comparisons
from saddlepath.expressions.separation import expectation_symbol
from saddlepath.numerics.interpolate import interpolate
from saddlepath.solvers.discrete import search_kernels
from saddlepath.solvers.discrete.branches import Branch, ChoiceLayout
from saddlepath.solvers.discrete.outcome import EPSILON, largest
from saddlepath.solvers.discrete.problem import DiscreteProblem
from saddlepath.solvers.discrete.reward import broadcasting, levels_at
from saddlepath.solvers.discrete.search_kernels import TIE
from saddlepath.solvers.discrete.statement import separation, written_out
from saddlepath.solvers.discrete.valuation import Valuation
from saddlepath.solvers.points import STOP, state_name
from saddlepath.text import Text

# A choice with at most this many values is searched as separate branches, up to so many in all.
_SHORT, _MOST_BRANCHES = 3, 12
_MOST_ALTERNATIVES = 3e7


class _Later(NamedTuple):
    """A period, as the one before needs it. `odds` and `levels` have an axis for each taste."""

    value: np.ndarray
    odds: Any
    levels: Mapping[Expr, Any]


def _layout(problem: DiscreteProblem) -> tuple[ChoiceLayout, list[Expr]]:
    """With the choices that are fixed in each branch."""
    gridded = {sym(x): nodes for x, nodes in problem.stocks.items() if x != problem.between}
    gridded |= {s: x for s, x in problem.statics.items() if s not in problem.reduction.branches}
    tasted = {sym(name): gridded[sym(name)] for name in problem.taste}
    fixed: list[Expr] = []
    for s, nodes in (tasted | gridded).items():
        if (
            len(nodes) <= _SHORT
            and len(nodes) * prod(len(gridded[x]) for x in fixed) <= _MOST_BRANCHES
        ):
            fixed.append(s)
    short = {s: gridded[s] for s in fixed if s not in tasted}
    outer = tasted | short
    order = sorted(problem.stocks, key=lambda x: (x == problem.between, sym(x) not in outer))
    states = problem.state_nodes({name: problem.stocks[name] for name in order})
    ahead = {
        sym(z) if not c.iid else sym(f"any {z}"): c.values[: len(c.transition)]
        for z, c in problem.chains.items()
    }
    # Two of tomorrow's older values never come from the same axis, but a shock's row may be one.
    ahead |= {sym(s.name, s.shift + 1): states[s] for s in list(states)[len(ahead) :]}
    searched = {
        sym(x): problem.stocks[x] for x in order if sym(x) not in outer and x != problem.between
    }
    return ChoiceLayout(tasted, short, states, ahead, searched), fixed


class GeneralBellman:
    def __init__(self, problem: DiscreteProblem) -> None:
        self.problem = problem
        self.layout, fixed = layout, fixed = _layout(problem)
        self.shape = tuple(map(len, layout.states.values()))
        self.size = prod(self.shape)
        self._tastes = tuple(map(len, layout.tasted.values()))
        self._outer = {**layout.tasted, **layout.short}
        if (total := prod(self._tastes) * self.size * (problem.horizon or 1)) > _MOST_ALTERNATIVES:
            raise InputError(
                f"the states and the values of {', '.join(problem.taste)} make {total:.3g} "
                f"alternatives, over the limit of {_MOST_ALTERNATIVES:g}.",
                problem.economy.place("problem.taste"),
                remedy="Use fewer points.",
            )
        points = product(*(range(len(self._outer[s])) for s in fixed))
        self.branches = [Branch(problem, layout, dict(zip(fixed, p, strict=True))) for p in points]
        chains, columns = list(problem.chains.values()), prod(self.shape[len(problem.chains) :])
        self._expectation = Valuation(chains, columns, 1.0, False)
        self._choices = [*map(sym, problem.economy.choices)]
        self._needed = [s for s in self._choices if s in symbols(*problem.expectations.values())]
        # Before the first application, and after a horizon, every choice counts as zero.
        self._no_choices = dict.fromkeys(self._choices, 0.0)
        self.later = _Later(np.zeros(self.shape), 1.0, self._no_choices)
        self._values = np.empty((*map(len, self._outer.values()), *self.shape))
        self._value = sym(problem.stated.value)
        self._kept: dict[Expr, tuple[list[np.ndarray], np.ndarray]] = {}
        self._overflows = False
        self._pick = np.zeros((prod(self._tastes), self.size), dtype=np.int32)
        # It is the same for two searches that made the same choices.
        self.policy_key = b""
        self.ties = 1 + np.log2(self.size)
        self.set_period(problem.horizon or 1)

    def set_period(self, period: int) -> None:
        self._period = period
        self._constants = self.problem.constants_at(period)
        self._state = self._constants | broadcasting(self.layout.states)
        for branch in self.branches:
            branch.set_period(self._constants)
        self._stop = self.problem.stop_value(self.layout.states, period)

    def first_value(self) -> np.ndarray:
        """Zero, unless the recursion is undefined there or never leaves it: then 1 or -1."""
        before = self.later
        for level in (0.0, 1.0, -1.0):
            value = self.apply(np.full(self.size, level))
            defined = (
                all(np.isfinite(table).any() for table in self._expected)
                and np.isfinite(value).any()
            )
            self.later = before
            if self.problem.stated.is_sum or (defined and value[np.isfinite(value)].any()):
                return np.full(self.size, level)
        return np.zeros(self.size)

    def terminal_value(self) -> np.ndarray:
        period = (self.problem.horizon or 0) + 1
        return self.problem.tabulate(self.problem.terminal, self.layout.states, period)

    def apply(
        self, value: np.ndarray, period: int | None = None, search: bool = True
    ) -> np.ndarray:
        """T V, flat, with -inf where there is no plan. Unless `search`, the policy is kept."""
        if period is not None and period != self._period:
            self.set_period(period)
        self._before = self.later._replace(value=value.reshape(self.shape))
        with np.errstate(all="ignore"):
            self._expected = [self._expect_again(b) for b in self.problem.expectations.values()]
            for branch in self.branches:
                branch.value(self._expected, search, self._values[branch.index])
            self._going_on, odds = self._over_tastes(self._over_short(search))
        value = (
            self._going_on
            if self._stop is None
            else np.maximum(self._going_on, self._stop.reshape(self.shape))
        )
        levels, last = self.later.levels, self.policy_key
        if search:
            self.policy_key = b"".join([self._pick.data, *(b.choice.data for b in self.branches)])
            # Other choices may move with the value, even where those on the grid stay.
            same = self.policy_key == last and {*self._needed} <= {*self.layout.short}
            if self.problem.horizon or not same or levels is self._no_choices:
                levels = self._levels(self._choices if self.problem.horizon else self._needed)
        self.later = _Later(value, odds, levels)
        return value.ravel()

    def _expect_again(self, integrand: Expr) -> np.ndarray:
        """One that depends on the policy alone is kept while that policy stays the same."""
        if self.problem.horizon or self._tastes or self._value in symbols(integrand):
            return self._expect(integrand, self._before)
        inputs = [self._before.value > -np.inf, *(self._before.levels[s] for s in self._needed)]
        old, table = self._kept.get(integrand, ((), None))
        same = (a is b or np.array_equal(a, b) for a, b in zip(old, inputs, strict=False))
        if table is None or not all(same):
            self._kept[integrand] = inputs, (table := self._expect(integrand, self._before))
        return table

    def _expect(self, integrand: Expr, later: _Later) -> np.ndarray:
        """Over the layout's `ahead`. NaN where next period may have no plan."""
        known = {**self._state, **later.levels, self._value: later.value}
        if later.levels is self._no_choices:
            # A term such as log(c(+1)) is undefined there, and counts as zero itself.
            terms = invariants([integrand], depending_on([integrand], [self._value]))
            terms = [x for x in terms if not self._no_choices.keys().isdisjoint(symbols(x))]
            undefined = (x for x in terms if not np.isfinite(evaluate(x, known)).any())
            integrand = substitute(integrand, dict.fromkeys(undefined, ZERO))
        level = evaluate(with_tolerant_comparisons(integrand), known)
        if self._tastes and not set(later.levels).isdisjoint(symbols(integrand)):
            level = self._mean(level, later.odds)
        if self._value in symbols(integrand) and any(n.op == "exp" for n in walk([integrand])):
            self._overflows |= bool((np.isinf(level) & np.isfinite(later.value)).any())
        if later.value.min() == -np.inf:
            level = np.where(later.value > -np.inf, level, np.nan)
        mean = level = np.broadcast_to(level, self.shape)
        for axis, chain in reversed([*enumerate(self.problem.chains.values())]):
            mean = chain.transition @ mean.reshape(prod(self.shape[:axis]), self.shape[axis], -1)
        if not np.isfinite(mean.sum()):
            # A draw that cannot happen must not spoil the mean.
            mean = self._expectation.expected(level)[:-1].copy()
        return mean.reshape(*map(len, self.layout.ahead.values()), 1)[..., 0]

    def _mean(self, level: Any, odds: Any) -> np.ndarray:
        if np.ndim(odds) == 0:
            return level
        return (odds * np.where(odds == 0, 0.0, level)).sum(axis=tuple(range(len(self._tastes))))

    def _over_short(self, search: bool) -> np.ndarray:
        """The best of the short choices that have no taste shock. Ties go to the first."""
        values = self._values.reshape(prod(self._tastes), -1, self.size)
        best = np.empty((len(values), self.size))
        for rows, pick, out in zip(values, self._pick, best, strict=True):
            search_kernels.best_row(rows, pick, out, search)
        return best.reshape((*self._tastes, *self.shape))

    def _over_tastes(self, value: np.ndarray) -> tuple[np.ndarray, Any]:
        """The mean of the maximum over the taste shocks, and the probability of each outcome."""
        odds: Any = 1.0
        for axis, scale in reversed(list(enumerate(self.problem.taste.values()))):
            top = value.max(axis, keepdims=True)
            if scale:
                weights = np.nan_to_num(np.exp((value - top) / scale))
            else:
                weights = (np.cumsum(value == top, axis) == 1) & (value == top)
            total = weights.sum(axis, keepdims=True)
            value = (top + scale * np.log(total)).squeeze(axis)
            share = weights / np.maximum(total, 1)
            odds = odds * np.expand_dims(share, tuple(range(axis + 1, len(self._tastes))))
        return value, odds

    def _picked(self, table: np.ndarray) -> np.ndarray:
        """From a table over every outer choice, the part at the best short choices."""
        table = table.reshape(prod(self._tastes), -1, self.size)
        picked = np.take_along_axis(table, self._pick[:, None], axis=1)
        return picked.reshape((*self._tastes, *self.shape))

    def _levels(self, wanted: Sequence[Expr]) -> dict[Expr, np.ndarray]:
        """The choices at each state, for each outcome of the taste shocks."""
        layout = self.layout
        levels = {
            s: x
            for s, x in broadcasting({**layout.tasted, **layout.states}).items()
            if s in layout.tasted
        }
        levels |= levels_at(layout.short, self._pick.reshape((*self._tastes, *self.shape)))
        if set(wanted) <= set(levels):
            return levels
        tables: dict[Expr, np.ndarray] = {}
        for branch in self.branches:
            for s, level in branch.chosen().items():
                tables.setdefault(s, np.empty(self._values.shape))[branch.index] = level
        levels |= {s: self._picked(table) for s, table in tables.items()}
        solved = self.problem.reduction.solved
        known = self._state | levels
        if not set(self.problem.expectations).isdisjoint(symbols(*solved.values())):
            known |= zip(
                self.problem.expectations, self._at_choices(self._expected, known), strict=True
            )
        found = evaluate_all([*map(settled, solved.values())], known)
        return levels | dict(zip(map(sym, solved), found, strict=True))

    def _at_choices(
        self, tables: Sequence[np.ndarray], known: Mapping[Any, Any]
    ) -> list[np.ndarray]:
        """Expectations where the choices lead. Shocks go by index, since values may repeat."""
        index = broadcasting({s: np.arange(len(x)) for s, x in self.layout.states.items()})
        axes = [np.arange(len(x)) if s in index else x for s, x in self.layout.ahead.items()]
        point = [index[s] if s in index else known.get(s, 0.0) for s in self.layout.ahead]
        return interpolate(axes, tables, point)

    def rounding(self, value: np.ndarray) -> float:
        return 3 * largest(value) * (self.ties * TIE + 8 * EPSILON)

    def snapshot(self, whole: bool = True) -> dict[str, Any]:
        """The fields of a GridSolution. The defines are left out unless `whole`."""
        problem, (value, odds, _) = self.problem, self.later
        planned = self._going_on > -np.inf
        if whole and self._overflows and not planned.all():
            self._overflows = False
            warn(
                Text(
                    "an expectation overflowed, and the choices that lead there were taken as "
                    "infeasible. The solution may be wrong."
                ),
                problem.economy.place("problem.maximize"),
                remedy=Text("Rescale the return, so that the value is nearer to 0."),
            )
        levels = {s.name: x for s, x in self._levels(self._choices).items() if s in self._choices}
        levels = {name: levels[name] for name in problem.economy.choices}
        levels |= dict.fromkeys(problem.economy.value_functions, value)
        found: dict[str, Any] = {}
        with np.errstate(all="ignore"):
            if whole:
                defines, found["schedules"] = self._defines(levels)
                levels |= defines
            policy = {
                x: np.where(planned, self._mean(level, odds), np.nan) for x, level in levels.items()
            }
            if self._stop is not None:
                gain = self._stop.reshape(self.shape) - self._going_on
                found["gain"] = self._arranged(gain)
                policy[STOP] = np.where(value > -np.inf, gain >= 0, np.nan)
        policy |= dict.fromkeys(
            problem.economy.value_functions, reported := np.where(value > -np.inf, value, np.nan)
        )
        if self._tastes and whole:
            feasible = self._over_short(False) > -np.inf
            tables = {
                x: self._arranged(np.where(feasible, level, np.nan), True)
                for x, level in levels.items()
            }
            found["taste"] = {"probability": self._arranged(odds, True), "policy": tables}
        policy = {name: self._arranged(table) for name, table in policy.items()}
        return found | {"value": self._arranged(reported), "policy": policy}

    def _defines(self, levels: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """Those that the state and the choices determine, and the schedules among them."""
        problem, economy = self.problem, self.problem.economy
        known = self._state | {sym(name): level for name, level in levels.items()}
        later = (
            self._before
            if problem.horizon
            else self.later._replace(levels={s: known[s] for s in self._choices})
        )
        defines: dict[str, Any] = {}
        schedules: dict[str, np.ndarray] = {}
        for name, body in problem.reduction.solved.items():
            if not problem.expectations.keys().isdisjoint(symbols(body)):
                schedules |= self._schedule(name, body, self._expected)
        for name in economy.defines:
            parts = separation(economy, problem.method)
            try:
                root = with_tolerant_comparisons(parts.expected(written_out(economy, sym(name))))
            except InputError:
                continue
            expectations = [*map(expectation_symbol, range(len(parts.integrands)))]
            used = [s for s in symbols(root, *parts.integrands) if s not in expectations]
            nested = not set(expectations).isdisjoint(symbols(*parts.integrands))
            if nested or not all(s in known or s.name in problem.constants for s in used):
                continue
            tables = [self._expect(b, later) for b in parts.integrands]
            if self._period == problem.horizon and problem.stated.commitment:
                tables = [np.full(table.shape, np.nan) for table in tables]
            at_choices = self._at_choices(tables, known) if tables else []
            defines[name] = evaluate(root, known | dict(zip(expectations, at_choices, strict=True)))
            schedules |= self._schedule(name, root, tables)
        return defines, schedules

    def _schedule(
        self, name: str, root: Expr, tables: Sequence[np.ndarray]
    ) -> dict[str, np.ndarray]:
        """Without commitment, a price at each stock that could be chosen, if it has one."""
        offered = self._constants | broadcasting(self.layout.ahead)
        offered |= {expectation_symbol(j): table for j, table in enumerate(tables)}
        if tables and not (self.problem.stated.commitment or self.problem.carried):
            with suppress(KeyError):
                return {name: self._arranged(evaluate(root, offered))}
        return {}

    def _arranged(self, table: Any, by_taste: bool = False) -> np.ndarray:
        """Over the solution's axes, and if `by_taste` with a last one for the outcomes."""
        names = [state_name(s, self.problem.economy) for s in self.layout.states]
        order = [
            1 + names.index(name) for name in list(self.problem.axes)[bool(self.problem.horizon) :]
        ]
        table = np.broadcast_to(table, (*self._tastes * by_taste, *self.shape)).reshape(
            -1, *self.shape
        )
        table = np.array(table.transpose(*order, 0), dtype=float, order="C")
        return table if by_taste else table[..., 0]
