"""The response of a mean over households, split by the price that causes it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from saddlepath.checks import check_count, look_up
from saddlepath.errors import InputError
from saddlepath.model import Model
from saddlepath.results import Table
from saddlepath.simulation.model_series import ModelSeries
from saddlepath.simulation.solution_choice import solution_for, stationary_equilibrium
from saddlepath.simulation.units import LOG, deviation_units
from saddlepath.solvers.dynamics.base import RESPONSE_PERIODS
from saddlepath.solvers.solution import Solution

_MAX_PERIODS = 300
TOTAL = "(total)"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Channels(ModelSeries):
    """`channels["z"]["C"]["w"]` is the part of C's response to z that comes through w."""

    channels: Mapping[str, Mapping[str, Mapping[str, np.ndarray]]]

    @property
    def prices(self) -> list[str]:
        each = (parts for responses in self.channels.values() for parts in responses.values())
        return list(dict.fromkeys(price for parts in each for price in parts if price != TOTAL))

    _figures = "households.of_channels"

    def __getitem__(self, shock: str) -> Mapping[str, Mapping[str, np.ndarray]]:
        return look_up(shock, self.channels, "shock")

    def tables(self) -> list[Table]:
        factor, number = (100, ".4f") if self.percent else (1, ".6g")
        return [
            Table(
                f"The response of {name} to {shock}, by the price that causes it",
                ["period", *parts],
                [
                    [t, *row]
                    for t, row in enumerate((factor * np.array([*parts.values()])).T.tolist())
                ],
                self._note([name]),
                number,
            )
            for shock, responses in self.channels.items()
            for name, parts in responses.items()
        ]

    def _full_tables(self) -> list[Table]:
        rows = [
            [shock, name, self.units[name], price, t, level]
            for shock, responses in self.channels.items()
            for name, parts in responses.items()
            for price, path in parts.items()
            for t, level in enumerate(path.tolist())
        ]
        return [Table(self.title, ["shock", "variable", "units", "price", "period", "part"], rows)]

    def _document(self) -> dict[str, Any]:
        return {**self._common(), "channels": self.channels}


def _among(wanted: str | Sequence[str] | None, known: Sequence[str], kind: str) -> list[str]:
    names = [wanted] if isinstance(wanted, str) else list(wanted or ())
    return [look_up(name, {x: x for x in known}, kind) for name in names]


def channels(
    subject: Model | Solution,
    *,
    variables: str | Sequence[str] | None = None,
    shocks: str | Sequence[str] | None = None,
    periods: int = RESPONSE_PERIODS,
    levels: bool | None = None,
) -> Channels:
    """Responses to aggregate shocks, split by the price through which they reach households.

    Parameters
    ----------
    subject : Model or Solution
        An equilibrium with aggregate and idiosyncratic shocks.
    variables : str or list of str, optional
        Aggregates, or a household's choices for their means. By default, the aggregates of choices.
    shocks : str or list of str, optional
        By default, every aggregate shock.
    periods : int
        How many, the impact included.
    levels : bool, optional
        Deviations in levels, and not in logs.

    Returns
    -------
    Channels
        By shock, name and price. The parts add up to "(total)", which is what `irf` gives.

    Examples
    --------
    >>> import saddlepath as sp
    >>> list(sp.channels(sp.load("krusell_smith"))["z"]["C"])
    ['w', 'r', '(total)']
    """
    check_count(periods, "--periods", 1, _MAX_PERIODS)
    solution = stationary_equilibrium(subject, "channels")
    if not (economy := solution.model.economy).aggregate_shocks:
        raise InputError(
            "the model has no aggregate shock, so prices never move.",
            economy.place(),
            remedy="Add one, or use `jacobians`.",
        )
    if levels is not None:
        solution = stationary_equilibrium(solution_for(solution, levels=levels), "channels")
    problem, dynamics, responses = solution.block.problem, solution.dynamics, solution.responses
    usual = [name for name in economy.aggregates if problem.responds(name)]
    names = _among(variables, list(problem.means), "mean over households") or usual
    units = deviation_units(dynamics.names, dynamics.in_logs(levels))

    def parts(name: str, shock: str) -> dict[str, np.ndarray]:
        unit = dynamics.steady_state[name] if units[name] == LOG else 1.0
        each, k = responses.by_price(name).items(), dynamics.shocks.index(shock)
        found = {price: path[:periods, k] / unit for price, path in each if path[:, k].any()}
        return found | {TOTAL: sum(found.values(), np.zeros(periods))}

    shocks = _among(shocks, dynamics.shocks, "shock") or dynamics.shocks
    return Channels(
        solution=solution,
        names=tuple(names),
        units={name: units[name] for name in names},
        percent=not dynamics.levels,
        steady_state=dynamics.steady_state,
        notes=["Each part holds the other prices at their stationary levels."],
        channels={shock: {name: parts(name, shock) for name in names} for shock in shocks},
    )
