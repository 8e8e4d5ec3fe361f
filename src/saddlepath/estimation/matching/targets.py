"""What a match aims at: moments named as a sweep's columns, with given values or the data's."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from saddlepath.data.cycle import cycle, logged_names
from saddlepath.data.dataset import Dataset
from saddlepath.data.moments import jackknife
from saddlepath.errors import InputError, suggest
from saddlepath.estimation.pairing import matched_variables
from saddlepath.estimation.sweep.parameters import finite
from saddlepath.estimation.sweep.rows import Row, RowSchema
from saddlepath.expressions.spelling import canonical
from saddlepath.interface import option, option_name
from saddlepath.model.economy import Economy

_ALIASES = {"sd": "std", "relative": "relative_std", "ss": "steady_state"}
CORRELATIONS = ("autocorr", "corr")
SPREADS = ("std", "relative_std")


def moment_key(text: str, output: str) -> str:
    """std(y) is std.y, and corr.c or corr(c, y) is corr.c.0."""
    key = "".join(canonical(str(text)).split())
    if call := re.fullmatch(r"(\w+)\((\w+)(?:,(\w+))?\)", key):
        kind, first, second = call.groups()
        if second and (kind != "corr" or output not in (first, second)):
            raise InputError(
                f"{option_name('--target')} {text}: correlations are with output, which is "
                f"{output}.",
                remedy=f"Change it with {option('--output')}.",
            )
        key = f"{kind}.{second if second and first == output else first}"
    kind, dot, name = key.partition(".")
    if kind == "corr":
        shifted = re.fullmatch(r"(.+)\.([-+]?[0-9]{1,3})", name)
        name = f"{shifted[1]}.{int(shifted[2])}" if shifted else f"{name}.0"
    return _ALIASES.get(kind, kind) + dot + name


def parts(key: str) -> tuple[str, str, int]:
    """The kind of moment, its variable, and its lead."""
    kind, _, name = key.partition(".")
    if kind != "corr":
        return kind, name, 0
    name, _, shift = name.rpartition(".")
    return kind, name, int(shift)


def keyed(given: Any, output: str, flag: str) -> dict[str, Any]:
    """From a dict, a list of names or one name. None stands for a value that is left out."""
    if not isinstance(given, Iterable):
        raise InputError(f'{option_name(flag)} takes a dict, such as {{"std.y": 0.018}}.')
    if not isinstance(given, Mapping):
        given = dict.fromkeys([given] if isinstance(given, str) else given)
    found: dict[str, Any] = {}
    for text, value in given.items():
        if (key := moment_key(text, output)) in found:
            raise InputError(f"{option_name(flag)} gives {key} twice.", remedy="Keep one.")
        found[key] = value
    return found


def check_keys(keys: Iterable[str], layout: RowSchema) -> None:
    for key in keys:
        if key not in layout.index:
            known = [other for other in layout.keys if not other.startswith("parameters.")]
            near = f"std.{key}" if f"std.{key}" in known else key
            raise InputError(
                f"{option_name('--target')}: the model has no moment '{key}'.",
                remedy=suggest(near, known),
            )


def is_percent(given: Any) -> bool:
    return isinstance(given, str) and given.strip().endswith("%")


def target_value(key: str, given: Any) -> float:
    percent = is_percent(given)
    value = finite(given.strip()[:-1] if percent else given, f"{option_name('--target')} {key}")
    value, kind = value / 100 if percent else value, parts(key)[0]
    if kind in CORRELATIONS and abs(value) > 1:
        raise InputError(
            f"{option_name('--target')} {key} is {value:g}, and a correlation is from -1 to 1."
        )
    if kind in SPREADS and value < 0:
        raise InputError(
            f"{option_name('--target')} {key} is {value:g}, and a standard deviation is 0 or more."
        )
    return value


@dataclass(frozen=True)
class Observed:
    """The data, with the series that stands for each variable."""

    data: Dataset
    series: Mapping[str, str]
    logged: Collection[str]

    @staticmethod
    def of(data: Dataset, economy: Economy, log: bool | Collection[str]) -> Observed:
        if economy.frequency != data.frequency:
            raise InputError(
                f"the model is {economy.frequency} and the data are {data.frequency}, so their "
                "moments do not compare.",
                remedy=f"Convert the data with {option('--frequency')}, or calibrate the model to "
                "their period.",
            )
        series = {variable: name for name, variable in matched_variables(data, economy).items()}
        return Observed(data, series, logged_names(data, log))

    def usual_targets(self, output: str, parameters: int) -> list[str]:
        """Output's volatility; for more parameters, its persistence and the others' volatility."""
        others = [f"relative_std.{name}" for name in self.series if name != output]
        return [f"std.{output}", *[f"autocorr.{output}", *others] * (parameters > 1)]

    def moments(
        self, keys: Sequence[str], output: str, **filtering: Any
    ) -> tuple[dict[str, float], dict[str, np.ndarray], str]:
        """The data's value of each key, the noise in its gap, and a sentence on the sample.

        The sampling covariance of two gaps is the inner product of their noise.
        """
        used = variables_of(keys, output)
        for key in keys:
            if parts(key)[0] not in (*SPREADS, *CORRELATIONS):
                raise InputError(
                    f"the data give no {key}.", remedy=f"Give its value, as in {key}=0.5."
                )
        for variable in used:
            if variable not in self.series:
                raise InputError(
                    f"the data have no series for {variable}.",
                    remedy=f"Name one, as in {option('--series', f'{variable}=TEXT')}, or give the "
                    "target's value.",
                )
        names = [self.series[variable] for variable in used]
        facts = cycle(
            Dataset([series for series in self.data.series if series.name in names]),
            output=self.series[output] if output in used else None,
            log=[name for name in names if name in self.logged],
            lags=max(abs(parts(key)[2]) for key in keys),
            draws=0,
            **filtering,
        )
        moments, found, noise = facts.moments, {}, {}
        cut, factor = jackknife(facts.cycle, moments.names, moments.output, moments.shifts[-1])
        table, others = moments.document(), cut.across(lambda x: np.moveaxis(x, 0, -1))
        for key in keys:
            kind, variable, shift = parts(key)
            value = table[kind][self.series[variable]]
            found[key] = float(value[str(shift)] if kind == "corr" else value)
            if np.isnan(found[key]):
                raise InputError(f"{key} is undefined in the data.", remedy="Leave it out.")
            row, field = moments.names.index(self.series[variable]), kind.removesuffix("_std")
            values = getattr(others, field)[row]
            values = values[moments.shifts.index(shift)] if kind == "corr" else values
            size = abs(found[key]) or 1 if kind in SPREADS else 1
            noise[key] = (values - values.mean()) * np.sqrt(factor / len(values)) / size
        return found, noise, f"The data run from {facts.periods[0]} to {facts.periods[-1]}."


def variables_of(keys: Iterable[str], output: str) -> list[str]:
    names = []
    for kind, name, _ in map(parts, keys):
        names += [name, *[output] * (kind in ("relative_std", "corr"))]
    return list(dict.fromkeys(names))


def read_moments(
    row: Row, layout: RowSchema, keys: Sequence[str], unlogged: Collection[str]
) -> list[float]:
    """A row's value of each key. The s.d. of what is `unlogged` is put back in levels."""

    def number(key: str) -> np.floating:
        return row.numbers[layout.index[key]]

    def scale(name: str) -> float:
        undo = name in unlogged and name in row.in_logs
        return float(number(f"steady_state.{name}")) if undo else 1.0

    values = []
    for key in keys:
        kind, name, _ = parts(key)
        value = number(key) * (scale(name) if kind in SPREADS else 1.0)
        values.append(float(value / scale(layout.output) if kind == "relative_std" else value))
    return values
