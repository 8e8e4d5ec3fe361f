"""The second half of a derivation: the equations linearised, and Uhlig's matrices."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from saddlepath.expressions.graph import ZERO, Expr, certain, make, num, walk
from saddlepath.expressions.relation import Relation
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.model.optimality.conditions import NotLocal
from saddlepath.model.optimality.loglinear import Lineariser, Side
from saddlepath.model.shocks import Autoregression
from saddlepath.output.derivation.formulas import DerivationStep, Formula, FormulaWriter
from saddlepath.solvers.perturbation.expansion import POSITIVE
from saddlepath.solvers.perturbation.matrices import UhligForm, uhlig_form
from saddlepath.solvers.steady_state.result import SteadyState


class Linearization:
    """`equations` are in `variables`, and are numbered from 1 wherever they appear."""

    def __init__(
        self,
        steady: SteadyState,
        variables: Sequence[str],
        equations: Sequence[Relation],
        levels: bool,
    ) -> None:
        self._steady, self._variables = steady, variables
        self._economy = economy = steady.system.economy
        self._writer = FormulaWriter(economy, steady.system.dated)
        self._logged = [x for x in variables if steady.values[x] > POSITIVE and not levels]
        zero = [
            name
            for name, shock in economy.shocks.items()
            if isinstance(shock, Autoregression) and shock.mean is ZERO
        ]
        linearise = Lineariser(steady.system.dated, self._logged, zero, steady.evaluate)
        for node in walk(equation.residual for equation in equations):
            if node.op == "E" and node.shift < 0:
                raise NotLocal(
                    f"{node} was formed in an earlier period, and Uhlig's form has no such term.",
                    remedy="`solve` gives the linear rule.",
                )
        # To the first order, the expectation of a function is the function of the expectation.
        equations = [equation.map(certain) for equation in equations]
        self._forms = [linearise(equation) for equation in equations]
        scaled = [
            replace(e, left=e.left / form.scale, right=e.right / form.scale)
            for e, form in zip(equations, self._forms, strict=True)
        ]
        # The matrices are those of the very equations shown, so they can be read off them.
        found = uhlig_form(Model(self._as_economy(scaled)), levels)
        numbers = {str(equation): f"({i})" for i, equation in enumerate(scaled, 1)}
        self.uhlig: UhligForm = replace(
            found,
            static=tuple(numbers.get(row, row) for row in found.static),
            expectational=tuple(numbers.get(row, row) for row in found.expectational),
        )

    def sections(self) -> Iterator[DerivationStep]:
        kind = "Log-linear" if self._logged else "Linear"
        note = f"{self._units()} Steady states are written ss(x), or with a bar."
        yield DerivationStep("log_linear", f"{kind} equations", self._formulas(list), note)
        yield DerivationStep(
            "numeric", f"{kind} equations, in numbers", self._formulas(self._in_numbers)
        )

    def _as_economy(self, equations: Sequence[Relation]) -> Economy:
        steady, economy = self._steady, self._economy
        return Economy(
            origin=economy.origin,
            name=economy.name,
            parameters={name: num(value) for name, value in steady.parameters.items()},
            shocks=economy.shocks,
            variables=tuple(self._variables),
            equations=tuple(equations),
            steady_file=None,
            steady_block=tuple((name, num(steady.values[name])) for name in self._variables),
            static_equations=economy.static_equations,
        )

    def _units(self) -> str:
        levels = [x for x in (*self._variables, *self._economy.shocks) if x not in self._logged]
        if not self._logged:
            return "Each name stands for its deviation from the steady state, in levels."
        rest = f", but for {', '.join(levels)}: in levels" if levels else ""
        return f"Each name stands for its deviation from the steady state, in logs{rest}."

    def _in_numbers(self, side: Side) -> Side:
        values = [self._steady.evaluate(coefficient) for coefficient, _ in side]
        noise = 1e-13 * max((abs(value) for value in values if math.isfinite(value)), default=0)
        return [
            (num(float(f"{value:.6g}")) if math.isfinite(value) else coefficient, x)
            for value, (coefficient, x) in zip(values, side, strict=True)
            if not abs(value) <= noise
        ]

    def _formulas(self, shown: Callable[[Side], Side]) -> list[Formula]:
        def total(side: Side) -> Expr:
            # Terms with one coefficient, up to sign, share a bracket.
            groups: dict[Expr, tuple[Expr, Expr]] = {}
            for coefficient, x in side:
                marked = make("hat" if x.name in self._logged else "tilde", x)
                marked = self._writer.expected(marked)
                key = x if not coefficient.args else coefficient
                key = -key if key.op == "neg" else key
                first, inside = groups.get(key, (coefficient, ZERO))
                groups[key] = first, inside + (marked if first is coefficient else -marked)
            return sum((first * inside for first, inside in groups.values()), ZERO)

        return [
            self._writer.verbatim(Relation(total(shown(f.left)), "=", total(shown(f.right))), i)
            for i, f in enumerate(self._forms, 1)
        ]
