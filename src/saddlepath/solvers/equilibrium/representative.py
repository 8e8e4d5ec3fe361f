"""The equilibrium of a representative agent: first the aggregate rule, then one household's."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from saddlepath.errors import SolutionError, warn
from saddlepath.expressions.algebra import terms
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import Expr, sym
from saddlepath.model import Model
from saddlepath.solvers.defines import with_defines
from saddlepath.solvers.discretization import Discretization
from saddlepath.solvers.equilibrium.aggregate import AggregateProblem, fit_grids, solve_aggregate
from saddlepath.solvers.equilibrium.collapse import complete
from saddlepath.solvers.equilibrium.households import SMOOTH
from saddlepath.solvers.equilibrium.individual import (
    Individual,
    Values,
    later_value,
    on_mesh,
    solved_at,
)
from saddlepath.solvers.equilibrium.recursive import RecursiveSolution, packed
from saddlepath.solvers.options import Options
from saddlepath.solvers.points import state_name
from saddlepath.solvers.time_iteration.iteration import EulerIterate
from saddlepath.solvers.time_iteration.policy import DecisionRule

# The names under which a define states the resource constraint, as a gap that should be zero.
RESOURCE = ("resource_gap", "resource_residual", "resource_constraint")
# As a share of the quantities concerned: what deserves a warning, and what is no solution.
_LOOSE, _WRONG = 1e-3, 3e-2


def _average(frame: AggregateProblem, rule: DecisionRule, grids: list[np.ndarray]) -> Values:
    """Every symbol of the average household, on a mesh of aggregate states."""
    systems, mesh = frame.systems, rule.mesh.with_grids(grids)
    values = solved_at(rule, on_mesh(mesh, rule.system.inputs, frame.constants))
    values |= {s: np.full(len(mesh.points), frame.grids[s][0]) for s in systems.pinned}
    values |= {sym(name): values[sym(mean)] for name, mean in systems.ties.items()}
    return values | {s: values[systems.twin(s)] for s in systems.own}


def _largest(table: Any) -> float:
    return float(np.nanmax(np.abs(table), initial=0))


def _consistency(
    frame: AggregateProblem, household: DecisionRule, average: Values
) -> tuple[float, float]:
    """The largest gap between the household's stocks and the law of motion, and its share."""
    own, gaps = solved_at(household, average), []
    for name in frame.economy.states:
        gap = _largest(own[sym(name)] - average[sym(name)])
        gaps.append((gap, gap / _largest(frame.grids[sym(name, -1)])))
    return max(gap for gap, _ in gaps), max(share for _, share in gaps)


def _household(
    frame: AggregateProblem, rule: DecisionRule, average: Values
) -> tuple[dict[str, Any] | None, dict[str, float]]:
    """Its packed rule and the residual of consistency; or else a warning, and neither."""
    individual = Individual(frame.systems, rule, frame.grids, frame.setting.discount)
    try:
        own, later = individual.solve()
        gap, share = _consistency(frame, own, average)
        if share <= _WRONG:
            if share > _LOOSE:
                warn(
                    f"the household's rule misses the law of motion by up to {gap:.2g} where its "
                    "stocks are the aggregate ones. Narrow the grids to make it more accurate."
                )
            return packed(own, later), {"consistency": gap}
        reason = f"its rule misses the law of motion by {gap:.2g}"
    except SolutionError as error:
        reason = error.message.partition(":")[0].partition(". ")[0].rstrip(".")
    warn(
        f"the solution holds only where the household's stocks equal the aggregates. Elsewhere "
        f"its problem was not solved ({reason}). Its choices may be undetermined there, as with "
        "several assets or a linear disutility of hours; otherwise, narrow the grids."
    )
    return None, {}


def _resource(frame: AggregateProblem, average: Values) -> dict[str, float]:
    economy, plain = frame.economy, frame.systems.plain
    name = next((name for name in RESOURCE if name in economy.defines and name in plain), None)
    if name is None:
        return {}
    gap, *parts = evaluate_all([plain[name], *(part for _, part in terms(plain[name]))], average)
    if _largest(gap) > 1e-7 * sum(map(_largest, parts)):
        warn(
            f"{name} should be zero, but reaches {_largest(gap):.3g}. Some income or spending is "
            "missing from the budget, or from this line: look at taxes, transfers and profits.",
            economy.place(f"define.{name}"),
        )
    return {"resource": _largest(gap)}


def _traced(
    frame: AggregateProblem, outcome: EulerIterate, solution: RecursiveSolution
) -> list[Any]:
    """Each sweep's aggregate rule, on the user's grid."""
    trace, shape = [], solution.along_equilibrium.policy[frame.economy.choices[0]].shape
    for rule, distance in outcome.trace:
        values = _average(frame, rule, [frame.grids[s] for s in frame.states])
        policy = {x: values[sym(x)].reshape(shape) for x in frame.economy.endogenous}
        trace.append({"value": None, "policy": policy, "distance": distance})
    return trace


def _tabulated(solution: RecursiveSolution, setting: Discretization) -> RecursiveSolution:
    point = dict(zip(solution.axes, np.ix_(*solution.axes.values()), strict=True))
    solution = with_defines(replace(solution, policy=solution.choices_at(point)), setting)
    return replace(solution, value=solution.value_at(point))


def solve_recursive(model: Model, options: Options) -> RecursiveSolution:
    frame = AggregateProblem(complete(model), options.interpolation)
    systems, setting, economy = frame.systems, frame.setting, frame.economy
    outcome = solve_aggregate(frame, options)
    rule = outcome.rule
    if outcome.converged:
        fit_grids(frame, rule)
    nodes = (frame.grids[state] for state in frame.states)
    average = _average(frame, rule, [np.sort(np.r_[x, (x[1:] + x[:-1]) / 2]) for x in nodes])
    household, residuals = None, dict[str, float]()
    if systems.own and outcome.converged:
        household, residuals = _household(frame, rule, average)
    on_knots = _average(frame, rule, list(rule.mesh.grids))
    later = later_value(rule, on_knots, systems.reward, setting.discount)
    if household and household["later"] is None:
        later = None
    states = (*systems.own, *systems.states)
    axes = {state_name(state, economy): frame.grids[state] for state in states}
    solution = RecursiveSolution(
        model=frame.model,
        method=SMOOTH,
        parameters=setting.parameters,
        axes=axes | {name: chain.values for name, chain in setting.chains.items()},
        chains=setting.chains,
        value=None,
        policy={},
        converged=outcome.converged,
        iterations=outcome.iterations,
        error_bound=outcome.residual,
        notes=_notes(model, frame, rule),
        interpolation=rule.mesh.interpolation,
        steady_terms={str(k): v for k, v in frame.constants.items() if isinstance(k, Expr)},
        aggregate=packed(rule, later),
        household=household,
        residuals=residuals | _resource(frame, average),
    )
    solution = _tabulated(solution, setting)
    return replace(solution, trace=_traced(frame, outcome, solution)) if outcome.trace else solution


def _notes(model: Model, frame: AggregateProblem, rule: DecisionRule) -> list[str]:
    aggregates = frame.economy.aggregates
    added = [name for name in aggregates if name not in model.economy.aggregates]
    return [
        "Time iteration on the household's first-order conditions, with its choices then set "
        "equal to the aggregates. The error bound is the relative change in the expectations in "
        "the last sweep: a residual, which leaves out interpolation error.",
        *frame.interpolation_notes(
            rule.mesh, rule.straightened, rule.transform.scale(rule.straightened)
        ),
        *(f"{name} is the mean of {aggregates[name]}, added as a state." for name in added),
    ]
