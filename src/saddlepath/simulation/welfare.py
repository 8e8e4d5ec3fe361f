"""Expected welfare to the second order, and its differences in units of consumption.

Welfare is W = E Σ β^t u(t). Write Ē for the discounted average (1 - β) Σ β^t E, and d for the
deviations of the dated variables in u. Then

    (1 - β) W = u* + u' Ē d + ½ u'' : Ē d d',

where Ē d needs the second-order rule: at the first order it is zero, and risk has no effect.
The consumption equivalent λ scales consumption by 1 + λ at every date and in every state of one
economy, until its welfare is that of the other. Long-run welfare uses plain long-run averages.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from saddlepath.errors import InputError, warn
from saddlepath.interface import option
from saddlepath.model import Model
from saddlepath.results import Result, Table
from saddlepath.simulation.planner_welfare import planner_objective, planner_table
from saddlepath.simulation.preferences import (
    PathPreferences,
    Preferences,
    consumer,
    equivalent,
    is_recursive,
)
from saddlepath.simulation.recursive_preferences import RecursivePreferences
from saddlepath.simulation.solution_choice import warn_if_hidden
from saddlepath.solvers.methods import solve
from saddlepath.solvers.perturbation.solution import SecondOrderSolution
from saddlepath.solvers.solution import Solution
from saddlepath.solvers.transition.result import PathWelfare

if TYPE_CHECKING:
    from saddlepath.solvers.transition.course import Course

_LABELS = {
    "steady_state": "steady state, without risk",
    "conditional": "from the baseline's steady state",
    "unconditional": "long-run average",
}


@dataclass(frozen=True, eq=False, repr=False)
class Welfare(Result):
    """Each mapping has the keys steady_state, conditional and unconditional."""

    name: str
    consumption: str | None
    baseline: Mapping[str, float]
    # The share of steady-state consumption that the baseline would give up to be rid of risk.
    cost_of_fluctuations: Mapping[str, float]
    # The parameters that differ: the baseline's value, and the alternative's.
    changes: Mapping[str, tuple[float, float]]
    alternative: Mapping[str, float] | None = None
    # The rise in the baseline's consumption that is worth as much as the alternative.
    consumption_equivalent: Mapping[str, float] | None = None
    # A .mod file's planner_objective, by order of approximation and then by situation.
    planner_objective: Mapping[str, Mapping[str, float]] | None = None

    @property
    def preferred(self) -> str | None:
        """By conditional welfare, which counts the transition."""
        if self.alternative is None:
            return None
        old, new = self.baseline["conditional"], self.alternative["conditional"]
        if math.isclose(old, new, rel_tol=1e-12, abs_tol=1e-13):
            return "neither"
        return "alternative" if new > old else "baseline"

    def tables(self) -> list[Table]:
        c = self.consumption or "consumption"
        rows = [
            [label, self.baseline[key], _percent(self.cost_of_fluctuations[key])]
            for key, label in _LABELS.items()
        ]
        note = (
            f"Welfare is in units of utility. The cost is the share of steady-state {c} that is "
            "worth giving up to have no risk."
        )
        columns = ["", "welfare", "cost of fluctuations, %"]
        tables = [Table(f"{self.name}: welfare, to the second order", columns, rows, note, ".10g")]
        if self.planner_objective:
            tables.append(planner_table(self.planner_objective))
        if self.alternative is None or self.consumption_equivalent is None:
            return tables
        gains = self.consumption_equivalent
        rows = [
            [label, self.baseline[key], self.alternative[key], _percent(gains[key])]
            for key, label in _LABELS.items()
        ]
        changes = ", ".join(
            f"{x} = {new:g} (from {old:g})" for x, (old, new) in self.changes.items()
        )
        verdict = "Neither is" if self.preferred == "neither" else f"The {self.preferred} is"
        note = (
            f"The gain is the permanent rise in the baseline's {c} that is worth as much as the "
            f"alternative.\n{verdict} better, starting from the baseline's steady state."
        )
        columns = ["", "baseline", "alternative", "gain, %"]
        return [
            *tables,
            Table(f"Against {changes or 'the alternative'}", columns, rows, note, ".10g"),
        ]

    def _document(self) -> dict[str, Any]:
        document: dict[str, Any] = {
            "model": self.name,
            "method": "second-order",
            "units": "welfare in utility; costs and equivalents in fractions of consumption",
            "consumption": self.consumption,
            "welfare": self.baseline,
            "cost_of_fluctuations": self.cost_of_fluctuations,
        }
        if self.planner_objective:
            document["planner_objective"] = self.planner_objective
        if self.alternative is None:
            return document
        return document | {
            "changes": {x: {"baseline": a, "alternative": b} for x, (a, b) in self.changes.items()},
            "alternative": self.alternative,
            "consumption_equivalent": self.consumption_equivalent,
            "preferred": self.preferred,
        }


def _percent(share: float) -> float:
    return round(100 * share, 7)


def welfare(
    subject: Model | Solution,
    *,
    versus: Model | Solution | Mapping[str, float | str] | None = None,
    consumption: str | None = None,
    utility: str | None = None,
    discount: str | float | None = None,
) -> Welfare:
    """Compute expected welfare and the cost of fluctuations, to the second order.

    Parameters
    ----------
    subject : Model or Solution
        A solution is used as it is. A model is solved first.
    versus : dict, Model or Solution, optional
        An alternative to rank against. A dict of changes keeps calibrated parameters at the
        baseline's values.
    consumption : str, optional
        The good in which gains are measured (c).
    utility : str, optional
        The period utility, for a model with no `[problem]`.
    discount : str or float, optional
        The discount factor that goes with `utility`.

    Returns
    -------
    Welfare
        `baseline` and `cost_of_fluctuations`. With `versus`, also `alternative` and
        `consumption_equivalent`.

    Examples
    --------
    >>> import saddlepath as sp
    >>> found = sp.welfare(sp.load("hansen"), versus={"z.sigma": 0.01})
    >>> sorted(found.consumption_equivalent)
    ['conditional', 'steady_state', 'unconditional']
    """
    base = _solved(subject)
    tastes = _preferences(base, utility, discount, consumption)
    averages = tastes.situations(base.steady_state)
    baseline = {key: tastes.welfare(average) for key, average in averages.items()}
    still = averages["steady_state"]
    costs = {key: 0.0 - tastes.equivalent(still, level) for key, level in baseline.items()}
    own = base.model.economy.planner and utility is None and discount is None
    planner = planner_objective(base, tastes) if own else None
    if versus is None:
        return Welfare(
            base.model.name, tastes.consumption, baseline, costs, {}, None, None, planner
        )
    if isinstance(versus, Mapping):
        calibrated = {name: base.parameters[name] for name in base.model.targets}
        versus = base.model.with_parameters(**{**calibrated, **versus})
    other = _solved(versus)
    theirs = _preferences(other, utility, discount, consumption)
    changes = {
        name: (old, other.parameters[name])
        for name, old in base.parameters.items()
        if name in other.parameters and not math.isclose(old, other.parameters[name], rel_tol=1e-11)
    }
    if moved := [name for name in changes if name in tastes.parameters]:
        warn(f"preferences differ ({', '.join(moved)}), so this compares two different agents.")
    inherited = {**other.steady_state, **base.steady_state}
    found = theirs.situations(inherited)
    alternative = {key: theirs.welfare(average) for key, average in found.items()}
    gains = {key: tastes.equivalent(averages[key], level) for key, level in alternative.items()}
    return Welfare(
        base.model.name, tastes.consumption, baseline, costs, changes, alternative, gains, planner
    )


def gain_along(course: Course, baseline: Course, consumption: str | None) -> PathWelfare | str:
    """The exact gain from a path with changes, over the path without. Or why there is none."""
    none, economy = "There is no welfare gain to report, since", course.equations.economy
    if not (course.steady or economy.horizon):
        return f"{none} there is no steady state."
    try:
        new, old = (PathPreferences(x, consumption) for x in (course, baseline))
    except InputError as error:
        if consumption is not None:
            raise
        return f"{none} {error.message}"
    if not (old.consumption and old.scalable):
        return f"{none} no positive variable is called c. Use {option('--consumption', 'NAME')}."
    moved = sorted(new.parameters & (economy.shocks.keys() - baseline.equations.economy.shocks))
    if patience := [name for name in moved if name in new.discounting]:
        return f"{none} {patience[0]} changes how the agent values the future."
    level, resting = new.welfare(), new.welfare(at_rest=True)
    return PathWelfare(
        old.consumption,
        old.welfare(),
        level,
        equivalent(lambda scale: old.welfare(scale) - level),
        equivalent(lambda scale: old.welfare(scale, True) - resting) if course.steady else math.nan,
        f"Utility itself changes with {', '.join(moved)}, and that is counted." * bool(moved),
    )


def _solved(subject: Model | Solution) -> SecondOrderSolution:
    model = subject.model if isinstance(subject, Solution) else subject
    if not isinstance(model, Model):
        raise InputError("welfare takes a Model or a Solution; versus also a dict of parameters.")
    solution = solve(model, "second-order", levels=True)
    warn_if_hidden(solution)
    assert isinstance(solution, SecondOrderSolution)
    if model.economy.planner and not model.economy.problems[0].commitment:
        # Under discretion, only the linear rule is known.
        return solution.without_curvature()
    return solution


def _preferences(
    solution: SecondOrderSolution,
    utility: str | None,
    discount: str | float | None,
    consumption: str | None,
) -> Any:
    economy = solution.model.economy
    problem = consumer(economy, consumption) if utility is None and discount is None else None
    if problem and is_recursive(problem, economy):
        return RecursivePreferences(solution, problem, consumption)
    return Preferences(solution, utility, discount, consumption)
