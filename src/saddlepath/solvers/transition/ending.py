"""How an infinite path is cut off: after the last period it follows the linear rule.

    x(t) - x* = G (s(t) - s*),    s(t) = the lagged variables and today's shocks.

Unlike x = x*, this needs few periods, and is right with a unit root, where the path need not
return to the steady state. Finding G also shows whether the path is unique.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from saddlepath.errors import warn
from saddlepath.expressions.graph import ZERO, Expr, sym
from saddlepath.expressions.relation import Relation
from saddlepath.model import Model
from saddlepath.model.optimality.conditions import NotLocal
from saddlepath.model.optimality.system import System
from saddlepath.numerics.state_space import UNIT
from saddlepath.solvers.methods import solve
from saddlepath.solvers.perturbation.derivatives import jacobian_entries
from saddlepath.solvers.perturbation.layout import VariableLayout
from saddlepath.solvers.perturbation.qz import NoUniqueRule, stable_rule
from saddlepath.solvers.transition.equations import Equations


@dataclass(frozen=True, eq=False)
class Ending:
    """G has a row for each unknown, and a column for each of `inputs`."""

    steady: Mapping[str, float]
    inputs: list[Expr]
    G: np.ndarray
    unit_root: bool = False


def ending_at(
    model: Model,
    equations: Equations,
    steady: Mapping[str, float],
    constants: Mapping[Any, float],
    rho: np.ndarray,
) -> Ending:
    """`steady` holds every unknown and shock, and `constants` every other name."""
    rows = [ZERO] * len(equations.unknowns)
    for term in equations.terms:
        rows[term.row] += term.root
    relations = tuple(Relation(row, "=", ZERO) for row in rows)
    economy = replace(equations.economy, defines={})
    layout = VariableLayout(
        System(economy, equations.unknowns, relations, equations.dated, relations)
    )
    jacobian = _jacobian(layout, {**constants, **steady}, rho)
    sizes = np.array([abs(steady[v.name]) for v in layout.variables])
    try:
        if np.isfinite(jacobian).all():
            rule = stable_rule(
                layout.timing, jacobian, np.diag(rho), np.where(sizes > 1e-8, sizes, 1.0)
            )
            held = (layout.variables[i] for i in layout.timing.lagged)
            inputs = [*(sym(v.name, v.shift - 1) for v in held), *map(sym, layout.shocks)]
            unit_root = bool((abs(abs(rule.roots) - 1) <= UNIT).any())
            return Ending(steady, inputs, rule.G[: len(rows)], unit_root)
    except NoUniqueRule:
        pass
    _refuse_if_not_unique(model)
    return Ending(steady, [], np.zeros((len(rows), 0)))


def _jacobian(layout: VariableLayout, values: Mapping[Any, float], rho: np.ndarray) -> np.ndarray:
    """At the steady state, with each lead of a shock put in terms of today's."""
    entries, width = jacobian_entries(layout), layout.width - len(rho)
    jacobian = np.zeros((len(layout.equations), width))
    for (row, i), entry in zip(entries.keys, entries(values), strict=True):
        dated = layout.symbols[i]
        if dated.name in layout.shocks and dated.shift > 0:
            dated, entry = (
                sym(dated.name),
                entry * rho[layout.shocks.index(dated.name)] ** dated.shift,
            )
        jacobian[row, layout.column(dated)] += entry
    return np.concatenate([jacobian, layout.auxiliary_rows()[:, :width]])


def _refuse_if_not_unique(model: Model) -> None:
    """The linear method explains, in the user's own names, why a model is not determinate."""
    try:
        solve(model, "linear")
    except NotLocal:
        warn(
            "the steady state is at a kink, so it could not be shown that only one path leads "
            "there. This path is forced to end at it.",
            model.economy.place(),
        )
