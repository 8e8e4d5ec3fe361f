"""The conditions that a path meets at each date, with every multiplier kept as an unknown.

The optimality conditions come term by term from model/optimality. A finite horizon T drops the
terms that arise after T, and adds those of the terminal value. The future is known. An
inequality g >= 0 with the multiplier mu stands as Fischer and Burmeister's equation

    mu + g - sqrt(mu^2 + g^2 + 2 e) = 0,

which says that mu > 0, g > 0 and mu g = e, and at e = 0 is complementarity. So does a
variable's bound from an mcp tag, with its equation's residual in the place of mu.
"""

from __future__ import annotations

import math
from collections.abc import Container, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from saddlepath.errors import InputError
from saddlepath.expressions.calculus import gradients
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import (
    ZERO,
    Expr,
    certain,
    make,
    shifted,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.python_code import vectorized
from saddlepath.interface import spelled
from saddlepath.model.economy import Economy
from saddlepath.model.experiment import switch
from saddlepath.model.limits import refuse_zero_divisors
from saddlepath.model.optimality.conditions import (
    Constraint,
    conditions,
    positive_parts,
    unused_stem,
)
from saddlepath.model.optimality.kinks import jump_in, off_zero, varying_item
from saddlepath.model.optimality.system import impose
from saddlepath.numerics.complementarity import SHARP
from saddlepath.solvers.steady_state.static import undated

# The spaces keep these names apart from any of the user's.
SMOOTHING, GAP_SIZE, MULTIPLIER_SIZE = map(sym, ("the smoothing", "gap size", "multiplier size"))


class Term(NamedTuple):
    """Part of an equation. It arises `lead` periods later, or if `terminal` from the end value."""

    row: int
    root: Expr
    lead: int = 0
    terminal: bool = False


class Equations:
    """If `linear`, the equations are expanded to the first order around the steady state."""

    def __init__(self, economy: Economy, linear: bool = False) -> None:
        _require_path(economy)
        self.economy, self.linear = economy, linear
        self.regimes, self.bounds = (
            economy.occasional.regimes,
            [*economy.occasional.bounds.values()],
        )
        derived = conditions(economy) if economy.problems else None
        self.constraints = derived.constraints if derived else ()
        self.multipliers = derived.multipliers if derived else ()
        self.unknowns = (*economy.endogenous, *(derived.unknowns if derived else ()))
        self._inherited = _inherited_expectations(economy)
        # Each of those by its name, with what is expected.
        self.expected = {name: certain(node) for node, name in self._inherited.items()}
        self.unknowns += tuple(self.expected)
        self.dated = economy.dated | {*self.unknowns}
        self.inequalities = [c for c in self.constraints if c.inequality]
        terms = [
            Term(economy.choices.index(t.choice), self.expand(t.discounted), t.lead, t.terminal)
            for t in (derived.terms if derived else ())
        ]
        held = [self._held(c) for c in self.constraints]
        held += [self.expand(r.residual) for r in (derived.recursions if derived else ())]
        held += [self._stated(equation.residual) for equation in economy.equations]
        held += [sym(name) - self.expand(body) for name, body in economy.aggregates.items()]
        held += [sym(name) - body for name, body in self.expected.items()]
        terms += [Term(i, root) for i, root in enumerate(held, len(economy.choices))]
        agents = derived.agents if derived and economy.horizon else ()
        ends = {a.problem.value: self.expand(a.problem.terminal) for a in agents}
        terms = [part for term in terms for part in self._at_horizon(term, ends)]
        if linear and derived:
            terms = [term._replace(root=self._linearized(term.root)) for term in terms]
        self.terms = [term._replace(root=off_zero(term.root)) for term in terms]
        roots = [term.root for term in self.terms]
        written = derived.positive if derived else ()
        stated = positive_parts(*(self.expand(e.residual) for e in economy.equations))
        positive = () if linear else (*map(self.expand, written), *stated)
        self.positive = [root for root in positive if self.moves(root)]
        self.defines = {name: self.expand(sym(name)) for name in economy.defines}
        self.symbols = [s for s in symbols(*roots, *self.positive) if s.name in self.dated]
        self.lagged = [
            s
            for s in symbols(*roots, *self.positive, *self.defines.values())
            if s.name in self.dated and s.shift < 0
        ]
        tests = [x.residual for regime in self.regimes.values() for x in regime if x]
        # All that is ever evaluated along a path.
        others = [*self.defines.values(), *tests, *map(self.expand, economy.problem_expressions)]
        self.nodes = [x for x in walk([*roots, *self.positive, *others]) if x.op in ("sym", "ss")]
        self.longest_lag = max(1, *(-node.shift for node in self.nodes))
        self.conditions = CompiledTerms(self.terms, self.unknowns)
        bounds = [Term(i, x, _value_lead(x, ends)) for i, x in enumerate(self.positive)]
        self.domain = CompiledTerms(bounds, self.unknowns)

    def constants(
        self, parameters: Mapping[str, float], steady: Mapping[str, float] | None
    ) -> dict[Any, float]:
        """All that has no date, with no constraint binding. `steady` gives each ss(…)."""
        found: dict[Any, float] = {**parameters, SMOOTHING.name: SHARP}
        found |= {GAP_SIZE.name: 1.0, MULTIPLIER_SIZE.name: 1.0}
        found |= {switch(name).name: 0.0 for name in self.regimes}
        held = [node for node in self.nodes if node.op == "ss"]
        if steady is None:
            return found | dict.fromkeys(held, math.nan)
        levels = evaluate_all([*map(undated, held)], {**parameters, **steady})
        return found | dict(zip(held, levels, strict=True))

    def moves(self, root: Expr) -> bool:
        return any(s.name in self.unknowns for s in symbols(root))

    def expand(self, root: Expr) -> Expr:
        """With the defines written out, K replaced by k, and E[x] by x."""
        root, dated = impose(self.economy, root), self.economy.dated
        past = {
            node: sym(name, node.shift)
            for node in walk([root])
            if node.op == "E" and node.shift < 0
            if (name := self._inherited.get(shifted(node, -node.shift, dated)))
        }
        return certain(substitute(root, past))

    def _at_horizon(self, term: Term, ends: Mapping[str, Expr]) -> list[Term]:
        """A term that holds a future value, in two parts: the last one has the terminal value."""
        if (lead := _value_lead(term.root, ends)) < max(1, term.lead + (not term.terminal)):
            return [term]
        # With abs(), NumPy and not Python raises a terminal value of 0 to a negative power.
        last = {
            sym(name, lead): make("abs", end) if end is ZERO else shifted(end, lead, self.dated)
            for name, end in ends.items()
        }
        final = Term(term.row, substitute(term.root, last), lead, True)
        return [final] if term.terminal else [term._replace(lead=lead), final]

    def _held(self, constraint: Constraint) -> Expr:
        gap = self.expand(constraint.gap)
        if not constraint.inequality:
            return gap
        return _complementary(sym(constraint.multiplier) / MULTIPLIER_SIZE, gap / GAP_SIZE)

    def _stated(self, residual: Expr) -> Expr:
        """One of the user's equations, with its OccBin versions and its bound."""
        occasional = self.economy.occasional
        root = self.expand(occasional.versions.get(residual, residual))
        root = self._linearized(root) if self.linear else root
        if bound := occasional.bounds.get(residual):
            return _complementary(root if bound.op == ">=" else -root, bound.residual)
        return root

    def _linearized(self, root: Expr) -> Expr:
        rest = {s: make("ss", sym(s.name)) for s in symbols(root) if s.name in self.dated}
        slopes = gradients([root], self.dated)[0]
        moves = (substitute(slope, rest) * (s - rest[s]) for s, slope in slopes.items())
        return sum(moves, substitute(root, rest))


def _complementary(mu: Expr, g: Expr) -> Expr:
    """Fischer and Burmeister's function, in a form that does not cancel."""
    far = make("abs", mu + g) + make("sqrt", mu**2 + g**2 + 2 * SMOOTHING)
    ahead = make(">", mu + g, ZERO)
    return ahead * 2 * (mu * g - SMOOTHING) / far - (1 - ahead) * far


def _value_lead(root: Expr, values: Container[str]) -> int:
    return max([0, *(s.shift for s in symbols(root) if s.name in values)])


def _inherited_expectations(economy: Economy) -> dict[Expr, str]:
    """A name for each E[x] that appears lagged. Before period 1, the start was not foreseen."""
    roots = [impose(economy, root) for root in (*economy.expressions, *economy.defines.values())]
    lagged = (n for n in walk(roots) if n.op == "E" and n.shift < 0 and not economy.horizon)
    today = dict.fromkeys(shifted(node, -node.shift, economy.dated) for node in lagged)
    return {node: f"{unused_stem(economy, 'E')}_{i}" for i, node in enumerate(today, 1)}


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
    refuse_zero_divisors(economy)
    tagged = {*economy.occasional.bounds, *economy.occasional.versions}
    if tagged and not tagged <= {equation.residual for equation in economy.equations}:
        raise InputError(
            "an equation with an mcp or an OccBin tag cannot be a constraint of a planner.",
            economy.place(),
            remedy="Put the bound in ramsey_constraints, or write out the planner's conditions.",
        )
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
    if any(problem.taste for problem in economy.problems):
        raise InputError(
            "with taste shocks, the choices are random and follow no single path.",
            economy.place("problem.taste"),
            remedy="Use `solve`, or `simulate` for their histories.",
        )
    if node := varying_item(economy):
        raise InputError(
            f"{node} has an entry only at whole numbers, and a path moves its index smoothly.",
            economy.place(f"parameters.{node.name}"),
            remedy="Use `simulate` with the method vfi.",
        )


equations_of = lru_cache(maxsize=16)(Equations)
