"""A problem's right-hand side and constraints, with a symbol in place of each expectation."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from saddlepath.errors import InputError
from saddlepath.expressions.graph import Expr, substitute, sym, symbols, walk
from saddlepath.expressions.relation import Relation
from saddlepath.expressions.separation import Separation
from saddlepath.model.economy import PERIOD, Economy


class SeparatedProblem(NamedTuple):
    right_hand_side: Expr
    constraints: tuple[Relation, ...]
    # What each `expectation_symbol` is the expectation of, as next period sees it.
    integrands: tuple[Expr, ...]


def separation(economy: Economy, method: str) -> Separation:
    assert economy.problem is not None
    lagged = (s for s in symbols(*economy.problem_expressions) if s.shift < 0)
    following = {sym(s.name, shift) for s in lagged for shift in range(s.shift + 1, 1)}
    dated = (economy.dated | {economy.problem.value}) - {PERIOD if economy.horizon else ""}
    return Separation(dated, following, method, economy.place("problem"))


def written_out(economy: Economy, root: Expr) -> Expr:
    """Without defines, and with next period's t as t + 1."""
    root = economy.expand(root)
    later = [s for s in symbols(root) if s.name == PERIOD and economy.horizon]
    return substitute(root, {s: sym(PERIOD) + s.shift for s in later})


@lru_cache(maxsize=32)
def statement_of(economy: Economy, method: str) -> SeparatedProblem:
    problem, parts = economy.problem, separation(economy, method)
    assert problem is not None
    sides = [side for c in problem.constraints for side in (c.left, c.right)]
    roots = [written_out(economy, root) for root in (problem.going_on, *sides)]
    _check_leads(economy, roots, method)
    root, *sides = map(parts.expected, roots)
    for integrand in parts.integrands:
        if any(s.name.startswith("expectation ") for s in symbols(integrand)):
            raise InputError(
                f"the problem looks more than one period ahead, which {method} cannot do.",
                economy.place("problem"),
                remedy="Make the inner expectation a choice, with an equality that sets it.",
            )
    pairs = zip(problem.constraints, sides[::2], sides[1::2], strict=True)
    constraints = tuple(replace(c, left=left, right=right) for c, left, right in pairs)
    return SeparatedProblem(root, constraints, tuple(parts.integrands))


def _check_leads(economy: Economy, roots: list[Expr], method: str) -> None:
    problem, place = economy.problem, economy.place("problem.subject_to")
    assert problem is not None
    if sym(problem.value) in symbols(*roots):
        raise InputError(
            f"the problem holds today's {problem.value}, which it is meant to determine.",
            economy.place("problem"),
            remedy=f"Write it out, or use next period's value, E[{problem.value}(+1)].",
        )
    if not problem.commitment:
        return
    expectations = {node for node in walk(roots) if node.op == "E"}
    if bare := [s for s in walk(roots, stop=expectations) if s.op == "sym" and s.shift > 0]:
        raise InputError(
            f"{bare[0]} is a lead, and on a grid a period's return and constraints must be known "
            "in that period.",
            place,
            remedy="A stock chosen now is k and the inherited one k(-1): redate the problem so.",
        )
    if ahead := [s for s in symbols(*roots) if s.shift > 0 and s.name in problem.choices]:
        raise InputError(
            f"the problem depends on the future choice {ahead[0]}. With commitment its past "
            f"promises are states, which {method} does not have.",
            place,
            remedy="Add commitment = false to [problem], or use linear.",
        )
