"""`solve`: picks a method, and loads only that method's code."""

from __future__ import annotations

import importlib

from saddlepath.checks import check_kind, look_up
from saddlepath.errors import InputError
from saddlepath.model import Model
from saddlepath.solvers.divisors import warn_of_poles
from saddlepath.solvers.options import Options
from saddlepath.solvers.solution import Solution

_ITERATIVE = ("tol", "max_iterations", "iterations")
# Each method's module, which has solve(model, method, options), and the options that it takes.
METHODS = {
    "vfi": ("discrete.solve", (*_ITERATIVE, "trace")),
    "textbook": ("discrete.solve", (*_ITERATIVE, "trace")),
    "vfi-continuous": ("value_iteration.solve", (*_ITERATIVE, "trace", "interpolation")),
    "time-iteration": ("time_iteration.solve", (*_ITERATIVE, "trace", "interpolation")),
    "linear": ("perturbation.solve", ("levels",)),
    "second-order": ("perturbation.solve", ("levels",)),
}
LOCAL = ("linear", "second-order")


def local_method(model: Model) -> str:
    """`linear`, unless a .mod file asks for the second order."""
    return LOCAL[model.economy.defaults.get("order", 1) > 1]


def default_method(model: Model) -> str:
    economy = model.economy
    if economy.aggregates:
        return "time-iteration"
    if len(economy.problems) == 1 and not economy.variables and (model.grids or economy.ends):
        return "vfi"
    return local_method(model)


def solve(
    model: Model,
    method: str | None = None,
    *,
    tol: float | None = None,
    max_iterations: int | None = None,
    iterations: int | None = None,
    trace: bool = False,
    levels: bool | None = None,
    interpolation: str | None = None,
) -> Solution:
    """Solve by vfi, textbook, vfi-continuous, time-iteration, linear or second-order.

    Reaching `max_iterations` is an error, while `iterations` stops there on purpose.
    """
    check_kind(model, Model, "solve")
    method = method or default_method(model)
    module, accepted = look_up(method, METHODS, "method")
    options = Options(tol, max_iterations, iterations, trace, levels, interpolation)
    # A tolerance or a choice of units does no harm where the answer is exact or in levels.
    for name in ("iterations", "trace", "interpolation"):
        if getattr(options, name) and name not in accepted:
            others = [other for other, (_, takes) in METHODS.items() if name in takes]
            raise InputError(
                f"{method} has no option '{name}'.", remedy=f"It is for {', '.join(others)}."
            )
    if model.economy.aggregates and method not in LOCAL:
        module = "equilibrium.solve"
    solution = importlib.import_module(f"saddlepath.solvers.{module}").solve(model, method, options)
    if method not in LOCAL:
        warn_of_poles(solution)
        if model.economy.notes:
            solution = solution.with_notes(model.economy.notes)
    return solution
