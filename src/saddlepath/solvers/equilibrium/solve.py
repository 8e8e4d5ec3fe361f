"""Global methods for a model with aggregates."""

from __future__ import annotations

import numpy as np

from saddlepath.compiler.kernel import using
from saddlepath.errors import InputError
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.numerics import newton_kernels, spline_kernels
from saddlepath.solvers.equilibrium.households import SMOOTH
from saddlepath.solvers.equilibrium.representative import solve_recursive
from saddlepath.solvers.equilibrium.stationary import solve_stationary
from saddlepath.solvers.options import Options
from saddlepath.solvers.tabulated import GlobalSolution
from saddlepath.solvers.time_iteration.from_model import require_smooth


def _check(economy: Economy) -> None:
    problem = economy.problem
    assert problem is not None
    for key, present in (("horizon", problem.horizon), ("stop", problem.stop)):
        if present is not None:
            raise InputError(
                f"{key} cannot be used together with aggregates: an equilibrium is solved only "
                f"for households that go on for ever. Remove {key}, or make the prices parameters "
                "and remove the aggregates.",
                economy.place(f"problem.{key}"),
            )
    own = [shock for shock in economy.shocks.values() if shock.idiosyncratic]
    common = [shock for shock in economy.shocks.values() if not shock.idiosyncratic]
    if own and common:
        raise InputError(
            f"aggregate and idiosyncratic shocks together are not supported ({common[0].name} is "
            f"aggregate, {own[0].name} is idiosyncratic), since the whole distribution of wealth "
            f"would be a state. Make {common[0].name} a parameter, or remove {own[0].name}.",
            common[0].place,
        )


def _check_smooth(model: Model, remedy: str) -> None:
    economy = model.economy
    for name in economy.choices:
        if name in model.grids and name not in economy.states:
            raise InputError(
                f"{name} has a grid, so it is a discrete choice with no first-order condition. "
                f"Remove that grid to choose it continuously. {remedy}".rstrip(),
                model.grids[name].place,
            )
    try:
        require_smooth(economy)
    except InputError as error:
        fault = error.message.rpartition(" Use ")[0]
        advice = "Write the two sides as separate choices, with constraints."
        raise InputError(f"{fault} {advice} {remedy}".rstrip(), error.place) from None


def solve(model: Model, method: str, options: Options) -> GlobalSolution:
    economy = model.economy
    _check(economy)
    unlike = any(shock.idiosyncratic for shock in economy.shocks.values())
    if method == SMOOTH:
        _check_smooth(model, "Or use --method vfi." if unlike else "")
    elif not unlike:
        raise InputError(
            f"{method} maximises, while a representative agent's equilibrium is a fixed point of "
            "first-order conditions. Use time-iteration, which gives the value function too.",
            economy.place("equilibrium.aggregates"),
        )
    # NaN stands for "no plan" throughout, and is tested for where it matters.
    kernels = (spline_kernels, newton_kernels) if method == SMOOTH else ()
    with np.errstate(all="ignore"), using(*kernels):
        if unlike:
            return solve_stationary(model, method, options)
        return solve_recursive(model, options)
