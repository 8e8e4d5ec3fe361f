"""What a model says about estimation: what the data measure, and which parameters are unknown."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from saddlepath.errors import Place
from saddlepath.expressions.graph import ZERO, Expr
from saddlepath.numerics.priors import Prior


class Observable(NamedTuple):
    value: Expr
    # The standard deviation of its measurement error.
    error: Expr = ZERO
    place: Place | None = None
    # What a .mod file adds in each period.
    trend: Expr = ZERO


class EstimatedParameter(NamedTuple):
    prior: Prior | None = None
    # These cut the prior, and do not rescale it.
    low: float = -math.inf
    high: float = math.inf
    place: Place | None = None
    # None is the model's own value.
    start: float | None = None


@dataclass(frozen=True, eq=False)
class EstimationSetup:
    # By the name of the series in the data.
    observables: Mapping[str, Observable] = field(default_factory=dict)
    estimated: Mapping[str, EstimatedParameter] = field(default_factory=dict)

    # The rest comes only from Dynare files.
    error_correlations: Mapping[tuple[str, str], Expr] = field(default_factory=dict)
    # Those options of `estimation` that have an effect here, by Dynare's names.
    options: Mapping[str, Any] = field(default_factory=dict)
    # The parameters that Dynare computes once, so that they do not follow the estimated ones.
    computed_once: tuple[str, ...] = ()


class Observations(NamedTuple):
    """Data as the filter takes them: a column for each observable, with NaN for a gap."""

    values: np.ndarray
    # The label of each row: a date, or a number.
    periods: tuple[str, ...]
    # The mean that was taken from each column.
    removed: np.ndarray


class ParameterDraws(NamedTuple):
    """What an estimated model remembers, for bands around its results."""

    # The estimate of each parameter. One that the user has set since then is held fixed.
    point: Mapping[str, float]
    # A row for each draw.
    values: np.ndarray
    # False if the draws come from the normal approximation at the mode.
    sampled: bool
    data: Observations
