"""The conditions of a stationary equilibrium, in coordinates that keep it stationary.

The unknowns x are the aggregates, the equilibrium's variables and the calibrated parameters.
Stated equations, targets and means of shocks alone are cheap, and are solved exactly at each
trial. What is left is one *market* for each aggregate of choices: X = E[body], under the
distribution that the households' policy implies.

Wealth has a stationary distribution only if beta R < 1, where R is the return to saving. The
Euler equation gives beta R as a function of x, and the first coordinate is log(1 - beta R).
The supply of savings has a pole where beta R = 1, but is close to a power in that coordinate.
The other coordinates are unknowns, in units of their starting size.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from saddlepath.errors import InputError, SaddlepathError, quietly
from saddlepath.expressions.evaluate import evaluate, evaluate_all
from saddlepath.expressions.graph import Expr, num, substitute, sym, symbols
from saddlepath.expressions.relation import Relation
from saddlepath.model import Model
from saddlepath.model.economy import Economy, expand
from saddlepath.model.optimality.conditions import conditions
from saddlepath.model.optimality.multipliers import eliminate
from saddlepath.solvers.continuous.problem import written
from saddlepath.solvers.equilibrium.households import (
    at_rest,
    price_taker,
    shock_means,
)
from saddlepath.solvers.equilibrium.roots import DIFFERENCES, broyden
from saddlepath.solvers.steady_state.state import steady_state
from saddlepath.solvers.time_iteration.first_plan import assets


@lru_cache(maxsize=32)
def _insured(economy: Economy) -> Economy:
    shocks = {name: replace(shock, idiosyncratic=False) for name, shock in economy.shocks.items()}
    return replace(economy, shocks=shocks)


def riskless_steady_state(model: Model) -> dict[str, float] | None:
    """Variables and parameters in the steady state without risk, if there is one."""
    _ = model.data_means
    with quietly(), suppress(SaddlepathError):
        steady = steady_state(replace(model, economy=_insured(model.economy)))
        return {**steady.parameters, **steady.values}
    return None


def guessed_levels(model: Model) -> dict[str, float]:
    economy = model.economy
    levels = dict.fromkeys((*economy.endogenous, *model.targets), 0.5)
    levels |= model.parameters
    starts = {name: economy.parameters[name] for name in model.targets & economy.parameters.keys()}
    for name, body in (*starts.items(), *economy.guesses.items(), *model.definitions.items()):
        levels[name] = float(evaluate(body, levels))
    return levels | shock_means(economy, levels)


@lru_cache(maxsize=32)
def _patience(economy: Economy) -> Expr | None:
    """beta R: the benefit of saving over its cost, if choices and shocks were to stay put."""
    alone = price_taker(economy)
    agent = conditions(alone)
    limits = [c for c in agent.constraints if c.inequality]
    budgets = [c for c in limits if any(s.shift < 0 for s in symbols(c.gap))]
    spending = budgets if len(limits) == len(agent.constraints) else []
    relations, _ = eliminate(alone, agent, [c for c in limits if c not in spending])
    for relation in relations:
        ratio = relation.right / relation.left
        used = symbols(ratio)
        if relation.choice == assets(economy)[0] and any(s.shift > 0 for s in used):
            still = substitute(ratio, {s: sym(s.name) for s in used})
            return None if {s.name for s in used} & set(agent.multipliers) else still
    return None


class Markets:
    """`levels` is where the search starts, and `rich` has each stock at the top of its grid."""

    def __init__(self, model: Model, levels: Mapping[str, float], rich: Mapping[str, float]):
        economy = self.economy = model.economy
        self._model, self._levels = model, {**levels, **rich}
        self._late = {n: b for n, b in model.definitions.items() if n not in model.parameters}
        self.bodies = {name: self._resting(body) for name, body in economy.aggregates.items()}
        self._equations = [self._gap(e) for e in (*economy.equations, *model.targets.values())]
        needed = {s.name for s in symbols(*written(economy), *self._equations, inside=True)}
        rates = economy.population.expressions if economy.population else []
        needed |= {s.name for s in symbols(*self.bodies.values(), *map(self._resting, rates))}
        needed |= {s.name for p in economy.problems for s in symbols(self._resting(p.discount))}
        chosen = [name for name in self.bodies if self._is_market(name)]
        self.names = sorted((x for x in chosen if x in needed), key=self._comes_first, reverse=True)
        self._means = [name for name in self.bodies if name not in chosen]
        self._unknowns = [*self.names, *self._means, *economy.variables, *model.targets]
        self._y = self._origin = self._prepared(levels)
        self.stationary, self._free = self._coordinates()

    def _is_market(self, name: str) -> bool:
        return bool(self._uses(self.bodies[name], self.economy.choices))

    def _comes_first(self, name: str) -> int:
        """The market for the stock goes first, since it is the one to bracket."""
        return bool(self._uses(self.bodies[name], assets(self.economy)[:1]))

    def _prepared(self, levels: Mapping[str, float]) -> np.ndarray:
        """Sets up what `_cheap` needs, and gives the scaled unknowns at these levels."""
        x = np.array([levels[name] for name in self._unknowns])
        self._scale = np.where(np.abs(x) > 1e-8, np.abs(x), 0.1)
        self._shocks = self._draws(levels)
        self._redrawn = bool(self._model.targets)
        patience = _patience(self.economy)
        self._patience = None if patience is None else self._resting(patience)
        return x / self._scale

    def _candidates(self) -> list[int]:
        """For the coordinates. The stock's own aggregate is the one that beta R stands in for."""
        return [*range(1, len(self._y)), 0][: len(self._y)]

    def _resting(self, root: Expr) -> Expr:
        return expand(at_rest(self.economy, root), self._late, frozenset())

    def _uses(self, root: Expr, names: Any) -> list[Expr]:
        return [s for s in symbols(root) if s.name in names]

    def _gap(self, relation: Relation) -> Expr:
        gap = self._resting(substitute(relation.residual, self._data()))
        if own := self._uses(gap, self.economy.own_names):
            raise InputError(
                f"{own[0].name} differs across households, so it cannot be used here.",
                relation.place,
                remedy=f"Name its mean under aggregates, as in mean_{own[0].name} = "
                f'"{own[0].name}", and use that.',
            )
        return gap

    def _data(self) -> dict[Expr, Expr]:
        return {node: num(level) for node, level in self._model.data_means.items()}

    def _draws(self, values: Mapping[str, float]) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Each shock's values, along an axis of its own, and their long-run weights."""
        with quietly():
            chains = {name: shock.chain(values) for name, shock in self.economy.own_shocks.items()}
        nodes = np.ix_(*(chain.values for chain in chains.values()))
        weights = reduce(np.multiply, np.ix_(*(chain.stationary for chain in chains.values())))
        return dict(zip(chains, nodes, strict=True)), weights

    def _named(self, y: np.ndarray) -> dict[str, float]:
        return dict(zip(self._unknowns, (y * self._scale).tolist(), strict=True))

    def _completed(self, values: dict[str, float]) -> dict[str, float]:
        """With the parameters and the shocks' means that depend on calibrated parameters."""
        for name, body in self._late.items():
            values[name] = float(evaluate(body, values))
        return values | shock_means(self.economy, values)

    def among(self, levels: Mapping[str, float]) -> dict[str, float]:
        """The unknowns among these levels, and the aggregate shocks."""
        values = self._completed({**self._levels, **levels})
        return {name: values[name] for name in (*self._unknowns, *self.economy.aggregate_shocks)}

    def _cheap(self, y: np.ndarray) -> np.ndarray:
        """beta R at its lowest, and then the residuals of the cheap equations. NaN if undefined."""
        undefined = np.full(1 + len(self._means) + len(self._equations), np.nan)
        values = self._levels | self._named(y)
        if self._redrawn:
            try:
                values = self._completed(values)
                self._shocks = self._draws(values)
            except InputError:
                return undefined
        draws, weights = self._shocks
        roots = [self._patience or sym("none"), *(self.bodies[name] for name in self._means)]
        patience, *found = evaluate_all([*roots, *self._equations], {**values, **draws, "none": 0})
        for i, name in enumerate(self._means):
            found[i] = values[name] - (weights * found[i]).sum()
        result = np.array([np.min(patience), *found])
        return result if np.isfinite(result).all() else undefined

    def _coordinates(self) -> tuple[bool, list[int]]:
        """Whether beta R can be the first coordinate, and the unknowns that are the others."""
        if not self._unknowns:
            self._weights = np.ones(1)
            return False, []
        jacobian = DIFFERENCES.at(self._cheap, self._y, self._cheap(self._y))
        if not np.isfinite(jacobian).all():
            raise InputError(
                "the equilibrium's conditions are not finite numbers at the start.",
                self.economy.place("equilibrium"),
                remedy="Give the aggregates and the variables starting values under [guess].",
            )
        lengths = np.linalg.norm(jacobian, axis=1)
        self._weights = 1 / np.where(lengths > 1e-9, lengths, 1.0)
        patience, *rows = jacobian * self._weights[:, None]
        if _rank(rows) < len(rows):
            raise InputError(
                "these equations repeat or contradict each other, so they do not determine the "
                "variables.",
                self.economy.place("equilibrium.equations"),
                remedy="State each condition once.",
            )
        stationary, free = _rank([*rows, patience]) > len(rows), []
        rows += [patience] * stationary
        for i in self._candidates():
            if _rank([*rows, unit := np.eye(len(self._y))[i]]) > len(rows):
                rows.append(unit)
                free.append(i)
        return stationary, free

    def start(self, discount: float) -> np.ndarray:
        first = [np.log(0.15 * (1 - discount))] * self.stationary
        return np.r_[first, self._y[self._free]]

    def values(self, u: np.ndarray) -> dict[str, float] | None:
        """The unknowns at the coordinates u, or None if the cheap equations have no solution."""
        first = int(self.stationary)

        def gaps(y: np.ndarray) -> np.ndarray:
            cheap = self._cheap(y)
            cheap[:first] += np.exp(u[:first]) - 1
            return np.r_[(cheap * self._weights)[1 - first :], y[self._free] - u[first:]]

        for start in (self._y, self._origin):
            if (y := broyden(gaps, start, 1e-13)) is not None:
                self._y = y
                return self.among(self._named(y))
        return None

    @property
    def patience(self) -> float:
        """beta R at the latest values, or 0 if the Euler equation does not give it."""
        return float(self._cheap(self._y)[0])


def _rank(rows: list[np.ndarray]) -> int:
    return int(np.linalg.matrix_rank(np.array(rows), tol=1e-7)) if rows and len(rows[0]) else 0
