"""Euler-equation errors: how far a policy is from meeting its own optimality conditions.

An error of 10^-3 is a mistake of one unit in each thousand consumed. Unlike a
method's own bound, it is measured between the nodes, and in the same way for every method.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from saddlepath.diagnostics.residuals.consumption import consumption_of
from saddlepath.diagnostics.residuals.equations import (
    CONSUMPTION,
    LONGEST_LABEL,
    SHARE,
    Errors,
    equation_errors,
)
from saddlepath.diagnostics.residuals.kuhn_tucker import LagrangianJacobian
from saddlepath.diagnostics.residuals.marginal_values import MarginalValues
from saddlepath.diagnostics.residuals.result import EulerErrors, Summary
from saddlepath.diagnostics.residuals.samples import Samples, samples_for
from saddlepath.errors import InputError
from saddlepath.expressions.graph import known_at, symbols
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.model.optimality.kinks import jump_in
from saddlepath.model.problem import Problem
from saddlepath.results.wording import shortened
from saddlepath.simulation.solution_choice import model_of
from saddlepath.solvers.methods import solve
from saddlepath.solvers.points import Points, count
from saddlepath.solvers.solution import Solution
from saddlepath.text import Text

# Rounding hides anything smaller.
FLOOR = 1e-16


def no_euler_equation(economy: Economy) -> InputError | None:
    """Why the model has no optimality conditions to test, if it has none."""
    if any(problem.stop or not problem.choices for problem in economy.problems):
        reason = Text("a stopping problem has no Euler equation")
    elif any(problem.taste for problem in economy.problems):
        reason = Text(
            "with taste shocks, the policy is a mean over discrete choices, and meets no Euler "
            "equation"
        )
    elif step := jump_in(economy):
        reason = Text(
            "{step} makes the problem jump, so an Euler equation need not hold", step=step
        )
    else:
        return None
    remedy = Text("Use `accuracy`, which compares the methods and tries finer grids.")
    return InputError(reason + ".", economy.place("problem.maximize"), remedy=remedy)


def euler_errors(subject: Model | Solution, method: str | None = None) -> EulerErrors:
    """Measure a solution's errors in the Euler equations.

    Parameters
    ----------
    subject : Model or Solution
        A solution is used as it is. A model is solved first.
    method : str, optional
        How to solve a model, as in `solve`.

    Returns
    -------
    EulerErrors
        The log10 of the errors, such as `ergodic_max`: the largest over the states visited in
        the long run.

    Examples
    --------
    >>> import saddlepath as sp
    >>> sp.euler_errors(sp.load("brock_mirman"), "linear").ergodic_max < -8
    True
    """
    model = model_of(subject, method)
    if error := no_euler_equation(model.economy):
        raise error
    solution = solve(subject, method) if isinstance(subject, Model) else subject
    return measured(solution, samples_for(solution))


def measured(solution: Solution, samples: Samples) -> EulerErrors:
    groups = [samples.spread, samples.ergodic, samples.profile]
    parts = [group for group in groups if group is not None]
    points = {name: np.concatenate([part[name] for part in parts]) for name in samples.spread}
    ends = np.cumsum([0 if group is None else count(group) for group in groups])
    notes: list[str] = []
    with np.errstate(all="ignore"):
        found, unit = _all_errors(solution, points, notes)
    found = [row._replace(errors=np.broadcast_to(row.errors, ends[-1])) for row in found]
    leading = [row.errors for row in found if row.euler] or [row.errors for row in found]
    errors = np.max(leading, axis=0) if leading else np.full(ends[-1], np.nan)
    spread, ergodic, profile = np.split(errors, ends[:2])
    for where, part in ((Text("the range"), spread), (Text("the ergodic set"), ergodic)):
        if lost := np.count_nonzero(~np.isfinite(part)):
            notes.append(
                Text(
                    "At {lost:,} of {count:,} points of {where} the policy is infeasible or "
                    "undefined, now or next period. They are left out.",
                    lost=lost,
                    count=len(part),
                    where=where,
                )
            )
    if solution.expansion_point and solution.dynamics.levels is False and (ergodic > 1).any():
        notes.append(
            Text("A rule in logs fails for what can change sign. Solve it with levels=True.")
        )
    if samples.ergodic is None:
        notes.append(Text("A finite horizon has no ergodic set. The range covers every period."))
    stock, within = samples.stock, _within_range(samples, points, ends)
    worst = np.where(np.isfinite(errors) & within, errors, -1).argmax()
    seen = samples.ergodic[stock] if stock and samples.ergodic else np.zeros(0)
    seen = seen[np.isfinite(seen)]
    return EulerErrors(
        **asdict(_summary(errors, ends, within)),
        solution=solution,
        unit=unit,
        equations={row.label: _summary(row.errors, ends, within) for row in found},
        units={row.label: row.unit for row in found},
        ranges=samples.ranges,
        worst={name: float(levels[worst]) for name, levels in points.items()},
        stock=stock,
        levels=samples.profile[stock] if stock else np.zeros(0),
        profile=np.log10(profile.clip(FLOOR)) if stock else np.zeros(0),
        visited=(float(seen.min()), float(seen.max())) if len(seen) else None,
        notes=notes,
    )


def _within_range(samples: Samples, points: Points, ends: np.ndarray) -> np.ndarray:
    """The range's own points, and the simulated ones inside it: these crowd at any kink."""
    index = np.arange(ends[-1])
    inside = index < ends[1]
    for name, levels in samples.spread.items():
        low, high = samples.ranges.get(name, (levels.min(), levels.max()))
        inside &= (low <= points[name]) & (points[name] <= high)
    return inside | (index < ends[0])


