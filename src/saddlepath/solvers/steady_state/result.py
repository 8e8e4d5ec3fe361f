"""A steady state, as users and solvers see it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from saddlepath.checks import look_up
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import Expr
from saddlepath.model.optimality.conditions import conditions
from saddlepath.model.optimality.system import System
from saddlepath.pickling import ReadOnlyDict
from saddlepath.results import Result, Table
from saddlepath.solvers.steady_state.static import undated


@dataclass(frozen=True, eq=False, repr=False)
class SteadyState(Result):
    """`steady["k"]` reads a variable or a parameter."""

    # All of them, the calibrated ones included.
    parameters: Mapping[str, float]
    # Variables, defines, shocks at their means, and multipliers.
    values: Mapping[str, float]
    # The equations that hold here, with the inequalities that bind among them.
    system: System
    # Each calibrated parameter's target, as text.
    targets: Mapping[str, str] = field(default_factory=dict)
    # The values at any other steady states that were met.
    others: tuple[Mapping[str, float], ...] = ()
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # One result serves every caller.
        for name in ("parameters", "values"):
            object.__setattr__(self, name, ReadOnlyDict(getattr(self, name)))

    def __getitem__(self, name: str) -> float:
        return look_up(name, {**self.parameters, **self.values}, "variable or parameter")

    @property
    def binding(self) -> frozenset[int]:
        """The inequalities that bind, as indices into the problem's constraints."""
        return frozenset(constraint.index for constraint in self.system.binding)

    def evaluate(self, root: Expr) -> float:
        """The value here of an expression, whatever its dates."""
        return float(evaluate(undated(root), {**self.parameters, **self.values}))

    def tables(self) -> Sequence[Table]:
        economy, document = self.system.economy, self._document()
        note = "\n".join(["In levels, with shocks at their means.", *economy.notes])
        shown = document["steady_state"]
        if any(name in economy.long_names for name in shown):
            rows = [(name, x, economy.long_names.get(name)) for name, x in shown.items()]
            main = Table(f"Steady state: {economy.name}", ("variable", "value", ""), rows, note)
        else:
            title = f"Steady state: {economy.name}"
            main = Table(title, ("variable", "value"), list(shown.items()), note)
        width = 3 if self.targets else 2
        parameters = [(n, x, self.targets.get(n))[:width] for n, x in self.parameters.items()]
        constraints = [
            (c["constraint"], "binds" if c["binds"] else "is slack", c["gap"], c["multiplier"])
            for c in document["inequalities"]
        ]
        others = [(name, *(other[name] for other in self.others)) for name in economy.reported]
        tables = [
            main,
            Table("Parameters", ("parameter", "value", "calibrated to")[:width], parameters),
            Table("Inequalities", ("constraint", "", "gap", "multiplier"), constraints),
            Table(
                "Other steady states",
                ("variable", *(str(i + 2) for i in range(len(self.others)))),
                others if self.others else [],
                "Choose one with [guess].",
            ),
        ]
        return [table for table in tables if table.rows]

    def _document(self) -> Mapping[str, Any]:
        system, economy = self.system, self.system.economy
        named = (*economy.reported, *economy.shocks)
        multipliers = conditions(economy).multipliers if economy.problems else ()
        return {
            "parameters": self.parameters,
            "steady_state": {name: self.values[name] for name in named},
            "calibrated": self.targets,
            "multipliers": {n: x for n, x in self.values.items() if n in multipliers},
            "inequalities": [
                {
                    "constraint": str(economy.constraints[c.index]),
                    "binds": c in system.binding,
                    "gap": 0.0 if c in system.binding else self.evaluate(c.gap),
                    "multiplier": self.values[c.multiplier],
                }
                for c in sorted((*system.binding, *system.slack), key=lambda c: c.index)
            ],
            "other_steady_states": [{name: other[name] for name in named} for other in self.others],
            "warnings": self.warnings,
        }
