"""`solve`: picks a method, and loads only that method's code."""

from __future__ import annotations

import importlib

from saddlepath.checks import check_kind, look_up
from saddlepath.errors import InputError, warn
from saddlepath.expressions.graph import KINKS, symbols, walk
from saddlepath.interface import option
from saddlepath.model import Model
from saddlepath.solvers.divisors import warn_of_poles
from saddlepath.solvers.options import Options
from saddlepath.solvers.solution import Solution
from saddlepath.text import Text

_FEW = 5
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
# It gives no rule, so it serves only the analyses that simulate.
EXTENDED_PATH = "extended-path"


def local_method(model: Model) -> str:
    """`linear`, unless a .mod file asks for the second order."""
    return LOCAL[model.economy.defaults.get("order", 1) > 1]


def has_discrete_choice(model: Model) -> bool:
    """Whether a choice is among a few values: a static one with a grid, or a short list."""
    economy, grids = model.economy, model.grids
    return any(problem.taste for problem in economy.problems) or any(
        name not in economy.states or (grids[name].listed and len(grids[name].parts) <= _FEW)
        for name in economy.choices
        if name in grids
    )


def _population_method(model: Model) -> str:
    economy = model.economy
    (problem,), discrete = economy.problems, has_discrete_choice(model)
    # With stocks that stay on their nodes, a market for savings would clear only roughly.
    ranged = any(x not in model.grids or not model.grids[x].listed for x in economy.states)
    plain = problem.commitment and len(problem.taste) <= 1
    if economy.horizon and economy.states and plain and (ranged or not discrete):
        return "vfi-continuous"
    if discrete or not (economy.states and plain):
        return "vfi"
    kinks = (node for node in walk(economy.problem_expressions) if node.op in KINKS)
    chosen = (*economy.choices, *economy.value_functions)
    return "vfi" if any(s.name in chosen for s in symbols(*kinks)) else "time-iteration"


def default_method(model: Model) -> str:
    economy = model.economy
    if economy.population:
        return _population_method(model)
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
    """Solve a model, by a global or a local method.

    Parameters
    ----------
    model : Model
        From `load` or `Model.from_dict`.
    method : str, optional
        "vfi", "textbook", "vfi-continuous", "time-iteration", "linear" or "second-order". The
        default is "vfi" for one agent's problem with a grid, a horizon or a stop;
        "time-iteration" with aggregates; and otherwise a local method. A population takes
        "vfi-continuous" if it has a horizon, and otherwise "vfi" if a choice is discrete.
    tol : float, optional
        The tolerance of a global method.
    max_iterations : int, optional
        Reaching this many iterations is an error.
    iterations : int, optional
        Stop after this many iterations, converged or not.
    trace : bool
        Keep the value and the policy of each iteration.
    levels : bool, optional
        True takes no logs. False takes logs of the variables with a positive steady state. The
        default is False, but True for a .mod file without `loglinear`.
    interpolation : str, optional
        For the continuous methods: "adaptive" (the default), "cubic" or "linear".

    Returns
    -------
    Solution
        `at` evaluates it at a point. A global one has the arrays `value` and `policy` over its
        `axes`. A local one has `rule`, `P`, `Q`, `R` and `S`.

    Raises
    ------
    SolutionError
        If there is no solution that can be trusted.

    Examples
    --------
    >>> import saddlepath as sp
    >>> model = sp.load("growth")
    >>> sp.solve(model, "vfi").policy["k"]
    array([0.08, 0.08, 0.08, 0.12, 0.12])
    >>> sp.solve(model, "linear").P.round(6)
    array([[0.3]])
    """
    check_kind(model, Model, "solve")
    method = method or default_method(model)
    if method == EXTENDED_PATH:
        raise InputError(
            f"{method} finds sample paths, and no rule.",
            remedy="Use it in `simulate` or `moments`.",
        )
    # The first-order dynamics of households that differ come with their stationary equilibrium.
    if method == "linear" and model.economy.aggregate_shocks:
        method = default_method(model)
    module, accepted = look_up(method, METHODS, "method")
    options = Options(tol, max_iterations, iterations, trace, levels, interpolation)
    # A tolerance or a choice of units does no harm where the answer is exact or in levels.
    for name in ("iterations", "trace", "interpolation"):
        if getattr(options, name) and name not in accepted:
            others = [other for other, (_, takes) in METHODS.items() if name in takes]
            raise InputError(
                f"{method} has no option '{name}'.", remedy=f"It is for {', '.join(others)}."
            )
    if (model.economy.aggregates or model.economy.population) and method not in LOCAL:
        module = "equilibrium.solve"
    if model.economy.occasional:
        warn(
            Text("{method} ignores the occasionally binding constraints.", method=method),
            model.economy.place(),
            remedy=Text(
                "To impose them, use `path`, or `simulate` with {method_option}.",
                method_option=option("--method", EXTENDED_PATH),
            ),
        )
    solution = importlib.import_module(f"saddlepath.solvers.{module}").solve(model, method, options)
    if method not in LOCAL:
        warn_of_poles(solution)
        if model.economy.notes:
            solution = solution.with_notes(model.economy.notes)
    return solution