def _summary(errors: np.ndarray, ends: np.ndarray, within: np.ndarray) -> Summary:
    def figure(statistic: Callable[[np.ndarray], Any], part: np.ndarray) -> float:
        part = part[np.isfinite(part)].clip(FLOOR)
        return float(np.log10(statistic(part))) if len(part) else np.nan

    spread, ergodic, _ = np.split(errors, ends[:2])
    return Summary(
        figure(np.max, errors[within]),
        figure(np.mean, spread),
        figure(np.max, ergodic),
        figure(np.mean, ergodic),
    )


def _has_leads(economy: Economy, problem: Problem) -> bool:
    """Whether the agent chooses for later, or has a return or a constraint not known today."""
    known = [problem.reward, *(c.residual for c in problem.constraints)]
    if any(known_at(economy.expand(root)) for root in known):
        return True
    used = symbols(*map(economy.expand, (problem.going_on, *known)))
    return any(s.shift > 0 and s.name in problem.choices for s in used)


def _all_errors(solution: Solution, points: Points, notes: list[str]) -> tuple[list[Errors], str]:
    """Each condition's errors, and in words the unit of those that count."""
    economy, relations = solution.model.economy, solution.model.economy.equations
    found: list[Errors] = []
    if any(_has_leads(economy, problem) for problem in economy.problems):
        if solution.steady is None or solution.steady.system.unknowns != economy.endogenous:
            raise InputError(
                Text(
                    "the problem has leads, so its conditions hold multipliers that the solution "
                    "does not report."
                ),
                economy.place("problem.subject_to"),
                remedy=Text("State the conditions under [equilibrium] to measure their errors."),
            )
        relations = solution.steady.system.equations
    elif economy.problems:
        found += _agent_errors(solution, points, notes)
    if relations:
        found += equation_errors(solution, relations, points)
    units = {row.unit for row in found if row.euler} or {row.unit for row in found}
    if units <= {CONSUMPTION}:
        return found, Text("a share of consumption")
    if units == {SHARE}:
        return found, Text(
            "a share of the usual size of the equation's terms (no consumption found)"
        )
    if SHARE not in units and CONSUMPTION not in units:
        return found, Text("the residual, in the equation's own units")
    return found, Text(
        "the residual as a share of consumption, or of the equation's terms, or as it is"
    )


def _agent_errors(solution: Solution, points: Points, notes: list[str]) -> Iterator[Errors]:
    economy, consumption = solution.model.economy, consumption_of(solution, points)
    outlook = MarginalValues(slopes := LagrangianJacobian(solution, consumption))
    outcome, unit = outlook.outcome(points), CONSUMPTION if consumption else SHARE
    if consumption and consumption.label != "c":
        notes.append(
            Text(
                "Consumption is taken to be {label}.",
                label=shortened(consumption.label, LONGEST_LABEL),
            )
        )
    for i, name in enumerate(economy.choices):
        if outcome.tested[:, i].any():
            euler = name in economy.states
            label = f"{'Euler equation' if euler else 'condition'} for {name}"
            yield Errors(label, unit, euler, outcome.conditions[:, i])
    for c, relation in zip(slopes.constraints, economy.constraints, strict=True):
        # A limit on a stock stands in for its Euler equation where it binds; a budget does not.
        valid = np.isfinite(outcome.constraints[:, c.index])
        share = outcome.binding[:, c.index].sum() / max(1, valid.sum())
        budget = share == 1 or (consumption and consumption.node in symbols(c.gap))
        limit = c.inequality and not budget
        label = shortened(relation, LONGEST_LABEL)
        yield Errors(label, unit, limit, outcome.constraints[:, c.index])
        if limit and share > 0:
            notes.append(
                Text(
                    "{relation} binds at {share:.1%} of the points.", relation=relation, share=share
                )
            )
    if outlook.doubt > 1e-11:
        notes.append(
            Text(
                "Multipliers that depend on the whole future were approximated, so errors below "
                "about {power:.0f} are not resolved.",
                power=np.log10(outlook.doubt),
            )
        )
