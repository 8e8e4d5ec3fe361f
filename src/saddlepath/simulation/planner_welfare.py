"""The value of a .mod file's planner_objective, as evaluate_planner_objective defines it."""

from __future__ import annotations

from collections.abc import Mapping

from saddlepath.results import Table
from saddlepath.simulation.preferences import Preferences
from saddlepath.simulation.welfare_averages import Averages, discounted, long_run
from saddlepath.solvers.perturbation.solution import SecondOrderSolution

_LABELS = {
    "unconditional": "long-run average",
    "steady_initial_multiplier": "from the steady state, keeping past promises",
    "zero_initial_multiplier": "from the steady state, with multipliers at zero",
}


def planner_objective(
    solution: SecondOrderSolution, tastes: Preferences
) -> dict[str, dict[str, float]]:
    """With the file's sign, so that a loss is positive."""
    economy, steady = solution.model.economy, solution.steady_state
    sign = -1 if economy.planner and economy.planner.loss else 1
    unbound = {name: x if name in economy.dated else 0.0 for name, x in steady.items()}

    def values(rule: SecondOrderSolution, variance_counts: bool) -> dict[str, float]:
        averages = [long_run(rule, tastes.dated)]
        averages += [discounted(rule, tastes.dated, tastes.discount, x) for x in (steady, unbound)]
        return {
            key: sign * tastes.welfare(Averages(first, second * variance_counts)) + 0.0
            for key, (first, second) in zip(_LABELS, averages, strict=True)
        }

    return {
        "first_order": values(solution.without_curvature(), False),
        "second_order": values(solution, True),
    }


def planner_table(values: Mapping[str, Mapping[str, float]]) -> Table:
    rows = [[label, *(order[key] for order in values.values())] for key, label in _LABELS.items()]
    note = "The discounted sum of planner_objective, with the sign that the file gives it."
    return Table("The planner's objective", ["", "first order", "second order"], rows, note, ".10g")
