"""The right side of the Bellman equation, such as u + beta W(s'), as a compiled maximisation.

Equalities are solved out. What stays free is chosen continuously, with each stock kept within
its grid's range. Static choices that have a grid, the roots of an equation that has two, and the
sides of a step are the *discrete choices*, whose combinations are tried in turn.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations

from saddlepath.errors import InputError
from saddlepath.expressions.graph import (
    COMPARISONS,
    ONE,
    ZERO,
    Expr,
    is_integer,
    make,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.guards import Guard
from saddlepath.expressions.invariants import simplified
from saddlepath.expressions.rounding import with_tolerant_comparisons as tolerant
from saddlepath.model.economy import PERIOD, Economy
from saddlepath.model.problem import Problem
from saddlepath.numerics.maximize import Maximization, can_bind
from saddlepath.numerics.pointwise import MAX_PAIRS, term
from saddlepath.solvers.reduction import Reduction, reduce_problem
from saddlepath.solvers.value_iteration.recursion import Recursion, recursion_of
from saddlepath.solvers.value_iteration.steps import (
    Threshold,
    in_branch,
    side_symbol,
    thresholds_of,
)

_MAX_THRESHOLDS = 5


def limit_symbols(name: str) -> tuple[Expr, Expr]:
    return sym(f"lowest {name}"), sym(f"highest {name}")


@dataclass(frozen=True, eq=False, kw_only=True)
class PeriodMaximum(Maximization):
    """The outputs are the value, the return, next period's states, and every choice."""

    recursion: Recursion
    discrete: tuple[Expr, ...]
    # With steps, this is the problem between their thresholds, and these are the problems on them.
    on_thresholds: tuple[PeriodMaximum, ...] = ()

    @property
    def states(self) -> tuple[Expr, ...]:
        return self.recursion.states


def _switches_off(coefficient: Expr, names: Sequence[str]) -> bool:
    """Whether it is zero when a step, a list's entry or one of the names is 0 or 1."""
    return any(
        simplified(coefficient, {node: level}) is ZERO
        for node in walk([coefficient])
        if node.op in (*COMPARISONS, "item") or (node.op == "sym" and node.name in names)
        for level in (ZERO, ONE)
    )


def _reduced(
    economy: Economy, period: Problem, gridded: Sequence[str], wanted: Sequence[str]
) -> tuple[Reduction, list[Expr]]:
    """The plainest reduction, with as many of the `wanted` as may be among the free choices."""
    economy, options = replace(economy, problems=(period,)), []
    wanted = [name for name in reversed(wanted) if name not in gridded]

    def faults(option: tuple[Reduction, list[Expr]]) -> tuple[bool, int]:
        switches = (*gridded, *economy.shocks)
        divides = any(_switches_off(x, switches) for _, x in option[0].coefficients)
        return divides, len(option[0].branches)

    for count in range(len(wanted), -1, -1):
        for kept in combinations(wanted, count):
            reduction = reduce_problem(economy, frozenset((*gridded, *kept)))
            tied = {s.name for g in reduction.guards if g.op == "=" for s in symbols(g.slack)}
            free = [sym(x) for x in economy.choices if x in (*kept, *reduction.free)]
            if not (reduction.surplus and tied & set(kept)):
                options.append((reduction, free))
                if not any(faults(options[-1])):
                    return options[-1]
    return min(options, key=faults)


def _crossed(economy: Economy, period: Problem, gridded: Sequence[str]) -> list[Threshold]:
    """The thresholds that a continuous choice can cross."""
    if not (found := thresholds_of(period, [sym(x) for x in economy.choices if x not in gridded])):
        return []
    smooth = in_branch(period, found)
    reduction, free = _reduced(economy, smooth, gridded, economy.states)
    solved = {sym(name): body for name, body in reduction.solved.items()}
    uses = [{*symbols(substitute(c.left, solved))} for c in smooth.constraints[-len(found) :]]
    if all(used.isdisjoint(free) for used in uses):
        return []
    # One that only another step moves must be taken apart too.
    sides = [*map(side_symbol, range(len(found)))]
    crossed = [
        pair
        for pair, side, used in zip(found, sides, uses, strict=True)
        if not (used - {side}).isdisjoint((*free, *sides))
    ]
    if len(crossed) > _MAX_THRESHOLDS:
        raise InputError(
            f"the problem has {len(crossed)} steps in its continuous choices, over the limit of "
            f"{_MAX_THRESHOLDS}.",
            economy.place("problem.maximize"),
            remedy="Write a schedule with no jumps by min and max, or use vfi.",
        )
    return crossed


