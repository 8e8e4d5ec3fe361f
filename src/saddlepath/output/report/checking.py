"""The section on accuracy: the Euler errors of each method."""

from __future__ import annotations

from typing import Any

import numpy as np

from saddlepath.diagnostics.euler import euler_errors, no_euler_equation
from saddlepath.diagnostics.residuals.result import EulerErrors
from saddlepath.errors import InputError
from saddlepath.output.figures.errors import euler_panels
from saddlepath.output.report.page import Page
from saddlepath.output.report.solving import method_name
from saddlepath.output.report.study import Study
from saddlepath.results import Table
from saddlepath.solvers.methods import METHODS
from saddlepath.solvers.solution import Solution

_ROUNDING = -13


def accuracy(page: Page, study: Study) -> None:
    say = page.say
    page.begin("accuracy", say("Accuracy by method"))
    if no_euler_equation(study.economy):
        return
    measured: dict[str, EulerErrors] = {}
    with page.part():
        for solution in (study.main, *study.rivals()):
            try:
                measured[solution.method] = euler_errors(solution)
            except InputError as error:
                study.left_out[solution.method] = error.summary
    with page.part():
        if found := [measured[method] for method in METHODS if method in measured]:
            study.found["errors"] = found
            _errors(page, found)
    for method, reason in study.left_out.items():
        page.prose(say("{method} is left out: {reason}.", method=method, reason=say.note(reason)))


def _errors(page: Page, found: list[EulerErrors]) -> None:
    say = page.say
    page.prose(
        say("An Euler error measures how far a policy is from meeting its own conditions."),
        say(
            "It is given in log₁₀ of {unit}: −3 is one part in a thousand.",
            unit=say.note(found[0].unit),
        ),
        _verdict(found, page),
    )
    heads: list[Any] = [say("Method"), say("States"), *[say("largest"), say("mean")] * 2]
    groups = {"": 2, say("Whole range"): 2, say("Ergodic set"): 2}
    rows: list[list[Any]] = [[x.solution.method, _states(x.solution), *x.cells] for x in found]
    if not any(row[1] for row in rows):
        for row in (heads, *rows):
            del row[1]
        groups[""] = 1
    methods = (f"{x.solution.method}: {method_name(x.solution.method, say)}" for x in found)
    notes = [
        f"{'; '.join(methods)}.",
        say("The range is that of the grid, if there is one."),
        say("The ergodic set is where the economy spends its time."),
    ]
    title = say("Euler errors, in log₁₀.")
    page.table(Table(title, heads, rows, " ".join(notes), ".1f"), groups=groups)
    page.notes(dict.fromkeys(note for errors in found for note in errors.notes))
    if any(errors.stock and errors.range_max > _ROUNDING for errors in found):
        caption = say(
            "Euler errors along one stock, with the other states at their centres. Lower is better."
        )
        page.figure(euler_panels(found, say), caption)


def _states(solution: Solution) -> int | None:
    return solution.tabulation.size if solution.tabulation else None


def _verdict(found: list[EulerErrors], page: Page) -> str:
    sizes = np.array([errors.range_max for errors in found])
    if (sizes <= _ROUNDING).all():
        return page.say("Here the errors are only those of rounding.")
    if len(found) < 2 or not np.isfinite(sizes).all() or np.diff(np.sort(sizes))[0] < 0.3:
        return ""
    best = found[sizes.argmin()].solution.method
    return page.say("Over the whole range, {method} is the most accurate.", method=best)
