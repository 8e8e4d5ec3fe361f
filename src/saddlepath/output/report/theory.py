"""The first sections: the problem, its conditions and log-linear form, and the steady state."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from saddlepath.expressions.graph import sym
from saddlepath.expressions.latex import to_latex
from saddlepath.model.optimality.conditions import obstacle
from saddlepath.model.shocks import Autoregression, Distributed, Shock
from saddlepath.output.derivation.documents import matrix_tables
from saddlepath.output.derivation.formulas import Formula
from saddlepath.output.language import Language
from saddlepath.output.report import mathml
from saddlepath.output.report.page import Page, variables
from saddlepath.output.report.study import Study
from saddlepath.results import Table
from saddlepath.solvers.perturbation.matrices import UhligForm
from saddlepath.solvers.steady_state.result import SteadyState
from saddlepath.solvers.steady_state.state import steady_state

# The most equations that are also shown with symbolic coefficients, and in matrices.
_MOST_SYMBOLIC, _MOST_MATRICES = 20, 9
_UHLIG = (
    r"0 = A x_t + B x_{t-1} + C y_t + D z_t",
    r"0 = \mathrm{E}_t\left[F x_{t+1} + G x_t + H x_{t-1} + J y_{t+1} + K y_t + L z_{t+1} + M z_t"
    r"\right]",
    r"z_{t+1} = N z_t + \varepsilon_{t+1}",
)


def _show(page: Page, study: Study, key: str, heading: str = "", *prose: str) -> None:
    """One section of the derivation, if it has it."""
    for section in (s for s in study.derivation.sections if s.key == key):
        if heading:
            page.heading(heading)
        page.prose(*prose)
        page.equations(section.formulas)
        page.notes([section.note])


def problem(page: Page, study: Study) -> None:
    say, economy = page.say, study.economy
    page.begin("problem", say("The problem") if economy.problems else say("The model"))
    timing = say("A variable carries the date on which it is chosen.")
    with page.part():
        if not economy.problems:
            _show(
                page, study, "equilibrium", "", say("The model is stated by its equations."), timing
            )
        elif len(economy.problems) > 1 or economy.value_functions:
            _show(page, study, "problem", "", timing)
        elif economy.choices:
            aim = say(
                "The agent chooses {names} to maximise the discounted sum below.",
                names=variables(*economy.choices),
            )
            stocks = say("Each period inherits {names}.", names=variables(*economy.states))
            _show(page, study, "problem", "", aim, timing, stocks * bool(economy.states))
        else:
            _show(page, study, "problem", "", say("Until stopping, the agent earns the sum below."))
        _show(page, study, "bellman", say("The Bellman equation"))
    with page.part():
        parameters = _parameters(study)
        rows = [_shock_row(shock, parameters, say) for shock in economy.shocks.values()]
        heads = (
            say("Shock"),
            say("Process"),
            say("Mean"),
            say("Persistence"),
            say("Innovation s.d."),
        )
        page.table(Table(say("The shocks."), heads, rows, number=".4g"))


def _shock_row(shock: Shock, parameters: Mapping[str, float], say: Language) -> list[Any]:
    process = shock.ar1(parameters)
    if isinstance(shock, Autoregression):
        kind = "AR(1)" if process.rho else "iid"
    elif isinstance(shock, Distributed):
        families = {"uniform": say("uniform"), "normal": "normal", "lognormal": "lognormal"}
        kind = f"iid, {families[shock.family]}"
    else:
        chain = shock.chain(parameters)
        count = len(chain.values)
        markov = say("Markov chain, {count} states", count=count)
        kind = say("iid, {count} values", count=count) if chain.iid else markov
    kind += say(", each household's own") * shock.idiosyncratic
    numbers = (x if abs(x) > 1e-14 else 0.0 for x in (process.mean, process.rho, process.sigma))
    return [shock.name, kind, *numbers]


def _parameters(study: Study) -> Mapping[str, float]:
    if not study.model.targets and not (study.economy.steady_block or study.economy.steady_file):
        return study.model.parameters
    return (study.main if obstacle(study.economy) else steady_state(study.model)).parameters


def conditions(page: Page, study: Study) -> None:
    say = page.say
    page.begin("conditions", say("Optimality conditions"))
    with page.part():
        derivation = study.derivation
        if study.economy.problems:
            _show(page, study, "lagrangian", say("The Lagrangian"))
            _show(page, study, "first_order", say("First-order conditions"))
            _show(page, study, "last_period", say("In the last period"))
            _show(page, study, "optimality", say("With the multipliers eliminated"))
            _show(page, study, "discount_factor", say("The stochastic discount factor"))
            _show(page, study, "equilibrium", say("The equations of equilibrium"))
        if derivation.uhlig:
            _linear_form(page, study, derivation.uhlig)


def _linear_form(page: Page, study: Study, form: UhligForm) -> None:
    say, derivation = page.say, study.derivation
    logs, count = "log" in form.units.values(), len(derivation["numeric"])
    symbolic = derivation["log_linear"] if count <= _MOST_SYMBOLIC else []
    title = say("Log-linear form") if logs else say("Linear form")
    if study.economy.problems:
        page.retitle(say("Conditions and linear form"))
        page.heading(title)
    else:
        page.retitle(title)
    page.prose(
        say("A bar marks the steady state.") * any("ss(" in f.text for f in symbolic),
        say("A hat marks a log deviation from the steady state.") * logs,
        say("A tilde marks a deviation in levels.") * ("level" in form.units.values()),
    )
    if symbolic:
        page.equations(symbolic)
        page.prose(say("With the numbers put in:"))
    page.equations(derivation["numeric"])
    if max(count, *map(len, (form.states, form.others, form.shocks))) <= _MOST_MATRICES:
        _matrices(page, form)


def _matrices(page: Page, form: UhligForm) -> None:
    say, lists = page.say, {"x": form.states, "y": form.others, "z": form.shocks}
    split = [f"{x} = ({', '.join(variables(*names))})" for x, names in lists.items() if names]
    page.heading(say("Uhlig's form"))
    page.prose(say("The same equations in matrices, with {split}.", split=split))
    page.equations(Formula("", latex) for latex in _UHLIG)
    tables = [t for t in matrix_tables(form) if any(any(row[1:]) for row in t.rows)]
    page.tables(
        say("The matrices that are not zero."),
        [replace(table, number=".4g") for table in tables],
        say("A row is the left side, less the right, of the equation with that number."),
    )


def calibration(page: Page, study: Study) -> None:
    say, economy = page.say, study.economy
    page.begin("calibration", say("Calibration"))
    with page.part():
        targets = {x: say.decimals(str(target)) for x, target in study.model.targets.items()}
        title = say("The parameters.")
        if targets:
            title = say("The parameters. One with a target is set so that the target holds.")
        heads = say("Parameter"), say("Value"), say("Target")
        page.table(_listing(title, heads, _parameters(study), targets, study, say, symbols=True))
    with page.part():
        # A global method needs no steady state, and the derivation has warned if there is none.
        needed = study.derivation.steady_state or not economy.is_for_paths
        if needed and not obstacle(economy) and (study.derivation.steady_state or study.linear):
            _steady(page, study, steady_state(study.model))


def _listing(
    title: str,
    heads: tuple[str, str, str],
    values: Mapping[str, float],
    remarks: Mapping[str, str],
    study: Study,
    say: Language,
    symbols: bool = False,
) -> Table:
    long = {x: text for x, text in study.economy.long_names.items() if text != x}
    columns: dict[str, list[Any]] = {
        heads[0]: [mathml.inline(to_latex(sym(x)), say) if symbols else x for x in values],
        heads[1]: list(values.values()),
        heads[2]: [remarks.get(name) for name in values],
        say("Meaning"): [long.get(name) for name in values],
    }
    kept = {head: cells for head, cells in columns.items() if set(cells) - {None}}
    return Table(title, list(kept), list(zip(*kept.values(), strict=True)))


def _steady(page: Page, study: Study, steady: SteadyState) -> None:
    say, names = page.say, study.economy.reported
    study.found["steady_state"] = steady
    page.retitle(say("Calibration and steady state"))
    title = say("The steady state, in levels.")
    if study.economy.shocks:
        title = say("The steady state, in levels, with the shocks at their means.")
    values, heads = {x: steady.values[x] for x in names}, (say("Variable"), say("Value"), "")
    page.table(_listing(title, heads, values, {}, study, say))
    if steady.others:
        numbered = say("Variable"), *(str(i + 2) for i in range(len(steady.others)))
        rows = [(name, *(other[name] for other in steady.others)) for name in names]
        page.table(Table(say("Other steady states. Local methods use the first."), numbered, rows))
