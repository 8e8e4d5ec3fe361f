"""What a model file says, apart from the changes that a user makes afterwards.

An Economy is hashed by identity and shared by every `with_parameters` copy of its Model,
so whatever is derived or compiled from it can sit behind `functools.lru_cache`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from saddlepath.errors import Place
from saddlepath.expressions.graph import ZERO, Expr, shifted, substitute, symbols
from saddlepath.expressions.relation import Relation
from saddlepath.model.grids import Grid
from saddlepath.model.shocks import Shock

PERIOD = "t"
Reader = Callable[["Origin"], "Economy"]


@dataclass(frozen=True)
class Stop:
    """`reward` is received once, or, if `flow`, in every period from then to the horizon."""

    reward: Expr
    flow: bool


@dataclass(frozen=True)
class Problem:
    """`terminal` is dated in the period after the last, so its stocks are lagged."""

    objective: Expr
    discount: Expr
    choices: tuple[str, ...]
    constraints: tuple[Relation, ...]
    horizon: Expr | None = None
    terminal: Expr = ZERO
    stop: Stop | None = None

    @property
    def expressions(self) -> list[Expr]:
        sides = [side for c in self.constraints for side in (c.left, c.right)]
        return [self.objective, *sides, self.terminal, *([self.stop.reward] if self.stop else [])]


@dataclass(frozen=True)
class Origin:
    """Enough to read the economy again: `dialect` is "toml", "json" (a dict) or "dynare"."""

    dialect: str
    file: str
    text: str
    read: Reader


@dataclass(frozen=True, eq=False, repr=False)
class Economy:
    """The problem, equations, aggregates and defines may name defines: see `expand`."""

    origin: Origin
    name: str
    frequency: str = "quarterly"
    # A calibrated parameter need not be here; if it is, this is its starting value.
    parameters: Mapping[str, Expr] = field(default_factory=dict)
    targets: Mapping[str, Relation] = field(default_factory=dict)
    shocks: Mapping[str, Shock] = field(default_factory=dict)
    problem: Problem | None = None
    defines: Mapping[str, Expr] = field(default_factory=dict)
    # Each aggregate, and the expression whose population mean it is.
    aggregates: Mapping[str, Expr] = field(default_factory=dict)
    variables: tuple[str, ...] = ()
    equations: tuple[Relation, ...] = ()
    grids: Mapping[str, Grid] = field(default_factory=dict)
    guesses: Mapping[str, Expr] = field(default_factory=dict)
    # By dotted key, such as "parameters.beta" or "problem.discount".
    places: Mapping[str, Place] = field(default_factory=dict)

    # The rest comes only from Dynare files.
    # Correlations between the innovations of two shocks.
    correlations: Mapping[tuple[str, str], Expr] = field(default_factory=dict)
    # Assignments, in order, to variables, parameters and temporaries: checked, never refined.
    steady_block: tuple[tuple[str, Expr], ...] = ()
    # By index in `equations`, what stands for it in the steady state.
    static_equations: Mapping[int, Relation] = field(default_factory=dict)
    # The file's own options: order, periods, hp_lambda, levels, shown (names for the tables).
    defaults: Mapping[str, Any] = field(default_factory=dict)
    long_names: Mapping[str, str] = field(default_factory=dict)

    def place(self, key: str = "") -> Place:
        return self.places.get(key) or Place(self.origin.file)

    @property
    def choices(self) -> tuple[str, ...]:
        return self.problem.choices if self.problem else ()

    @property
    def endogenous(self) -> tuple[str, ...]:
        """The unknowns: every variable but the shocks and the defines."""
        return (*self.choices, *self.aggregates, *self.variables)

    @property
    def reported(self) -> tuple[str, ...]:
        return (*self.endogenous, *self.defines)

    @cached_property
    def dated(self) -> frozenset[str]:
        """The names that take leads and lags."""
        timed = [PERIOD] if self.problem and self.problem.horizon else []
        return frozenset((*self.reported, *self.shocks, *timed))

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The choices that the problem has lagged, in the order of `choose`."""
        used = symbols(*map(self.expand, self.problem.expressions)) if self.problem else []
        lagged = {s.name for s in used if s.shift < 0}
        return tuple(name for name in self.choices if name in lagged)

    def expand(self, root: Expr) -> Expr:
        """The expression with each define written out."""
        return expand(root, self.defines, self.dated)

    def expand_relation(self, relation: Relation) -> Relation:
        return replace(relation, left=self.expand(relation.left), right=self.expand(relation.right))


def expand(root: Expr, defines: Mapping[str, Expr], dated: frozenset[str]) -> Expr:
    while used := [s for s in symbols(root, inside=True) if s.name in defines]:
        bodies = {s: shifted(defines[s.name], s.shift, dated) for s in used}
        root = substitute(root, bodies, inside=True)
    return root
