"""The section on estimation: the parameters, the shocks in history, and a forecast."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from saddlepath.data.dataset import Dataset, read_data
from saddlepath.errors import InputError, quietly, warn
from saddlepath.estimation.likelihood.estimate import estimate
from saddlepath.estimation.likelihood.history import forecast, smooth
from saddlepath.estimation.likelihood.observations import has_data_file
from saddlepath.estimation.likelihood.result import Estimate
from saddlepath.estimation.pairing import matched_variables
from saddlepath.model import Model
from saddlepath.output.figures import estimates
from saddlepath.output.report.page import Page
from saddlepath.output.report.study import Study
from saddlepath.results import Table

_PANELS = 6


def is_estimated(study: Study) -> bool:
    """A .mod file is compared with data that are given, and estimated only on its own."""
    if study.model.draws:
        return True
    if study.economy.origin.dialect == "dynare":
        return not study.sources and has_data_file(study.model)
    return bool(study.sources and study.economy.estimation.observables)


def compared_data(
    model: Model, sources: Sequence[Any], reading: Mapping[str, Any]
) -> Dataset | None:
    """The data for the comparison. There are none if they serve only for estimation."""
    if not (observed := model.economy.estimation.observables):
        return read_data(*sources, **reading) if sources else None
    with suppress(InputError), quietly():
        if (
            matched_variables(data := read_data(*sources, **reading), model.economy).keys()
            - observed
        ):
            return data
    return None


def estimation(page: Page, study: Study) -> None:
    say, model = page.say, study.model
    page.begin("estimation", say("Estimation"))
    with page.part():
        sources, reading, found = study.sources, study.reading, None
        if model.draws:
            found = Estimate._restored(model, model.draws.stored)
        elif model.economy.estimation.estimated or not sources:
            found = estimate(model, *sources, **reading)
        if found:
            _parameters(page, found, saved=model.draws is not None)
            study.found["estimate"], model, sources, reading = found, found.model, (), {}
        history = smooth(model, *sources, **reading)
        names = [*history.observed][:_PANELS]
        page.figure(
            estimates.decomposition(history, say, names),
            say("Each series' deviation from its mean, split among the shocks that caused it."),
        )
        ahead = forecast(model, *sources, **reading)
        page.figure(estimates.fans(ahead, say, names), say("Forecasts from the end of the data."))
        page.notes(ahead.notes)


def _parameters(page: Page, found: Estimate, saved: bool) -> None:
    say, priors, periods = page.say, found.priors, found.data.periods
    for message in found.warnings if saved else ():
        warn(message)
    bayesian, laplace = any(priors.values()), found.log_marginal_density["laplace"]
    page.prose(
        say(
            "The data run from {first} to {last}.",
            first=say.period(periods[0]),
            last=say.period(periods[-1]),
        ),
        say("The log likelihood is {value:.2f}.", value=found.log_likelihood),
        say("By Laplace's approximation, the log marginal density is {value:.2f}.", value=laplace)
        * math.isfinite(laplace),
        say("The sections above use the values in the file, and this one uses the estimates.")
        * (not saved),
    )
    heads = ["", *[say("prior mean"), say("prior s.d.")] * bayesian]
    heads += [say("mode") if bayesian else say("estimate"), say("std. error")]
    heads += [say("mean"), "5%", "95%", "R-hat"] * bool(found.draws)
    rows = []
    for name, prior in priors.items():
        row: list[object] = [name, *([prior.mean, prior.sd] if prior else [None, None]) * bayesian]
        row += [found.mode[name], found.std_error[name]]
        if summary := found.posterior.get(name):
            ends = summary["quantiles"]
            row += [summary["mean"], ends["0.05"], ends["0.95"], summary["rhat"]]
        rows.append(row)
    page.table(Table(say("The estimated parameters."), heads, rows, "", ".4g"))
    caption = say("What the data say about each parameter.")
    page.figure(estimates.posteriors(found, say), caption, small=True)
