"""Global methods for a model with aggregates."""

from __future__ import annotations

import numpy as np

from saddlepath.compiler.kernel import using
from saddlepath.errors import InputError
from saddlepath.interface import option
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.numerics import grid_kernels, newton_kernels, spline_kernels
from saddlepath.numerics.threads import one_blas_thread
from saddlepath.solvers.equilibrium.households import SMOOTH
from saddlepath.solvers.equilibrium.representative import solve_recursive
from saddlepath.solvers.equilibrium.stationary import solve_stationary
from saddlepath.solvers.options import Options
from saddlepath.solvers.tabulated import GlobalSolution
from saddlepath.solvers.time_iteration.from_model import require_smooth
from saddlepath.text import Text, joined


def _check(economy: Economy) -> None:
    problem = economy.problem
    assert problem is not None
    for key, present in (("horizon", problem.horizon), ("stop", problem.stop)):
        if present is not None and not economy.population:
            raise InputError(
                Text(
                    "{key} cannot be used together with aggregates, unless [population] says who "
                    "takes the place of those who leave.",
                    key=key,
                ),
                economy.place(f"problem.{key}"),
                remedy=Text(
                    "Add [population], as in `saddlepath examples generations` or `firms`. Or make "
                    "the prices parameters and remove the aggregates."
                ),
            )


def _check_smooth(model: Model, alternative: str) -> None:
    economy = model.economy
    for name in economy.choices:
        if name in model.grids and name not in economy.states:
            raise InputError(
                Text(
                    "{name} has a grid, so it is a discrete choice with no first-order condition.",
                    name=name,
                ),
                model.grids[name].place,
                remedy=joined([Text("Remove that grid to choose it continuously."), alternative]),
            )
    try:
        require_smooth(economy)
    except InputError as error:
        advice = Text("Write the two sides as separate choices, with constraints.")
        raise InputError(error.cause, error.place, remedy=joined([advice, alternative])) from None


def solve(model: Model, method: str, options: Options) -> GlobalSolution:
    economy = model.economy
    _check(economy)
    unlike = economy.heterogeneous
    if method == SMOOTH and (economy.horizon or (economy.population and not economy.states)):
        raise InputError(
            Text("time-iteration is for agents with a stock and no horizon."),
            economy.place("problem"),
            remedy=Text("Use {method}.", method="vfi-continuous" if economy.states else "vfi"),
        )
    if method == SMOOTH:
        _check_smooth(
            model,
            Text("Or use {method_option}.", method_option=option("--method", "vfi"))
            if unlike
            else "",
        )
    elif not unlike:
        raise InputError(
            Text(
                "{method} maximises, while a representative agent's equilibrium is a fixed point "
                "of first-order conditions.",
                method=method,
            ),
            economy.place("equilibrium.aggregates"),
            remedy=Text("Use time-iteration, which gives the value function too."),
        )
    # NaN stands for "no plan" throughout, and is tested for where it matters.
    kernels = (spline_kernels, newton_kernels, grid_kernels) if method == SMOOTH else ()
    with np.errstate(all="ignore"), one_blas_thread(), using(*kernels):
        if unlike:
            return solve_stationary(model, method, options)
        return solve_recursive(model, options)
