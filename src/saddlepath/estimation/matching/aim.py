"""The targets with their values and weights, and the units that make the model's comparable."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from saddlepath.errors import InputError, Message, suggest
from saddlepath.estimation.matching.targets import (
    CORRELATIONS,
    SPREADS,
    Observed,
    is_percent,
    keyed,
    parts,
    target_value,
    variables_of,
)
from saddlepath.estimation.pairing import (
    doubt_about_logs,
    doubt_about_percent,
    stated_names,
    written_in_logs,
    written_in_percent,
)
from saddlepath.estimation.sweep.measure import Request
from saddlepath.estimation.sweep.parameters import finite
from saddlepath.estimation.sweep.rows import RowSchema
from saddlepath.interface import option, option_name, spelled
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.simulation.moments import filter_for
from saddlepath.simulation.units import describe, deviation_units
from saddlepath.solvers.perturbation.expansion import in_levels


@dataclass(frozen=True)
class Aim:
    targets: Mapping[str, float]
    weights: Mapping[str, float]
    levels: bool | None
    # A sentence on the sample of the data.
    sample: str = ""
    # The variables that must not be put in logs.
    unlogged: Collection[str] = ()
    # Those beside logs of the data, which the user has not said to be logs already.
    beside_logs: Collection[str] = ()
    # The same, for those with a target in percent.
    beside_percent: Collection[str] = ()
    # Those that the model seems to write in percent, so that their targets were multiplied by 100.
    rescaled: Collection[str] = ()
    # The sampling error of the targets that come from data: see `Observed.moments`.
    noise: Mapping[str, Any] = field(default_factory=dict)

    @staticmethod
    def of(
        model: Model,
        request: Request,
        given: Mapping[str, Any],
        weights: Mapping[str, Any],
        observed: Observed | None,
        in_logs: Collection[str] | None,
        in_percent: Collection[str] | None,
    ) -> Aim:
        economy = model.economy
        known = [*economy.reported, *economy.shocks]
        in_logs = stated_names(in_logs, known, "--in-logs", "there is no '{}'.")
        in_percent = stated_names(in_percent, known, "--in-percent", "there is no '{}'.")
        hundredfold = written_in_percent(economy)
        written = written_in_logs(economy) | hundredfold if in_logs is None else in_logs
        values = {key: target_value(key, x) for key, x in given.items() if x is not None}
        aim = Aim(values, _weights(weights, given, request.output), request.levels)
        if wanted := [key for key in given if key not in values]:
            aim = aim._with_data(wanted, economy, request, observed, written)
        percent = [k for k, x in given.items() if parts(k)[0] == "std" and is_percent(x)]
        if percent:
            aim = aim._with_percent(percent, economy, written)
        fractions = {*aim.beside_logs, *aim.beside_percent}
        scaled = fractions & hundredfold if in_percent is None else in_percent
        targets = {key: aim.targets[key] for key in given}
        for key in (*wanted, *percent):
            kind, name, _ = parts(key)
            targets[key] *= 100 if kind in SPREADS and name in scaled else 1
            targets[key] /= 100 if kind == "relative_std" and request.output in scaled else 1
        settled = {*(in_logs or ()), *scaled}
        return replace(
            aim,
            targets=targets,
            beside_logs=sorted({*aim.beside_logs} - settled),
            beside_percent=sorted({*aim.beside_percent} - settled),
            rescaled=scaled if in_percent is None else (),
        )

    def _with_data(
        self,
        wanted: Sequence[str],
        economy: Economy,
        request: Request,
        observed: Observed | None,
        written: Collection[str],
    ) -> Aim:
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
        chosen = filter_for(economy, request.filter, request.smoothing, request.band)
        smoothing = chosen.smoothing if chosen.kind == "hp" else None
        found, noise, sample = observed.moments(
            wanted, request.output, filter=chosen.kind, smoothing=smoothing, band=request.band
        )
        variables = variables_of(wanted, request.output)
        logged = {name for name in variables if observed.series.get(name) in observed.logged}
        to_log = logged - set(written)
        return replace(
            self,
            targets={**self.targets, **found},
            levels=not to_log,
            sample=sample,
            noise=noise,
            unlogged=set(variables) - to_log,
            beside_logs=logged,
        )

    def _with_percent(self, keys: Sequence[str], economy: Economy, written: Collection[str]) -> Aim:
        """A standard deviation in percent is that of a log, even if the model reports levels."""
        names = {parts(key)[1] for key in keys}
        if self.levels and not self.sample:
            return replace(self, beside_percent=names)
        # Standard deviations that are given as plain numbers keep their units.
        plain = {parts(key)[1] for key in self.targets if parts(key)[0] == "std"} - names
        kept = plain if in_levels(economy, self.levels) else set()
        unlogged = {*self.unlogged, *kept, *written}
        return replace(self, levels=False, unlogged=unlogged, beside_percent=names)

    def _in_logs(self, logged: Collection[str]) -> set[str]:
        return set(logged) - set(self.unlogged)

    def miss(self, key: str, value: float, logged: Collection[str]) -> str:
        target, (kind, name, _) = self.targets[key], parts(key)
        text = f"{key} is {value:.6g} against {target:.6g}"
        if kind == "std" and name in self._in_logs(logged) and target > max(0.3, 10 * value):
            return f"{text} (targets are fractions: for a percentage write {target:g}%)"
        if (
            kind == "std"
            and 20 * target < value
            and name in (*self.beside_logs, *self.beside_percent)
        ):
            return (
                f"{text} (a model in percent is 100 times a fraction: see {option('--in-percent')})"
            )
        return text

    def doubts(self, logged: Collection[str], deviations: Collection[str]) -> list[str]:
        """`deviations` are variables that the model's own tables show in percent as they are."""
        guessed = [name for name in self.beside_logs if name not in self._in_logs(logged)]
        doubts = [doubt_about_logs(guessed, "match")] * bool(guessed)
        if names := sorted({*self.beside_percent} - self._in_logs(logged) - {*deviations}):
            doubts.append(
                Message(
                    f"a target is in percent, but no log was taken of {', '.join(names)}: 1% was "
                    "taken as a level deviation of 0.01. That is right only for a log or a rate.",
                    f"Confirm that with {option('--in-logs')}, or give the target as a number in "
                    "the variable's own units.",
                )
            )
        return doubts + [doubt_about_percent(self.rescaled)] * bool(self.rescaled)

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
