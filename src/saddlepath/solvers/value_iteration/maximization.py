"""The right side of the Bellman equation, u + beta W(s'), as a compiled maximisation.

Equalities are solved out. What stays free is chosen continuously, with each stock kept within
its grid's range. Static choices that have a grid, and the roots of an equation that has two,
are the *discrete choices*, whose combinations are tried in turn.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations

from saddlepath.errors import InputError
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
from saddlepath.expressions.guards import Guard
from saddlepath.model.economy import PERIOD, Economy
from saddlepath.numerics.maximize import Maximization, can_bind
from saddlepath.numerics.pointwise import MAX_PAIRS, term
from saddlepath.solvers.continuous.problem import lagged, written
from saddlepath.solvers.reduction import Reduction, reduce_problem

DISCOUNT = sym("the discount")


def limit_symbols(name: str) -> tuple[Expr, Expr]:
    return sym(f"lowest {name}"), sym(f"highest {name}")


@dataclass(frozen=True, eq=False, kw_only=True)
class PeriodMaximum(Maximization):
    """The outputs are the value, the return, next period's states, and every choice."""

    states: tuple[Expr, ...]
    discrete: tuple[Expr, ...]


def _reduced(economy: Economy, discrete: frozenset[str]) -> tuple[Reduction, list[Expr]]:
    """The plainest reduction, with as many stocks as may be among the free choices."""
    options = []
    for count in range(len(economy.states), -1, -1):
        for stocks in combinations(reversed(economy.states), count):
            reduction = reduce_problem(economy, discrete | set(stocks))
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
            "vfi-continuous solves one agent's problem, and cannot take further equations.",
            economy.place("equilibrium.equations"),
            remedy="Make them defines, or use time-iteration.",
        )
    if leads := [s for s in symbols(*written(economy)) if s.shift > 0]:
        raise InputError(
            f"{leads[0]} is a lead, and a period's return and constraints must be known in that "
            "period.",
            economy.place("problem.subject_to"),
            remedy="A stock chosen now is k and the inherited one k(-1): redate the problem so.",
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
                "chosen continuously.",
                economy.place("problem.maximize"),
                remedy="Use vfi.",
            )
    states = lagged(economy, written(economy))
    following = [substitute(sym(s.name, s.shift + 1), solved) for s in states]
    guards = list(reduction.guards)
    for name, stock in zip(economy.states, following, strict=False):
        low, high = limit_symbols(name)
        room = 1e-12 * (make("abs", low) + make("abs", high))
        guards += [Guard(stock - low, ">=", room), Guard(high - stock, ">=", room)]
    limits = [guard for guard in guards if can_bind(guard, free)]
    if len(limits) > MAX_PAIRS:
        raise InputError(
            f"the limit is {MAX_PAIRS} inequalities.", economy.place(), remedy="Use vfi."
        )
    value = reduction.objective + DISCOUNT * term(0)
    if not free:
        # The kernels need something to choose, and this is best left at 0.
        free = [sym("nothing at all")]
        value -= free[0] ** 2
    discrete = (*map(sym, gridded), *reduction.branches)
    timed = [sym(PERIOD)] if economy.problem and economy.problem.horizon else []
    choices = (substitute(sym(name), solved) for name in economy.choices)
    outputs = value, reduction.objective, *following, *choices
    inputs = *states, *map(sym, economy.shocks), *timed, *discrete
    problem = PeriodMaximum.of(
        outputs,
        free,
        inputs,
        guards,
        reduction.binding,
        following,
        states=states,
        discrete=discrete,
    )
    # With room for rounding, a' = -1e-12 would let an empty cake be eaten.
    slacks = {guard.slack for guard in limits}
    exact = tuple(g._replace(room=ZERO) if g.slack in slacks else g for g in guards)
    return replace(problem, guards=exact)
