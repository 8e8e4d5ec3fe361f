"""The two systems of a representative-agent economy: big K, and little k.

The household's conditions are derived with the aggregates held fixed. In the *aggregate* system
each choice is then replaced by its aggregate, so its solution is the fixed point
H(K, z) = g(K, K, z). In the *household's* system the aggregates are given by that solution,
and its own stocks may differ from theirs.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from saddlepath.expressions.graph import Expr, make, substitute, sym, symbols
from saddlepath.model import Model
from saddlepath.model.economy import Economy, expand
from saddlepath.solvers.continuous.problem import lagged, written
from saddlepath.solvers.time_iteration.euler_system import EulerSystem
from saddlepath.solvers.time_iteration.from_model import euler_system


def _ties(economy: Economy) -> dict[str, str]:
    """Each choice that has an aggregate of its own, and that aggregate."""
    bodies = {name: economy.expand(body) for name, body in [*economy.aggregates.items()][::-1]}
    return {body.name: name for name, body in bodies.items() if body in map(sym, economy.choices)}


def _roots(economy: Economy) -> list[Expr]:
    return [*written(economy), *map(economy.expand, economy.aggregates.values())]


@lru_cache(maxsize=32)
def _completed(economy: Economy) -> Economy:
    """With an aggregate for each stock, since the economy's stock moves prices in any case."""
    taken, added = {*economy.dated, *economy.parameters, *economy.targets}, {}
    for state in lagged(economy, _roots(economy)):
        if state.shift == -1 and state.name in economy.choices - _ties(economy).keys():
            name = state.name.upper()
            while name in taken:
                name = f"mean_{state.name}" if name.isupper() else f"{name}_"
            taken.add(name)
            added[name] = sym(state.name)
    return replace(economy, aggregates={**economy.aggregates, **added}) if added else economy


def complete(model: Model) -> Model:
    economy = _completed(model.economy)
    return model if economy is model.economy else replace(model, economy=economy)


def _mapped(system: EulerSystem, change: Mapping[Expr, Expr], **fields: tuple) -> EulerSystem:
    def apply(roots: tuple[Expr, ...]) -> tuple:
        return tuple(substitute(root, change) for root in roots)

    system = replace(system, **fields)  # type: ignore[arg-type]
    return replace(
        system,
        equations=apply(system.equations),
        pairs=tuple(map(apply, system.pairs)),
        positive=apply(system.positive),
    )


@dataclass(frozen=True, eq=False)
class Systems:
    """For the economy of a `complete` model."""

    economy: Economy

    @cached_property
    def ties(self) -> dict[str, str]:
        return _ties(self.economy)

    def alike(self, root: Expr) -> Expr:
        """For a household that is the average one."""
        tied = {name: sym(aggregate) for name, aggregate in self.ties.items()}
        return expand(self.economy.expand(root), tied, self.economy.dated)

    def twin(self, own: Expr) -> Expr:
        """The aggregate state that is the mean of a household's state."""
        return sym(self.ties[own.name], own.shift)

    @cached_property
    def states(self) -> tuple[Expr, ...]:
        """The aggregate states, pinned ones included."""
        return lagged(self.economy, [*map(self.alike, _roots(self.economy))])

    @cached_property
    def pinned(self) -> dict[Expr, Expr]:
        """The states that an equation holds still, as B = 0 does a bond's supply; and their ss."""
        economy = self.economy
        used = (symbols(self.alike(equation.residual)) for equation in economy.equations)
        dated = ([s for s in names if s.name in economy.dated] for names in used)
        still = {only[0].name for only in dated if len(only) == 1 and only[0].shift == 0}
        return {s: make("ss", sym(s.name)) for s in self.states if s.name in still}

    @cached_property
    def own(self) -> tuple[Expr, ...]:
        """The household's own states."""
        assert self.economy.problem is not None
        roots = [*map(self.economy.expand, self.economy.problem.expressions)]
        return tuple(s for s in lagged(self.economy, roots) if s.name in self.economy.choices)

    @cached_property
    def reward(self) -> Expr:
        assert self.economy.problem is not None
        return self.economy.expand(self.economy.problem.objective)

    @cached_property
    def plain(self) -> dict[str, Expr]:
        """Each variable that the states and the period's choices determine."""
        economy = self.economy
        known = {*self.own, *self.states, *map(sym, (*economy.endogenous, *economy.shocks))}
        bodies = {name: economy.expand(sym(name)) for name in economy.reported}
        return {
            name: body
            for name, body in bodies.items()
            if all(s in known for s in symbols(body) if s.name in economy.dated)
        }

    @property
    def expressions(self) -> list[Expr]:
        """All that may hold an ss(…)."""
        defines = map(self.economy.expand, self.economy.defines.values())
        return [*_roots(self.economy), *defines, *self.pinned.values()]

    @cached_property
    def aggregate(self) -> EulerSystem:
        economy, base = self.economy, euler_system(self.economy)
        means = [
            sym(name) - economy.expand(body)
            for name, body in economy.aggregates.items()
            if name not in self.ties.values()
        ]
        roots = (*base.equations, *means, *base.positive, *(x for p in base.pairs for x in p))
        change = {s: sym(self.ties.get(s.name, s.name), s.shift) for s in symbols(*roots)}
        return _mapped(
            base,
            {s: self.pinned.get(renamed, renamed) for s, renamed in change.items()},
            states=tuple(s for s in self.states if s not in self.pinned),
            unknowns=(*(x for x in base.unknowns if x not in self.ties), *economy.aggregates),
            equations=(*base.equations, *means),
        )

    @cached_property
    def household(self) -> EulerSystem:
        economy, base = self.economy, euler_system(self.economy)
        stated = [economy.expand(equation.residual) for equation in economy.equations]
        return _mapped(
            base,
            self.pinned,
            states=(*self.own, *self.aggregate.states),
            unknowns=tuple(name for name in base.unknowns if name not in economy.variables),
            equations=tuple(root for root in base.equations if root not in stated),
            given=(*economy.aggregates, *economy.variables),
        )


systems_of = lru_cache(maxsize=32)(Systems)
