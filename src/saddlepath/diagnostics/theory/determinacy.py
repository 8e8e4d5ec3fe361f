"""For a model with no Bellman equation: whether it has a steady state, and one path near it."""

from __future__ import annotations

from saddlepath.diagnostics.theory.findings import (
    FAILS,
    FOLLOWS,
    HOLDS,
    OPEN,
    UNKNOWN,
    Conclusion,
    Finding,
)
from saddlepath.errors import SolutionError
from saddlepath.model import Model
from saddlepath.model.optimality.conditions import NotLocal
from saddlepath.numerics.state_space import UNIT
from saddlepath.solvers.options import Options
from saddlepath.solvers.perturbation.diagnosis import roots_text
from saddlepath.solvers.perturbation.expansion import NoDerivative
from saddlepath.solvers.perturbation.solve import solve
from saddlepath.solvers.steady_state.state import steady_state

_STATEMENTS = {
    "steady state": "there is a steady state",
    "smooth": "the equations are differentiable there",
    "saddle path": "the stable roots match the states (Blanchard and Kahn)",
    "no unit root": "no root is on the unit circle",
}


def local_findings(model: Model) -> dict[str, Finding]:
    results: dict[str, tuple[str, str]] = {}
    key = "steady state"
    try:
        steady = steady_state(model)
        results[key] = HOLDS, " ".join(steady.warnings)
        key = "saddle path"
        solution = solve(model, "linear", Options())
        unit = (abs(abs(solution.roots) - 1) <= UNIT).any()
        results |= {"smooth": (HOLDS, ""), key: (HOLDS, roots_text(solution.roots))}
        results["no unit root"] = (FAILS, "some variables never return") if unit else (HOLDS, "")
    except NotLocal as error:
        results["smooth"] = FAILS, error.message
    except SolutionError as error:
        if key == "saddle path":
            rough = isinstance(error, NoDerivative)
            results["smooth"], key = (HOLDS, ""), "smooth" if rough else key
        results[key] = FAILS, " ".join(error.message.split())
    return {k: Finding(text, *results.get(k, (UNKNOWN, ""))) for k, text in _STATEMENTS.items()}


def local_conclusions(found: dict[str, Finding]) -> dict[str, Conclusion]:
    keys, concluded = tuple(_STATEMENTS), {}
    for key, statement, needs in (
        ("determinate", "the linearised model has one solution that does not explode", keys[:3]),
        ("stationary", "after a small shock, the economy returns to the steady state", keys),
    ):
        lacks = tuple(need for need in needs if found[need].status != HOLDS)
        concluded[key] = Conclusion(statement, OPEN if lacks else FOLLOWS, needs, lacks)
    return concluded
