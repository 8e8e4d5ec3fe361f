"""`match`: the parameters θ, within bounds, that minimise Σ w (g(θ))².

A gap g is the model's moment less its target: as it is for a correlation, and otherwise as a
share of the target. The seed is the same at every θ, so that g is a function of θ alone.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from saddlepath.checks import check_kind
from saddlepath.data.dataset import read_data
from saddlepath.errors import InputError, suggest, warn
from saddlepath.estimation.matching.aim import Aim
from saddlepath.estimation.matching.result import Match
from saddlepath.estimation.matching.search import screening_size
from saddlepath.estimation.matching.standard_errors import standard_errors
from saddlepath.estimation.matching.targets import (
    Observed,
    check_keys,
    keyed,
    parts,
)
from saddlepath.estimation.matching.trials import Trials
from saddlepath.estimation.matching.verdict import Verdict, reach_verdict
from saddlepath.estimation.pairing import calibrated_to
from saddlepath.estimation.sweep.engine import check_engine, engine
from saddlepath.estimation.sweep.job import TIME_LIMIT, Job
from saddlepath.estimation.sweep.measure import Request
from saddlepath.estimation.sweep.parameters import changeable, finite, parameter_names
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import symbols
from saddlepath.interface import option, option_name, spelled
from saddlepath.model import Model
from saddlepath.model.shock_parameters import shock_parameters
from saddlepath.solvers.perturbation.expansion import in_levels

MAX_PARAMETERS = 20


def match(
    model: Model,
    vary: Mapping[str, Any],
    targets: Mapping[str, Any] | Collection[str] = (),
    *,
    data: Any = None,
    weights: Mapping[str, Any] | None = None,
    log: bool | Collection[str] = True,
    in_logs: Collection[str] | None = None,
    in_percent: Collection[str] | None = None,
    method: str | None = None,
    filter: str | None = None,
    smoothing: float | None = None,
    band: tuple[float, float] | None = None,
    output: str | None = None,
    length: int | None = None,
    replications: int | None = None,
    seed: int = 0,
    levels: bool | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    time_limit: float = TIME_LIMIT,
) -> Match:
    """Choose parameters within bounds, so that moments meet their targets.

    Parameters
    ----------
    model : Model
        From `load` or `Model.from_dict`.
    vary : dict
        Each parameter's bounds, as in `{"z.sigma": (0.001, 0.05)}`.
    targets : dict or list of str
        As in `{"std.y": 0.018}`. A moment with no value takes that of the data.
    data : path, DataFrame or Dataset, optional
        As for `read_data`.
    weights : dict, optional
        Each target's weight (1).
    log, in_logs, in_percent : optional
        As in `compare`.
    method, filter, smoothing, band, output, length, replications, seed, levels : optional
        As in `moments`.
    workers, scheduler, time_limit : optional
        As in `sweep`.

    Returns
    -------
    Match
        The `parameters`, the `fitted` moments, whether the targets are `met`, and the `model`
        with these parameters.

    Examples
    --------
    >>> import saddlepath as sp
    >>> model = sp.load("hansen")
    >>> fit = sp.match(model, {"z.sigma": (0.001, 0.05)}, {"std.y": 0.018})
    >>> fit.met, round(fit.parameters["z.sigma"], 3)
    (True, 0.007)
    """
    check_kind(model, Model, "match")
    bounds = _bounds(model, vary)
    check_engine(workers, scheduler)
    observed = None
    if data is not None:
        data = read_data(*data if isinstance(data, list | tuple) else [data])
        model = calibrated_to(model, data)
    request = Request(
        method=method,
        # Data have a trend, whatever a .mod file says.
        filter="hp" if data is not None and filter is None else filter,
        smoothing=smoothing,
        band=band,
        output=output or "",
        length=length,
        replications=replications,
        seed=seed,
        levels=levels,
    ).checked(model)
    given = keyed(targets, request.output, "--target")
    if data is not None and not (given and all(x is not None for x in given.values())):
        observed = Observed.of(data, model.economy, log)
        given = given or dict.fromkeys(observed.usual_targets(request.output, len(bounds)))
    if not given:
        example = spelled("--target std.y=0.018", 'targets={"std.y": 0.018}')
        raise InputError(
            "there is nothing to match.", remedy=f"Add, say, {example}, or {option('--data')}."
        )
    request = replace(request, lags=max(abs(parts(key)[2]) for key in given))
    job = Job.of(model, list(bounds), request, 0, time_limit)
    check_keys(given, job.layout)
    aim = Aim.of(model, request, given, weights or {}, observed, in_logs, in_percent)
    job = replace(job, request=replace(request, levels=aim.levels))
    with engine(job, workers, scheduler, screening_size(len(bounds))) as rows:
        trials = Trials(rows, job.layout, aim.targets, aim.weights, aim.unlogged)
        low, high = np.array([*bounds.values()]).T
        verdict = reach_verdict(trials, low, high, _own_values(model, list(bounds)))
        found = _result(model, bounds, aim, trials, verdict)
        # Holding one of several tied parameters would understate the errors of the others.
        free = [not found.unidentified and name not in found.at_bound for name in bounds]
        errors = standard_errors(
            trials, verdict.best.x, np.array([low, high]), np.array(free), aim.weights, aim.noise
        )
    found = replace(found, std_error=dict(zip(bounds, errors.tolist(), strict=True)))
    for message in found.warnings:
        warn(message)
    return found


def _bounds(model: Model, vary: Any) -> dict[str, tuple[float, float]]:
    if not (isinstance(vary, Mapping) and 0 < len(vary) <= MAX_PARAMETERS):
        raise InputError(
            f"give from 1 to {MAX_PARAMETERS} parameters their bounds, as in "
            f"{spelled('--vary NAME=0.5:0.9', 'vary=dict(NAME=(0.5, 0.9))')}.",
            remedy=suggest("", changeable(model)),
        )
    bounds = {}
    for name, given in zip(parameter_names(model, vary), vary.values(), strict=True):
        pair = given.split(":") if isinstance(given, str) else given
        ends = (
            [finite(end, f"{option_name('--vary')} {name}") for end in pair]
            if np.iterable(pair)
            else []
        )
        if not (len(ends) == 2 and 0 < ends[1] - ends[0] < math.inf):
            raise InputError(
                f"{option_name('--vary')} {name} takes a lower and then a higher bound, as in "
                f"{spelled('0.5:0.9', '(0.5, 0.9)')}, and not {given!r:.40}."
            )
        bounds[name] = ends[0], ends[1]
    return bounds


def _own_values(model: Model, names: Sequence[str]) -> np.ndarray:
    """NaN for what only a steady state would give."""
    known = dict(model.parameters)
    for name, body in shock_parameters(model.economy).items():
        if all(symbol.name in known for symbol in symbols(body)):
            known.setdefault(name, float(evaluate(body, known)))
    return np.array([known.get(name, math.nan) for name in names])


def _result(
    model: Model,
    bounds: Mapping[str, tuple[float, float]],
    aim: Aim,
    trials: Trials,
    verdict: Verdict,
) -> Match:
    x, layout = verdict.best.x, trials.layout
    row, chosen = trials.row(x), dict(zip(bounds, x.tolist(), strict=True))
    fitted, gaps = (
        dict(zip(aim.targets, values.tolist(), strict=True))
        for values in (trials.moments(x), trials.gaps(x))
    )
    misses = [aim.miss(key, fitted[key], row.in_logs) for key in verdict.unmet]
    model = model.with_parameters(**chosen)
    deviations = [
        name
        for name in layout.names("steady_state")
        if abs(row.numbers[layout.index[f"steady_state.{name}"]]) < 1e-10
        and not in_levels(model.economy, aim.levels or None)
    ]
    return Match(
        model=model,
        method=row.method,
        parameters=chosen,
        bounds=bounds,
        calibrated={n: float(row.numbers[layout.index[f"parameters.{n}"]]) for n in model.targets},
        targets=aim.targets,
        fitted=fitted,
        gaps=gaps,
        weights=aim.weights,
        unmet=verdict.unmet,
        at_bound=verdict.at_bound,
        unidentified=[name for name in bounds if name in (*verdict.idle, *verdict.tied)],
        alternatives=verdict.alternatives,
        evaluations=len(trials),
        notes=aim.notes(layout, row.in_logs),
        warnings=[*verdict.warnings(misses), *aim.doubts(row.in_logs, deviations), *row.warnings],
    )
