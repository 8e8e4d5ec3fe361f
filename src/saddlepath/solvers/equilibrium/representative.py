"""The equilibrium of a representative agent: first the aggregate rule, then one household's."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from saddlepath.errors import SolutionError, warn
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import Expr, certain, substitute, sym, symbols
from saddlepath.model import Model
from saddlepath.solvers.defines import with_defines
from saddlepath.solvers.discretization import DiscretizedProblem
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
from saddlepath.solvers.equilibrium.recursive import RecursiveSolution
from saddlepath.solvers.equilibrium.resource import resource_gap
from saddlepath.solvers.options import Options
from saddlepath.solvers.points import state_name
from saddlepath.solvers.time_iteration.iteration import EulerIterate
from saddlepath.solvers.time_iteration.policy import DecisionRule
from saddlepath.solvers.time_iteration.solution import RuleRecord, rule_record
from saddlepath.text import Text

# As a share of the quantities concerned: what deserves a warning, and what is no solution.
_LOOSE, _WRONG = 1e-3, 3e-2


def _average(problem: AggregateProblem, rule: DecisionRule, grids: list[np.ndarray]) -> Values:
    """Every symbol of the average household, on a mesh of aggregate states."""
    systems, mesh = problem.systems, rule.mesh.with_grids(grids)
    values = solved_at(rule, on_mesh(mesh, rule.system.inputs, problem.constants))
    values |= {s: np.full(len(mesh.points), problem.grids[s][0]) for s in systems.pinned}
    values |= {sym(name): values[sym(mean)] for name, mean in systems.ties.items()}
    return values | {s: values[systems.twin(s)] for s in systems.own}


def _largest(table: Any) -> float:
    return float(np.nanmax(np.abs(table), initial=0))


def _consistency(
    problem: AggregateProblem, household: DecisionRule, average: Values
) -> tuple[float, float]:
    """The largest gap between the household's stocks and the law of motion, and its share."""
    own, gaps = solved_at(household, average), []
    for name in problem.economy.states:
        gap = _largest(own[sym(name)] - average[sym(name)])
        gaps.append((gap, gap / _largest(problem.grids[sym(name, -1)])))
    return max(gap for gap, _ in gaps), max(share for _, share in gaps)


def _household(
    problem: AggregateProblem, rule: DecisionRule, average: Values
) -> tuple[RuleRecord | None, dict[str, float]]:
    """Its rule and the residual of consistency; or else a warning, and neither."""
    individual = Individual(problem.systems, rule, problem.grids, problem.discount)
    try:
        own, later = individual.solve()
        gap, share = _consistency(problem, own, average)
        if share <= _WRONG:
            if share > _LOOSE:
                warn(
                    Text(
                        "the household's rule misses the law of motion by up to {gap:.2g} where "
                        "its stocks are the aggregate ones.",
                        gap=gap,
                    ),
                    remedy=Text("Narrow the grids to make it more accurate."),
                )
            return rule_record(own, later), {"consistency": gap}
        reason: str = Text("its rule misses the law of motion by {gap:.2g}", gap=gap)
    except SolutionError as error:
        reason = error.summary
    warn(
        Text(
            "the solution holds only where the household's stocks equal the aggregates. Elsewhere "
            "its problem was not solved ({reason}).",
            reason=reason,
        ),
        remedy=Text(
            "Its choices may be undetermined there, as with several assets or a linear disutility "
            "of hours; otherwise, narrow the grids."
        ),
    )
    return None, {}


def _resource(problem: AggregateProblem, average: Values) -> dict[str, float]:
    def level_of(root: Expr) -> Any:
        root = substitute(root, {sym(name): body for name, body in problem.systems.plain.items()})
        root = problem.economy.expand(root)
        known = all(s in average or s.name in problem.parameters for s in symbols(root))
        return evaluate(root, average) if known and root is certain(root) else np.nan

    return resource_gap(problem.economy, level_of, 1e-7)


def _traced(
    problem: AggregateProblem, outcome: EulerIterate, solution: RecursiveSolution
) -> list[Any]:
    """Each sweep's aggregate rule, on the user's grid."""
    trace, shape = [], solution.along_equilibrium.policy[problem.economy.choices[0]].shape
    for rule, distance in outcome.trace:
        values = _average(problem, rule, [problem.grids[s] for s in problem.states])
        policy = {x: values[sym(x)].reshape(shape) for x in problem.economy.endogenous}
        trace.append({"value": None, "policy": policy, "distance": distance})
    return trace


def _tabulated(solution: RecursiveSolution, problem: DiscretizedProblem) -> RecursiveSolution:
    point = dict(zip(solution.axes, np.ix_(*solution.axes.values()), strict=True))
    solution = with_defines(replace(solution, policy=solution.choices_at(point)), problem)
    return replace(solution, value=solution.value_at(point))


def solve_recursive(model: Model, options: Options) -> RecursiveSolution:
    problem = AggregateProblem(complete(model), options.interpolation)
    systems, economy = problem.systems, problem.economy
    outcome = solve_aggregate(problem, options)
    rule = outcome.rule
    if outcome.converged:
        fit_grids(problem, rule)
    nodes = (problem.grids[state] for state in problem.states)
    average = _average(problem, rule, [np.sort(np.r_[x, (x[1:] + x[:-1]) / 2]) for x in nodes])
    household, residuals = None, dict[str, float]()
    if systems.own and outcome.converged:
        household, residuals = _household(problem, rule, average)
    on_knots = _average(problem, rule, list(rule.mesh.grids))
    later = later_value(rule, on_knots, systems.reward, problem.discount)
    if household and household["continuation"] is None:
        later = None
    states = (*systems.own, *systems.states)
    axes = {state_name(state, economy): problem.grids[state] for state in states}
    solution = RecursiveSolution(
        model=problem.model,
        method=SMOOTH,
        parameters=problem.parameters,
        axes=axes | {name: chain.values for name, chain in problem.chains.items()},
        chains=problem.chains,
        value=None,
        policy={},
        converged=outcome.converged,
        iterations=outcome.iterations,
        error_bound=outcome.residual,
        notes=_notes(model, problem, rule),
        interpolation=rule.mesh.interpolation,
        steady_terms={str(k): v for k, v in problem.constants.items() if isinstance(k, Expr)},
        aggregate=rule_record(rule, later),
        household=household,
        residuals=residuals | _resource(problem, average),
    )
    solution = _tabulated(solution, problem)
    return (
        replace(solution, trace=_traced(problem, outcome, solution)) if outcome.trace else solution
    )


def _notes(model: Model, problem: AggregateProblem, rule: DecisionRule) -> list[str]:
    aggregates = problem.economy.aggregates
    added = [name for name in aggregates if name not in model.economy.aggregates]
    return [
        Text(
            "Time iteration on the household's first-order conditions, with its choices then set "
            "equal to the aggregates. The error bound is the relative change in the expectations "
            "in the last sweep: a residual, which leaves out interpolation error."
        ),
        *problem.interpolation_notes(
            rule.mesh, rule.transformed, rule.transform.scale(rule.transformed)
        ),
        *(
            Text(
                "{name} is the mean of {aggregates}, added as a state.",
                name=name,
                aggregates=aggregates[name],
            )
            for name in added
        ),
    ]
