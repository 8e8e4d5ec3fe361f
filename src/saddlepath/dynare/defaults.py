"""The options of stoch_simul, as the defaults of saddlepath's commands."""

from __future__ import annotations

from typing import Any

from saddlepath.dynare.declarations import VARIABLE, entries
from saddlepath.dynare.interpreter.values import flat
from saddlepath.dynare.keywords import words
from saddlepath.dynare.statements import Statement
from saddlepath.dynare.workspace import MatlabValue, Workspace, known
from saddlepath.errors import Place, warn
from saddlepath.expressions.graph import ONE, Expr
from saddlepath.interface import option
from saddlepath.text import Text

_HORIZONS = "conditional_variance_decomposition"
_KEPT = ("irf", "hp_filter", "loglinear", _HORIZONS)
# These are read elsewhere, or they choose Dynare's algorithms, or what it prints and draws.
_NO_EFFECT = words(
    """order instruments planner_discount planner_discount_latex_name pruning
    nograph graph nodisplay graph_format noprint print nocorr nofunctions nomoments nodecomposition
    tex irf_shocks irf_plot_threshold dr_display_tol drop replic simul_replic simul_seed
    hp_ngrid filtered_theoretical_moments_grid solve_algo k_order_solver aim_solver dr dr_algo
    dr_cycle_reduction_tol dr_logarithmic_reduction_tol dr_logarithmic_reduction_maxiter
    sylvester sylvester_fixed_point_tol lyapunov lyapunov_fixed_point_tol lyapunov_doubling_tol
    lyapunov_complex_threshold qz_zero_threshold discretionary_tol maxit tolf tolx opt_algo optim
    huge_number silent_optimizer analytic_derivation analytic_derivation_mode"""
)


# What Dynare would show differently, and how to ask for it here.
def _unused() -> dict[str, str]:
    """The options that are ignored, each with what is done instead."""
    return {
        "bandpass_filter": Text(
            "moments has {filter_option}", filter_option=option("--filter", "bk")
        ),
        "one_sided_hp_filter": Text("the HP filter here is two-sided"),
        "relative_irf": Text("responses are to one standard deviation"),
        "qz_criterium": Text("roots up to 1 + 1e-6 count as stable"),
    }


def keep_options(command: Statement, workspace: Workspace) -> None:
    """As in Dynare, an option holds for later commands too, until one of them changes it."""
    for key, given in command.head.options()[0].items():
        if key in _KEPT or key in _unused():
            fault = given.error(f"{key} takes numbers.", remedy="Correct this value.")
            (value,) = (
                workspace.interpret(given, workspace.look_up, 1, fault) if given.text else [ONE]
            )
            workspace.scalars[f"options_.{key}"] = value


def unused_options(command: Statement) -> list[tuple[str, Place]]:
    """Those that ask for more output, and any that are not known."""
    return [
        (Text("the option {key}", key=key), command.whole.place)
        for key, given in command.head.options()[0].items()
        if key not in (*_KEPT, *_NO_EFFECT, *_unused(), "") and given.text != "0"
    ]


def _horizons(command: Statement, workspace: Workspace) -> tuple[int, ...]:
    if (given := workspace.scalars.get(f"options_.{_HORIZONS}")) is None:
        return ()
    numbers = flat(workspace.content(given if isinstance(given, MatlabValue) else known(given)))
    if any(x < 1 or x % 1 for x in numbers):
        raise command.whole.error(
            "a horizon is a whole number from 1.", _HORIZONS, remedy="Write, say, [1 4 8]."
        )
    return tuple(map(int, numbers))


def read_defaults(command: Statement, workspace: Workspace, linear: bool) -> dict[str, Any]:
    options, listed = command.head.options()
    keep_options(command, workspace)

    def number(key: str, default: float, whole: bool = True) -> float:
        """From the command, or else from an earlier line such as options_.irf = 20."""
        given = workspace.scalars.get(f"options_.{key}")
        if key == "order":
            # The preprocessor always writes the order.
            given = workspace.work_out(options[key]) if key in options else None
        value = default if given is None else workspace.number(known(given))
        if value < (key == "order") or (whole and value % 1):
            wanted = "a whole number" if whole else "a number"
            raise command.whole.error(
                f"{key} is {value:g}.", key, remedy=f"Give {wanted} above zero."
            )
        return value

    if "partial_information" in options:
        raise command.whole.error(
            "partial information is not supported.",
            "partial_information",
            remedy="Remove this option.",
        )
    for key, reason in _unused().items():
        field = "bandpass.indicator" if key == "bandpass_filter" else key
        given = workspace.scalars.get(f"options_.{key}") or workspace.scalars.get(
            f"options_.{field}"
        )
        if given is None or (isinstance(given, Expr) and not workspace.number(given)):
            continue
        warn(
            Text("the option {key} is not used: {reason}.", key=key, reason=reason),
            command.whole.place,
        )
    order = (
        1
        if linear or command.keyword in ("discretionary_policy", "osr")
        else int(number("order", 2))
    )
    if order > 2:
        warn(
            Text("the file asks for order {order}. The highest here is 2.", order=order),
            command.whole.place,
        )
    shown = [name for name, _, _ in entries(listed)]
    for name in shown:
        workspace.names.require(name, listed, VARIABLE)
    found = {
        "order": min(order, 2),
        "periods": int(number("irf", 0)),
        "hp_lambda": number("hp_filter", 0, whole=False),
        "horizons": _horizons(command, workspace),
        "shown": tuple(dict.fromkeys(shown)),
    }
    return {key: value for key, value in found.items() if value} | {
        "levels": not number("loglinear", 0)
    }
