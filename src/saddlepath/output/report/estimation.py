"""The section on estimation: the parameters, the shocks in history, and a forecast."""

from __future__ import annotations

import math

from saddlepath.errors import warn
from saddlepath.estimation.likelihood.history import forecast, smooth
from saddlepath.estimation.likelihood.result import Estimate
from saddlepath.output.figures import estimates
from saddlepath.output.report.page import Page
from saddlepath.output.report.study import Study
from saddlepath.results import Table

_PANELS = 6


def estimation(page: Page, study: Study) -> None:
    say = page.say
    page.begin("estimation", say("Estimation"))
    with page.part():
        model = study.model
        if found := study.estimate():
            study.found["estimate"], model = found, found.model
            _parameters(page, found, saved=study.model.draws is not None)
        sources = () if found else study.sources
        history = smooth(model, *sources, **({} if found else study.reading))
        names = [*history.observed][:_PANELS]
        page.figure(
            estimates.decomposition(history, say, names),
            say("Each series' deviation from its mean, split among the shocks that caused it."),
        )
        ahead = forecast(model, *sources, **({} if found else study.reading))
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
