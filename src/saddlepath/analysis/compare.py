"""A model beside the data: both pass through one filter, and the same estimators.

The model is simulated many times, each sample as long as the data, and each series is cut to the
span that it has in the data. What is reported is the mean over samples, and the band that holds
the central 90% of them: where the data would fall, were the model true.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from saddlepath.analysis.choice import require_shocks, solution_for
from saddlepath.analysis.comparison import Comparison
from saddlepath.analysis.simulate import Simulation, simulate
from saddlepath.analysis.units import LOG
from saddlepath.errors import InputError, SolutionError, suggest, warn
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.model.expr import symbols, walk
from saddlepath.series.cycle import Cycle, cycle, logged_names
from saddlepath.series.dataset import Dataset, read_data
from saddlepath.series.facts import check_count
from saddlepath.series.reader.cells import shown
from saddlepath.solvers.solution import Solution


def compare(
    subject: Model | Solution,
    *sources: Any,
    output: str | None = None,
    log: bool | Collection[str] = True,
    in_logs: Collection[str] | None = None,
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
    """Matches series to the model's variables by name. The other options are those of `cycle`.

    in_logs       the variables that the model already writes in logs, if not as it seems to
    replications  how many samples to simulate, by `method`
    """
    check_count(replications, "--replications", 2, 20_000)
    if not isinstance(subject, Model | Solution):
        raise InputError("give a Model or a Solution. Get one from sp.load(…) or sp.solve(…).")
    data = read_data(*sources, **options)
    if isinstance(subject, Model):
        subject = calibrated_to(subject, data)
    economy = (subject if isinstance(subject, Model) else subject.model).economy
    variables = matched_variables(data, economy)
    if economy.frequency != data.frequency:
        warn(
            f"the frequencies differ: the model is {economy.frequency} and the data are "
            f"{data.frequency}, so their periods do not compare. Convert the data with "
            "--frequency, or calibrate the model to their period."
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
    samples, notes = _samples(solution, facts, variables, in_logs, replications, seed)
    samples[:, np.isnan(facts.observed)] = np.nan
    measured = facts.measurement.measure(facts.filter.apply(samples))
    return Comparison.of(solution, facts, measured, variables, seed, notes)


def calibrated_to(model: Model, data: Dataset) -> Model:
    """Targets with mean(…) take these data, unless they have been given others."""
    try:
        _ = model.data_means
    except InputError:
        return model.with_data(data)
    return model


def matched_variables(data: Dataset, economy: Economy) -> dict[str, str]:
    """The model's variable for each series that has one: the same name, or but for its case."""
    known = [*economy.reported, *economy.shocks]
    matched = {}
    for name in data.names:
        alike = [v for v in known if v.casefold() == name.casefold() and v not in data.names]
        if name in known or len(alike) == 1:
            matched[name] = name if name in known else alike[0]
    left = ", ".join(shown(name, 40) for name in [n for n in data.names if n not in matched][:8])
    if not matched:
        raise InputError(
            f"no series is named as a variable of the model. The data have {left}; the model has "
            f"{', '.join(known[:20])}. Name them, as in --series y=GDP,c=consumption."
        )
    # The shipped sets hold more than most models do; only their output would be missed.
    if left and not (data.shipped and "y" in matched):
        warn(f"the model has no variable for {left}. To compare one, name it with --series.")
    return matched


def written_in_logs(economy: Economy) -> set[str]:
    """Variables that stand alone inside exp(…), or that equal a log(…)."""
    relations = [*economy.equations, *(economy.problem.constraints if economy.problem else ())]
    pairs = [(r.left, r.right) for r in relations] + [(r.right, r.left) for r in relations]
    roots = [side for side, _ in pairs] + list(economy.defines.values())
    names = {n.args[0].name for n in walk(roots) if n.op == "exp" and n.args[0].op == "sym"}
    names |= {a.name for a, b in pairs if a.op == "sym" and b.op == "log"}
    names |= {name for name, define in economy.defines.items() if define.op == "log"}
    logged = (n.args[0] for n in walk(roots) if n.op == "log" and n.args[0].op == "sym")
    return names - {symbol.name for symbol in symbols(*logged)}


def _samples(
    solution: Solution,
    facts: Cycle,
    variables: Mapping[str, str],
    in_logs: Collection[str] | None,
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

    in_logs = [in_logs] if isinstance(in_logs, str) else in_logs
    for name in set(in_logs or ()) - set(variables.values()):
        raise InputError(
            f"--in-logs: '{name}' is not compared. {suggest(name, variables.values())}"
        )
    written = written_in_logs(solution.model.economy) if in_logs is None else set(in_logs)
    rows, taken = [], []
    for name, log in zip(facts.names, facts.logs, strict=True):
        variable = variables[name]
        as_log = log and variable not in written and run(False).units[variable] == LOG
        rows.append(run(not as_log)[variable])
        taken += [variable] * (log and not as_log)
        if not np.isfinite(rows[-1]).all():
            raise SolutionError(
                f"'{variable}' has no value in some simulated periods, as when paths end or turn "
                "negative. Leave it out with --series."
            )
    notes = [f"The model's {', '.join(taken)}: taken to be in logs already."] * bool(taken)
    if guessed := [variable for variable in taken if variable not in (in_logs or ())]:
        warn(
            f"the model seems to write {', '.join(guessed)} in logs, or as deviations, so they are "
            "set as they stand beside the logs of the data. Confirm that with --in-logs, or "
            "compare a rate or a balance with --level NAME."
        )
    return np.stack(rows, axis=1), notes
