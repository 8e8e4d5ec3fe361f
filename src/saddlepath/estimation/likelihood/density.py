"""The likelihood and the posterior density, as functions of the estimated parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from saddlepath.checks import check_count
from saddlepath.errors import InputError, SaddlepathError, quietly
from saddlepath.estimation.likelihood.agreement import check_agreement
from saddlepath.estimation.likelihood.measurement import Measurement
from saddlepath.estimation.likelihood.observations import Observations, observed_model
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import Expr, symbols
from saddlepath.interface import option
from saddlepath.model import Model
from saddlepath.model.observation import EstimatedParameter
from saddlepath.model.shock_parameters import shock_parameters
from saddlepath.numerics.bounds import BoxTransform
from saddlepath.numerics.priors import Prior
from saddlepath.solvers.steady_state.state import steady_state


@dataclass(frozen=True, eq=False, repr=False)
class Likelihood:
    """A point x has a value for each of `names`. A density is -inf where there is no solution."""

    model: Model
    data: Observations
    presample: int
    names: tuple[str, ...]
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    priors: Sequence[Prior | None]
    # Densities with different numbers of unit roots cannot be compared.
    unit_roots: int

    def log_likelihood(self, x: ArrayLike) -> float:
        return float(self.log_densities(x).sum())

    def log_prior(self, x: ArrayLike) -> float:
        """Parameters with no prior add nothing inside their bounds."""
        point = self._point(x)
        if not ((self.lower <= point) & (point <= self.upper)).all():
            return -math.inf
        pairs = zip(self.priors, point.tolist(), strict=True)
        return float(sum(prior.log_density(value) for prior, value in pairs if prior))

    def log_posterior(self, x: ArrayLike) -> float:
        """The log likelihood plus the log prior."""
        prior = self.log_prior(x)
        return prior + self.log_likelihood(x) if prior > -math.inf else prior

    def model_at(self, x: ArrayLike) -> Model:
        values = zip(self.names, self._point(x).tolist(), strict=True)
        return self.model.with_parameters(**dict(values))

    def log_densities(self, x: ArrayLike) -> np.ndarray:
        """The terms of the log likelihood: one for each period after the presample."""
        point = self._point(x)
        try:
            with quietly(), np.errstate(all="ignore"):
                measurement = Measurement(self.model_at(point))
                densities = measurement.log_densities(self.data.values)[self.presample :]
                if measurement.unit_roots == self.unit_roots and math.isfinite(densities.sum()):
                    return densities
        except (SaddlepathError, np.linalg.LinAlgError):
            pass
        return np.full(len(self.data.values) - self.presample, -math.inf)

    @property
    def scales(self) -> np.ndarray:
        """A rough size of each parameter's uncertainty, before the data."""
        usual = np.where(self.start == 0, 0.1, abs(self.start))
        sizes = [
            p.sd if p and p.sd < math.inf else x for p, x in zip(self.priors, usual, strict=True)
        ]
        return np.minimum(sizes, (self.upper - self.lower) / 4)

    @cached_property
    def box(self) -> BoxTransform:
        return BoxTransform(self.lower, self.upper, self.scales)

    def _point(self, x: ArrayLike) -> np.ndarray:
        try:
            return np.asarray(x, dtype=float).reshape(len(self.names))
        except (TypeError, ValueError):
            raise InputError(
                f"a point is a list of {len(self.names)} numbers.",
                remedy=f"Give them in the order of names: {', '.join(self.names)}.",
            ) from None

    def __repr__(self) -> str:
        return f"Likelihood of {self.model.name!r}, {self.data.span}: {', '.join(self.names)}"


def likelihood(
    model: Model, *sources: Any, presample: int | None = None, **options: Any
) -> Likelihood:
    """The likelihood of the data, for your own optimiser or sampler.

    Parameters
    ----------
    model : Model
        With `[observe]` and `[estimate]`, or a .mod file's `varobs` and `estimated_params`.
    *sources, **options
        The data, as for `read_data`. They need no dates. A .mod file or a saved estimate has its
        own.
    presample : int, optional
        How many first periods to leave out of the sum.

    Returns
    -------
    Likelihood
        With `names`, `start`, `lower`, `upper`, `log_likelihood(x)`, `log_prior(x)`,
        `log_posterior(x)` and `model_at(x)`.

    Examples
    --------
    >>> import saddlepath as sp
    >>> f = sp.likelihood(sp.load("brazil_estimated"), "brazil_growth")
    >>> f.log_posterior(f.start) > f.log_posterior(f.start / 2)
    True
    """
    model, data = observed_model(model, sources, options, "likelihood")
    economy, setup = model.economy, model.economy.estimation
    if presample is None:
        usual = model.draws.stored if model.draws and not sources else setup.options
        presample = usual.get("presample", 0)
    check_count(presample, "--presample", 0, len(data.values) - 1)
    for mean in model.data_means:
        for name in setup.estimated.keys() & {s.name for s in symbols(mean, inside=True)}:
            raise InputError(
                f"{mean} holds {name}, which is estimated.",
                economy.place("calibrate"),
                remedy="Move it outside the mean.",
            )
    roles = shock_parameters(economy)
    roles |= {f"{name}.error": series.error for name, series in setup.observables.items()}
    start = {name: _value(model, name) for name in setup.estimated}
    ranges = [_range(name, entry, start[name], roles) for name, entry in setup.estimated.items()]
    model = replace(model.with_parameters(**start), draws=None)
    try:
        measurement = Measurement(model)
    except SaddlepathError as error:
        raise type(error)(
            f"at the starting values, {error.cause}", error.place, remedy=error.remedy
        ) from None
    check_agreement(measurement, data)
    lower, upper = np.reshape(ranges, (-1, 2)).T
    priors = [entry.prior for entry in setup.estimated.values()]
    point, roots = np.array([*start.values()]), measurement.unit_roots
    return Likelihood(model, data, presample, tuple(start), point, lower, upper, priors, roots)


def _value(model: Model, name: str) -> float:
    if name in model.parameters:
        return model.parameters[name]
    root = model.definitions.get(name) or shock_parameters(model.economy)[name]
    known = all(s.name in model.parameters for s in symbols(root))
    return float(evaluate(root, model.parameters if known else steady_state(model).parameters))


def _range(
    name: str, entry: EstimatedParameter, start: float, roles: Mapping[str, Expr]
) -> tuple[float, float]:
    """What the file, the prior and the parameter's use allow. It must hold the start."""
    low, high, prior = entry.low, entry.high, entry.prior
    for role, root in roles.items():
        if role == name or (root.op == "sym" and root.name == name):
            if role.endswith(".rho") or ".correlation." in role:
                low, high = max(low, -1.0), min(high, 1.0)
            elif role.endswith((".sigma", ".error")):
                low = max(low, 0.0)
    if prior:
        low, high = max(low, prior.low), min(high, prior.high)
    if not low <= start <= high or (prior and prior.log_density(start) == -math.inf):
        raise InputError(
            f"{name} starts at {start:g}, and its {'prior' if prior else 'range'} allows only "
            f"values between {low:g} and {high:g}.",
            entry.place,
            remedy=f"Change its value in the file, or with {option('--set')}.",
        )
    return low, high
