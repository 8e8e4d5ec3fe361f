"""Turns a solution of format 1 into one of format 2.

Format 1 held the continuous methods' starting vectors and active sets, with no names. Their
columns are in the order of the model's own conditions, which the released files test.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from saddlepath.model import Model
from saddlepath.solvers.equilibrium.collapse import complete, systems_of
from saddlepath.solvers.equilibrium.households import household_model
from saddlepath.solvers.time_iteration.euler_system import EulerSystem
from saddlepath.solvers.time_iteration.from_model import euler_system
from saddlepath.solvers.value_iteration.maximization import period_maximum

Data = dict[str, Any]
# The active set of a node with no solution.
_FAILED = -2


def migrated(kind: str, data: Data, model: Model) -> tuple[str, Data]:
    if kind == "continuous.bellman":
        return "bellman", _bellman(data, model)
    if kind == "continuous.euler":
        rule = _rule(data, euler_system(model.economy), data["chains"])
        return "euler", data | {"decision_rule": rule}
    if kind == "equilibrium.recursive":
        systems = systems_of(complete(model).economy)
        for key in ("aggregate", "household"):
            data[key] = data[key] and _rule(data[key], getattr(systems, key), data["chains"])
        return "recursive", data
    if kind == "equilibrium.stationary":
        layout, saved = data["layout"], data["household"]
        alone = household_model(model, layout["values"], layout["grids"], tuple(layout["floored"]))
        saved["kind"], saved["data"] = migrated(saved["kind"], saved["data"], alone)
        return "stationary", data
    return {"grid": "grid", "local": "linear", "local.second-order": "second-order"}[kind], data


def _by_name(data: Data, names: Sequence[str], shape: Sequence[int]) -> dict[str, np.ndarray]:
    """Takes the starting vectors out of `data`."""
    starts = np.where(data.pop("active")[..., None] == _FAILED, np.nan, data.pop("starts"))
    return {name: starts[..., j].reshape(shape) for j, name in enumerate(names)}


def _shape(data: Data, chains: Data) -> list[int]:
    return [*map(len, data["knots"]), *(len(values) for values, _ in chains.values())]


def _rule(data: Data, system: EulerSystem, chains: Data) -> Data:
    tables, later = np.moveaxis(data.pop("straightened"), -1, 0), data.pop("later")
    parts = zip(system.separated[1], data.pop("signs"), data.pop("powers"), tables, strict=True)
    return {
        "unknowns": _by_name(data, system.unknowns, _shape(data, chains)),
        "nodes": data.pop("knots"),
        "expectations": [
            {"of": str(root), "sign": sign, "power": power, "values": values}
            for root, sign, power, values in parts
        ],
        "continuation": None if later is None else later[..., 0],
    }


def _bellman(data: Data, model: Model) -> Data:
    gridded, combinations = data.pop("gridded"), data.pop("menu")
    free = [choice.name for choice in period_maximum(model.economy, tuple(gridded)).choices]
    choices = _by_name(data, free, [-1, *_shape(data, data["chains"])])
    del data["discount"]
    changed = {
        "nodes": data.pop("knots"),
        "expected_value": data.pop("expected")[..., 0],
        "choices": {name: choices[name] for name in free if name in model.economy.choices},
        "discrete": {name: np.unique(combinations[:, j]) for j, name in enumerate(gridded)},
        "ends_at_node": not data.pop("soft"),
    }
    return data | changed
