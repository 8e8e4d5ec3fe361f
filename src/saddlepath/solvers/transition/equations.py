"""The conditions that a path meets at each date, with every multiplier kept as an unknown.

The optimality conditions come term by term from model/optimality. A finite horizon T drops the
terms that arise after T, and adds those of the terminal value. The future is known. An
inequality g >= 0 with the multiplier mu stands as Fischer and Burmeister's equation

    mu + g - sqrt(mu^2 + g^2 + 2 e) = 0,

which says that mu > 0, g > 0 and mu g = e, and at e = 0 is complementarity.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from saddlepath.errors import InputError
from saddlepath.expressions.calculus import gradients
from saddlepath.expressions.graph import (
    ZERO,
    Expr,
    certain,
    make,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.python_code import vectorized
from saddlepath.interface import spelled
from saddlepath.model.economy import Economy
from saddlepath.model.optimality.conditions import Constraint, conditions, positive_parts
from saddlepath.model.optimality.kinks import jump_in, off_zero
from saddlepath.model.optimality.system import impose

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
        self.economy = economy
        derived = conditions(economy) if economy.problems else None
        self.constraints = derived.constraints if derived else ()
        self.multipliers = derived.multipliers if derived else ()
        self.unknowns = (*economy.endogenous, *(derived.unknowns if derived else ()))
        self.dated = economy.dated | {*self.unknowns}
        self.inequalities = [c for c in self.constraints if c.inequality]
        terms = [
            Term(economy.choices.index(t.choice), self.expand(t.discounted), t.lead, t.terminal)
            for t in (derived.terms if derived else ())
        ]
        held = [self._held(c) for c in self.constraints]
        held += [self.expand(r.residual) for r in (derived.recursions if derived else ())]
        held += [self.expand(equation.residual) for equation in economy.equations]
        held += [sym(name) - self.expand(body) for name, body in economy.aggregates.items()]
        terms += [Term(i, root) for i, root in enumerate(held, len(economy.choices))]
        self.terms = [term._replace(root=off_zero(term.root)) for term in terms]
        roots = [term.root for term in self.terms]
        written = derived.positive if derived else ()
        stated = positive_parts(*(self.expand(e.residual) for e in economy.equations))
        self.positive = [root for root in (*map(self.expand, written), *stated) if self.moves(root)]
        self.defines = {name: self.expand(sym(name)) for name in economy.defines}
        self.symbols = [s for s in symbols(*roots, *self.positive) if s.name in self.dated]
        self.lagged = [
            s
            for s in symbols(*roots, *self.positive, *self.defines.values())
            if s.name in self.dated and s.shift < 0
        ]
        self.conditions = CompiledTerms(self.terms, self.unknowns)
        self.domain = CompiledTerms(
            [Term(*pair) for pair in enumerate(self.positive)], self.unknowns
        )

    def moves(self, root: Expr) -> bool:
        return any(s.name in self.unknowns for s in symbols(root))

    def expand(self, root: Expr) -> Expr:
        """With the defines written out, K replaced by k, and E[x] by x."""
        return certain(impose(self.economy, root))

    def _held(self, constraint: Constraint) -> Expr:
        gap = self.expand(constraint.gap)
        if not constraint.inequality:
            return gap
        mu, g = sym(constraint.multiplier) / MULTIPLIER_SIZE, gap / GAP_SIZE
        # The same function, in a form that does not cancel.
        far = make("abs", mu + g) + make("sqrt", mu**2 + g**2 + 2 * SMOOTHING)
        ahead = make(">", mu + g, ZERO)
        return ahead * 2 * (mu * g - SMOOTHING) / far - (1 - ahead) * far


class CompiledTerms:
    """The values of some terms, and their Jacobian in the dated unknowns, as NumPy functions."""

    def __init__(self, terms: list[Term], unknowns: tuple[str, ...]) -> None:
        self.terms, roots = terms, [term.root for term in terms]
        self.rows = 1 + max((term.row for term in terms), default=-1)
        found = gradients(roots, frozenset(unknowns))
        self.keys = [(term, s) for term, row in zip(terms, found, strict=True) for s in row]
        self.inputs = [node for node in walk(roots) if node.op in ("sym", "ss")]
        self.values = vectorized(roots, self.inputs)
        self.jacobian = vectorized([x for row in found for x in row.values()], self.inputs)


def _require_path(economy: Economy) -> None:
    if economy.stops:
        raise InputError(
            "a stopping problem has no optimality conditions to stack.",
            economy.place("problem.stop"),
            remedy="Use `solve`, or `simulate` for its paths.",
        )
    for shock in economy.shocks.values():
        if shock.idiosyncratic:
            raise InputError(
                f"with the idiosyncratic shock {shock.name}, households follow different paths.",
                shock.place,
                remedy="Use `solve` for their distribution, or `simulate` for their histories.",
            )
    if step := jump_in(economy):
        simulation = spelled(
            "`simulate --method vfi --from …`", '`simulate` with method="vfi" and start='
        )
        raise InputError(
            f"{step} makes the problem jump, which optimality conditions cannot see.",
            economy.place("problem.maximize"),
            remedy=f"Use {simulation} instead.",
        )
    if economy.horizon is not None and conditions(economy).recursions:
        raise InputError(
            "with a finite horizon, a path needs a discounted sum whose discount factor no choice "
            "moves, and whose value has no name.",
            economy.place("problem.horizon"),
            remedy="Remove the horizon.",
        )


equations_of = lru_cache(maxsize=16)(Equations)
