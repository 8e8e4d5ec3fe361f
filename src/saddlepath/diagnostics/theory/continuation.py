"""The continuation value beta*E[V(+1)] as an expression in today's choices, with no E in it.

The expectation moves inside sums, and past factors that are known today. Where no choice is left
inside it, it is a number for each state. Any other part is written out as a sum over the nodes of
the shocks.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from saddlepath.diagnostics.theory.reduced_problem import ReducedProblem, Values
from saddlepath.expressions.graph import ZERO, Expr, make, shifted, substitute, sym, symbols, walk
from saddlepath.expressions.guards import Guard
from saddlepath.model.economy import PERIOD
from saddlepath.model.optimality.conditions import positive_parts

# The spaces keep this name and those below apart from any of the user's.
_DISCOUNT = sym("the discount")


class Continuation:
    """Of each of the `functions` of the states. The first one's domain gives the `guards`.

    So do the `bases`, which must not be negative in the next period.
    """

    def __init__(
        self, reduced: ReducedProblem, functions: Sequence[Expr], bases: Sequence[Expr]
    ) -> None:
        self._reduced, self._chosen = reduced, {*reduced.moves, *reduced.discrete}
        ahead, bases = ([self._ahead(x) for x in roots] for roots in (functions, bases))
        used, chains = symbols(*ahead), reduced.setting.chains
        self._shocks = [sym(name, 1) for name in chains if sym(name, 1) in used]
        # For each combination of the shocks, the index of each one's node.
        self._nodes = list(product(*(range(len(chains[z.name].values)) for z in self._shocks)))
        self._means: dict[Expr, Expr] = {}
        self._written_out = False
        self.levels = [_DISCOUNT * self._expected(root) for root in ahead]
        needed = set(positive_parts(ahead[0]))
        self.guards = [
            Guard(self._expected(make("min", x, ZERO)) if self._is_random(x) else x, ">=")
            for x in (*bases, *(node for node in walk(ahead[:1]) if node in needed))
        ]

    def _ahead(self, root: Expr) -> Expr:
        reduced = self._reduced
        changes = {sym(name): body for name, body in reduced.chosen.items()}
        changes |= {sym(PERIOD, 1): sym(PERIOD) + 1} if reduced.setting.horizon else {}
        return substitute(shifted(root, 1, reduced.economy.dated), changes)

    def _is_random(self, root: Expr) -> bool:
        return any(s in self._shocks for s in symbols(root))

    def _expected(self, root: Expr) -> Expr:
        random: set[Expr] = set(self._shocks)
        chosen = set(self._chosen)
        for node in walk([root]):
            for kind in (random, chosen):
                kind.update([node] if not kind.isdisjoint(node.args) else [])
        linear = {node for node in random & chosen if _is_linear(node, random)}
        done: dict[Expr, Expr] = {}
        for node in walk([root], stop=set(walk([root])) - linear):
            if node not in random:
                done[node] = node
            elif node in linear:
                done[node] = make(node.op, *(done[arg] for arg in node.args))
            elif node in chosen:
                done[node] = self._sum_over_nodes(node)
            else:
                done[node] = self._means.setdefault(node, sym(f"mean {len(self._means)}"))
        return done[root]

    def _sum_over_nodes(self, root: Expr) -> Expr:
        self._written_out = True
        parts = (
            _probability(j) * substitute(root, {z: _level(z, j) for z in self._shocks})
            for j in range(len(self._nodes))
        )
        return sum(parts, ZERO)

    def inputs(self, at: Values) -> Values:
        """`at`, and the value at each of its states of each symbol that was added here."""
        reduced, size = self._reduced, len(next(iter(at.values()), [0]))
        chances, draws = np.ones((size, len(self._nodes))), {}
        for z, index in zip(self._shocks, np.array(self._nodes, dtype=int).T, strict=True):
            chain = reduced.setting.chains[z.name]
            draws[z] = chain.values[index]
            today = 0 if chain.iid else abs(at[sym(z.name)][:, None] - chain.values).argmin(axis=1)
            chances = chances * chain.transition[today][..., index]
        found = at | {_DISCOUNT: np.full(size, reduced.setting.discount)}
        levels = reduced.evaluated([*self._means], {s: x[:, None] for s, x in at.items()} | draws)
        for symbol, level in zip(self._means.values(), levels, strict=True):
            found[symbol] = np.where(chances > 0, chances * level, 0.0).sum(axis=1)
        for j, chance in enumerate(chances.T if self._written_out else ()):
            # A node that cannot be reached must not make the sum undefined.
            node = np.where(chance > 0, j, chances.argmax(axis=1))
            found |= {_probability(j): chance} | {_level(z, j): draws[z][node] for z in draws}
        return found


def _is_linear(node: Expr, random: set[Expr]) -> bool:
    """Whether the expectation of the node is the same operation on those of its arguments."""
    if node.op == "*":
        return not random.issuperset(node.args)
    return node.args[1] not in random if node.op == "/" else node.op in ("+", "-", "neg")


def _probability(node: int) -> Expr:
    return sym(f"probability {node}")


def _level(shock: Expr, node: int) -> Expr:
    return sym(f"{shock.name} at {node}")
