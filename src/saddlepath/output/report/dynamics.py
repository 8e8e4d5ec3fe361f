"""The section on dynamics: responses, paths and moments, as far as the model has them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from saddlepath.data.filters import Filter
from saddlepath.data.moments import Moments
from saddlepath.errors import InputError
from saddlepath.output.figures import households, paths
from saddlepath.output.language import Language
from saddlepath.output.report.page import Digits, Page, variables
from saddlepath.output.report.solving import abridged, by_method
from saddlepath.output.report.study import Study
from saddlepath.results import Table
from saddlepath.simulation.channels import channels
from saddlepath.simulation.irf import irf
from saddlepath.simulation.jacobians import mpc
from saddlepath.simulation.model_moments import ModelMoments
from saddlepath.simulation.moments import moments
from saddlepath.simulation.path import path
from saddlepath.simulation.simulate import simulate
from saddlepath.simulation.units import LOG
from saddlepath.solvers.dynamics.base import ends

_PANELS, _SHOCKS, _WIDEST, _LONGEST = 9, 4, 8, 40
_TRANSITION = 200


def dynamics(page: Page, study: Study) -> None:
    parts = []
    page.begin("dynamics", page.say("Dynamics"))
    with page.part():
        if ends(study.economy):
            parts = [_profiles]
        elif not study.risky:
            parts = [_transition]
        elif any(study.economy.shocks[z].idiosyncratic for z in study.moving.dynamics.shocks):
            parts = [_sample]
        else:
            page.prose(by_method(study.moving.method, page.say))
            parts = [_responses, _sample, _moments]
            if study.economy.aggregate_shocks:
                parts[1:1] = [_households]
    for show in parts:
        with page.part():
            show(page, study)


def experiment(page: Page, study: Study) -> None:
    """A .mod file's own experiment."""
    say = page.say
    page.begin("experiment", say("The experiment"))
    with page.part():
        study.found["path"] = found = path(study.model)
        first = {name: levels[:_PANELS] for name, levels in found.path.items()}
        head = replace(found, periods=found.periods[:_PANELS], path=first, binding={})
        study.found["experiment"] = head
        names = [name for name in found.shown if np.ptp(found[name]) > 1e-12] or found.shown
        caption = say("The path in the file's own experiment, in levels.")
        caption += " " + abridged(_PANELS, len(names), say)
        page.figure(paths.transition(found, say, names[:_PANELS]), caption, small=True)
        dates = sorted({min(t, len(found.periods)) for t in (1, 2, 5, 10, 20, 100_000)})
        rows = [[x, *(found[x][t - 1] for t in dates)] for x in names[:_LONGEST]]
        note = abridged(_LONGEST, len(names), say)
        page.table(Table(say("Levels in some periods."), ["", *map(str, dates)], rows, note, ".5g"))


def _responses(page: Page, study: Study) -> None:
    say, found = page.say, irf(study.moving)
    shocks = paths.moving_shocks(found)
    drawn = shocks[:_SHOCKS]
    names = [name for name in found.shown if name not in found.shocks or name in drawn]
    caption = [say("Responses to a shock of one standard deviation.")]
    caption.append(abridged(_PANELS, len(names), say))
    if len(shocks) > _SHOCKS:
        caption.append(
            say(
                "Only the first {shown} of {total} shocks are shown.",
                shown=_SHOCKS,
                total=len(shocks),
            )
        )
    page.figure(paths.responses(found, say, names[:_PANELS], drawn), " ".join(caption), small=True)
    page.notes(note for note in found.notes if note not in found.solution.dynamics.notes)


def _households(page: Page, study: Study) -> None:
    say, solution = page.say, study.moving
    try:
        spending = mpc(solution)
    except InputError:
        return
    found = channels(solution, variables=spending.consumption)
    caption = say("The response of mean consumption, split by the price that causes it.")
    page.figure(households.channels(found, say)[:_SHOCKS], caption)
    caption = say("How much of a small gift households consume, at constant prices.")
    page.figure(households.propensities(spending, say), caption)


def _sample(page: Page, study: Study) -> None:
    say, solution = page.say, study.moving
    own = solution.population is not None and not study.economy.aggregate_shocks
    found = simulate(solution, seed=study.measuring.get("seed", 0), levels=own or None)
    names = [x for x in found.shown if np.ptp(found[x]) > 1e-12]
    caption = say("One household's simulated life.") if own else say("One simulated history.")
    caption += " " + abridged(_PANELS, len(names), say)
    if names:
        page.figure(paths.simulated(found, say, names[:_PANELS]), caption, small=True)


def filter_name(chosen: Filter, say: Language) -> str:
    return {
        "hp": say("HP filter, λ = {smoothing:g}", smoothing=chosen.smoothing),
        "bk": say("Baxter-King filter"),
        "hamilton": say("Hamilton filter"),
        "diff": say("first differences"),
        "none": say("no filter"),
    }[chosen.kind]


