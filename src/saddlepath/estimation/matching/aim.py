"""The targets with their values and weights, and the units that make the model's comparable."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from saddlepath.errors import InputError, suggest
from saddlepath.estimation.matching.targets import (
    CORRELATIONS,
    SPREADS,
    Observed,
    keyed,
    parts,
    target_value,
    variables_of,
)
from saddlepath.estimation.pairing import doubt_about_logs
from saddlepath.estimation.sweep.measure import Request
from saddlepath.estimation.sweep.parameters import finite
from saddlepath.estimation.sweep.rows import RowSchema
from saddlepath.interface import option, option_name, spelled
from saddlepath.model import Model
from saddlepath.simulation.moments import filter_for
from saddlepath.simulation.units import describe, deviation_units


@dataclass(frozen=True)
class Aim:
    targets: Mapping[str, float]
    weights: Mapping[str, float]
    levels: bool | None
    # The rest is for targets from data: a sentence on the sample;
    sample: str = ""
    # the variables that must not be put in logs;
    unlogged: Collection[str] = ()
    # and those beside logs of the data, which the user has not said to be logs already.
    beside_logs: Collection[str] = ()

    @staticmethod
    def of(
        model: Model,
        request: Request,
        given: Mapping[str, Any],
        weights: Mapping[str, Any],
        observed: Observed | None,
        in_logs: Collection[str] | None,
    ) -> Aim:
        values = {key: target_value(key, x) for key, x in given.items() if x is not None}
        aim = Aim(values, _weights(weights, given, request.output), request.levels)
        if not (wanted := [key for key in given if key not in values]):
            return aim
        if observed is None:
            raise InputError(
                f"{wanted[0]} has no value.",
                remedy=f"Write {spelled(f'{wanted[0]}=VALUE', f'{wanted[0]!r}: VALUE')}, or add "
                f"{option('--data')}.",
            )
        if request.levels is not None:
            raise InputError(
                "the data decide the units.",
                remedy=f"For levels, use {option('--no-log')} or "
                f"{spelled('--level NAME', 'log=[the other series]')}.",
            )
        economy = model.economy
        in_logs = [in_logs] if isinstance(in_logs, str) else in_logs
        for name in in_logs or ():
            if name not in economy.reported:
                raise InputError(
                    f"{option_name('--in-logs')}: there is no '{name}'.",
                    remedy=suggest(name, economy.reported),
                )
        chosen = filter_for(economy, request.filter, request.smoothing, request.band)
        smoothing = chosen.smoothing if chosen.kind == "hp" else None
        found, sample = observed.moments(
            wanted, request.output, filter=chosen.kind, smoothing=smoothing, band=request.band
        )
        variables = variables_of(wanted, request.output)
        to_log, written = observed.wanted_in_logs(variables, economy, in_logs)
        return replace(
            aim,
            targets={key: (values | found)[key] for key in given},
            levels=not to_log,
            sample=sample,
            unlogged=set(variables) - to_log,
            beside_logs=sorted((to_log | written) - set(in_logs or ())),
        )

    def _in_logs(self, logged: Collection[str]) -> set[str]:
        return set(logged) - set(self.unlogged)

    def miss(self, key: str, value: float, logged: Collection[str]) -> str:
        target, (kind, name, _) = self.targets[key], parts(key)
        text = f"{key} is {value:.6g} against {target:.6g}"
        if kind == "std" and name in self._in_logs(logged) and target > max(0.3, 10 * value):
            return f"{text} (targets are fractions: for a percentage write {target:g}%)"
        return text

    def doubts(self, logged: Collection[str]) -> list[str]:
        guessed = [name for name in self.beside_logs if name not in self._in_logs(logged)]
        return [doubt_about_logs(guessed, "match")] if guessed else []

    def notes(self, layout: RowSchema, logged: Collection[str]) -> list[str]:
        keys = [key for key in self.targets if parts(key)[0] in (*SPREADS, *CORRELATIONS)]
        if not (names := variables_of(keys, layout.output)):
            return ["In levels."]
        units = deviation_units(names, [name in self._in_logs(logged) for name in names])
        second = f"Second moments: {layout.filter}; output is {layout.output}."
        return [f"{second} {describe(units, names, percent=False)} {self.sample}".strip()]


def _weights(weights: Any, targets: Collection[str], output: str) -> dict[str, float]:
    found = dict.fromkeys(targets, 1.0)
    for key, given in keyed(weights, output, "--weight").items():
        if key not in targets:
            raise InputError(
                f"{option_name('--weight')}: {key} is not a target.", remedy=suggest(key, targets)
            )
        found[key] = finite(given, f"{option_name('--weight')} {key}")
        if not 1e-8 <= found[key] <= 1e8:
            raise InputError(
                f"{option_name('--weight')} {key} is {found[key]:g}.",
                remedy="Give one from 1e-8 to 1e8.",
            )
    return found
