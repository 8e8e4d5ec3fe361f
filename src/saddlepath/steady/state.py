"""The deterministic steady state, with the calibrated parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from saddlepath.errors import SolutionError
from saddlepath.model import Model
from saddlepath.model.economy import expand
from saddlepath.model.evaluate import evaluate
from saddlepath.model.expr import Expr, fold, rebuild, sym
from saddlepath.results import Result, Table
from saddlepath.symbolic.codegen import vectorized
from saddlepath.symbolic.conditions import System, system


def _static(root: Expr) -> Expr:
    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "sym":
            return sym(node.name)
        return args[0] if node.op == "ss" else rebuild(node, args)

    return fold([root], visit, inside=True)[root]


@dataclass(frozen=True, eq=False, repr=False)
class SteadyState(Result):
    parameters: Mapping[str, float]
    values: Mapping[str, float]
    system: System
    binding: frozenset[int] = frozenset()

    def evaluate(self, root: Expr) -> float:
        return float(evaluate(_static(root), {**self.parameters, **self.values}))

    def tables(self) -> Sequence[Table]:
        return [Table("Steady state", ("variable", "value"), list(self.values.items()))]

    def _document(self) -> Mapping[str, Any]:
        return {"parameters": self.parameters, "steady_state": self.values}


def steady_state(model: Model) -> SteadyState:
    from scipy.optimize import least_squares

    economy, square = model.economy, system(model.economy)
    known = dict(model.parameters)
    known |= {name: shock.ar1(known).mean for name, shock in economy.shocks.items()}
    late = {n: b for n, b in model.definitions.items() if n not in known}
    names = [*square.unknowns, *model.targets]
    roots = [
        expand(_static(economy.expand(e.residual)), late, frozenset())
        for e in (*square.equations, *model.targets.values())
    ]
    f = vectorized(roots, [sym(name) for name in (*names, *known)])
    rng = np.random.default_rng(0)
    for trial in range(60):
        start = rng.uniform(0.1, 1, len(names)) * (trial > 0)
        with np.errstate(all="ignore"):
            try:
                fit = least_squares(
                    lambda x: f(np.r_[x, list(known.values())]), start, gtol=1e-15, xtol=1e-15
                )
            except ValueError:
                continue
        if fit.cost < 1e-24:
            known |= dict(zip(names, fit.x.tolist(), strict=True))
            for name in (*late, *economy.defines, *square.eliminated):
                body = _static(square.expand(late.get(name, sym(name))))
                known[name] = float(evaluate(body, known))
            values = {n: v for n, v in known.items() if n in square.dated}
            return SteadyState({n: v for n, v in known.items() if n not in values}, values, square)
    raise SolutionError("no steady state was found.")
