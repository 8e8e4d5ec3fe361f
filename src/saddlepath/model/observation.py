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


class ParameterDraws(NamedTuple):
    """What an estimated model remembers, for bands around its results."""

    # The estimate of each parameter. One that the user has set since then is held fixed.
    point: Mapping[str, float]
    # A row for each draw.
    values: np.ndarray
    # False if the draws come from the normal approximation at the mode.
    sampled: bool
    # The whole estimate, as docs/saved-files.md describes it.
    stored: Mapping[str, Any]
