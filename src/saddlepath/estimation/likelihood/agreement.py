"""Checks that a model can be set beside its data, before any long work."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from saddlepath.errors import InputError, warn
from saddlepath.estimation.likelihood.measurement import Measurement
from saddlepath.estimation.likelihood.observations import Observations
from saddlepath.text import Text

# A ratio of sizes, and a gap in standard deviations, that no reasonable start has.
_SCALE, _GAP = 15.0, 3.0


def check_agreement(measurement: Measurement, data: Observations) -> None:
    """An error if the data have no likelihood, and a warning if their units look wrong."""
    series, economy = measurement.setup.observables, measurement.solution.model.economy
    most = int((~np.isnan(data.values)).sum(axis=1).max())
    shocks, errors = (
        int(measurement.space.B.any(axis=0).sum()),
        np.count_nonzero(measurement.errors),
    )
    if most > shocks + errors:
        raise InputError(
            f"there are more observables ({most}) than shocks ({shocks}) and measurement errors "
            f"({errors}) with a positive size, so the data have no likelihood.",
            economy.place("observe"),
            remedy="Add measurement errors or shocks, or observe fewer series.",
        )
    measurement.log_densities(data.values)
    system, periods = measurement.system, len(data.values)
    if system.first_covariance is not None:
        system = replace(system, first_covariance=None)
    V, Z, step = system.start.covariance, system.Z, system.Z @ system.T - system.Z
    spreads = np.sqrt(((Z @ V) * Z).sum(axis=1) + system.H)
    # Changes measure the scale, since a short sample says little about a persistent level.
    changes = ((step @ V) * step).sum(axis=1) + ((Z @ system.B) ** 2).sum(axis=1) + 2 * system.H
    wanders = abs(Z @ system.start.diffuse).sum(axis=1) > 1e-6 * np.sqrt(changes)
    deviations = data.values - measurement.means(periods, periods)
    for i, (name, observable) in enumerate(series.items()):
        seen = ~np.isnan(deviations[:, i])
        if seen.sum() < 8:
            continue
        gaps, mean, size = deviations[seen, i], data.values[seen, i].mean(), np.sqrt(changes[i])
        if not wanders[i] and abs(gaps.mean()) > _GAP * max(spreads[i], gaps.std()):
            warn(
                Text(
                    "{name} has a mean of {data:.4g} in the data, and of {model:.4g} in the model.",
                    name=name,
                    data=mean,
                    model=mean - gaps.mean(),
                ),
                observable.place,
                remedy=Text(
                    "Data are used as they are. Check for a missing constant, log or growth rate."
                ),
            )
        if not size / _SCALE < (moves := np.diff(gaps).std()) < size * _SCALE:
            warn(
                Text(
                    "the scale of {name} is far from the model's: its changes have a standard "
                    "deviation of {data:.3g} in the data, and of {model:.3g} in the model.",
                    name=name,
                    data=moves,
                    model=size,
                ),
                observable.place,
                remedy=Text(
                    "Data are used as they are. Check the units (percent or fractions, levels or "
                    "logs), and the sizes of the shocks."
                ),
            )
