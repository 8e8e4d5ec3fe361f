"""How dear a grid search is, for the analyses that run one on the side."""

from __future__ import annotations

import numpy as np

from saddlepath.errors import InputError, SaddlepathError, quietly
from saddlepath.model import Model
from saddlepath.solvers.grid.problem import GridProblem

# A second or two, in evaluations of the return.
_QUICK = 6e7
_FEWEST = 9
# What a search from many starts costs, beside one that is known to have a single peak.
_UNPROVED = 100


def search_work(problem: GridProblem) -> float:
    """About how many returns one sweep evaluates, with the search over free static choices."""
    if problem.direction:
        return 20 * problem.candidates / len(next(iter(problem.stocks.values())))
    free = len(problem.reduction.free)
    return problem.candidates * (30.0**free * (1 if problem.concave else _UNPROVED) if free else 1)


def too_slow(problem: GridProblem) -> bool:
    return search_work(problem) > 4 * _QUICK


def coarsened(model: Model, notes: list[str]) -> Model:
    """The model, with fewer points for its stocks if vfi would otherwise be slow."""
    try:
        with quietly():
            problem = GridProblem(model, "vfi")
    except SaddlepathError:
        return model
    if search_work(problem) <= _QUICK or not problem.stocks:
        return model
    share = (_QUICK / search_work(problem)) ** (
        1 / (2 * len(problem.stocks) + len(problem.carried))
    )
    grids = {}
    for name, nodes in problem.stocks.items():
        size = min(len(nodes), max(_FEWEST, int(share * len(nodes))))
        grids[name] = np.interp(np.linspace(0, 1, size), np.linspace(0, 1, len(nodes)), nodes)
    if too_slow(GridProblem(model := model.with_grid(**grids), "vfi")):
        raise InputError("it would be slow even on a coarse grid.")
    sizes = ", ".join(f"{len(nodes)} points for {name}" for name, nodes in grids.items())
    notes.append(f"To be quick, the numerical solution has {sizes}.")
    return model
