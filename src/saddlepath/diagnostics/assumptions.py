"""`check`: which assumptions of dynamic programming hold, and what follows from them."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from saddlepath.diagnostics.budget import coarsened
from saddlepath.diagnostics.theory import observed
from saddlepath.diagnostics.theory.blackwell import blackwell_conclusions, blackwell_findings
from saddlepath.diagnostics.theory.determinacy import local_conclusions, local_findings
from saddlepath.diagnostics.theory.findings import Conclusion, Finding, assumptions, conclusions
from saddlepath.diagnostics.theory.reduced_problem import ReducedProblem, is_general, outside_theory
from saddlepath.errors import InputError, SaddlepathError, quietly, suggest
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import num, symbols
from saddlepath.model import Model
from saddlepath.model.optimality.conditions import obstacle
from saddlepath.results import Result, Table
from saddlepath.results.wording import shortened
from saddlepath.simulation.solution_choice import model_of, stationary_equilibrium
from saddlepath.solvers import methods
from saddlepath.solvers.discrete.problem import DiscreteProblem
from saddlepath.solvers.solution import Solution

# Stands in for a discount factor that no solver accepts, so that the rest can be checked.
_PATIENT = 0.95
_WIDEST_DETAIL = 40


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Check(Result):
    """`check["concave"]` gives an assumption or a conclusion, with its `status`."""

    model: Model
    assumptions: Mapping[str, Finding]
    conclusions: Mapping[str, Conclusion]
    notes: Sequence[str]
    # The rest comes from a solution. By conclusion, what its nodes show.
    seen: Mapping[str, str] = field(default_factory=dict)
    # The ratio of each step of value iteration to the one before.
    rates: np.ndarray = field(default_factory=lambda: np.zeros(0))
    envelope_residuals: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def __getitem__(self, key: str) -> Finding | Conclusion:
        known: dict[str, Finding | Conclusion] = {**self.assumptions, **self.conclusions}
        if key not in known:
            raise InputError(
                f"nothing called '{key}' was checked.", remedy=suggest(str(key), known)
            )
        return known[key]

    @property
    def contraction_rate(self) -> float | None:
        return float(self.rates[-1]) if len(self.rates) else None

    @property
    def envelope_residual(self) -> dict[str, float]:
        """Its median and its largest, as shares of the marginal value. Empty if there is none."""
        found = self.envelope_residuals
        return {"median": float(np.median(found)), "max": float(found.max())} if len(found) else {}

    def tables(self) -> list[Table]:
        rows, long = [], []
        for key, finding in self.assumptions.items():
            short = len(finding.detail) <= _WIDEST_DETAIL
            status = finding.status + f": {finding.detail}" * bool(short and finding.detail)
            rows.append([key, finding.statement, status])
            long += [] if short else [f"{key}: {finding.detail.rstrip('.')}."]
        note = "\n".join(
            textwrap.fill(x, 100, subsequent_indent="  ") for x in (*long, *self.notes)
        )
        width = 3 if self.seen else 2
        drawn = [
            [
                c.statement,
                c.status + f" (lacks {', '.join(c.lacks)})" * bool(c.lacks),
                self.seen.get(key),
            ][:width]
            for key, c in self.conclusions.items()
        ]
        caveat = "What does not follow may still be true: the conditions are only sufficient."
        tables = [
            Table(f"{self.model.name}: assumptions", ("", "assumption", "status"), rows, note),
            Table(
                "What follows", ("conclusion", "status", "in the solution")[:width], drawn, caveat
            ),
            self._solved_table(),
        ]
        return [table for table in tables if table.rows]

    def _solved_table(self) -> Table:
        rows: list[tuple[str, float]] = []
        notes = []
        if len(self.rates):
            rows += [
                ("contraction rate, last", self.rates[-1]),
                ("contraction rate, largest", self.rates.max()),
            ]
            notes += [
                "A rate is the size of one step of value iteration, over that of the one before."
            ]
        if envelope := self.envelope_residual:
            rows += [
                ("envelope residual, median", envelope["median"]),
                ("envelope residual, largest", envelope["max"]),
            ]
            notes += [
                "A residual is the value's slope on the grid, less the envelope's, as a share."
            ]
        return Table("In the solution", ("", ""), rows, "\n".join(notes), ".4g")

    def _document(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "assumptions": {key: asdict(finding) for key, finding in self.assumptions.items()},
            "conclusions": {
                key: asdict(conclusion) | {"in_solution": self.seen.get(key)}
                for key, conclusion in self.conclusions.items()
            },
            "contraction_rate": self.contraction_rate,
            "envelope_residual": self.envelope_residual or None,
            "notes": self.notes,
        }


def check(subject: Model | Solution, *, solve: bool = True) -> Check:
    """Check which assumptions of dynamic programming hold, and what follows from them.

    Parameters
    ----------
    subject : Model or Solution
        What to examine.
    solve : bool
        Also solve a model, and see what its solution shows.

    Returns
    -------
    Check
        The `assumptions` and the `conclusions`. Indexing by name gives one, with its `status`.

    Examples
    --------
    >>> import saddlepath as sp
    >>> found = sp.check(sp.load("growth"), solve=False)
    >>> found["concave value"].status
    'follows'
    """
    model = model_of(subject)
    if model.economy.population:
        own = stationary_equilibrium(subject, "check").household
        alone = check(own.model, solve=solve)
        note = "This is one agent's problem, at the prices of the stationary equilibrium."
        return replace(alone, model=model, notes=[note, *alone.notes])
    if is_general(model.economy) and model.grids and _alone(model):
        return _check_recursion(subject, solve)
    if reason := outside_theory(model):
        with quietly():
            local = local_findings(model)
        note = f"{reason[0].upper()}{reason[1:]}. These local properties were found numerically."
        return Check(
            model=model, assumptions=local, conclusions=local_conclusions(local), notes=[note]
        )
    solvable, discount = _discounted(model)
    solution = None if isinstance(subject, Model) or not subject.tabulation else subject
    notes: list[str] = []
    if solution is None and solvable is model and (solve or _needs_prices(model)):
        solution = _solved(model, notes)
    with np.errstate(all="ignore"), quietly():
        reduced = ReducedProblem(solvable, True, _prices(solution))
        found = assumptions(reduced, reduced.setting.discount if discount is None else discount)
        drawn = conclusions(reduced, found)
        if not _alone(model) and not obstacle(model.economy):
            local = local_findings(solvable)
            found, drawn = found | local, drawn | local_conclusions(local)
        result = Check(
            model=model, assumptions=found, conclusions=drawn, notes=[*_scope(reduced), *notes]
        )
        return _with_solution(result, solution) if solution and solve else result


def _check_recursion(subject: Model | Solution, solve: bool) -> Check:
    model, notes = (
        model_of(subject),
        ["The other theorems need a sum with a given discount factor."],
    )
    with np.errstate(all="ignore"), quietly():
        problem = DiscreteProblem(coarsened(model, notes), "vfi")
        found = blackwell_findings(problem)
        drawn = blackwell_conclusions(found, problem.horizon is not None)
        solution = None if isinstance(subject, Model) or not subject.tabulation else subject
        if solution is None and solve:
            solution = _solved(model, notes)
        result = Check(
            model=model, assumptions=found, conclusions=drawn, notes=[*dict.fromkeys(notes)]
        )
        return _with_solution(result, solution) if solution and solve else result


def _discounted(model: Model) -> tuple[Model, float | None]:
    """A model that the solvers take, and the discount factor if it had to be replaced."""
    economy, problem = model.economy, model.economy.problem
    assert problem is not None
    if problem.horizon is None and all(
        s.name in model.parameters for s in symbols(problem.discount)
    ):
        discount = float(evaluate(problem.discount, model.parameters))
        if not 0 <= discount < 1:
            patient = replace(economy, problems=(problem.with_sum(discount=num(_PATIENT)),))
            return replace(model, economy=patient), discount
    return model, None


def _alone(model: Model) -> bool:
    return not (model.economy.variables or model.economy.aggregates)


def _needs_prices(model: Model) -> bool:
    return any(shock.idiosyncratic for shock in model.economy.shocks.values())


def _prices(solution: Solution | None) -> dict[str, np.ndarray]:
    """The aggregates of a stationary equilibrium, which have no grid."""
    population = solution.population if solution else None
    return {x: np.array([v]) for x, v in population.equilibrium.items()} if population else {}


def _solved(model: Model, notes: list[str]) -> Solution | None:
    for method in ("vfi", "vfi-continuous") if _alone(model) else ("time-iteration",):
        try:
            return methods.solve(coarsened(model, notes) if method == "vfi" else model, method)
        except SaddlepathError as error:
            notes.append(f"{method} gave no solution: {error.summary}.")
    return None


def _with_solution(result: Check, solution: Solution) -> Check:
    iterates = not solution.horizon and _alone(solution.model)
    return replace(
        result,
        seen=observed.shape_of(solution),
        rates=observed.contraction_rates(solution.model) if iterates else np.zeros(0),
        envelope_residuals=observed.envelope_residuals(solution),
    )


def _scope(reduced: ReducedProblem) -> list[str]:
    """Which problem the findings are about."""
    box, economy = reduced.box, reduced.economy
    spans = [
        f"{s} in [{box[s][0]:.4g}, {box[s][1]:.4g}]" for s in (*reduced.states, *reduced.given)
    ]
    notes = [f"With the equalities solved out, the return is {shortened(reduced.objective, 150)}."]
    if spans:
        notes.append(f"A proof covers all of {', '.join(spans)}; the rest was sampled there.")
    if not reduced.states:
        notes.append("There is no stock, so what is assumed of the states holds trivially.")
    if economy.endogenous != economy.choices:
        notes.append("The value and the policy are one household's, at given prices.")
    return notes
