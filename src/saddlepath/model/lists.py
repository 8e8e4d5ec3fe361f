"""Checks that a list has an entry wherever it is read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from saddlepath.errors import InputError, Place
from saddlepath.expressions.evaluate import Values, evaluate
from saddlepath.expressions.graph import INDEX_ROUNDING, Expr, symbols, walk
from saddlepath.model.economy import Economy

_MOST_POINTS = 1_000_000


def check_index(node: Expr, levels: Any, place: Place | None) -> None:
    """`levels` are values that the index of the item `node` takes."""
    levels, length = np.atleast_1d(levels), len(node.args) - 1
    broken = levels[~(abs(levels - np.rint(levels)) <= INDEX_ROUNDING) | (levels < 0.5)]
    if broken.size:
        raise InputError(
            f"{node} has no entry {broken[0]:g}.",
            place,
            remedy="The index must be a whole number, and the first entry is 1.",
        )
    if levels.max() > length + 0.5:
        raise InputError(
            f"the list {node.name} is too short: it has {length} entries, and {node} needs "
            f"{levels.max():g}.",
            place,
            remedy=f"Add entries. To repeat the last one, write {node.name}[min({node.args[0]}, "
            f"{length})].",
        )


def check_lists(economy: Economy, parameters: Values, ranges: Mapping[str, np.ndarray]) -> None:
    """Checks each index that uses only parameters and names with `ranges` of values.

    Constraints may rule out some pairs of choices, so an index with several is not checked.
    """
    for node in (n for n in walk(economy.expressions) if n.op == "item"):
        used = [s for s in symbols(node.args[0], inside=True) if s.name not in parameters]
        if (
            all(s.name in ranges for s in used)
            and not any(n.op in ("E", "ss") for n in walk(node.args[:1]))
            and (len(used) == 1 or not any(s.name in economy.choices for s in used))
            and np.prod([len(ranges[s.name]) * 1.0 for s in used]) <= _MOST_POINTS
        ):
            mesh = dict(zip(used, np.ix_(*(ranges[s.name] for s in used)), strict=True))
            levels = evaluate(node.args[0], {**parameters, **mesh})
            check_index(node, levels, economy.place(f"parameters.{node.name}"))
