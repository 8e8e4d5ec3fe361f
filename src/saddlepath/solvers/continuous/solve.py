"""`vfi-continuous` and `time-iteration`."""

from __future__ import annotations

import numpy as np

from saddlepath.compiler.kernel import using
from saddlepath.errors import SolutionError
from saddlepath.expressions.graph import divisors, sym
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.model.optimality.conditions import positive_parts
from saddlepath.numerics import maximum_kernels, newton_kernels, spline_kernels
from saddlepath.solvers.continuous.problem import ContinuousProblem
from saddlepath.solvers.continuous.solution import (
    BellmanSolution,
    ContinuousSolution,
    EulerSolution,
)
from saddlepath.solvers.defines import with_defines
from saddlepath.solvers.options import Options
from saddlepath.solvers.time_iteration.solve import solve_by_euler
from saddlepath.solvers.value_iteration.solve import solve_by_value

KINDS = {kind._kind: kind for kind in (BellmanSolution, EulerSolution)}


def _unbounded_divisor(economy: Economy) -> str | None:
    """A choice such as c in -1/c, whose negative values would pay without limit."""
    if (problem := economy.problem) is None:
        return None
    objective = economy.expand(problem.objective)
    signed = {*positive_parts(objective), *(c.left for c in problem.constraints if c.op != "=")}
    loose = set(divisors(objective)) - signed
    return next((name for name in economy.choices if sym(name) in loose), None)


def solve(model: Model, method: str, options: Options) -> ContinuousSolution:
    frame = ContinuousProblem(model, method, options.interpolation)
    algorithm = solve_by_euler if method == "time-iteration" else solve_by_value
    # Minus infinity and NaN stand for "no plan" throughout, and are tested for where they matter.
    kernels = newton_kernels if method == "time-iteration" else maximum_kernels
    with np.errstate(all="ignore"), using(spline_kernels, kernels):
        try:
            return with_defines(algorithm(frame, options), frame.setting)
        except SolutionError as error:
            if (name := _unbounded_divisor(model.economy)) is None:
                raise
            raise SolutionError(
                f"{error.message} But first: the return divides by {name}, which nothing keeps "
                f'positive. If it must be, add "{name} > 0" to subject_to.',
                error.place,
            ) from None
