"""A model laid out on its grids.

Arrays run over the shocks, then the carried lags such as k(-2), then the chosen stocks.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from saddlepath.errors import InputError, Message
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import Expr, sym, symbols
from saddlepath.expressions.guards import proved_concave
from saddlepath.expressions.relation import Relation
from saddlepath.model import Model
from saddlepath.model.economy import PERIOD
from saddlepath.solvers.discrete.proofs import monotone_direction, tight_inequality
from saddlepath.solvers.discretization import DiscretizedProblem
from saddlepath.solvers.points import state_name
from saddlepath.solvers.reduction import reduce_problem
from saddlepath.text import Text

MAX_STATIC_POINTS = 1_000_000
MAX_CANDIDATES = 1e12
_MOST_SAMPLES = 100_000


class DiscreteProblem(DiscretizedProblem):
    # Whether the solve is too short to be worth waiting for the compiler.
    small = False
    between: str | None = None
    expectations: Mapping[Expr, Expr] = {}

    def __init__(self, model: Model, method: str) -> None:
        super().__init__(model, method)
        economy = model.economy
        self.terminal = economy.expand(self.stated.terminal)
        stop = self.stated.stop
        self.stop = economy.expand(stop.reward) if stop else None
        written = [economy.expand(root) for root in self.stated.expressions]
        dated = [s for s in symbols(*written) if s.name in economy.dated]
        self._check_dates(dated, method)
        self.timed = self.horizon is not None and sym(PERIOD) in dated
        self.constants = self.constants_of(written)
        self.stocks = {name: self.grid(name) for name in economy.states}
        statics = [n for n in economy.choices if n in model.grids and n not in self.stocks]
        self.statics = {sym(name): self.grid(name) for name in statics}
        self.carried = self._carried(dated)
        self.axes = self._axes()
        self.check_size({name: len(nodes) for name, nodes in self.axes.items()})

        given, box = frozenset((*self.stocks, *statics)), self._box()
        self.tight: frozenset[Relation] = frozenset()
        self.reduction = reduce_problem(economy, given)
        while found := tight_inequality(self.reduction, box):
            self.tight |= {found}
            self.reduction = reduce_problem(economy, given, self.tight)
        self.statics |= {branch: np.array([0.0, 1.0]) for branch in self.reduction.branches}
        free, objective = [*map(sym, self.reduction.free)], [self.reduction.objective]
        self.concave = bool(free) and proved_concave(objective, self.reduction.guards, free, box)
        self.direction = 0
        if len(self.stocks) == 1 and not (self.statics or self.carried or self.reduction.free):
            self.direction = monotone_direction(self.reduction, economy.states[0], box)
        self._check_search()

    @property
    def candidates(self) -> float:
        """In one exhaustive sweep."""
        grids = (self.axes, self.stocks, self.statics)
        total = prod(float(len(nodes)) for group in grids for nodes in group.values())
        return total / (self.horizon or 1)

    @cached_property
    def _samples(self) -> dict[Any, Any]:
        """Some states down a column, and along a row the combinations of the gridded choices."""
        random = np.random.default_rng(0)
        choices = {sym(name): nodes for name, nodes in self.stocks.items()} | self.statics
        if (size := prod(map(len, choices.values()))) <= _MOST_SAMPLES:
            grids = [*np.meshgrid(*choices.values(), indexing="ij")]
        else:
            grids = [random.choice(nodes, size := _MOST_SAMPLES) for nodes in choices.values()]
        count = int(np.clip(_MOST_SAMPLES // size, 10, 200))
        states = self.state_nodes(self.stocks) | {sym(PERIOD): self.axes.get(PERIOD, [1.0])}
        drawn = {s: random.choice(nodes, (count, 1)) for s, nodes in states.items()}
        return self.constants | drawn | {s: x.ravel() for s, x in zip(choices, grids, strict=True)}

    def can_evaluate(self, root: Expr) -> bool:
        """Whether a state and the gridded choices determine it."""
        return all(s in self._samples or s.name in self.constants for s in symbols(root))

    def at_samples(self, roots: list[Expr]) -> list[np.ndarray]:
        """Each with a row for each of some states, and a column for each choice."""
        shape = np.broadcast_shapes(*map(np.shape, self._samples.values()))
        return [np.broadcast_to(x, shape) for x in evaluate_all(roots, self._samples)]

    def _check_dates(self, dated: list[Expr], method: str) -> None:
        economy, place = self.economy, self.economy.place("problem.subject_to")
        if economy.variables:
            raise InputError(
                f"{method} solves one agent's problem, and cannot take further equations.",
                economy.place("equilibrium.equations"),
                remedy="Make them defines, or use linear.",
            )
        for symbol in dated:
            if symbol.shift > 0:
                raise InputError(
                    f"{symbol} is a lead, and on a grid a period's return and constraints must be "
                    "known in that period.",
                    place,
                    remedy="A stock chosen now is k and the inherited one k(-1): redate the "
                    "problem so.",
                )
        if self.stop is not None:
            chosen = [s for s in symbols(self.stop) if s.name in economy.choices and not s.shift]
            if chosen or "stop" in economy.dated:
                raise InputError(
                    Message(
                        f"stopping comes before {chosen[0]} is chosen.", f"Use {chosen[0]}(-1)."
                    )
                    if chosen
                    else Message("'stop' names the decision to stop.", "Rename the variable."),
                    economy.place("problem.stop"),
                )

    def _carried(self, dated: list[Expr]) -> dict[Expr, str]:
        """Each older value that the state must carry, and the axis whose nodes it has."""
        carried = {}
        for name in (*self.stocks, *self.chains):
            oldest = min((s.shift for s in dated if s.name == name), default=0)
            for shift in range(-2 if name in self.stocks else -1, oldest - 1, -1):
                carried[sym(name, shift)] = name
        return carried

    def _axes(self) -> dict[str, np.ndarray]:
        """In the order of the solution."""
        shocks = {name: chain.values for name, chain in self.chains.items()}
        own, horizon = self.stocks | shocks, self.horizon
        carried = {state_name(s, self.economy): own[name] for s, name in self.carried.items()}
        time = {PERIOD: np.arange(1.0, horizon + 1)} if horizon else {}
        return time | self.stocks | carried | shocks

    def state_nodes(self, stocks: Mapping[str, np.ndarray]) -> dict[Expr, np.ndarray]:
        """Each axis of the arrays, by its symbol, with `stocks` for the stocks' grids."""
        shocks = {name: chain.values for name, chain in self.chains.items()}
        return (
            {sym(name): nodes for name, nodes in shocks.items()}
            | {symbol: {**stocks, **shocks}[name] for symbol, name in self.carried.items()}
            | {sym(name, -1): nodes for name, nodes in stocks.items()}
        )

    def arranged(self, table: Any) -> np.ndarray:
        """An array over the states, with its axes in the order of the solution."""
        shocks, carried = len(self.chains), len(self.chains) + len(self.carried)
        stocks = range(carried, carried + len(self.stocks))
        return np.asarray(table).transpose([*stocks, *range(shocks, carried), *range(shocks)])

    def _box(self) -> dict[Expr, tuple[float, float]]:
        box = {sym(k) if isinstance(k, str) else k: (v, v) for k, v in self.constants.items()}
        ranges = self.state_nodes(self.stocks) | self.statics
        ranges |= {sym(name): nodes for name, nodes in self.stocks.items()}
        if self.timed:
            ranges[sym(PERIOD)] = self.axes[PERIOD]
        return box | {s: (float(nodes.min()), float(nodes.max())) for s, nodes in ranges.items()}

    def _check_search(self) -> None:
        grids = self.model.grids
        for relation in self.reduction.surplus:
            if any(name not in grids for name in self.stocks):
                raise InputError(
                    f"{relation} ties together choices that are all searched on grids, and their "
                    "points would almost never meet it.",
                    relation.place,
                    remedy="Use vfi-continuous or time-iteration.",
                )
        place = self.economy.place("grid")
        if prod(len(nodes) for nodes in self.statics.values()) > MAX_STATIC_POINTS:
            raise InputError(
                f"the static choices have over the limit of {MAX_STATIC_POINTS:,} combinations.",
                place,
                remedy="Use fewer points, or remove a grid to choose that variable continuously.",
            )
        if not self.direction and self.candidates > MAX_CANDIDATES:
            raise InputError(
                f"no shortcut is proved here, so a sweep has {self.candidates:.2g} candidates, "
                f"over the limit of {MAX_CANDIDATES:g}.",
                place,
                remedy="Use fewer points, or vfi-continuous.",
            )

    def notes(self) -> list[str]:
        """What was assumed in the search, and why it is safe."""
        notes: list[str] = [
            Text("{relation} is proved to bind.", relation=relation)
            for relation in sorted(self.tight, key=str)
        ]
        if self.direction:
            way = Text("rises") if self.direction > 0 else Text("falls")
            notes.append(
                Text("Search: monotone, as the policy provably {way} with the state.", way=way)
            )
        elif self.stocks:
            notes.append(Text("Search: exhaustive, as no monotone policy was proved."))
        if free := ", ".join(self.reduction.free):
            notes.append(
                Text(
                    "Chosen continuously: {free}. The problem in {free} is proved concave.",
                    free=free,
                )
                if self.concave
                else Text(
                    "Chosen continuously: {free}, from 13 starts, as concavity was not proved. The "
                    "error bound takes the best of them for the maximum.",
                    free=free,
                )
            )
        if self.reduction.surplus:
            met = "; ".join(map(str, self.reduction.surplus))
            notes.append(Text("Only grid points that meet {met} exactly are feasible.", met=met))
        return notes
