"""The steady state of a .mod file's planner, near the values that the file gives.

The optimality conditions are linear in the multipliers, so least squares gives the multipliers at
any values of the variables. What remains is a search over the variables, or over the instruments
alone if steady_state_model gives the rest as functions of them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from saddlepath.errors import SolutionError
from saddlepath.solvers.steady_state.effort import spend
from saddlepath.solvers.steady_state.given import given_values
from saddlepath.solvers.steady_state.newton import refine
from saddlepath.solvers.steady_state.roots import StaticRoot, StaticSolver
from saddlepath.text import Text

# The residuals where the equations are undefined, so that the search steps back.
_FAR = 1e10


def planner_roots(solver: StaticSolver) -> list[StaticRoot]:
    """It leaves its best point in the solver, as the start of any further search."""
    model, static, economy = solver.model, solver.static, solver.static.economy
    assert economy.planner
    given = bool(economy.steady_block or economy.steady_file)
    free = economy.planner.instruments if given else economy.choices
    hints = solver.hints

    def move_to(z: Sequence[float]) -> np.ndarray:
        levels = dict(zip(free, map(float, z), strict=True))
        found = levels | (given_values(model, static, levels)[0] if given else {})
        solver.parameters = {n: found.get(n, x) for n, x in model.parameters.items()}
        solver.p = static.numbers(model, solver.parameters)
        x, residuals = _with_multipliers(solver, found)
        solver.hints = hints | dict(zip(static.names, x, strict=True))
        return residuals

    start = [hints.get(name, 0.0) for name in free]
    solved = abs(move_to(start)).max() < 1e-12
    if not given and (roots := solver.from_guesses(0.0)):
        return roots
    if free and not solved:
        move_to(_least_squares(move_to, start, len(static.names)))
    if not given:
        return solver.from_guesses(0.0)
    x = [solver.hints[name] for name in static.names]
    root = refine(static, x, solver.p, math.inf)
    if root and np.allclose(root, x, rtol=1e-5, atol=1e-5):
        return [StaticRoot(root)]
    if economy.steady_file or any(name in economy.choices for name, _ in economy.steady_block):
        solver.warnings.append(
            Text(
                "the file's formulas do not give the planner's steady state, so they serve only as "
                "a start. They should give it as a function of the instruments."
            )
        )
    return solver.from_guesses(0.0)


def _with_multipliers(
    solver: StaticSolver, levels: Mapping[str, float]
) -> tuple[list[float], np.ndarray]:
    """The unknowns, with the multipliers that fit best, and the residuals there."""
    static, count = solver.static, len(solver.static.economy.choices)
    spend(500 + 20 * len(static.names) + len(static.names) ** 3 / 4000)
    x = [levels[name] for name in static.names[:count]] + [0.0] * (len(static.names) - count)
    residuals, slopes = np.array(static.check(x, solver.p)[0]), static.jacobian(x, solver.p)
    slopes = slopes[:, count:]
    if not (np.isfinite(residuals).all() and np.isfinite(slopes).all()):
        return x, np.full(len(x), _FAR)
    multipliers = np.linalg.lstsq(slopes, -residuals, rcond=None)[0]
    return [*x[:count], *multipliers.tolist()], residuals + slopes @ multipliers


def _least_squares(
    residuals: Callable[[Sequence[float]], np.ndarray], start: list[float], size: int
) -> Sequence[float]:
    from scipy.optimize import least_squares

    def defined(z: Sequence[float]) -> np.ndarray:
        try:
            return residuals(z)
        except SolutionError:
            return np.full(size, _FAR)

    most = 100 * (len(start) + 1)
    return least_squares(defined, start, method="lm", xtol=1e-14, ftol=1e-12, max_nfev=most).x
