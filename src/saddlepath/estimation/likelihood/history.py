"""`smooth` and `forecast`: what the data say about the past, and about the future."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from saddlepath.checks import check_count
from saddlepath.data.facts import COVERAGE
from saddlepath.estimation.likelihood.agreement import check_agreement
from saddlepath.estimation.likelihood.history_results import INITIAL, Forecast, History
from saddlepath.estimation.likelihood.measurement import Measurement
from saddlepath.estimation.likelihood.observations import Observations, observed_model
from saddlepath.expressions.graph import sym
from saddlepath.model import Model
from saddlepath.numerics.roots import boundary
from saddlepath.simulation.posterior import over_draws
from saddlepath.text import Text

_MAX_PERIODS = 1000


class _Readout:
    """Each variable, shock and observable, as its mean plus a row times the state."""

    def __init__(self, model: Model, data: Observations, periods: int, variables_first: bool):
        self.measurement = measurement = Measurement(model)
        self.system, G = measurement.system_with_variables()
        dynamics, sample = measurement.dynamics, len(data.values)
        dynare, logs = model.economy.origin.dialect == "dynare", dynamics.in_logs(None)
        levels = np.array([dynamics.steady_state[name] for name in dynamics.names])
        own = np.zeros((periods, 1)) + np.log(levels, where=logs, out=levels)
        observed = np.zeros((periods, 1)) + measurement.means(periods, sample)
        self.deviations = data.values - observed[:sample]
        self.means, self.rows = (
            np.hstack([own, observed + data.removed]),
            np.vstack([G, self.system.Z]),
        )
        self.errors = np.concatenate([np.zeros(len(G)), self.system.H])
        self.logged = np.concatenate([logs, [not dynamics.levels] * len(self.system.Z)])
        self.index = {name: i for i, name in enumerate(dynamics.names)}
        self.observables = []
        for i, (name, series) in enumerate(measurement.setup.observables.items(), len(G)):
            if name in self.index and not dynare and series.value is not sym(name):
                if variables_first:
                    name = f"{name} (observed)"
                else:
                    self.index[f"{name} (variable)"] = self.index[name]
            self.index[name] = i
            self.observables.append(name)

    def by_name(self, values: np.ndarray, levels: bool = True) -> dict[str, np.ndarray]:
        """From an array with a column for each row."""
        return {
            name: np.exp(values[:, i]) if levels and self.logged[i] else values[:, i]
            for name, i in self.index.items()
        }

    def labelled(self, data: Observations) -> dict[str, np.ndarray]:
        values = data.values + data.removed
        values = values if self.measurement.dynamics.levels else np.exp(values)
        return dict(zip(self.observables, values.T, strict=True))

    def notes(self, model: Model) -> list[str]:
        start, notes = self.system.start, list(self.measurement.dynamics.notes)
        if model.draws:
            where = Text("the posterior mean") if model.draws.sampled else Text("the mode")
        elif self.measurement.setup.options.get("command") == "estimation":
            where = Text("the starting values for estimation")
        else:
            where = Text("the model's own values")
        notes.append(Text("Parameters are at {where}.", where=where))
        if start.unit_roots > start.diffuse.shape[1]:
            notes.append(
                Text(
                    "The data do not show the level of a unit root. It starts at the steady state."
                )
            )
        return notes


def smooth(model: Model, *sources: Any, **options: Any) -> History:
    """The most likely history of the variables and shocks, given all the data.

    Parameters
    ----------
    model, *sources, **options
        As for `likelihood`. Use an estimate's `model` for the estimated parameters.

    Returns
    -------
    History
        `series` in levels, `innovations` in the shocks' own units, and for each series the
        `decomposition` of its deviation from the steady state, by shock and "initial".

    Examples
    --------
    >>> import saddlepath as sp
    >>> history = sp.smooth(sp.load("brazil_estimated"), "brazil_growth")
    >>> list(history.decomposition["y"])
    ['z', 'g', 'initial']
    """
    model, data = observed_model(model, sources, options, "smooth")
    readout = _Readout(model, data, len(data.values), variables_first=True)
    check_agreement(readout.measurement, data)
    system, shocks = readout.system, readout.measurement.dynamics.shocks
    first, standard = system.smoothed(readout.deviations)
    # Correlated innovations are each given their own effect, and not Cholesky's.
    names, space, count = readout.measurement.dynamics.names, readout.measurement.space, len(shocks)
    factor = space.G[[names.index(name) for name in shocks]] @ space.B
    innovations = standard[:, :count] @ factor.T
    impacts = (system.B[:, :count] @ np.linalg.pinv(factor)).T
    # The parts of the state: one for each shock, and then that of the first state.
    parts = np.zeros((len(standard), count + 1, len(first)))
    parts[:, :count] = innovations[:, :, None] * impacts
    parts[0, count] = first - system.B @ standard[0]
    for t in range(1, len(parts)):
        parts[t] += parts[t - 1] @ system.T.T
    effects = np.moveaxis(parts @ readout.rows.T, 1, 0)
    each = [readout.by_name(effect, levels=False) for effect in effects]
    sources = (*shocks, INITIAL if INITIAL not in shocks else f"({INITIAL})")
    return History(
        model=model,
        periods=data.periods,
        observed=readout.labelled(data),
        notes=readout.notes(model),
        series=readout.by_name(readout.means + effects.sum(axis=0)),
        innovations=dict(zip(shocks, innovations.T, strict=True)),
        decomposition={
            name: {source: part[name] for source, part in zip(sources, each, strict=True)}
            for name in readout.index
        },
    )


class _Prediction(NamedTuple):
    # Shaped (periods, rows).
    mean: np.ndarray
    sd: np.ndarray


def _predicted(readout: _Readout, periods: int) -> _Prediction:
    system, rows = readout.system, readout.rows
    (state, P), means, variances = system.next_state(readout.deviations), [], []
    for _ in range(periods):
        means.append(rows @ state)
        variances.append(((rows @ P) * rows).sum(axis=1) + readout.errors)
        state, P = system.T @ state, system.T @ P @ system.T.T + system.B @ system.B.T
    return _Prediction(readout.means[-periods:] + means, np.sqrt(np.maximum(variances, 0.0)))


def _quantile(predictions: Sequence[_Prediction], share: float) -> np.ndarray:
    """Of the mixture of normal distributions."""
    from scipy.special import ndtr, ndtri

    means, sds = np.moveaxis(np.array(predictions), 1, 0)
    each = means + ndtri(share) * sds
    with np.errstate(all="ignore"):
        return boundary(
            lambda x: ndtr((x[:, None] - means) / (sds + 1e-300)).mean(axis=1) < share,
            each.min(axis=0),
            each.max(axis=0),
            precision=1e-5,
        )[0]


def forecast(model: Model, *sources: Any, periods: int = 8, **options: Any) -> Forecast:
    """Forecasts of the observables and the variables, from the end of the data.

    Parameters
    ----------
    model, *sources, **options
        As for `likelihood`. With an estimate's `model`, the bands also cover the uncertainty of
        the parameters.
    periods : int
        How many. Item 0 is the period after the data.

    Returns
    -------
    Forecast
        `forecast`, and the `lower` and `upper` ends of a band that holds 90%, each by name.

    Examples
    --------
    >>> import saddlepath as sp
    >>> sp.forecast(sp.load("brazil_estimated"), "brazil_growth", periods=3).periods
    ['2018', '2019', '2020']
    """
    check_count(periods, "--periods", 1, _MAX_PERIODS)
    model, data = observed_model(model, sources, options, "forecast")

    def readout_of(model: Model) -> _Readout:
        return _Readout(model, data, len(data.values) + periods, variables_first=False)

    readout = readout_of(model)
    check_agreement(readout.measurement, data)
    central = _predicted(readout, periods)
    drawn, notes = over_draws(model, lambda draw: _predicted(readout_of(draw), periods))

    def band(share: float) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        low, high = (_quantile(drawn or [central], (1 + x) / 2) for x in (-share, share))
        return readout.by_name(low), readout.by_name(high)

    if not drawn:
        notes.append(Text("Bands hold {share:.0%}, for these parameters.", share=COVERAGE))
    return Forecast(
        model=model,
        periods=data.following(periods),
        observed=readout.labelled(data),
        notes=[*readout.notes(model), *notes],
        sample=data.periods,
        forecast=readout.by_name(central.mean),
        bands={share: band(share) for share in (COVERAGE, 0.5)},
    )
