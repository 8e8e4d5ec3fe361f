"""The numbers of one point: its steady state, and what `moments` would report there."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from saddlepath.checks import look_up
from saddlepath.data.moments import output_among
from saddlepath.errors import InputError, SolutionError, suggest
from saddlepath.estimation.sweep.rows import MOMENTS
from saddlepath.interface import option, option_name, spelled
from saddlepath.model import Model
from saddlepath.model.economy import PERIOD, Economy
from saddlepath.simulation.model_moments import ModelMoments
from saddlepath.simulation.moments import check_sampling, filter_for, moments
from saddlepath.simulation.profiles import Profiles
from saddlepath.simulation.solution_choice import needs_global_method, solution_for
from saddlepath.simulation.units import LOG
from saddlepath.solvers.dynamics.base import ends
from saddlepath.solvers.methods import LOCAL, METHODS, default_method
from saddlepath.solvers.perturbation.applicability import require_steady_state
from saddlepath.solvers.solution import Solution
from saddlepath.solvers.steady_state.state import steady_state

Numbers = dict[str, float]


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options of `moments`. Those that differ from these defaults identify a saved sweep."""

    method: str | None = None
    filter: str | None = None
    smoothing: float | None = None
    band: tuple[float, float] | None = None
    output: str = ""
    lags: int = 1
    length: int | None = None
    replications: int | None = None
    seed: int = 0
    start: Mapping[str, float] = field(default_factory=dict)
    levels: bool | None = None

    def checked(self, model: Model) -> Request:
        """With its output named, once it is known to suit the model."""
        economy = model.economy
        chosen = filter_for(economy, self.filter, self.smoothing, self.band)
        shortest = 1 if ends(economy) else chosen.shortest
        check_sampling(self.lags, self.seed, self.length, self.replications, shortest)
        self._check_method(economy)
        self._check_ending(economy)
        names = (*economy.reported, *economy.shocks)
        method = self.method
        if not (method or economy.shocks or economy.ends) and needs_global_method(model):
            method = default_method(model)
        return replace(self, method=method, output=names[output_among(names, self.output)])

    def _check_method(self, economy: Economy) -> None:
        if self.method is None:
            return
        look_up(self.method, METHODS, "method")
        if self.method in LOCAL and not economy.aggregate_shocks:
            require_steady_state(economy)
        elif not economy.problems:
            raise InputError(
                f"{self.method} needs a [problem].", remedy="Use linear or second-order."
            )

    def _check_ending(self, economy: Economy) -> None:
        if economy.population or not ends(economy):
            if self.start:
                raise InputError(
                    "long-run moments do not depend on a start.",
                    remedy=f"Remove {option('--from')}.",
                )
            if self.replications and not self.length:
                raise InputError(
                    f"{option('--replications')} counts samples of a given {option('--length')}.",
                    remedy="Add one.",
                )
            return
        if self.filter not in (None, "none") or self.smoothing is not None:
            raise InputError(
                "a problem that ends has nothing to filter.", remedy="Drop the filter."
            )
        given = [name.removesuffix("(-1)") for name in self.start]
        known = [*economy.states, *economy.shocks, PERIOD]
        for name in given:
            if name.partition("(")[0] not in known:
                raise InputError(
                    f"{option_name('--from')}: '{name}' is not a state or a shock.",
                    remedy=suggest(name, known),
                )
        if missing := [name for name in economy.states if name not in given]:
            raise InputError(
                "a problem that ends needs a start.",
                remedy="Add "
                f"{spelled(f'--from {missing[0]}=VALUE', f'start=dict({missing[0]}=VALUE)')}.",
            )

    def describe_filter(self, economy: Economy) -> str:
        if _stands_still(economy):
            return "the stationary equilibrium"
        if ends(economy):
            return "over all periods of all paths"
        if not economy.shocks:
            return "no shocks"
        samples = f", means over samples of {self.length} periods" if self.length else ""
        return filter_for(economy, self.filter, self.smoothing, self.band).description + samples

    def keys(self, economy: Economy) -> list[str]:
        """All that `measure` may give but the parameters, known before any point is solved."""
        names = [*economy.reported, *economy.shocks]
        groups = {"steady_state": names}
        if _stands_still(economy):
            groups = {"steady_state": [x for x in economy.reported if x not in economy.choices]}
            groups["wealth"] = ["gini"] * bool(economy.states)
        elif ends(economy):
            groups = {"mean": names, "std": names}
            if economy.stops and not economy.states:
                groups |= {"reservation": list(economy.shocks), "stopping": ["expected_time"]}
        elif economy.shocks:
            shifts = range(-self.lags, self.lags + 1)
            groups |= dict.fromkeys(MOMENTS, names)
            groups["corr"] = [f"{name}.{j}" for name in names for j in shifts]
            groups["wealth"] = ["gini"] * economy.heterogeneous
        elif self.method not in (None, *LOCAL):
            groups["fixed_point"] = list(economy.states)
        return [f"{group}.{name}" for group, members in groups.items() for name in members]

    def measure(self, model: Model) -> tuple[Numbers, str | None, tuple[str, ...]]:
        """The numbers by key, the method that gave them, and the variables in logs."""
        if _stands_still(model.economy):
            solution = solution_for(model, self.method)
            numbers = _keyed("parameters", solution.parameters) | _of_population(solution)
            return numbers, solution.method, ()
        if not (model.economy.shocks or ends(model.economy)):
            return self._without_shocks(model), self.method, ()
        found = moments(model, **{**vars(self), "start": self.start or None})
        numbers = _keyed("parameters", found.solution.parameters)
        if isinstance(found, Profiles):
            return numbers | _of_profiles(found), found.method, ()
        in_logs = tuple(name for name in found.names if found.units[name] == LOG)
        return numbers | _of_long_run(found), found.method, in_logs

    def _without_shocks(self, model: Model) -> Numbers:
        if self.method in (None, *LOCAL):
            if self.method:
                solution_for(model, self.method)
            steady = steady_state(model)
            return _keyed("parameters", steady.parameters) | _keyed("steady_state", steady.values)
        solution = solution_for(model, self.method)
        numbers = _keyed("parameters", solution.parameters)
        if len(settled := solution.rest_points or ()) == 1:
            numbers |= _keyed("fixed_point", next(iter(settled)))
        with suppress(SolutionError):
            numbers |= _keyed("steady_state", steady_state(model).values)
        return numbers


