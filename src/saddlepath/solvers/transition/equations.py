"""The conditions that a path meets at each date, with every multiplier kept as an unknown.

A choice x has the condition 0 = sum_s beta^s dL(t + s)/dx(t). A finite horizon T drops the terms
with t + s > T and adds the slope of the terminal value, so each term knows its own lead. An
inequality g >= 0 with the multiplier mu stands as Fischer and Burmeister's equation

    mu + g - sqrt(mu^2 + g^2 + 2 e) = 0,

which says that mu > 0, g > 0 and mu g = e, and at e = 0 is complementarity.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from saddlepath.errors import InputError
from saddlepath.expressions.algebra import tidy
from saddlepath.expressions.calculus import derivative, gradients
from saddlepath.expressions.graph import (
    ZERO,
    Expr,
    make,
    shifted,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.python_code import vectorized
from saddlepath.model.economy import Economy, Problem
from saddlepath.model.optimality.conditions import Constraint, System, conditions, positive_parts
from saddlepath.model.optimality.kinks import jump_in, off_zero

# The spaces keep these names apart from any of the user's.
SMOOTHING, GAP_SIZE, MULTIPLIER_SIZE = map(sym, ("the smoothing", "gap size", "multiplier size"))


class Term(NamedTuple):
    """Part of an equation. It arises `lead` periods later, or if `terminal` from the end value."""

    row: int
    root: Expr
    lead: int = 0
    terminal: bool = False


class Equations:
    def __init__(self, economy: Economy) -> None:
        _require_path(economy)
        self.economy, problem = economy, economy.problem
        self.constraints = conditions(economy).constraints if problem else ()
        self.multipliers = tuple(c.multiplier for c in self.constraints)
        self.unknowns = (*economy.endogenous, *self.multipliers)
        self.dated = economy.dated | {*self.multipliers}
        # Writes out the defines, and puts k for K.
        self.expand = System(economy, self.unknowns, (), self.dated, ()).expand
        self.inequalities = [c for c in self.constraints if c.inequality]
        terms = self._stationarity(problem) if problem else []
        held = [self._held(c) for c in self.constraints]
        held += [self.expand(equation.residual) for equation in economy.equations]
        held += [sym(name) - self.expand(body) for name, body in economy.aggregates.items()]
        terms += [Term(i, root) for i, root in enumerate(held, len(economy.choices))]
        self.terms = [term._replace(root=off_zero(term.root)) for term in terms]
        roots = [term.root for term in self.terms]
        written = conditions(economy).positive if problem else ()
        stated = positive_parts(*(self.expand(e.residual) for e in economy.equations))
        self.positive = [root for root in (*map(self.expand, written), *stated) if self.moves(root)]
        self.defines = {name: self.expand(sym(name)) for name in economy.defines}
        self.symbols = [s for s in symbols(*roots, *self.positive) if s.name in self.dated]
        self.lagged = [
            s
            for s in symbols(*roots, *self.positive, *self.defines.values())
            if s.name in self.dated and s.shift < 0
        ]
        self.conditions = Compiled(self.terms, self.unknowns)
        self.domain = Compiled([Term(*pair) for pair in enumerate(self.positive)], self.unknowns)

    def moves(self, root: Expr) -> bool:
        return any(s.name in self.unknowns for s in symbols(root))

    def _stationarity(self, problem: Problem) -> list[Term]:
        lagrangian, terms = conditions(self.economy).lagrangian, []
        for source, terminal in (
            (lagrangian, False),
            (self.economy.expand(problem.terminal), True),
        ):
            for date in (s for s in symbols(source) if s.name in problem.choices):
                lead, slope = -date.shift, tidy(derivative(source, date), self.dated)
                root = self.expand(problem.discount**lead * shifted(slope, lead, self.dated))
                terms.append(Term(problem.choices.index(date.name), root, lead, terminal))
        return terms

    def _held(self, constraint: Constraint) -> Expr:
        gap = self.expand(constraint.gap)
        if not constraint.inequality:
            return gap
        mu, g = sym(constraint.multiplier) / MULTIPLIER_SIZE, gap / GAP_SIZE
        # The same function, in a form that does not cancel.
        far = make("abs", mu + g) + make("sqrt", mu**2 + g**2 + 2 * SMOOTHING)
        ahead = make(">", mu + g, ZERO)
        return ahead * 2 * (mu * g - SMOOTHING) / far - (1 - ahead) * far


class Compiled:
    """The values of some terms, and their slopes in the dated unknowns, as NumPy functions."""

    def __init__(self, terms: list[Term], unknowns: tuple[str, ...]) -> None:
        self.terms, roots = terms, [term.root for term in terms]
        self.rows = 1 + max((term.row for term in terms), default=-1)
        found = gradients(roots, frozenset(unknowns))
        self.keys = [(term, s) for term, slopes in zip(terms, found, strict=True) for s in slopes]
        self.inputs = [node for node in walk(roots) if node.op in ("sym", "ss")]
        self.values = vectorized(roots, self.inputs)
        self.slopes = vectorized([x for slopes in found for x in slopes.values()], self.inputs)


def _require_path(economy: Economy) -> None:
    if economy.problem and economy.problem.stop:
        raise InputError(
            "a stopping problem has no optimality conditions to stack. Use `solve`, or `simulate` "
            "for its paths.",
            economy.place("problem.stop"),
        )
    for shock in economy.shocks.values():
        if shock.idiosyncratic:
            raise InputError(
                f"with the idiosyncratic shock {shock.name}, households follow different paths. "
                "Use `solve` for their distribution, or `simulate` for their histories.",
                shock.place,
            )
    if step := jump_in(economy):
        raise InputError(
            f"{step} makes the problem jump, which optimality conditions cannot see. Use "
            "`simulate --method vfi --from …` instead.",
            economy.place("problem.maximize"),
        )


equations_of = lru_cache(maxsize=16)(Equations)
