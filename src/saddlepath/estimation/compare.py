"""A model beside the data: both pass through one filter, and the same estimators.

The model is simulated many times, each sample as long as the data, and each series is cut to the
span that it has in the data. What is reported is the mean over samples (of VAR responses, the
median), and the band that holds the central 90% of them: where the data would fall, were the
model true.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from saddlepath.checks import check_count
from saddlepath.data.cycle import cycle, logged_names
from saddlepath.data.cycle_tables import Cycle
from saddlepath.data.dataset import Dataset, read_data
from saddlepath.data.facts import Facts, central_band
from saddlepath.data.periods import frequency_name
from saddlepath.errors import SolutionError, warn
from saddlepath.estimation.comparison import Comparison
from saddlepath.estimation.pairing import (
    calibrated_to,
    doubt_about_logs,
    doubt_about_percent,
    matched_variables,
    stated_names,
    written_in_logs,
    written_in_percent,
)
from saddlepath.interface import option
from saddlepath.model import Model
from saddlepath.simulation.simulate import Simulation, simulate
from saddlepath.simulation.solution_choice import model_of, require_shocks, solution_for
from saddlepath.simulation.units import LOG
from saddlepath.solvers.solution import Solution
from saddlepath.text import Text


def compare(
    subject: Model | Solution,
    *sources: Any,
    output: str | None = None,
    log: bool | Collection[str] = True,
    in_logs: Collection[str] | None = None,
    in_percent: Collection[str] | None = None,
    filter: str | None = None,
    smoothing: float | None = None,
    band: tuple[float, float] | None = None,
    lags: int = 1,
    var_lags: int | None = None,
    periods: int = 20,
    replications: int = 500,
    seed: int = 0,
    method: str | None = None,
    **options: Any,
) -> Comparison:
    """Compare a model with data, through the same filter, moments, VAR and spectrum.

    Series are matched to the model's variables by name.

    Parameters
    ----------
    subject : Model or Solution
        A solution is used as it is. A model is solved first.
    *sources, **options
        The data and how to read them, as for `read_data`.
    output : str, optional
        The series that the others are compared with. By default y or Y, or else the first.
    log : bool or list of str
        Whether to take logs of the data, or the series to take them of.
    in_logs : list of str, optional
        The variables that the model already writes in logs. By default this is judged from the
        model.
    in_percent : list of str, optional
        The variables that the model writes in percent. They are divided by 100.
    filter : str, optional
        "hp" (the default), "bk", "hamilton", "diff" or "none".
    smoothing : float, optional
        The HP filter's λ. By default 100, 1600 or 129600, by the frequency.
    band : (float, float), optional
        The shortest and the longest cycle that "bk" keeps, in periods.
    lags : int
        How many leads and lags to correlate with output.
    var_lags : int, optional
        The order of the VARs (2).
    periods : int
        How long the VAR responses run.
    replications : int
        How many samples to simulate. Each is as long as the data.
    seed : int
        The same seed gives the same random draws.
    method : str, optional
        How to solve a model, as in `solve`. By default `linear`, where a linear rule can
        describe the model.

    Returns
    -------
    Comparison
        The facts of the `data` and of the `model`, and the `lower` and `upper` ends of the
        model's band.

    Examples
    --------
    >>> import saddlepath as sp
    >>> both = sp.compare(sp.load("hansen"), "us", series="y,c", replications=10)
    >>> list(both.names)
    ['y', 'c']
    """
    check_count(replications, "--replications", 2, 20_000)
    economy = model_of(subject, method).economy
    data = read_data(*sources, **options)
    if isinstance(subject, Model):
        subject = calibrated_to(subject, data)
    variables = matched_variables(data, economy)
    if economy.frequency != data.frequency:
        warn(
            Text(
                "the frequencies differ: the model is {frequency} and the data are {frequency2}, "
                "so their periods do not compare.",
                frequency=frequency_name(economy.frequency),
                frequency2=frequency_name(data.frequency),
            ),
            remedy=Text(
                "Convert the data with {frequency_option}, or calibrate the model to their period.",
                frequency_option=option("--frequency"),
            ),
        )
    facts = cycle(
        Dataset([series for series in data.series if series.name in variables]),
        output=output,
        log=logged_names(data, log) & variables.keys(),
        filter=filter,
        smoothing=smoothing,
        band=band,
        lags=lags,
        var_lags=var_lags,
        periods=periods,
        seed=seed,
    )
    solution = solution_for(subject, method, levels=False)
    require_shocks(solution, "cycles to compare")
    names = [variables[name] for name in facts.names]
    in_logs = stated_names(in_logs, names, "--in-logs", "'{}' is not compared.")
    in_percent = stated_names(in_percent, names, "--in-percent", "'{}' is not compared.")
    written = written_in_percent(economy)
    samples, notes = _samples(solution, facts, variables, in_logs, written, replications, seed)
    samples[:, np.isnan(facts.observed)] = np.nan
    cycles = facts.filter.apply(samples)
    percent = _seem_in_percent(cycles, facts, names, written) if in_percent is None else in_percent
    if percent:
        cycles[:, [name in percent for name in names]] /= 100
        listed = ", ".join(name for name in names if name in percent)
        notes.append(Text("The model's {names}: in percent, and divided by 100.", names=listed))
    measured = facts.measurement.measure(cycles)
    return Comparison(solution, facts, *_summary(measured), variables, replications, seed, notes)


def _seem_in_percent(
    cycles: np.ndarray, facts: Cycle, names: Sequence[str], written: Collection[str]
) -> set[str]:
    """The variables that stand beside logs of the data, and are 100 times as large.

    A linear model with shocks of size 1 shows that only by its size: cycles of over 15%, and over
    ten times the data's. Series in levels may have any unit, so they only get a warning.
    """
    spreads = np.nanstd(cycles, axis=(0, 2))
    with np.errstate(all="ignore"):
        ratios = spreads / facts.moments.std
    logs = np.array(facts.logs)
    percent = logs & np.isin(names, list(written))
    rest = logs & ~percent & (spreads > 0)
    if rest.any() and np.median(ratios[rest]) > 10 and spreads[rest].max() > 0.15:
        percent |= logs
    if guessed := {name for name, chosen in zip(names, percent, strict=True) if chosen}:
        warn(doubt_about_percent(guessed))
    for name, ratio, chosen in zip(names, ratios.tolist(), percent, strict=True):
        if not chosen and 30 < ratio < 300:
            warn(
                Text(
                    "the model's {name} varies {ratio:.0f} times as much as the data. In percent, "
                    "it would be 100 times a fraction.",
                    name=name,
                    ratio=ratio,
                ),
                remedy=Text("If it is in percent, add {option}.", option=option("--in-percent")),
            )
    return guessed


def _summary(samples: Facts) -> tuple[Facts, Facts, Facts]:
    """The centre and the ends of the band. A few unstable VARs would swamp a mean response."""
    mean = samples.across(lambda a: a.mean(axis=0))
    lower = samples.across(lambda a: central_band(a)[0])
    upper = samples.across(lambda a: central_band(a)[1])
    return replace(mean, var_irf=np.median(samples.var_irf, axis=0)), lower, upper


def _samples(
    solution: Solution,
    facts: Cycle,
    variables: Mapping[str, str],
    in_logs: Collection[str] | None,
    percent_logs: Collection[str],
    replications: int,
    seed: int,
) -> tuple[np.ndarray, list[str]]:
    """(replications, series, time), in logs where the data are; and notes on the units."""
    runs: dict[bool, Simulation] = {}

    def run(levels: bool) -> Simulation:
        if levels not in runs:
            runs[levels] = simulate(
                solution,
                periods=len(facts.periods),
                replications=replications,
                seed=seed,
                levels=levels,
            )
        return runs[levels]

    written = (
        {*written_in_logs(solution.model.economy), *percent_logs} if in_logs is None else in_logs
    )
    rows, taken = [], []
    for name, log in zip(facts.names, facts.logs, strict=True):
        variable = variables[name]
        as_log = log and variable not in written and run(False).units[variable] == LOG
        rows.append(run(not as_log)[variable])
        taken += [variable] * (log and not as_log)
        if not np.isfinite(rows[-1]).all():
            raise SolutionError(
                Text(
                    "'{variable}' has no value in some simulated periods, as when paths end or "
                    "turn negative.",
                    variable=variable,
                ),
                remedy=Text("Leave it out with {series_option}.", series_option=option("--series")),
            )
    notes: list[str] = [
        Text("The model's {names}: taken to be in logs already.", names=", ".join(taken))
    ] * bool(taken)
    if guessed := [variable for variable in taken if variable not in (in_logs or ())]:
        warn(doubt_about_logs(guessed, Text("compare")))
    return np.stack(rows, axis=1), notes
