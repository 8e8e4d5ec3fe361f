"""The right side of the Bellman equation, u + beta W(s'), as a compiled maximisation.

Equalities are solved out. What stays free is chosen continuously, with each stock kept within
its grid's range. Static choices that have a grid, and the roots of an equation that has two,
make up a *menu*, whose items are tried in turn.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any

from saddlepath.compiler.jit import kernels
from saddlepath.errors import InputError
from saddlepath.expressions.curvature import shapes
from saddlepath.expressions.graph import (
    COMPARISONS,
    ZERO,
    Expr,
    make,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.intervals import Interval, intervals
from saddlepath.model.economy import PERIOD, Economy
from saddlepath.solvers import static
from saddlepath.solvers.continuous.mesh import SPLINES
from saddlepath.solvers.continuous.period import NEWTON, PeriodSystem, term
from saddlepath.solvers.continuous.problem import lagged, written
from saddlepath.solvers.reduction import Guard, Reduction, reduce_problem
from saddlepath.solvers.time_iteration.euler_system import MAX_PAIRS

_MAXIMUM = "saddlepath.solvers.value_iteration.maximum_kernels"
DISCOUNT = sym("the discount")


def limit_symbols(name: str) -> tuple[Expr, Expr]:
    return sym(f"lowest {name}"), sym(f"highest {name}")


@dataclass(frozen=True, eq=False, kw_only=True)
class PeriodMaximum(PeriodSystem):
    """The outputs are the value, the return, next period's states, and every choice."""

    states: tuple[Expr, ...]
    free: tuple[Expr, ...]
    menu: tuple[Expr, ...]
    guards: tuple[Guard, ...]
    binding: tuple[Guard, ...]

    @cached_property
    def _cuts(self) -> list[list[Expr]]:
        """For each guard, and then for the edge of the holes: a test, a slack, its gradient."""
        edge = Guard(term(1), ">")
        # With room for rounding, a' = -1e-12 would let an empty cake be eaten.
        exact = (
            g._replace(room=ZERO) if g.slack in dict(self.pairs).values() else g
            for g in self.guards
        )
        return [
            [guard.test, guard.slack, *(self.slopes([guard.slack], x)[0] for x in self.free)]
            for guard in (*exact, edge)
        ]

    @cached_property
    def _derivatives(self) -> list[Expr]:
        gradient = [self.slopes(self.outputs[:1], x)[0] for x in self.free]
        return [*gradient, *(entry for x in self.free for entry in self.slopes(gradient, x))]

    def _roots(self) -> list[Expr]:
        cuts = (root for cut in self._cuts for root in cut)
        return [*super()._roots(), *cuts, *self._derivatives, *(g.test for g in self.binding)]

    @cached_property
    def _kernel(self) -> Any:
        size, local = len(self.free), self.block()
        for cut in self._cuts:
            last = cut is self._cuts[-1]
            if last:
                self.look_ahead(local)
            test, slack, *gradient = map(local.code, cut)
            local.lines.append("if not inside:" if last else f"if not {test} > 0:")
            local.lines += [f"    x[{i}] = {code}" for i, code in enumerate(gradient, size)]
            local.lines.append(f"    return False, {slack} * 1.0")
        value, *codes = map(local.code, (self.outputs[0], *self._derivatives))
        local.lines += [f"x[{i}] = {code}" for i, code in enumerate(codes, size)]
        check = self.block()
        holds = " and ".join(f"{check.code(g.test)} > 0" for g in self.binding) or "True"
        sources = [
            *self._sources(),
            f"FREE = {size}\nSINGLE = {size == 1}\nRELAXED = {bool(self.binding)}\n",
            local.function("_local(w, x)", f"return True, {value}"),
            check.function("_binds(w, x)", f"return {holds}"),
        ]
        templates = (SPLINES, NEWTON, static.TEMPLATE, _MAXIMUM)
        return kernels(templates, "\n".join(sources)).maximize_points

    def proved_concave(self, terminal: Expr, box: Mapping[Expr, Interval]) -> bool:
        """Whether the problem is concave in states and choices together, over `box`."""
        variables, slacks = {*self.free, *self.states}, [guard.slack for guard in self.guards]
        # Each guard may lean only on those before it. The limits make each stock affine.
        return not self.menu and all(
            shapes([root], variables, intervals([root], box, slacks[:i]))[0].concave
            for i, root in enumerate((*slacks, self.outputs[1], terminal))
        )