def _keyed(group: str, values: Mapping[str, Any]) -> Numbers:
    return {f"{group}.{name}": float(value) for name, value in values.items()}


def _stands_still(economy: Economy) -> bool:
    """Whether it is a population with no aggregate shock."""
    return bool(economy.population) and not economy.aggregate_shocks


def _of_population(solution: Solution) -> Numbers:
    if (population := solution.population) is None:
        return {}
    gini = {"wealth.gini": population.gini} if population.is_wealth else {}
    return _keyed("steady_state", population.equilibrium) | gini


def _of_long_run(found: ModelMoments) -> Numbers:
    numbers = _keyed("steady_state", found.steady_state) | _keyed("mean", found.mean)
    numbers |= _of_population(found.solution)
    table = (found.small_sample.mean if found.small_sample else found.population).document()
    for name, row in table.pop("corr").items():
        numbers |= _keyed(f"corr.{name}", row)
    for group, values in table.items():
        numbers |= _keyed(group, values)
    return numbers


def _of_profiles(found: Profiles) -> Numbers:
    """Each period counts by the share of paths that reach it."""
    weights = np.where(np.isnan(found.means), 0.0, found.active)
    with np.errstate(all="ignore"):
        weights /= weights.sum(axis=1, keepdims=True)
        mean = (weights * np.nan_to_num(found.means)).sum(axis=1)
        squares = found.spreads**2 + (found.means - mean[:, None]) ** 2
        std = np.sqrt((weights * np.nan_to_num(squares)).sum(axis=1))
    numbers = _keyed("mean", dict(zip(found.names, mean, strict=True)))
    numbers |= _keyed("std", dict(zip(found.names, std, strict=True)))
    solution = found.solution
    if (rule := solution.stopping_rule) and not solution.model.economy.states:
        numbers["stopping.expected_time"] = float(rule.expected_time)
        for name, level in rule.reservation.items():
            first = np.ravel(level[0] if solution.horizon else level)
            numbers |= _keyed("reservation", {name: first[0]} if first.size == 1 else {})
    return numbers
