"""The defines of a global solution, from its choices.

A define that looks one period ahead is an expectation under the policy. One that looks
further, or back past the state, is no function of the state and is left out.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from math import prod
from typing import Any, TypeVar

import numpy as np

from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import Expr, sym, symbols
from saddlepath.solvers.discretization import Discretization
from saddlepath.solvers.solution import state_symbol
from saddlepath.solvers.tabulated import GlobalSolution

S = TypeVar("S", bound=GlobalSolution)
_MAX_WORK = 5e7


def _expected(solution: GlobalSolution, body: Expr, now: dict[Any, Any], point: Any) -> Any:
    following, total = solution.step(point, solution.policy), 0.0
    chains = solution.chains
    for draw in product(*(range(len(chain.values)) for chain in chains.values())):
        weight: Any = 1.0
        for (name, chain), i in zip(chains.items(), draw, strict=True):
            following[name] = chain.values[i]
            weight = weight * chain.transition[:, i].reshape(1 if chain.iid else point[name].shape)
        later = solution.policy_at(following) | {name: following[name] for name in chains}
        level = evaluate(body, now | {sym(name, 1): x for name, x in later.items()})
        total = total + weight * np.where(weight > 0, level, 0.0)
    return total


def with_defines(solution: S, setting: Discretization) -> S:
    """The solution with a policy for each define, and a note on any that is left out."""
    economy = setting.economy
    if not economy.defines:
        return solution
    point = dict(zip(solution.axes, np.ix_(*solution.axes.values()), strict=True))
    shape = tuple(len(nodes) for nodes in solution.axes.values())
    bodies = {name: economy.expand(body) for name, body in economy.defines.items()}
    now: dict[Any, Any] = setting.constants([*bodies.values()])
    now |= {state_symbol(name, economy): levels for name, levels in point.items()}
    now |= {sym(name): table for name, table in solution.policy.items()}
    draws = prod([len(chain.values) for chain in solution.chains.values()])
    affordable = draws * max(prod(shape), 1e4) <= _MAX_WORK
    policy, left_out = dict(solution.policy), []
    for name, body in bodies.items():
        unknown = [s for s in symbols(body) if s.name in economy.dated and s not in now]
        ahead = all(
            s.shift == 1 and s.name in (*solution.policy, *solution.chains) for s in unknown
        )
        if unknown and not (ahead and affordable):
            left_out.append(name)
            continue
        level = _expected(solution, body, now, point) if unknown else evaluate(body, now)
        policy[name] = np.array(np.broadcast_to(level, shape), dtype=float)
        if unknown and solution.horizon:
            policy[name][-1] = np.nan
        if solution.value is not None:
            policy[name][np.isnan(solution.value)] = np.nan
    note = f"Left out, as their dates reach beyond the state: {', '.join(left_out)}."
    return replace(solution, policy=policy, notes=(*solution.notes, *[note][: len(left_out)]))
