"""Points of a solution's state space, and the names of their coordinates.

A *point* maps the names of the states and the shocks to levels, as numbers or as arrays that
broadcast. A state "k" is the inherited stock k(-1); older values go by their date, as
"k(-2)" or, for a shock, "z(-1)". With a finite horizon the first state is "t", from 1.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from saddlepath.expressions.graph import Expr, sym
from saddlepath.model.economy import PERIOD, Economy

Point = Mapping[str, Any]
# A list of points: for each name, an array with one entry for each point.
Points = dict[str, np.ndarray]
# Each policy that a taste shock may pick, with its probability.
Alternatives = Sequence[tuple[np.ndarray, dict[str, np.ndarray]]]
# The name of the policy that is 1 where the agent stops.
STOP = "stop"


def state_name(lagged: Expr, economy: Economy) -> str:
    """The name, in a point, of a symbol such as k(-1), k(-2), z or z(-1)."""
    return lagged.name if lagged.shift == -1 and lagged.name not in economy.shocks else str(lagged)


def state_symbol(name: str, economy: Economy) -> Expr:
    """The reverse of `state_name`."""
    base, dated, shift = name.partition("(")
    if dated:
        return sym(base, int(shift[:-1]))
    current = name in economy.shocks or (name == PERIOD and name not in economy.reported)
    return sym(name, 0 if current else -1)


def next_states(
    states: Iterable[str], economy: Economy, point: Point, policy: Point
) -> dict[str, Any]:
    """Next period's states, from this period's point and the policy there."""
    following = {}
    for name in states:
        symbol = state_symbol(name, economy)
        newer = sym(symbol.name, symbol.shift + 1)
        if symbol.shift == 0:
            following[name] = point[name] + 1
        elif newer.shift == 0 and newer.name not in economy.shocks:
            following[name] = policy[newer.name]
        else:
            following[name] = point[state_name(newer, economy)]
    return following


def by_symbol(economy: Economy, point: Point, policy: Point, shift: int = 0) -> dict[Any, Any]:
    """A point and its policy by dated symbol, as seen from `shift` periods earlier."""
    dated = {state_symbol(name, economy): levels for name, levels in point.items()}
    dated |= {sym(name): levels for name, levels in policy.items()}
    return {sym(s.name, s.shift + shift): levels for s, levels in dated.items()}


def count(points: Point) -> int:
    return len(next(iter(points.values()), [0]))


def taken(points: Points, index: Any) -> Points:
    return {name: levels[index] for name, levels in points.items()}
