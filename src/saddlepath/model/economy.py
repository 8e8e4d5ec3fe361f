"""What a model file says, apart from the changes that a user makes afterwards.

An Economy is hashed by identity and shared by every `with_parameters` copy of its Model,
so whatever is derived or compiled from it can sit behind `functools.lru_cache`.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from saddlepath.errors import InputError, Place
from saddlepath.expressions.evaluate import count
from saddlepath.expressions.graph import Expr, shifted, substitute, symbols
from saddlepath.expressions.relation import Relation
from saddlepath.model.demography import Demography
from saddlepath.model.experiment import EXPERIMENTS, FileExperiment, OccasionalConstraints
from saddlepath.model.grids import Grid
from saddlepath.model.observation import EstimationSetup
from saddlepath.model.problem import UNNAMED, Problem
from saddlepath.model.shocks import Shock
from saddlepath.pickling import Picklable

PERIOD = "t"
MAX_HORIZON = 100_000
Reader = Callable[["Origin"], "Economy"]
SteadyFunction = Callable[[Mapping[str, float], Mapping[str, float]], dict[str, float]]


@dataclass(frozen=True)
class Origin:
    """Enough to read the economy again: `dialect` is "toml", "json" (a dict) or "dynare"."""

    dialect: str
    file: str
    text: str
    read: Reader
    # The lists that the user has changed, as JSON. Expressions hold their entries.
    lists: str = "{}"
    # Which of a .mod file's runs the user has chosen, counted from 1. It is 0 for the default.
    run: int = 0


class Planner(NamedTuple):
    """The agent of a .mod file with optimal policy. It chooses every variable."""

    # The variables that the file's formulas for the steady state take as given.
    instruments: tuple[str, ...]
    # Whether the file states a loss. The problem then maximises its negative.
    loss: bool


class OptimalRule(NamedTuple):
    """What osr has found."""

    parameters: Mapping[str, float]
    loss: float
    # False if the loss was still falling when the search ended.
    converged: bool


@dataclass(frozen=True, eq=False, repr=False)
class Economy(Picklable):
    """The problems, equations, aggregates and defines may name defines: see `expand`."""

    origin: Origin
    name: str
    frequency: str = "quarterly"
    # A calibrated parameter need not be here; if it is, this is its starting value.
    parameters: Mapping[str, Expr] = field(default_factory=dict)
    lists: Mapping[str, tuple[Expr, ...]] = field(default_factory=dict)
    targets: Mapping[str, Relation] = field(default_factory=dict)
    shocks: Mapping[str, Shock] = field(default_factory=dict)
    # One for each kind of agent.
    problems: tuple[Problem, ...] = ()
    defines: Mapping[str, Expr] = field(default_factory=dict)
    # Each aggregate, and the expression whose population mean it is.
    aggregates: Mapping[str, Expr] = field(default_factory=dict)
    # With a population, an aggregate is a total.
    population: Demography | None = None
    variables: tuple[str, ...] = ()
    equations: tuple[Relation, ...] = ()
    grids: Mapping[str, Grid] = field(default_factory=dict)
    guesses: Mapping[str, Expr] = field(default_factory=dict)
    estimation: EstimationSetup = field(default_factory=EstimationSetup)
    # By dotted key, such as "parameters.beta" or "problem.discount".
    places: Mapping[str, Place] = field(default_factory=dict)

    # Correlations between the innovations of two shocks.
    correlations: Mapping[tuple[str, str], Expr] = field(default_factory=dict)
    # Where the parameters' values decide the form (see limits.py): the economy as it was written,
    # and its expressions that are zero.
    general: Economy | None = None
    zeros: frozenset[Expr] = frozenset()
    # Without commitment: the slope of a future choice in a choice of today or before, once known.
    policy_slopes: Mapping[tuple[Expr, Expr], float] | None = None
    # What every solution should say about such changes.
    notes: tuple[str, ...] = ()

    # The rest comes only from Dynare files.
    # Assignments, in order, to variables, parameters and temporaries: checked, never refined.
    steady_block: tuple[tuple[str, Expr], ...] = ()
    # NAME_steadystate.m, in the block's place. From the parameters, and those of them that it may
    # not change, to the steady state and the parameters that it leaves.
    steady_file: SteadyFunction | None = None
    # After steady(nocheck), a given steady state need not solve the equations.
    steady_checked: bool = True
    # By index in `equations`, what stands for it in the steady state.
    static_equations: Mapping[int, Relation] = field(default_factory=dict)
    # The file's own options: order, periods, hp_lambda, levels, shown (names for the tables).
    defaults: Mapping[str, Any] = field(default_factory=dict)
    # The command of each run: each stoch_simul and each experiment, in the file's order.
    runs: tuple[str, ...] = ()
    planner: Planner | None = None
    # osr: from a Model to its best rule, or to None if the user has set all its parameters.
    simple_rule: Callable[[Any], OptimalRule | None] | None = None
    # Only if the chosen run is an experiment.
    experiment: FileExperiment | None = None
    occasional: OccasionalConstraints = field(default_factory=OccasionalConstraints)
    long_names: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in self.choices:
            if len(agents := [p.agent for p in self.problems if name in p.choices]) > 1:
                raise InputError(
                    f"{name} is chosen by {' and '.join(agents)}.",
                    self.place(),
                    remedy="Give each agent its own variable, and add an equation that makes them "
                    "equal.",
                )
        if len({p.horizon for p in self.problems if p.horizon or not p.is_static}) > 1:
            raise InputError(
                "the agents have different horizons.", self.place(), remedy="Give them one."
            )
        if self.value_functions:
            # A problem finds its form from where V(+1) stands, so no define may hide it.
            hiding = self.defines_using(self.value_functions)
            problems = (
                replace(p, right_hand_side=expand(p.right_hand_side, hiding, self.dated))
                for p in self.problems
            )
            object.__setattr__(self, "problems", tuple(problems))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._pickled,)

    def __deepcopy__(self, memo: Any) -> Economy:
        return self

    @cached_property
    def _pickled(self) -> bytes:
        """All the fields. The origin is not enough, because solvers make changed economies."""
        return pickle.dumps(self.__getstate__())

    def place(self, key: str = "") -> Place:
        return self.places.get(key) or Place(self.origin.file)

    @property
    def problem(self) -> Problem | None:
        """The only problem, for the methods that take one agent."""
        if len(self.problems) > 1:
            raise InputError(
                f"this method takes one agent, and the model has {len(self.problems)}.",
                self.place(),
                remedy="Use linear or second-order.",
            )
        return self.problems[0] if self.problems else None

    @cached_property
    def horizon(self) -> Expr | None:
        """The number of periods, if it is finite."""
        return next((problem.horizon for problem in self.problems if problem.horizon), None)

    def periods(self, parameters: Mapping[str, float]) -> np.ndarray:
        """The values of t, where there is a horizon."""
        assert self.horizon
        place = self.place("problem.horizon")
        return np.arange(1.0, count(self.horizon, parameters, "horizon", place, MAX_HORIZON) + 1)

    @cached_property
    def stops(self) -> bool:
        """Whether an agent may stop for good."""
        return any(problem.stop for problem in self.problems)

    @property
    def experiment_run(self) -> int | None:
        """The run that `path` takes, if it is an experiment: the chosen one, or the first."""
        numbers = (i for i, command in enumerate(self.runs, 1) if command in EXPERIMENTS)
        return next((i for i in numbers if self.origin.run in (0, i)), None)

    @property
    def is_for_paths(self) -> bool:
        """Whether the chosen run is an experiment, or the file has no other kind of run."""
        return bool(self.experiment or (self.runs and {*self.runs} <= {*EXPERIMENTS}))

    @property
    def ends(self) -> bool:
        """Whether time runs out, or an agent may stop."""
        return self.stops or self.horizon is not None

    @cached_property
    def heterogeneous(self) -> bool:
        """Whether it is an equilibrium of agents who differ, by their shocks or by their age."""
        return bool(self.population or (self.aggregates and self.own_shocks))

    @cached_property
    def aggregate_shocks(self) -> tuple[str, ...]:
        """In such an equilibrium, the shocks that all households share."""
        shared = (name for name, shock in self.shocks.items() if not shock.idiosyncratic)
        return tuple(shared) if self.heterogeneous else ()

    @cached_property
    def own_shocks(self) -> dict[str, Shock]:
        return {name: shock for name, shock in self.shocks.items() if shock.idiosyncratic}

    @cached_property
    def own_names(self) -> tuple[str, ...]:
        """What differs across households, apart from the defines."""
        age = [PERIOD] if self.horizon else []
        return (*self.choices, *self.own_shocks, *self.value_functions, *age)

    @cached_property
    def constraints(self) -> tuple[Relation, ...]:
        """Those of every agent, as written."""
        return tuple(c for problem in self.problems for c in problem.constraints)

    @cached_property
    def problem_expressions(self) -> tuple[Expr, ...]:
        """All that the problems hold but constant discount factors, with defines written out."""
        roots = [root for problem in self.problems for root in problem.expressions]
        sums = [problem.discount for problem in self.problems if problem.is_sum]
        roots += [x for x in sums if any(s.name in self.dated for s in symbols(x))]
        return tuple(map(self.expand, roots))

    @cached_property
    def expressions(self) -> tuple[Expr, ...]:
        """All that determines the solution: problems, equations and aggregates, written out."""
        roots = [side for e in self.equations for side in (e.left, e.right)]
        roots += [*self.aggregates.values(), *(p.right_hand_side for p in self.problems)]
        roots += self.population.expressions if self.population else []
        return (*self.problem_expressions, *map(self.expand, roots))

    @cached_property
    def choices(self) -> tuple[str, ...]:
        return tuple(name for problem in self.problems for name in problem.choices)

    @cached_property
    def value_functions(self) -> tuple[str, ...]:
        """The values that have a name."""
        return tuple(problem.value for problem in self.problems if problem.value != UNNAMED)

    @cached_property
    def endogenous(self) -> tuple[str, ...]:
        """The unknowns: every variable but the shocks and the defines."""
        return (*self.choices, *self.aggregates, *self.variables, *self.value_functions)

    @cached_property
    def reported(self) -> tuple[str, ...]:
        return (*self.endogenous, *self.defines)

    @cached_property
    def dated(self) -> frozenset[str]:
        """The names that take leads and lags."""
        timed = [PERIOD] if self.horizon else []
        return frozenset((*self.reported, *self.shocks, *timed))

    @cached_property
    def states(self) -> tuple[str, ...]:
        """The choices that a problem has lagged, in the order of `choose`."""
        lagged = {s.name for s in symbols(*self.problem_expressions) if s.shift < 0}
        return tuple(name for name in self.choices if name in lagged)

    def expand(self, root: Expr) -> Expr:
        """The expression with each define written out."""
        return expand(root, self.defines, self.dated)

    def expand_relation(self, relation: Relation) -> Relation:
        return relation.map(self.expand)

    def defines_using(self, names: Container[str]) -> dict[str, Expr]:
        """The defines that depend on any of the names."""
        return {
            name: body
            for name, body in self.defines.items()
            if any(s.name in names for s in symbols(self.expand(body)))
        }


@lru_cache(maxsize=8)
def _unpickled(fields: bytes) -> Economy:
    """A worker gets the same economy many times, and should derive and compile it once."""
    economy = object.__new__(Economy)
    vars(economy).update(pickle.loads(fields), _pickled=fields)
    return economy


def expand(root: Expr, defines: Mapping[str, Expr], dated: frozenset[str]) -> Expr:
    while used := [s for s in symbols(root, inside=True) if s.name in defines]:
        bodies = {s: shifted(defines[s.name], s.shift, dated) for s in used}
        root = substitute(root, bodies, inside=True)
    return root
