"""The changes of an experiment, each written NAME=VALUE@WHEN, and the values that they give.

Periods count from 1, so item 0 of each array is period 1.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from saddlepath.errors import InputError, suggest
from saddlepath.expressions.evaluate import evaluate, procedures
from saddlepath.expressions.graph import Expr, symbols
from saddlepath.expressions.parser import parse_number
from saddlepath.expressions.spelling import canonical
from saddlepath.interface import option, spelled
from saddlepath.model import Model
from saddlepath.model.shock_parameters import shock_parameters, with_shock_parameters

# By name, a level for each period.
Paths = Mapping[str, np.ndarray]

MAX_PERIOD = 100_000
_FORM = re.compile(r"([^=@]+)=([^=@]+)@\s*(\d{1,9})\s*(:\s*(\d{0,9})\s*)?")


class Change(NamedTuple):
    """A parameter's value, or a shock's innovation. `last` is infinite if it is for good."""

    name: str
    value: float
    first: int
    last: float

    def __str__(self) -> str:
        end = "" if self.last == self.first else ":" if self.last == math.inf else f":{self.last}"
        return f"{self.name}={self.value:g}@{self.first}{end}"


@dataclass(frozen=True)
class Experiment:
    # If a shock's own number is changed, such as z.rho, it is a parameter of this model.
    model: Model
    changes: tuple[Change, ...] = ()
    # Whether each change is learned only when it starts.
    surprise: bool = False

    @property
    def last_event(self) -> int:
        """The period from which nothing changes any more."""
        return int(
            max((c.first if c.last == math.inf else c.last + 1 for c in self.changes), default=1)
        )

    def stages(self) -> list[tuple[int, Experiment]]:
        """Each period in which there is news, from period 1, with all that is known by then."""
        if not self.surprise:
            return [(1, self)]
        return [
            (period, replace(self, changes=tuple(c for c in self.changes if c.first <= period)))
            for period in sorted({1, *(c.first for c in self.changes)})
        ]

    def innovations(self, periods: int) -> dict[str, np.ndarray]:
        """By period, for each shock that is changed."""
        return self._applied(dict.fromkeys(self.model.economy.shocks, 0.0), periods)

    def parameters(self, before: Mapping[str, float], periods: int) -> dict[str, np.ndarray]:
        """By period, each parameter that is changed, or is defined by one that is.

        `before` has every parameter without the changes, with the calibrated ones.
        """
        paths = self._applied(before, periods)
        calibrated = {name for name, _ in self.model.economy.steady_block}
        for name, body in self.model.definitions.items():
            if name not in calibrated and any(s.name in paths for s in symbols(body)):
                derived = _by_period(body, {**before, **paths}, periods)
                paths[name] = self._applied({name: derived}, periods).get(name, derived)
                if not np.isfinite(paths[name]).all():
                    raise InputError(
                        f"with these changes, {name} = {body} is not a finite number.",
                        self.model.economy.place(f"parameters.{name}"),
                        remedy="Give other values.",
                    )
        return paths

    def final(self, before: Mapping[str, float]) -> Model:
        """The model with the parameters' last values. Calibrated ones keep those of `before`."""
        last = {x: float(path[-1]) for x, path in self.parameters(before, self.last_event).items()}
        return self.model.with_parameters(**{x: before[x] for x in self.model.targets} | last)

    def _applied(self, usual: Mapping[str, Any], periods: int) -> dict[str, np.ndarray]:
        paths: dict[str, np.ndarray] = {}
        for name, value, first, last in self.changes:
            if name in usual:
                path = paths.setdefault(name, usual[name] + np.zeros(periods))
                path[first - 1 : int(min(last, periods))] = value
        return paths


def _by_period(root: Expr, values: Mapping[str, Any], periods: int) -> np.ndarray:
    if not procedures(root):
        return evaluate(root, values) + np.zeros(periods)
    used = {s.name: np.broadcast_to(values[s.name], periods) for s in symbols(root)}
    return np.array([evaluate(root, {x: used[x][t] for x in used}) for t in range(periods)])


def read_experiment(
    model: Model, changes: str | Sequence[str] | None, surprise: bool = False
) -> Experiment:
    flag = spelled("--change", "changes")
    texts = [changes] if isinstance(changes, str) else changes or ()
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise InputError(f'{flag} takes a list of texts, such as ["tax=0.3@5:"].')
    found = tuple(_change(model, text, flag) for text in texts)
    if surprise and not found:
        raise InputError(
            f"{option('--surprise')} says when changes are learned, and there are none.",
            remedy=f"Add {flag}, or remove it.",
        )
    for one, other in combinations(found, 2):
        if one.name == other.name and one.first <= other.last and other.first <= one.last:
            raise InputError(
                f"{one} and {other} both set {one.name} in period {max(one.first, other.first)}.",
                remedy="Give periods that do not overlap.",
            )
    economy = with_shock_parameters(model.economy, {change.name for change in found})
    model = model if economy is model.economy else replace(model, economy=economy)
    return Experiment(model, found, bool(surprise))


def _change(model: Model, text: str, flag: str) -> Change:
    if not (match := _FORM.fullmatch(text)):
        raise InputError(
            f"{flag} takes NAME=VALUE@WHEN, not '{text}'.",
            remedy="WHEN is 5 for that period, 5:8 for those periods, or 5: for good.",
        )
    economy, name, first = model.economy, canonical(match[1].strip()), int(match[3])
    known = [*economy.parameters, *economy.targets, *economy.shocks, *shock_parameters(economy)]
    if name not in known:
        hint = "The model determines it. Change a parameter that it depends on."
        raise InputError(
            f"{flag}: '{name}' is not a parameter or a shock.",
            remedy=hint if name in economy.reported else suggest(name, known),
        )
    last = first if match[4] is None else int(match[5]) if match[5] else math.inf
    if not 1 <= first <= last or (first if last == math.inf else last) > MAX_PERIOD:
        raise InputError(
            f"{flag}: the periods of '{text}' are not valid.",
            remedy=f"Give periods from 1 to {MAX_PERIOD:,}, with the earlier one first.",
        )
    return Change(name, parse_number(match[2], flag), first, last)
