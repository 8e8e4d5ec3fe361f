"""`report`: runs each section in turn, and sets the page."""

from __future__ import annotations

import sys
from collections.abc import Collection, Sequence
from importlib.metadata import version
from typing import Any

from saddlepath import examples
from saddlepath.checks import check_count
from saddlepath.errors import InputError, SaddlepathWarning, quietly, suggest, warn
from saddlepath.estimation.pairing import calibrated_to, matched_variables
from saddlepath.interface import option_name
from saddlepath.model import Model
from saddlepath.numerics.threads import one_blas_thread
from saddlepath.output.language import Language
from saddlepath.output.report import checking, dynamics, estimation, evidence, solving, theory
from saddlepath.output.report.page import Page, recorded, variables
from saddlepath.output.report.result import Report
from saddlepath.output.report.study import Study
from saddlepath.results.table import printable
from saddlepath.simulation.moments import filter_for
from saddlepath.solvers.methods import METHODS

_STEPS = {
    "Stating the problem": theory.problem,
    "Deriving its conditions": theory.conditions,
    "Calibrating": theory.calibration,
    "Solving": solving.solution,
    "Measuring the errors": checking.accuracy,
    "Simulating": dynamics.dynamics,
}


def report(
    model: Model,
    *sources: Any,
    lang: str = "en",
    method: str | None = None,
    guess: str | None = None,
    output: str | None = None,
    log: bool | Collection[str] = True,
    in_logs: Collection[str] | None = None,
    filter: str | None = None,
    smoothing: float | None = None,
    seed: int = 0,
    **options: Any,
) -> Report:
    """Put the whole study on one HTML page, from the problem to the data.

    A part that fails is named on the page, in a warning, and in the result's `failures`.

    Parameters
    ----------
    model : Model
        From `load` or `Model.from_dict`.
    *sources, **options
        Data to compare the model with, and how to read them, as for `read_data`.
    lang : str
        "en" for English, or "pt" for Portuguese.
    method : str, optional
        As in `solve`.
    guess : str, optional
        A formula for the value function, as in `guess`.
    output, log, in_logs, filter, smoothing, seed : optional
        As in `compare`.

    Returns
    -------
    Report
        `save("page.html")` writes it, and `html` is its text.

    Examples
    --------
    >>> import saddlepath as sp
    >>> page = sp.report(sp.load("seesaw"))
    >>> "<html" in page.html, len(page.failures)
    (True, 0)
    """
    if not isinstance(model, Model):
        raise InputError(
            "report takes a Model.", remedy="Get one from sp.load(…) or sp.Model.from_dict(…)."
        )
    if options and not sources:
        raise InputError(
            f"'{next(iter(options))}' is not an option of a report without data.",
            remedy="Give data, or remove it.",
        )
    with recorded() as earlier:
        data = estimation.compared_data(model, sources, options)
    given = {"output": output, "log": log, "in_logs": in_logs, "filter": filter}
    measuring = given | {"smoothing": smoothing, "seed": seed}
    study = Study(model, data, method, guess, measuring, sources, options)
    finished = write(study, Language(lang), earlier)
    for error in finished.failures:
        place = f"{error.place}: " if error.place else ""
        warn(f"the report is incomplete: {place}{error.cause}", remedy=error.remedy)
    return finished


@one_blas_thread()
def write(study: Study, say: Language, earlier: Sequence[SaddlepathWarning]) -> Report:
    """`earlier` are the warnings that reading the files gave."""
    _prepare(study)
    page = Page(say)
    page.warn(earlier)
    steps = list(_STEPS.items())
    if study.data is not None:
        steps.append(("Comparing with the data", evidence.evidence))
    if estimation.is_estimated(study):
        steps.append(("Estimating", estimation.estimation))
    if study.economy.is_for_paths and not study.method:
        # Such a model may have no saddle path, and its file asks for none.
        steps = steps[:3] + steps[6:]
    if study.economy.experiment_run:
        steps.append(("Running the experiment", dynamics.experiment))
    for number, (doing, section) in enumerate(steps, 1):
        # A line, not a bar: the solvers show bars of their own.
        if sys.stderr.isatty():
            print(f"[{number}/{len(steps)}] {doing}", file=sys.stderr)
        section(page, study)
    where = list(dict.fromkeys(f"“{title}”" for title, _ in page.failures.values()))
    html = page.render(
        title=printable(_title(study.model, say)),
        summary=_summary(study, say),
        incomplete=say("This report is incomplete: see {where}.", where=where) * bool(where),
        footer=_footer(study, say),
    )
    return Report(
        model=study.model,
        html=html,
        language=say.code,
        sections=[section.key for section in page.sections[1:] if section.blocks],
        warnings=page.warnings,
        failures=[error for _, error in page.failures.values()],
        _found=study.found,
    )


def _prepare(study: Study) -> None:
    """Bad input is refused here, before any long work."""
    given = study.measuring = {
        x: value for x, value in study.measuring.items() if value is not None
    }
    if study.method and study.method not in METHODS:
        raise InputError(
            f"there is no method '{study.method}'.", remedy=suggest(study.method, METHODS)
        )
    check_count(given["seed"], "--seed", 0, 2**63)
    filter_for(study.economy, given.get("filter"), given.get("smoothing"))
    if study.data is not None:
        study.model = calibrated_to(study.model, study.data)
        with quietly():
            matched_variables(study.data, study.economy)
    elif (output := given.get("output")) not in (None, *study.economy.reported):
        known = study.economy.reported
        raise InputError(
            f"{option_name('--output')}: there is no '{output}'.",
            remedy=suggest(str(output), known),
        )
    _ = study.model.data_means


def _title(model: Model, say: Language) -> str:
    """The titles of shipped models are in the catalogue. A user's own title stays as it is."""
    if say.code != "en" and model.name in examples.titles():
        return say(model.name)
    return model.name


def _summary(study: Study, say: Language) -> str:
    economy = study.economy
    units = {
        "annual": say("A period is a year."),
        "quarterly": say("A period is a quarter."),
        "monthly": say("A period is a month."),
    }
    sentences = [
        say("Variables: {names}.", names=variables(*economy.reported)) * bool(economy.reported),
        say("Shocks: {names}.", names=variables(*economy.shocks)) * bool(economy.shocks),
        units[economy.frequency] * ("frequency" in economy.places),
    ]
    return " ".join(x for x in sentences if x)


def _footer(study: Study, say: Language) -> str:
    places = [series.place for series in study.data.series] if study.data else []
    files = [study.economy.origin.file, *dict.fromkeys(x.file for x in places if x)]
    return say(
        "Made by saddlepath {version} from {files}.", version=version("saddlepath"), files=files
    )
