"""Multipliers eliminated from the optimality conditions.

The conditions are linear in the multipliers. One that holds no expectation, a lambda + b = 0,
gives lambda = -b/a at every date. One that does (with habits, say) is kept with its multiplier,
since an expectation cannot be moved inside the other conditions' products.
"""

from __future__ import annotations

from collections.abc import Collection, Container, Mapping

from saddlepath.expressions.algebra import terms, tidy
from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.graph import (
    ZERO,
    Expr,
    certain,
    factors,
    known_at,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.relation import Relation
from saddlepath.model.economy import Economy, expand
from saddlepath.model.optimality.conditions import Conditions, Constraint
from saddlepath.text import Text


def eliminate(
    economy: Economy,
    derived: Conditions,
    slack: Collection[Constraint] = (),
    for_reading: bool = False,
) -> tuple[list[Relation], dict[str, Expr]]:
    """The conditions that remain, and each multiplier that is gone in terms of what remains.

    For reading, a multiplier that equals an expectation is kept too, as that is shorter.
    """
    dated = derived.dated
    gone = {c.multiplier: ZERO for c in slack}
    left = {name: _put(root, gone, dated) for name, root in derived.stationarity.items()}
    # With habits, lambda is marginal utility. Solving the labour condition for it would hide that.
    marginal = {
        s.name
        for root in left.values()
        if _looks_ahead(economy, root)
        and not any(s.shift and s.name in derived.multipliers for s in symbols(root))
        for s in symbols(root)
    }
    # A .mod file's planner keeps its multipliers, as in Dynare: their lags are its promises.
    while not economy.planner:
        options = [
            (cost, name, c.multiplier)
            for name, root in left.items()
            if not _looks_ahead(economy, certain(root) if for_reading else root)
            for c in derived.constraints
            if (cost := _cost(root, c, derived)) is not None
            and not (cost[0] and c.multiplier in marginal)
        ]
        if not options:
            break
        _, name, multiplier = min(options, key=lambda option: option[0])
        root = left.pop(name)
        rest = substitute(root, {sym(multiplier): ZERO})
        found = {multiplier: tidy(-rest / derivative(root, sym(multiplier)), dated)}
        gone = {other: _put(body, found, dated) for other, body in gone.items()} | found
        left = {other: _put(body, found, dated) for other, body in left.items()}
    ordered = {name: gone[name] for name in derived.multipliers if name in gone}
    return [as_relation(economy, name, root, dated) for name, root in left.items()], ordered


def as_relation(economy: Economy, choice: str, root: Expr, dated: Container[str]) -> Relation:
    """0 = root, with today's cost on the left and what it buys on the right."""
    parts = terms(root)
    later = [part for part in parts if known_at(part[1]) > 0]
    today = [part for part in parts if part not in later]
    # A stock's condition reads u'(c) = beta E[...]. Any other splits by sign.
    euler = today and choice in economy.states and any(sign > 0 for sign, _ in later)
    right = later if euler else [part for part in parts if part[0] > 0]
    sides = [
        tidy(sum((turn * sign * term for sign, term in side), ZERO), dated)
        for turn, side in ((-1, [part for part in parts if part not in right]), (1, right))
    ]
    if all(side.op == "neg" for side in sides):
        sides = [-side for side in sides]
    if later and not any(part in later for part in right):
        sides.reverse()
    caption = (
        Text("Euler equation for {choice}", choice=choice)
        if choice in economy.states
        else Text("condition for {choice}", choice=choice)
    )
    place, label = economy.place("problem.maximize"), Text("the {caption}", caption=caption)
    return Relation(sides[0], "=", sides[1], place, label, caption, choice)


def _looks_ahead(economy: Economy, root: Expr) -> bool:
    return known_at(economy.expand(root)) > 0


def _put(root: Expr, values: Mapping[str, Expr], dated: frozenset[str]) -> Expr:
    """Term by term, so that today's terms and tomorrow's stay apart."""
    if not any(s.name in values for s in symbols(root)):
        return root
    return sum((sign * tidy(expand(x, values, dated), dated) for sign, x in terms(root)), ZERO)


def _cost(root: Expr, constraint: Constraint, derived: Conditions) -> tuple[int, ...] | None:
    """How awkward it is to solve `root` for the multiplier, or None if that is not safe."""
    multiplier, used = sym(constraint.multiplier), symbols(root)
    if [s for s in used if s.name == multiplier.name] != [multiplier]:
        return None
    if any(s.shift and s.name in derived.multipliers for s in used):
        return None
    pivot = tidy(derivative(root, multiplier))
    rest = tidy(substitute(root, {multiplier: ZERO}))
    varying = [
        x
        for _, x in factors(-pivot if pivot.op == "neg" else pivot)
        if any(s.name in derived.dated for s in symbols(x))
    ]
    # A sum of variables may be zero, and in lambda*x = 0 it is x that is zero.
    unsafe = any(x.op not in ("sym", "^", "exp", "sqrt") for x in varying)
    if pivot is ZERO or unsafe or (varying and rest is ZERO):
        return None
    others = sum(s.name in derived.multipliers for s in used)
    return len(varying), pivot.op != "num", others, constraint.inequality, len(walk([rest]))