def _reduced(economy: Economy, menu: frozenset[str]) -> tuple[Reduction, list[Expr]]:
    """The plainest reduction, with as many stocks as may be among the free choices."""
    options = []
    for count in range(len(economy.states), -1, -1):
        for stocks in combinations(reversed(economy.states), count):
            reduction = reduce_problem(economy, menu | set(stocks))
            tied = {s.name for g in reduction.guards if g.op == "=" for s in symbols(g.slack)}
            free = [sym(x) for x in economy.choices if x in (*stocks, *reduction.free)]
            if not (reduction.surplus and tied & set(stocks)):
                options.append((reduction, free))
                if not reduction.branches:
                    return options[-1]
    return min(options, key=lambda option: len(option[0].branches))


def _check(economy: Economy) -> None:
    if economy.variables:
        raise InputError(
            "vfi-continuous solves one agent's problem, and cannot take further equations. Make "
            "them defines, or use time-iteration.",
            economy.place("equilibrium.equations"),
        )
    if leads := [s for s in symbols(*written(economy)) if s.shift > 0]:
        raise InputError(
            f"{leads[0]} is a lead, and a period's return and constraints must be known in that "
            "period. A stock chosen now is k and the inherited one k(-1): redate the problem so.",
            economy.place("problem.subject_to"),
        )


@lru_cache(maxsize=32)
def period_maximum(economy: Economy, gridded: tuple[str, ...]) -> PeriodMaximum:
    """`gridded` are the static choices that have a grid."""
    _check(economy)
    reduction, free = _reduced(economy, frozenset(gridded))
    solved = {sym(name): body for name, body in reduction.solved.items()}
    for step in walk(written(economy)):
        moved = [
            x for x in free if step.op in COMPARISONS and x in symbols(substitute(step, solved))
        ]
        if moved:
            raise InputError(
                f"{step} makes the problem jump as {moved[0]} moves, so {moved[0]} cannot be "
                "chosen continuously. Use vfi.",
                economy.place("problem.maximize"),
            )
    states = lagged(economy, written(economy))
    following = [substitute(sym(s.name, s.shift + 1), solved) for s in states]
    guards = list(reduction.guards)
    for name, stock in zip(economy.states, following, strict=False):
        low, high = limit_symbols(name)
        room = 1e-12 * (make("abs", low) + make("abs", high))
        guards += [Guard(stock - low, ">=", room), Guard(high - stock, ">=", room)]
    # Domains and strict inequalities cannot bind: only the rest get multipliers.
    limits = [
        g for g in guards if g.op == ">=" and g.room is not ZERO and {*free} & {*symbols(g.slack)}
    ]
    if len(limits) > MAX_PAIRS:
        raise InputError(f"the limit is {MAX_PAIRS} inequalities. Use vfi.", economy.place())
    pairs = [(sym(f"multiplier {i}"), guard.slack) for i, guard in enumerate(limits)]
    value = reduction.objective + DISCOUNT * term(0)
    if not free:
        # The kernels need something to choose, and this is best left at 0.
        free = [sym("nothing at all")]
        value -= free[0] ** 2
    menu = (*map(sym, gridded), *reduction.branches)
    timed = [sym(PERIOD)] if economy.problem and economy.problem.horizon else []
    choices = (substitute(sym(name), solved) for name in economy.choices)
    parts: dict[str, Any] = {
        "unknowns": (*free, *(multiplier for multiplier, _ in pairs)),
        "inputs": (*states, *map(sym, economy.shocks), *timed, *menu),
        "following": tuple(following),
        "pairs": tuple(pairs),
        "tests": tuple(guard.test for guard in guards if guard not in limits),
        "outputs": (value, reduction.objective, *following, *choices),
        "functions": 1,
        "order": 2,
    }
    lagrangian = sum((multiplier * gap for multiplier, gap in pairs), value)
    chain = PeriodSystem(equations=(), **parts)
    return PeriodMaximum(
        equations=tuple(chain.slopes([lagrangian], x)[0] for x in free),
        states=states,
        free=tuple(free),
        menu=menu,
        guards=tuple(guards),
        binding=reduction.binding,
        **parts,
    )