@lru_cache(maxsize=32)
def period_maximum(
    economy: Economy, gridded: tuple[str, ...], at_pole: bool = False
) -> PeriodMaximum:
    """`gridded` are the choices that take only the values of their grids."""
    recursion = recursion_of(economy, at_pole)
    period = Problem(recursion.right_hand_side, economy.choices, recursion.constraints)
    thresholds = _crossed(economy, period, gridded)
    numbers = range(len(thresholds))

    def branch(equal: Sequence[int], wanted: Sequence[str]) -> PeriodMaximum:
        reduced = _reduced(economy, in_branch(period, thresholds, equal), gridded, wanted)
        reward = in_branch(replace(period, right_hand_side=recursion.reward), thresholds, equal)
        sides = [side_symbol(i) for i in numbers if i not in equal]
        return _maximum(economy, recursion, reward.right_hand_side, *reduced, gridded, sides)

    between = branch((), economy.states)
    free = [x.name for x in between.choices if x.name in economy.choices]
    met = (equal for count in numbers for equal in combinations(numbers, count + 1))
    return replace(between, on_thresholds=tuple(branch(equal, free) for equal in met))


def _maximum(
    economy: Economy,
    recursion: Recursion,
    reward: Expr,
    reduction: Reduction,
    free: list[Expr],
    gridded: Sequence[str],
    sides: Sequence[Expr],
) -> PeriodMaximum:
    solved = {sym(name): body for name, body in reduction.solved.items()}
    states, functions = recursion.states, len(recursion.integrands)
    following = [tolerant(substitute(sym(s.name, s.shift + 1), solved)) for s in states]
    if not set(symbols(*following)).isdisjoint(map(term, range(functions))):
        raise InputError(
            "a stock follows from an equality that holds E[…], which vfi-continuous cannot solve.",
            economy.place("problem.subject_to"),
            remedy="Write that expectation out, or use time-iteration.",
        )
    guards = [guard._replace(slack=tolerant(guard.slack)) for guard in reduction.guards]
    if recursion.discount is None:
        # A recursion may be finite where c^-1 is not. It has no slope there, so keep off the pole.
        powers = (node.args for node in walk([reduction.objective]) if node.op == "^")
        poles = ((x, power) for x, power in powers if not is_integer(power))
        guards += [Guard(x + make(">=", power, ZERO), ">") for x, power in poles]
    for name, stock in zip(economy.states, following, strict=False):
        low, high = limit_symbols(name)
        room = 1e-12 * (make("abs", low) + make("abs", high))
        guards += [Guard(stock - low, ">=", room), Guard(high - stock, ">=", room)]
    limits = [guard for guard in guards if can_bind(guard, free)]
    if len(limits) > MAX_PAIRS:
        raise InputError(
            f"the limit is {MAX_PAIRS} inequalities.", economy.place(), remedy="Use vfi."
        )
    value = reduction.objective
    if not free:
        # The kernels need something to choose, and this is best left at 0.
        free = [sym("nothing at all")]
        value -= free[0] ** 2
    discrete = (*map(sym, gridded), *reduction.branches, *sides)
    timed = [sym(PERIOD)] if economy.horizon else []
    choices = (substitute(sym(name), solved) for name in economy.choices)
    outputs = value, substitute(reward, solved), *following, *choices
    inputs = *states, *map(sym, economy.shocks), *timed, *discrete
    problem = PeriodMaximum.of(
        [*map(tolerant, outputs)],
        free,
        inputs,
        guards,
        reduction.binding,
        following,
        functions,
        recursion=recursion,
        discrete=discrete,
    )
    # With room for rounding, a' = -1e-12 would let an empty cake be eaten.
    slacks = {guard.slack for guard in limits}
    exact = tuple(g._replace(room=ZERO) if g.slack in slacks else g for g in guards)
    return replace(problem, guards=exact)
