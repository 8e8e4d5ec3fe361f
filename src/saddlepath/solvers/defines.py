"""The defines of a global solution, from its choices.

A define that looks one period ahead is an expectation under the policy. One that looks
further is left out, unless it does so through another define with E[…]. So is one that looks
back past the state.
"""

from __future__ import annotations

from dataclasses import replace
from math import prod
from typing import TypeVar

import numpy as np

from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import (
    Expr,
    certain,
    known_at,
    size,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.rounding import with_tolerant_comparisons
from saddlepath.solvers.discretization import DiscretizedProblem
from saddlepath.solvers.points import by_symbol
from saddlepath.solvers.tabulated import GlobalSolution
from saddlepath.text import Caveat

S = TypeVar("S", bound=GlobalSolution)
_MAX_WORK = 5e7


def with_defines(solution: S, problem: DiscretizedProblem) -> S:
    """The solution with a policy for each define, and a note on any that is left out."""
    economy = problem.economy
    if economy.defines.keys() <= solution.policy.keys():
        return solution
    point, shape = solution.tabulation.nodes, solution.tabulation.shape
    bodies = {
        name: economy.expand(body)
        for name, body in economy.defines.items()
        if name not in solution.policy
    }
    now = problem.constants_of([*bodies.values()]) | by_symbol(economy, point, solution.policy)
    draws = prod([len(chain.values) for chain in solution.chains.values()])
    affordable = draws * max(prod(shape), 1e4) <= _MAX_WORK
    own, policy, left_out = list(solution.policy), dict(solution.policy), []
    # Short ones go first, so that a long bond's price can read a shorter one's from its table.
    tabulated: dict[Expr, Expr] = {}
    for name in sorted(bodies, key=lambda name: size(bodies[name])):
        if (body := substitute(bodies[name], tabulated)) is not bodies[name]:
            solution = replace(solution, policy=dict(policy))
        unknown = [s for s in symbols(body) if s.name in economy.dated and s not in now]
        ahead = all(
            s.shift == 1 and s.name in (*solution.policy, *solution.chains) for s in unknown
        )
        ahead &= not any(node.op == "E" and node.shift for node in walk([body]))
        if not ahead or (unknown and not affordable):
            left_out.append(name)
            continue
        level = sum(
            odds * solution.expect(body, point, chosen)
            if unknown
            else odds
            * evaluate(
                with_tolerant_comparisons(certain(body)), now | by_symbol(economy, point, chosen)
            )
            for odds, chosen in solution.tabulation.options
        )
        policy[name] = np.array(np.broadcast_to(level, shape), dtype=float)
        if unknown and solution.horizon:
            policy[name][-1] = np.nan
        if solution.value is not None:
            policy[name][np.isnan(solution.value)] = np.nan
        if unknown and not known_at(body) and len(solution.tabulation.options) == 1:
            tabulated[economy.expand(sym(name, 1))] = sym(name, 1)
    policy = {x: policy[x] for x in (*own, *bodies) if x in policy}
    left_out.sort(key=list(bodies).index)
    note = Caveat(
        "Left out, as their dates reach beyond the state: {names}.", names=", ".join(left_out)
    )
    return replace(solution, policy=policy, notes=(*solution.notes, *[note][: len(left_out)]))
