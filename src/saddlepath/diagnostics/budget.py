"""How slow a global method would be, for the analyses that run one without being asked."""

from __future__ import annotations

import numpy as np

from saddlepath.errors import InputError, SaddlepathError, quietly
from saddlepath.expressions.graph import symbols
from saddlepath.interface import spelled
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.solvers.discrete.problem import DiscreteProblem
from saddlepath.solvers.discrete.textbook import expected_sweeps
from saddlepath.solvers.options import Options
from saddlepath.text import Text, joined

# A second or two, in evaluations of the return.
_QUICK = 6e7
_FEWEST = 9
# What a search from many starts costs, beside one that is known to have a single peak.
_UNPROVED = 100
# For a method that is not asked for by name.
_MOST_WORK = 5e8
_MOST_STOCKS = 2


def search_work(problem: DiscreteProblem) -> float:
    """About how many returns one sweep evaluates, with the search over free static choices."""
    if problem.direction:
        return 20 * problem.candidates / len(next(iter(problem.stocks.values())))
    free = len(problem.reduction.free)
    if problem.concave_in_stock:
        return 10 * 30.0**free * problem.candidates / len([*problem.stocks.values()][-1])
    return problem.candidates * (30.0**free * (1 if problem.concave else _UNPROVED) if free else 1)


def too_slow(problem: DiscreteProblem) -> bool:
    return search_work(problem) > 4 * _QUICK


def coarsened(model: Model, notes: list[str]) -> Model:
    """The model, with fewer points for its stocks if vfi would otherwise be slow."""
    try:
        with quietly():
            problem = DiscreteProblem(model, "vfi")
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
    if too_slow(DiscreteProblem(model := model.with_grid(**grids), "vfi")):
        raise InputError("it would be slow even on a coarse grid.")
    sizes = joined(
        (
            Text("{count} points for {name}", count=len(nodes), name=name)
            for name, nodes in grids.items()
        ),
        ", ",
    )
    notes.append(Text("To be quick, the numerical solution has {sizes}.", sizes=sizes))
    return model


def require_affordable(model: Model, method: str) -> None:
    """A global method that would take minutes is left out, unless it is asked for by name."""
    slow = InputError(
        "it would be slow on this grid, so it runs only if named with "
        f"{spelled('--method', 'methods=')}."
    )
    economy = model.economy
    if method not in ("vfi", "textbook"):
        if _stock_count(economy) > _MOST_STOCKS and (
            economy.problems or method == "time-iteration"
        ):
            raise InputError(
                f"with over {_MOST_STOCKS} states it is slow, so it runs only if named with "
                f"{spelled('--method', 'methods=')}."
            )
        return
    if economy.aggregates:
        if method == "textbook" and any(s.idiosyncratic for s in economy.shocks.values()):
            raise slow
        return
    with quietly():
        problem = DiscreteProblem(model, method)
    sweeps = 1.0
    if method == "textbook" or problem.general:
        sweeps = problem.horizon or expected_sweeps(problem, Options())
    # Static choices are found once; comparing what they give is far cheaper.
    once = search_work(problem) if problem.reduction.free else 0.0
    if (
        not (problem.direction or problem.concave_in_stock)
        and once + sweeps * problem.candidates / 20 > _MOST_WORK
    ):
        raise slow


def _stock_count(economy: Economy) -> int:
    roots = [root for problem in economy.problems for root in problem.expressions]
    roots += [equation.residual for equation in economy.equations]
    used = symbols(*map(economy.expand, roots))
    return sum(s.shift < 0 and s.name not in economy.aggregates for s in used)
