"""The section on the solution: a global one with its figures, and the linear rule."""

from __future__ import annotations

import numpy as np

from saddlepath.numerics.state_space import UNIT
from saddlepath.output.figures import policies, solutions, values
from saddlepath.output.language import Language
from saddlepath.output.report.iterates import traced
from saddlepath.output.report.page import Page, variables
from saddlepath.output.report.study import Study
from saddlepath.results import Table
from saddlepath.solvers.perturbation.solution import LinearSolution, shown_names
from saddlepath.solvers.points import state_symbol
from saddlepath.solvers.solution import Solution
from saddlepath.solvers.stopping import StoppingRule
from saddlepath.solvers.tabulation import Tabulation, spread

# A solution with no more states than this is listed in full.
_MOST_PROFILES = 8
_LISTED = 30
_WIDEST = 6
_MOST_POLICIES = 6


def method_name(method: str, say: Language) -> str:
    return {
        "vfi": say("exact optimum on the grid"),
        "textbook": say("plain value iteration"),
        "vfi-continuous": say("continuous value iteration"),
        "time-iteration": say("iteration on the Euler equation"),
        "linear": say("first-order approximation"),
        "second-order": say("second-order approximation"),
    }[method]


def by_method(method: str, say: Language) -> str:
    return say("Method: {name} ({code}).", name=method_name(method, say), code=method)


def solution(page: Page, study: Study) -> None:
    page.begin("solution", page.say("The solution"))
    main = None
    with page.part():
        study.found["solution"] = main = study.main
    if main and main.tabulation:
        for show in (_summary, _equilibrium, _values, _policies):
            with page.part():
                show(page, study, main, main.tabulation)
    if study.guess:
        with page.part():
            _guess(page, study, study.guess)
    with page.part():
        if linear := study.linear:
            _rule(page, linear)
            _against_linear(page, study, linear)


def _against_linear(page: Page, study: Study, linear: LinearSolution) -> None:
    """Time iteration is preferred, as a grid's own steps would hide the difference."""
    found = next((x for x in (*study.rivals(), study.main) if x.tabulation), None)
    if found and found.tabulation and found.tabulation.stocks:
        panels = policies.against_linear(found, page.say, linear=linear)
        caption = page.say(
            "A global policy and the linear rule, which holds near the steady state."
        )
        page.figure(panels[:_MOST_POLICIES], caption, small=True)


def _summary(page: Page, study: Study, found: Solution, table: Tabulation) -> None:
    say, convergence = page.say, found.convergence
    assert convergence is not None
    sizes = [
        say("{count} of {name}", count=len(x), name=variables(name))
        for name, x in table.axes.items()
    ]
    page.heading(say("The global solution"))
    page.prose(
        by_method(found.method, say),
        say("Grid points: {sizes}.", sizes=sizes) * bool(sizes),
        say("Iterations: {count}.", count=convergence.iterations),
        say("Error bound: {bound:.1e}.", bound=convergence.error_bound),
    )
    page.notes(convergence.notes)
    if table.size <= _LISTED:
        (listing,) = found._full_tables()
        heads = [say("Value") if head == "value" else head for head in listing.columns]
        page.table(
            Table(say("The value and the policy at each state."), heads, listing.rows, "", ".5g")
        )


def _equilibrium(page: Page, study: Study, found: Solution, table: Tabulation) -> None:
    say = page.say
    if (population := found.population) is None:
        return
    title = say("The stationary equilibrium. What differs among households is their mean.")
    rows = [(x, level if abs(level) > 1e-9 else 0.0) for x, level in population.equilibrium.items()]
    page.table(Table(title, (say("Variable"), say("Value")), rows))
    if found.by_age:
        panels = solutions.by_age(found, say)[-_MOST_PROFILES:]
        panels += solutions.inequality(found, say) if found.by_age.gini else []
        caption = say("The population by age. Its aggregates are totals.")
        page.figure(panels, caption, small=True)
    if not population.is_wealth:
        page.figure(solutions.wealth(found, say), say("How the population is spread."))
        return
    page.figure(solutions.wealth(found, say), say("How wealth is spread in the long run."))
    heads = [say("Percentile"), *(say.number(100 * share) for share in population.quantiles)]
    row = [population.asset, *population.quantiles.values()]
    page.table(Table(say("Percentiles of wealth."), heads, [row], number=".3g"))


def _values(page: Page, study: Study, found: Solution, table: Tabulation) -> None:
    say, kinds = page.say, solutions.of_solution(found)
    if "value" in kinds:
        caption = say("The value of each state, when every later choice is the best one.")
        page.figure(values.value(found, say), caption)
    rule = found.stopping_rule
    if "schedule" in kinds:
        caption = say("What the agent faces at each stock that it could choose.")
        page.figure(kinds["schedule"](found, say), caption)
    if rule and "reservation" in kinds:
        caption = say("The point at which stopping and going on are worth the same.")
        page.figure(kinds["reservation"](found, say), caption)
        _reservation(page, rule)
    if rule and np.ndim(wait := rule.expected_time) == 0 and np.isfinite(wait):
        page.prose(say("On average the agent stops in period {period:.2f}.", period=float(wait)))
    if "value" in kinds and (steps := traced(study, table)):
        sentences = [
            say("Value iteration from zero."),
            say("At each step the distance shrinks by the discount factor, or faster."),
            say("It is shown on a coarser grid.") * (steps.model is not study.model),
        ]
        panels = [*values.iterates(steps, say), *values.convergence(steps, say)]
        page.figure(panels, " ".join(sentences))


