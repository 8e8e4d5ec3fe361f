"""What sign analysis can prove of a problem, so that a shortcut is safe.

Topkis's theorem: if the return u(x, y) has increasing differences in the stock x and the
choice y, and the feasible set ascends with x, then the lowest best y never falls as x rises,
whatever the continuation value. With both reversed, it never rises.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.graph import (
    COMPARISONS,
    KINKS,
    ZERO,
    Expr,
    divisors,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.guards import Guard
from saddlepath.expressions.intervals import ANY, Interval, intervals, sign
from saddlepath.expressions.invariants import depending_on, invariants
from saddlepath.expressions.relation import Relation
from saddlepath.model.optimality.conditions import positive_parts
from saddlepath.solvers.reduction import Reduction

Box = Mapping[Expr, Interval]


@lru_cache(maxsize=512)
def _calculus(root: Expr, variables: tuple[Expr, ...]) -> tuple[Expr, list[Expr]] | None:
    """The derivative by each variable in turn, and the divisors that must keep their sign.

    None where a jump, or a kink across two of the variables, would escape the derivative.
    """
    for node in walk([root]):
        used = set(variables).intersection(symbols(node)) if node.op in KINKS else ()
        if len(used) > (node.op not in (*COMPARISONS, "sign")):
            return None
    moving = [node for node in divisors(root) if not set(variables).isdisjoint(symbols(node))]
    for variable in variables:
        root = derivative(root, variable)
    return root, moving


def proved_slope(
    root: Expr, variables: tuple[Expr, ...], box: Box, facts: Sequence[Expr]
) -> int | None:
    """The sign of a derivative, where `facts` are not negative."""
    if (found := _calculus(root, variables)) is None:
        return None
    slope, moving = found
    bounds = intervals([slope, *moving], box, facts)
    return None if any(sign(bounds[d]) is None for d in moving) else sign(bounds[slope])


def _terms(root: Expr) -> Iterator[tuple[int, Expr]]:
    """Those of a sum, with their signs."""
    stack = [(1, root)]
    while stack:
        side, node = stack.pop()
        if node.op in ("+", "-", "neg"):
            stack += [(side, arg) for arg in node.args[:-1]]
            stack.append((side if node.op == "+" else -side, node.args[-1]))
        else:
            yield side, node


@lru_cache(maxsize=64)
def _joint_part(root: Expr, x: Expr, y: Expr) -> Expr:
    """The sum without its terms in x alone or y alone, which cannot affect differences."""
    return sum((side * node for side, node in _terms(root) if {x, y} <= set(symbols(node))), ZERO)


def monotone_direction(reduction: Reduction, state: str, box: Box) -> int:
    """1 if the policy is proved never to fall with the state, -1 never to rise, else 0."""
    x, y = sym(state, -1), sym(state)
    possible = {1, -1}
    facts: list[Expr] = []
    for guard in reduction.guards:
        if guard.op == "=":
            return 0
        # Monotone guards keep the whole rectangle between two feasible points feasible.
        if intervals([guard.slack], box, facts)[guard.slack][0] <= 0 or guard.op == ">":
            by_x, by_y = (proved_slope(guard.slack, (v,), box, facts) for v in (x, y))
            if by_x is None or by_y is None:
                return 0
            possible.discard(by_x * by_y)
        facts.append(guard.slack)
    cross = proved_slope(_joint_part(reduction.objective, x, y), (y, x), box, facts)
    return 0 if cross is None else max(possible - {-cross}, default=0)


class MonotoneIndex(NamedTuple):
    """Sorted by `node`, the best choice moves in this direction as the inherited stock rises."""

    node: Expr
    direction: int


def _ordinal(root: Expr, x: Expr, box: Box) -> Expr:
    """With its outer monotone functions taken off, which leaves the best choice the same."""
    way, inner = 1, sym("the inner part")
    while len(moving := [arg for arg in root.args if x in symbols(arg)]) == 1:
        others = symbols(*(arg for arg in root.args if arg is not moving[0]))
        if root.op in ("+", "-") or any(np.ptp(box.get(s, ANY)) for s in others):
            break
        outer = substitute(root, {moving[0]: inner})
        if not (slope := proved_slope(outer, (inner,), box, positive_parts(outer))):
            break
        root, way = moving[0], way * slope
    return way * root


def monotone_index(
    reduction: Reduction, stock: Expr, following: Sequence[Expr], box: Box, rows: Sequence[Expr]
) -> MonotoneIndex | None:
    """For a right-hand side in the stock chosen and the expectations, which are `following`.

    Terms without the inherited stock may be anything. Where the others hold an expectation, as
    the revenue q b does, the choice must enter them through one expression of it and the `rows`.
    """
    x, chosen = sym(stock.name, -1), set(following)
    box = {s: ends for s, ends in box.items() if s not in chosen or s is stock}
    joint = sum(
        (sign * t for sign, t in _terms(_ordinal(reduction.objective, x, box)) if x in symbols(t)),
        ZERO,
    )
    guards: list[Guard] = []
    for i, guard in enumerate(reduction.guards):
        slack, facts = guard.slack, [g.slack for g in reduction.guards[:i] if g.op != "="]
        implied = guard.op == ">=" and intervals([slack], box, facts)[slack][0] >= 0
        if (chosen - {stock}).isdisjoint(symbols(slack)) or (x in symbols(slack) and not implied):
            guards.append(guard)
    roots, node = [joint, *(g.slack for g in guards if x in symbols(g.slack))], stock
    if (chosen - {stock}) & {*symbols(*roots)}:
        states = [
            s for s in symbols(*roots) if s not in (*chosen, *rows) and np.ptp(box.get(s, ANY))
        ]
        parts = invariants(roots, depending_on(roots, [x, *states]))
        if len(parts := [part for part in parts if chosen & {*symbols(part)}]) != 1:
            return None
        node, box = parts[0], {s: ends for s, ends in box.items() if s is not stock}
        guards = [g for g in guards if x in symbols(g.slack) or stock not in symbols(g.slack)]
    guards = [g._replace(slack=substitute(g.slack, {node: stock})) for g in guards]
    guards = [g for g in guards if g.op != "=" or {x, stock} <= {*symbols(g.slack)}]
    plain = replace(reduction, objective=substitute(joint, {node: stock}), guards=tuple(guards))
    direction = monotone_direction(plain, stock.name, box)
    return MonotoneIndex(node, direction) if direction else None


def tight_inequality(reduction: Reduction, box: Box) -> Relation | None:
    """An inequality that binds at the optimum, as a budget c + k <= y does.

    It does if some free choice uses up its slack at a rate bounded away from zero, while
    helping the return and every other guard.
    """
    slacks = [guard.slack for guard in reduction.guards]
    for x in map(sym, reduction.free):
        slopes = [proved_slope(slack, (x,), box, slacks[:i]) for i, slack in enumerate(slacks)]
        way = proved_slope(reduction.objective, (x,), box, slacks)
        if not way or None in slopes or slopes.count(-way) != 1:
            continue
        guard = reduction.guards[slopes.index(-way)]
        rate = derivative(guard.slack, x)
        low, high = intervals([rate], box)[rate]
        # The other slopes were proved where this guard holds, which is all the way.
        if guard.source and guard.op == ">=" and (low > 0 or high < 0):
            return guard.source
    return None
