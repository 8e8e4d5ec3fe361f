"""The last section: the model against the data."""

from __future__ import annotations

import numpy as np

from saddlepath.data import published
from saddlepath.data.facts import COVERAGE
from saddlepath.estimation.compare import compare
from saddlepath.estimation.comparison import Comparison
from saddlepath.output.figures import cycles
from saddlepath.output.report.dynamics import filter_name, moment_heads, moment_rows
from saddlepath.output.report.page import Faint, Page, variables
from saddlepath.output.report.solving import abridged
from saddlepath.output.report.study import Study
from saddlepath.results import Table

_PANELS, _TRENDS = 6, 3
# A sample this long has correlations at four leads and lags.
_AMPLE = 40


def evidence(page: Page, study: Study) -> None:
    assert study.data is not None
    page.begin("data", page.say("The model against the data"))
    with page.part():
        lags = 4 if min(len(series.values) for series in study.data.series) >= _AMPLE else 1
        periods = 10 if study.data.frequency == "annual" else 20
        found = compare(study.moving, study.data, lags=lags, periods=periods, **study.measuring)
        study.found["comparison"] = found
        _moments(page, found)
        _figures(page, found)
        _published(page, found)


def _moments(page: Page, found: Comparison) -> None:
    say, data = page.say, found.data
    page.prose(
        say(
            "The data run from {first} to {last}.",
            first=say.period(data.periods[0]),
            last=say.period(data.periods[-1]),
        ),
        say("The model gives {count} samples of the same length.", count=found.replications),
        say("All are treated alike ({filter}).", filter=filter_name(data.filter, say)),
        _verdict(found, page),
    )
    sides = (data, found.model, found.lower, found.upper)
    seen, mean, low, high = (moment_rows(side.moments, data.percent) for side in sides)
    form, rows = ".2f" if data.percent else ".3g", []
    for i, name in enumerate(found.names):
        ends = zip(low[i], high[i], strict=True)
        spans = [Faint(say("{a:{form}} to {b:{form}}", a=a, b=b, form=form)) for a, b in ends]
        rows += [
            [name, say("data"), *seen[i].tolist()],
            ["", say("model"), *mean[i].tolist()],
            ["", say("band"), *spans],
        ]
    heads, groups = moment_heads(data.percent, data.output, say)
    notes = [say("The band holds {share:.0%} of the model's samples.", share=COVERAGE)]
    if data.percent and (
        levels := [x for x, log in zip(data.names, data.logs, strict=True) if not log]
    ):
        notes.append(
            say("For {names}, the s.d. is 100 times that of the level.", names=variables(*levels))
        )
    for series in (s for s in data.data.series if len(s.values) < len(data.periods)):
        first, last = (say.period(series.period(i)) for i in (0, len(series.values) - 1))
        notes.append(
            say(
                "{name} runs only from {first} to {last}.", name=series.name, first=first, last=last
            )
        )
    title = say("Business-cycle moments, in the data and in the model.")
    page.table(Table(title, ["", "", *heads], rows, " ".join(notes), form), groups={"": 2} | groups)
    page.notes(found.notes)


def _verdict(found: Comparison, page: Page) -> str:
    output = found.data.output
    row = found.names.index(output)
    ratio = found.model.moments.std[row] / found.data.moments.std[row]
    sentence = page.say(
        "The model's {name} has {ratio:.0%} of the standard deviation in the data.",
        name=variables(output),
        ratio=ratio,
    )
    return sentence if np.isfinite(ratio) else ""


def _figures(page: Page, found: Comparison) -> None:
    say, output = page.say, found.data.output
    names = [output, *(name for name in found.names if name != output)]

    def caption(text: str, most: int = _PANELS) -> str:
        return f"{text} {abridged(most, len(names), say)}"

    text = say("Each series with its trend, and the cycle that is left.")
    page.figure(cycles.trends(found.data, say, names[:_TRENDS]), caption(text, _TRENDS))
    text = say(
        "Correlations with {name}. A series that peaks on the right follows it.",
        name=variables(output),
    )
    page.figure(cycles.correlations(found, say, names[:_PANELS]), caption(text), small=True)
    text = say(
        "Responses to one standard deviation of {name}, from the same VAR({lags}) on both.",
        name=variables(output),
        lags=found.data.measurement.var_lags,
    )
    page.figure(cycles.var_responses(found, say, names[:_PANELS]), caption(text), small=True)
    text = say(
        "How the variance is spread over frequencies. A cycle of frequency ω lasts 2π/ω periods."
    )
    page.figure(cycles.spectra(found, say, names[:_PANELS]), caption(text), small=True)


def _published(page: Page, found: Comparison) -> None:
    say = page.say
    for table in published.tables_for(found.data.data):
        rows = [[say(name), *numbers] for name, *numbers in table.rows]
        heads = ["", "%", say("relative"), "t − 1", "t", "t + 1"]
        groups = {"": 1, say("S.d."): 2, say("Correlation with output"): 3}
        note = " ".join(map(say, table.note.strip().splitlines()))
        page.table(Table(say(table.title) + ".", heads, rows, note, ".2f"), groups=groups)
