"""What a .mod file adds for paths: its constraints that bind at times, and its own experiment.

Values are expressions in the parameters. They may also hold `found(i, name)`, which is a variable
in the result of the file's steady-state search number i.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from saddlepath.errors import InputError, Message, Place
from saddlepath.expressions.graph import Expr, sym
from saddlepath.expressions.relation import Relation

# The commands that `path` runs.
EXPERIMENTS = (
    "simul",
    "perfect_foresight_solver",
    "perfect_foresight_with_expectation_errors_solver",
    "occbin_solver",
)


def found(search: int, name: str) -> Expr:
    return sym(f"{name} in steady state {search}")


def switch(constraint: str) -> Expr:
    """1 in the periods in which an OccBin constraint binds, and 0 in the others."""
    return sym(f"{constraint} binds")


class Regime(NamedTuple):
    """When an OccBin constraint starts to bind, and when it stops. By default, when not `bind`."""

    bind: Relation
    relax: Relation | None


@dataclass(frozen=True, eq=False)
class OccasionalConstraints:
    """An equation is known here by its residual."""

    # From mcp tags: x >= b or x <= b. Where it binds, the equation need not hold.
    bounds: Mapping[Expr, Relation] = field(default_factory=dict)
    # From OccBin: the sum of an equation's versions, each times the switches of its regime.
    versions: Mapping[Expr, Expr] = field(default_factory=dict)
    regimes: Mapping[str, Regime] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.bounds or self.regimes)


class SteadyCommand(NamedTuple):
    """`levels` has the shocks, and the variables' guesses or, if `given`, their steady state."""

    parameters: Mapping[str, Expr]
    levels: Mapping[str, Expr]
    given: bool
    place: Place


class ShockPeriods(NamedTuple):
    """`value` is one number, or a vector with a number for each period."""

    name: str
    first: int
    last: int
    value: Expr
    multiplies: bool
    place: Place


@dataclass(frozen=True, eq=False)
class FileExperiment:
    place: Place
    # Why it cannot be run. Other commands can still use the model.
    fault: InputError | None = None
    periods: int = 0
    searches: tuple[SteadyCommand, ...] = ()
    # The parameters that steady_state_model or a steady-state file computes.
    computed: frozenset[str] = frozenset()
    # Every variable and shock, before period 1 and after the last period.
    initial: Mapping[str, Expr] = field(default_factory=dict)
    terminal: Mapping[str, Expr] = field(default_factory=dict)
    # From histval, by symbol as period 1 sees it. It takes the place of `initial`.
    history: Mapping[Expr, Expr] | None = None
    shocks: tuple[ShockPeriods, ...] = ()
    # With OccBin, shocks are surprises, and the regimes are checked so many periods ahead.
    check_ahead: int | None = None
    linear: bool = False
    # Whether the mcp tags are in force.
    bounded: bool = False
    warnings: tuple[Message, ...] = ()