def _reservation(page: Page, rule: StoppingRule) -> None:
    say, table = page.say, rule.table
    for name, level in rule.reservation.items():
        others = [x for x in table.axes if x != name]
        title = say("Reservation level of {name}", name=name) + "."
        if not others:
            page.table(Table(title, [name], [[float(level)]]))
        elif len(others) == 1:
            heads = [str(state_symbol(others[0], table.economy)), name]
            rows = [[table.axes[others[0]][i], level[i]] for i in spread(len(level), 12)]
            page.table(Table(title, heads, rows))


def _guess(page: Page, study: Study, form: str) -> None:
    from saddlepath.diagnostics.guess import guess

    say, found = page.say, guess(study.model, form)
    page.heading(say("Guess and verify"))
    verdict = say("The form V = {form} solves the Bellman equation.", form=found.form)
    if not found.verified:
        verdict = say(
            "The form V = {form} fails: these coefficients only fit best.", form=found.form
        )
    page.prose(
        verdict, say("The largest residual is {size:.1e} of the value.", size=found.residual)
    )
    page.notes(found.notes)
    rows = [[name, *np.atleast_1d(x)[:_WIDEST].tolist()] for name, x in found.coefficients.items()]
    periods = [f"t = {t}" for t in range(1, len(rows[0]) if rows else 0)]
    heads = periods if len(periods) > 1 else [say("Value")]
    page.table(Table(say("The coefficients of the form."), ["", *heads], rows))
    caption = say(
        "The form, and the choices that are best under it, beside the numerical solution."
    )
    page.figure(values.guessed(found, say)[:_MOST_POLICIES], caption, small=True)


def _policies(page: Page, study: Study, found: Solution, table: Tabulation) -> None:
    say = page.say
    # Where there is nothing to choose but when to stop, the reservation level says it all.
    if not table.axes or (
        not study.economy.choices and "reservation" in solutions.of_solution(found)
    ):
        return
    panels = policies.policy(found, say)[:_MOST_POLICIES]
    labels = {label for panel in panels for label in panel.key}
    caption = [say("The best choice at each state.")]
    if found.economy_wide is not table:
        caption = [say("The economy in equilibrium, where each household holds the average stock.")]
    if say("45° line") in labels:
        caption.append(say("The stock grows where its policy lies above the 45° line."))
    if say("Path of the stock") in labels:
        caption.append(say("The staircase follows it from one period to the next."))
    if table.on_nodes and len(panels) > 2 and table.stocks:
        caption.append(say("Small steps and teeth come from choosing on a grid."))
    page.figure(panels, " ".join(caption), small=len(panels) > 3)
    if say("Stationary point") in labels:
        name, points = table.stocks[-1], found.rest_points or ()
        levels = "; ".join(say.number(point[name], ".5g") for point in points[:12])
        levels += "; …" * (len(points) > 12)
        page.prose(
            say("Stationary points of {name}: {levels}.", name=variables(name), levels=levels)
        )


def _rule(page: Page, linear: LinearSolution) -> None:
    say, economy = page.say, linear.model.economy
    page.heading(say("The linear rule"))
    page.prose(say("The stable solution is unique."), *_roots(linear.roots, say))
    page.notes(linear.notes)
    terms = [str(state_symbol(x, economy)) for x in (*linear.states, *linear.shocks)]
    names = shown_names(economy, linear.variables)
    units = {"log": say("log"), "level": say("level")}
    rule = np.array([[*linear.rule[name].values()] for name in names])
    rule[abs(rule) < 1e-12 * max(1.0, abs(rule).max(initial=0))] = 0.0
    title = say("How each variable moves with the inherited states and with today's shocks.")
    units_note = say("All are deviations from the steady state, and shocks are in levels.")
    kinds = [units[linear.units[name]] for name in names]
    if len(terms) <= _WIDEST:
        rows = [[x, kind, *row] for x, kind, row in zip(names, kinds, rule.tolist(), strict=True)]
        page.table(
            Table(title, [say("Variable"), say("Deviation"), *terms], rows, units_note, ".4g")
        )
        return
    # Many terms read better down the page.
    rows = [[x, *row] for x, row in zip(terms, rule[:_WIDEST].T.tolist(), strict=True) if any(row)]
    heads = ["", *(f"{x} ({kind})" for x, kind in zip(names[:_WIDEST], kinds, strict=False))]
    note = f"{units_note} {abridged(_WIDEST, len(names), say)}"
    page.table(Table(title, heads, rows, note, ".4g"))


def abridged(shown: int, total: int, say: Language) -> str:
    note = say("Only the first {shown} of {total} variables are shown.", shown=shown, total=total)
    return note * (total > shown)


def _roots(roots: np.ndarray, say: Language) -> list[str]:
    sizes = abs(roots[abs(roots) < 1e9])
    stable, unstable = sizes[sizes <= 1 + UNIT], sizes[sizes > 1 + UNIT]
    found = []
    if len(stable):
        found.append(say("The largest stable root has modulus {size:.4f}.", size=stable.max()))
    if len(unstable):
        found.append(say("The smallest unstable root has modulus {size:.4f}.", size=unstable.min()))
    if (abs(sizes - 1) <= UNIT).any():
        found.append(say("With a unit root, some variables may never return."))
    return found
