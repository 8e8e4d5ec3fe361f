"""A model's own conditions as a EulerSystem, and starting values for its multipliers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from saddlepath.errors import InputError
from saddlepath.expressions.calculus import derivatives
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import (
    COMPARISONS,
    KINKS,
    Expr,
    certain,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.model.economy import Economy, expand
from saddlepath.model.optimality.conditions import conditions, positive_parts
from saddlepath.model.optimality.multipliers import eliminate
from saddlepath.numerics.pointwise import MAX_PAIRS
from saddlepath.solvers.continuous.problem import lagged, written
from saddlepath.solvers.time_iteration.euler_system import EulerSystem
from saddlepath.text import Text


def require_smooth(economy: Economy) -> None:
    """Refuses a problem whose optimum need not meet its first-order conditions."""
    place = economy.place("problem.maximize")
    roots = [(problem.going_on, place) for problem in economy.problems]
    roots += [(c.residual, c.place or economy.place()) for c in economy.constraints]
    for root, place in roots:
        for node in walk([economy.expand(root)]):
            if node.op in KINKS and any(s.name in economy.choices for s in symbols(node)):
                fault = Text("step") if node.op in COMPARISONS else Text("kink")
                raise InputError(
                    Text(
                        "{node} has a {fault}, where the conditions that time-iteration solves "
                        "need not hold or may pick a local optimum.",
                        node=node,
                        fault=fault,
                    ),
                    place,
                    remedy=Text("Use {method}.", method="vfi-continuous"),
                )


@lru_cache(maxsize=32)
def euler_system(economy: Economy, valued: bool = False) -> EulerSystem:
    """The Kuhn-Tucker conditions of the agents, if any, and then the stated equations.

    Aggregates are left as they are written, for the caller to replace or to give. If `valued`,
    the one agent's value is an unknown even where the conditions do not need it.
    """
    stated = [economy.expand(equation.residual) for equation in economy.equations]
    system = EulerSystem(
        states=lagged(economy, written(economy)),
        shocks=tuple(economy.shocks),
        unknowns=(*economy.choices, *economy.variables),
        equations=tuple(stated),
        positive=positive_parts(*stated),
        place=economy.place("problem" if economy.problems else "equilibrium.equations"),
    )
    if old := [node for node in walk(stated) if node.op == "E" and node.shift < 0]:
        raise InputError(
            Text("{node} was formed in an earlier period.", node=old[0]),
            system.place,
            remedy=Text("Make it a variable with an equation of its own, and use its lag."),
        )
    if not economy.problems:
        return system
    require_smooth(economy)
    agent = conditions(economy)
    # A strict inequality cannot bind: it only marks the domain.
    strict = [c for c in agent.constraints if c.relation.op in ("<", ">")]
    optimality, gone = eliminate(economy, agent, strict)
    pairs = [
        (expand(sym(c.multiplier), gone, agent.dated), c.gap)
        for c in agent.constraints
        if c.inequality and c not in strict
    ]
    held = [c.gap for c in agent.constraints if not c.inequality]
    values = {relation.left.name: relation.right for relation in agent.recursions}
    if valued:
        values[value_name(economy)] = agent.agents[0].problem.going_on
    recursions = (sym(name) - root for name, root in values.items())
    equations = (*(relation.residual for relation in optimality), *held, *recursions, *stated)
    if any(s.shift > 0 for s in symbols(*economy.problem_expressions)):
        _refuse_commitment(system, [*equations, *(side for pair in pairs for side in pair)])
    if len(pairs) > MAX_PAIRS:
        raise InputError(
            Text("the limit is {max_pairs} inequalities.", max_pairs=MAX_PAIRS),
            system.place,
            remedy=Text("Use linear."),
        )
    return replace(
        system,
        unknowns=(*system.unknowns, *(x for x in agent.multipliers if x not in gone), *values),
        equations=equations,
        pairs=tuple(pairs),
        positive=(*agent.positive, *(c.gap for c in strict), *system.positive),
    )


def value_name(economy: Economy) -> str:
    """The name of the first agent's value among the unknowns."""
    return conditions(economy).agents[0].problem.value


def _refuse_commitment(system: EulerSystem, roots: list[Expr]) -> None:
    if past := [s for s in symbols(*roots) if s.shift < 0 and s not in system.states]:
        raise InputError(
            Text(
                "a choice has a lead in the problem, so the conditions depend on {past}, which is "
                "no state.",
                past=past[0],
            ),
            system.place,
            remedy=Text("Redate the problem so that it looks only back, or use linear."),
        )


def with_multipliers(
    system: EulerSystem, constants: Mapping[Any, float], start: Mapping[str, Any], *levels: Any
) -> dict[str, Any]:
    """`start`, completed with the unknowns that it lacks, which must enter linearly.

    They are fitted by least squares as if nothing were to change. `levels` are the states, the
    shocks and what is given, and broadcast with `start`.
    """
    missing = [sym(name) for name in system.unknowns if name not in start]
    if not missing:
        return dict(start)
    values = {**constants, **dict(zip(system.inputs, levels, strict=True))}
    values |= {sym(name): start.get(name, 0.0) for name in system.unknowns}
    rows = [*system.equations, *(multiplier for multiplier, _ in system.pairs)]
    still = {s: sym(s.name) for s in symbols(*rows) if s.shift > 0}
    rows = [substitute(certain(row), still) for row in rows]
    columns = [*(derivatives(rows, x) for x in missing), rows]
    shape = np.broadcast_shapes(*map(np.shape, values.values()))
    matrix = np.zeros((*shape, len(rows), len(columns)))
    for j, column in enumerate(columns):
        for i, entry in enumerate(evaluate_all(column, values)):
            matrix[..., i, j] = entry
    for i, (_, gap) in enumerate(system.pairs, len(system.equations)):
        gap = substitute(certain(gap), {s: sym(s.name) for s in symbols(gap) if s.shift > 0})
        pushes = [derivatives([gap], sym(x))[0] * sym(x) for x in system.unknowns]
        level, *parts = evaluate_all([gap, *pushes], values)
        slack = np.abs(level) > 1e-9 * sum(map(np.abs, parts))
        matrix[..., i, :] *= 1e3 * np.asarray(slack)[..., None]
    matrix[~np.isfinite(matrix).all(axis=(-2, -1))] = 0
    fit = -np.linalg.pinv(matrix[..., :-1]) @ matrix[..., -1:]
    return {**start, **{x.name: fit[..., j, 0] for j, x in enumerate(missing)}}
