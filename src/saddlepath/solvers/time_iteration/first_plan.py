"""A first plan for a household, from which time iteration finds the optimum.

Euler equations have other solutions, in which wealth explodes. Iteration avoids them if it
starts from a plan that runs wealth down toward an anchor, k' = anchor' + beta (k - anchor),
and spends what the constraints then leave.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import sym, symbols
from saddlepath.model.economy import Economy
from saddlepath.solvers.reduction import Reduction, reduce_problem


@lru_cache(maxsize=32)
def assets(economy: Economy) -> tuple[str, ...]:
    """The stocks, but for those that are enjoyed as well, as a habit is."""
    assert economy.problem is not None
    enjoyed = symbols(economy.expand(economy.problem.reward))
    return tuple(x for x in economy.states if sym(x) not in enjoyed) or economy.states


def _spending(economy: Economy) -> Reduction:
    """With a budget that is written as an inequality taken to bind."""
    assert economy.problem is not None
    held, budgets = assets(economy), []
    for relation in map(economy.expand_relation, economy.problem.constraints):
        used = set(symbols(relation.residual))
        spends = any(sym(x) in used for x in economy.choices if x not in held)
        if spends and any(sym(x) in used and sym(x, -1) in used for x in held):
            budgets.append(relation)
    return reduce_problem(economy, frozenset(held), frozenset(budgets))


def first_plan(
    economy: Economy,
    values: Mapping[Any, Any],
    usual: Mapping[str, Any],
    anchors: Mapping[str, tuple[Any, Any]],
    discount: float,
) -> dict[str, Any]:
    """Each choice. `anchors` has each asset's anchor today and tomorrow; `usual`, the rest."""
    plan = {name: usual[name] for name in economy.choices}
    for name, (today, tomorrow) in anchors.items():
        plan[name] = tomorrow + discount * (values[sym(name, -1)] - today)
    reduction = _spending(economy)
    known = {**values, **dict.fromkeys(reduction.branches, 1.0)}
    known |= {sym(name): level for name, level in plan.items()}
    # A price that looks ahead is taken at today's levels.
    for s in symbols(*reduction.solved.values()):
        if s.shift > 0:
            known[s] = known[sym(s.name)]
    levels = evaluate_all([*reduction.solved.values()], known)
    return plan | dict(zip(reduction.solved, levels, strict=True))
