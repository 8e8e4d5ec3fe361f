"""`vfi-continuous` and `time-iteration`."""

from __future__ import annotations

import numpy as np

from saddlepath.model import Model
from saddlepath.solvers.continuous.by_euler import solve_by_euler
from saddlepath.solvers.continuous.by_value import solve_by_value
from saddlepath.solvers.continuous.frame import Frame
from saddlepath.solvers.continuous.solution import (
    BellmanSolution,
    ContinuousSolution,
    EulerSolution,
)
from saddlepath.solvers.defines import with_defines
from saddlepath.solvers.options import Options

KINDS = {kind._kind: kind for kind in (BellmanSolution, EulerSolution)}


def solve(model: Model, method: str, options: Options) -> ContinuousSolution:
    frame = Frame(model, method, options.interpolation)
    algorithm = solve_by_euler if method == "time-iteration" else solve_by_value
    # Minus infinity and NaN stand for "no plan" throughout, and are tested for where they matter.
    with np.errstate(all="ignore"):
        return with_defines(algorithm(frame, options), frame.setting)