def moment_heads(percent: bool, output: str, say: Language) -> tuple[list[str], dict[str, int]]:
    """The columns of `moment_rows`, and the headings above them."""
    heads = ["%" if percent else say("level"), say("relative"), "t − 1", "t − 1", "t", "t + 1"]
    spans = {say("S.d."): 2, say("Autocorr."): 1, say("Correlation with {name}", name=output): 3}
    return heads, spans


def moment_rows(found: Moments, percent: bool) -> np.ndarray:
    """With one lead and one lag, however many there are."""
    middle = 3 + len(found.shifts) // 2
    return found.matrix(percent)[:, [0, 1, 2, middle - 1, middle, middle + 1]]


def _moments(page: Page, study: Study) -> None:
    say, given = page.say, study.measuring
    options = {x: given[x] for x in ("filter", "smoothing", "seed") if x in given}
    if given.get("output") in study.economy.reported:
        options["output"] = given["output"]
    study.found["moments"] = found = moments(study.moving, **options)
    assert isinstance(found, ModelMoments)
    output, matrix = found.population.output, moment_rows(found.population, found.percent)
    heads, spans = moment_heads(found.percent, output, say)
    size = ".3f" if found.percent else ".4g"
    rows = [
        [name, Digits(say.number(row[0], size)), *row[1:]]
        for name in found.shown[:_LONGEST]
        for row in [matrix[found.names.index(name)].tolist()]
    ]
    notes = [
        say(
            "The correlation at t + 1 is that of the variable at t + 1 with {name} at t.",
            name=variables(output),
        )
    ]
    if found.percent and (levels := [x for x in found.shown if found.units[x] != LOG]):
        notes.append(
            say("For {names}, the s.d. is 100 times that of the level.", names=variables(*levels))
        )
    notes.append(abridged(_LONGEST, len(found.shown), say))
    title = say("The model's long-run moments ({filter}).", filter=filter_name(found.filter, say))
    page.table(Table(title, ["", *heads], rows, " ".join(notes), ".2f"), groups={"": 1} | spans)
    page.notes(note for note in found.notes if note not in found.solution.dynamics.notes)
    if found.shares is not None:
        _shares(page, found, found.shares)


def _shares(page: Page, found: ModelMoments, shares: np.ndarray) -> None:
    say, names = page.say, found.shown[:_LONGEST]
    weights = np.nan_to_num(shares[[found.names.index(x) for x in names]])
    moving = np.flatnonzero(weights.any(axis=0))
    if len(moving) < 2:
        return
    kept = np.sort(moving[np.argsort(-weights.sum(axis=0)[moving], kind="stable")[:_WIDEST]])
    rows = [[x, *(100 * shares[found.names.index(x), kept]).tolist()] for x in names]
    note = say("Only the {shown} shocks that matter most are shown.", shown=_WIDEST)
    heads = ["", *(found.shocks[i] for i in kept)]
    title = say("Each shock's share of each variance, in percent.")
    page.table(Table(title, heads, rows, note * (len(moving) > _WIDEST), ".1f"))


def _origin(start: dict[str, float], say: Language) -> Sequence[str]:
    return [f"{name} = {say.number(level)}" for name, level in start.items()]


def _profiles(page: Page, study: Study) -> None:
    say, solution = page.say, study.main
    assert solution.tabulation is not None
    period = solution.tabulation.untimed
    start = {x: float(period.axes[x][len(period.axes[x]) // 2]) for x in period.states}
    # The members of a population start as its entrants do.
    start = {} if study.economy.population else start
    found: Any = moments(solution, start=start, seed=study.measuring.get("seed", 0))
    caption = say("Averages over many simulated lives, period by period.")
    caption = caption if solution.shocks else say("The best plan, period by period.")
    if start:
        caption += " " + say("The start is {start}.", start=_origin(start, say))
    page.figure(paths.profiles(found, say)[:_PANELS], caption, small=True)


def _transition(page: Page, study: Study) -> None:
    """From the lowest stock that has a plan, or from a tenth below the steady state."""
    say, solution = page.say, study.main
    start: dict[str, float] = {}
    if steady := solution.expansion_point:
        lagged = [x for x in solution.states if x in study.economy.reported]
        start = {x: 0.9 * steady[x] or 0.01 for x in lagged[:1]}
    elif tables := solution.economy_wide:
        first = np.argwhere(np.isfinite(next(iter(tables.policy.values()))))[0]
        nodes = dict(zip(tables.axes, first, strict=True))
        start = {x: float(tables.axes[x][nodes[x]]) for x in tables.stocks}
    if not start:
        return
    long = simulate(solution, start=start, periods=_TRANSITION, levels=True).levels[0]
    gaps = abs(long - long[:, -1:])
    apart = np.flatnonzero((gaps > 0.005 * gaps.max(axis=1, keepdims=True) + 1e-12).any(axis=0))
    periods = int(np.clip(1.2 * apart.max(initial=0), 8, _TRANSITION))
    found = simulate(solution, start=start, periods=periods, levels=True)
    names = [name for name in found.shown if name not in solution.shocks]
    caption = say("The path from {start}.", start=_origin(start, say))
    caption += " " + abridged(_PANELS, len(names), say)
    page.figure(paths.simulated(found, say, names[:_PANELS]), caption, small=True)
