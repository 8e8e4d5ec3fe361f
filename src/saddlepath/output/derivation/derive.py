"""`derive`: the sections in order, as far as the model allows."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from saddlepath.checks import check_kind
from saddlepath.errors import SolutionError, warn
from saddlepath.expressions.graph import ONE, make, num, sym
from saddlepath.expressions.relation import Relation
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.model.optimality.conditions import NotLocal, obstacle
from saddlepath.model.optimality.discretion import with_policy_slopes
from saddlepath.output.derivation.formulas import DerivationStep, Formula, FormulaWriter
from saddlepath.output.derivation.linearization import Linearization
from saddlepath.output.derivation.optimality import OptimalityDerivation
from saddlepath.output.derivation.result import Derivation
from saddlepath.solvers.perturbation.applicability import require_steady_state
from saddlepath.solvers.perturbation.expansion import in_levels
from saddlepath.solvers.steady_state.result import SteadyState
from saddlepath.solvers.steady_state.state import steady_state
from saddlepath.text import Text


def derive(model: Model, *, levels: bool | None = None) -> Derivation:
    """Derive the Lagrangian, the optimality conditions and their log-linear form.

    Parameters
    ----------
    model : Model
        From `load` or `Model.from_dict`.
    levels : bool, optional
        True takes no logs. False takes logs of the variables with a positive steady state. The
        default is False, but True for a .mod file without `loglinear`.

    Returns
    -------
    Derivation
        `derivation["optimality"]` is a section's formulas, each with `text` and `latex`.
        `matrices` has Uhlig's matrices, and `to_latex()` gives a whole document.

    Examples
    --------
    >>> import saddlepath as sp
    >>> derivation = sp.derive(sp.load("growth_shocks"))
    >>> "".join(derivation.matrices)
    'ABCDFGHJKLMN'
    """
    check_kind(model, Model, "derive")
    if any(problem.taste for problem in model.economy.problems):
        reason = Text("With taste shocks a choice is made at random, with logit probabilities.")
        return _statement_only(model.economy, reason)
    try:
        model = with_policy_slopes(model)
    except NotLocal:
        reason = Text(
            "There is no commitment: next period's choices follow the policy. The optimality "
            "conditions would hold the slopes of that policy, which have no formula here."
        )
        return _statement_only(model.economy, reason)
    economy = model.economy
    steady, note = _steady_state(model)
    sections: list[DerivationStep] = []
    variables = list(economy.reported)
    if economy.problems:
        agent = OptimalityDerivation(economy, steady.binding if steady else None)
        sections += agent.sections()
        equations = agent.equations() if steady else []
        variables += [name for name in agent.conditions.unknowns if name not in agent.eliminated]
        writer = agent.writer
    else:
        defines = [Relation(sym(name), "=", body) for name, body in economy.defines.items()]
        equations, writer = [*economy.equations, *defines], FormulaWriter(economy, economy.dated)
    # A define that is undefined at the steady state has no expansion, and nothing needs it.
    blank = {sym(x) for x in economy.defines if steady and not math.isfinite(steady.values[x])}
    equations = [equation for equation in equations if equation.left not in blank]
    variables = [name for name in variables if sym(name) not in blank]
    sections += _equilibrium(economy, equations, writer)
    if steady is None:
        return Derivation(economy.name, tuple(sections), None, None, note)
    sections.append(_levels(steady, variables, writer))
    try:
        linear = Linearization(steady, variables, equations, in_levels(economy, levels))
    except (NotLocal, SolutionError) as error:
        return Derivation(economy.name, tuple(sections), steady, None, _stopped(error.message))
    return Derivation(economy.name, (*sections, *linear.sections()), steady, linear.uhlig)


def _statement_only(economy: Economy, reason: str) -> Derivation:
    problems = tuple(replace(problem, commitment=True) for problem in economy.problems)
    stated = replace(economy, problems=problems, notes=(*economy.notes, reason))
    section = next(OptimalityDerivation(stated, None).sections())
    return Derivation(economy.name, (section,), None, None)


def _steady_state(model: Model) -> tuple[SteadyState | None, str]:
    try:
        if reason := obstacle(model.economy):
            raise NotLocal(reason.message)
        require_steady_state(model.economy)
        return steady_state(model), ""
    except NotLocal as error:
        return None, _stopped(error.message)
    except SolutionError as error:
        # The conditions are the best help in finding what is wrong.
        warn(error.message, error.place)
        return None, _stopped(error.message)


def _stopped(reason: str) -> str:
    return f"The derivation stops here: {reason}"


def _equilibrium(
    economy: Economy, equations: Sequence[Relation], writer: FormulaWriter
) -> Iterator[DerivationStep]:
    if equations:
        note = ""
        if economy.aggregates:
            note = Text(
                "The agent's conditions were derived first, and the aggregates imposed after."
            )
        lines = [writer.formula(equation, i) for i, equation in enumerate(equations, 1)]
        yield DerivationStep("equilibrium", "The equations of the model", lines, note)
    elif economy.aggregates or economy.equations:
        entering = economy.population.entrant_means if economy.population else ()
        means = [
            Relation(sym(name), "=", (sym("mass") if economy.population else ONE) * make("mean", x))
            for name, x in economy.aggregates.items()
            if name not in entering
        ]
        lines = [writer.formula(equation) for equation in (*means, *economy.equations)]
        note = Text("Each mean is over the households.") if means else ""
        if economy.population:
            note = Text("Each mean is over the population, and mass is its size.")
        yield DerivationStep("equilibrium", "In equilibrium", lines, note)


def _levels(steady: SteadyState, variables: Sequence[str], writer: FormulaWriter) -> DerivationStep:
    def line(name: str, label: str = "") -> Formula:
        left = sym(name) if name in steady.parameters else make("ss", sym(name))
        return writer.formula(Relation(left, "=", num(float(f"{steady[name]:.6g}")), label=label))

    lines = [line(name) for name in variables]
    lines += [line(name, f"so that {target}") for name, target in steady.targets.items()]
    return DerivationStep("steady_state", "The steady state", lines)
