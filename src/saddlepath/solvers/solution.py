"""What every solution offers, so that each analysis is written once.

An analysis never asks what kind of solution it has. It takes what it needs from these, each of
which is None where it does not apply:

    policy_at, value_at, step      the rule at a point (see points.py)
    shock_process                  draws of next period's shocks, and a quadrature over them
    alternatives                   the policies that taste shocks choose among, and their odds
    draw_policy, draw_next         one random step
    successors, futures, expect    one step to every node of the quadrature
    dynamics                       paths, responses, and a state space or a stationary chain
    tabulation, economy_wide       arrays over axes, and their Markov chain
    convergence                    how an iteration ended
    expansion_point                the steady state around which a local rule holds
    population, by_age             households that differ, and their profiles by age
    survival                       the probability that a member of a population stays
    stopping_rule                  when the agent stops
    schedules                      prices that an agent with no commitment faces
    rest_points                    the fixed points of a deterministic policy
"""

from __future__ import annotations

import math
import os
from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from saddlepath.errors import InputError, SaddlepathError, quietly, suggest, warn
from saddlepath.expressions.evaluate import evaluate, evaluate_all
from saddlepath.expressions.graph import Expr, sym, symbols, walk
from saddlepath.expressions.spelling import canonical
from saddlepath.model import Model
from saddlepath.results import Result, Table
from saddlepath.solvers.attributes import DocumentedAttributes
from saddlepath.solvers.points import Alternatives, Point, Points, by_symbol, count, next_states

if TYPE_CHECKING:
    from saddlepath.numerics.processes import MarkovProcess
    from saddlepath.solvers.by_age import AgeProfiles
    from saddlepath.solvers.cross_section import Population
    from saddlepath.solvers.dynamics.base import Dynamics
    from saddlepath.solvers.steady_state.result import SteadyState
    from saddlepath.solvers.stopping import StoppingRule
    from saddlepath.solvers.tabulation import Tabulation

# In points times nodes of the quadrature.
_BATCH = 2**18


class Convergence(NamedTuple):
    converged: bool
    iterations: int
    error_bound: float
    # How the answer was found, and what `error_bound` bounds.
    notes: Sequence[str]
    # For each iteration, if it was asked for: `value`, `policy` and `distance`.
    trace: Sequence[Mapping[str, Any]]


@dataclass(frozen=True, repr=False)
class Evaluation(Result):
    """The solution at one point. `value` is None where the method has no value function."""

    state: Mapping[str, float]
    policy: Mapping[str, float]
    value: float | None

    def tables(self) -> list[Table]:
        where = ", ".join(f"{name} = {level:g}" for name, level in self.state.items())
        rows = [*([] if self.value is None else [("value", self.value)]), *self.policy.items()]
        note = "In levels. A state in the title is the inherited stock."
        return [Table(f"At {where}", ("", ""), rows, note, ".9g")]

    def _document(self) -> dict[str, Any]:
        value = {} if self.value is None else {"value": self.value}
        return {"state": self.state, **value, "policy": self.policy}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Result, DocumentedAttributes):
    """What `solve` gives: the policy of a model, and for a global method its value.

    A global solution also has the arrays `value` and `policy` over its `axes`. A local one has
    `rule`, `P`, `Q`, `R` and `S`. The manual's page on Python lists the members of each kind.

    Attributes
    ----------
    model : Model
        The model that was solved.
    method : str
        The method that solved it.
    parameters : dict
        All of them, the calibrated ones included.
    states, shocks : sequence of str
        The names that make a point.
    """

    model: Model
    method: str
    # Calibrated ones included.
    parameters: Mapping[str, float]

    # Names the class in saved files: see storage/solutions.py.
    _kind: ClassVar[str]

    _figures = "solutions.of_solution"

    @property
    @abstractmethod
    def states(self) -> Sequence[str]: ...

    @property
    def shocks(self) -> Sequence[str]:
        return tuple(self.model.economy.shocks)

    @abstractmethod
    def policy_at(self, point: Point) -> dict[str, np.ndarray]:
        """Evaluate the policy at many points.

        Parameters
        ----------
        point : dict
            Each state and shock, as numbers or as arrays that broadcast. The range is not checked,
            and beyond the ends of a grid the result cannot be trusted.

        Returns
        -------
        dict
            An array for each variable, in levels.

        Examples
        --------
        >>> import saddlepath as sp
        >>> solution = sp.solve(sp.load("growth"))
        >>> solution.policy_at({"k": [0.04, 0.2]})["k"]
        array([0.08, 0.12])
        """

    def value_at(self, point: Point) -> np.ndarray | None:
        """Evaluate the value function at many points.

        Parameters
        ----------
        point : dict
            Each state and shock, as numbers or as arrays that broadcast. The range is not checked,
            and beyond the ends of a grid the result cannot be trusted.

        Returns
        -------
        ndarray or None
            None if the method gives no value function.

        Examples
        --------
        >>> import saddlepath as sp
        >>> solution = sp.solve(sp.load("growth"))
        >>> solution.value_at({"k": [0.04, 0.2]}).round(2)
        array([-2.62, -2.03])
        """
        return None

    def step(self, point: Point, policy: Point) -> dict[str, Any]:
        """Next period's states, from this period's point and the policy there."""
        return next_states(self.states, self.model.economy, point, policy)

    def at(self, /, **point: float) -> Evaluation:
        """Evaluate the solution at one point, which must lie within it.

        Parameters
        ----------
        **point : float
            Each state and shock. A stock is the inherited one, `t` counts from 1, and a shock that
            is left out is at its mean.

        Returns
        -------
        Evaluation
            `state`, `policy` and `value`, in levels. `value` is None if the method gives no value
            function.

        Examples
        --------
        >>> import saddlepath as sp
        >>> solution = sp.solve(sp.load("growth"))
        >>> solution.at(k=0.16).policy["k"]
        0.12
        """
        names, full = (*self.states, *self.shocks), self._usual_point()
        for name, level in point.items():
            name = canonical(name)
            name = name if name in names else name.removesuffix("(-1)")
            if name not in names:
                raise InputError(
                    f"'{name}' is not a state or a shock.", remedy=suggest(name, names)
                )
            if not (isinstance(level, Real) and math.isfinite(level)):
                raise InputError(f"{name} is {level!r}.", remedy="Give one finite number.")
            full[name] = float(level)
        if missing := [name for name in names if name not in full]:
            raise InputError(
                f"the point lacks {', '.join(missing)}.", remedy=f"Give {', '.join(names)}."
            )
        state = {name: full[name] for name in names}
        self._check_point(state)
        value = self.value_at(state)
        policy = {name: float(level) for name, level in self.policy_at(state).items()}
        return Evaluation(state, policy, None if value is None else float(value))

    @abstractmethod
    def _usual_point(self) -> dict[str, float]:
        """What `at` takes for names that are left out."""

    def _check_point(self, point: Mapping[str, float]) -> None:
        """Refuses a point about which the solution knows nothing."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the solution to a file.

        Parameters
        ----------
        path : str or path
            A name that ends in .npz gives a file that `load_solution` opens. The other endings are
            those of `Result.save`.

        Examples
        --------
        >>> import os, tempfile
        >>> import saddlepath as sp
        >>> path = os.path.join(tempfile.mkdtemp(), "growth.npz")
        >>> sp.solve(sp.load("growth")).save(path)
        >>> sp.load_solution(path).converged
        True
        """
        if os.fspath(path).lower().endswith(".npz"):
            from saddlepath.solvers.archive import save_solution

            save_solution(self, path)
        else:
            super().save(path)

    # The rest serves saddlepath's other packages.

    @property
    def horizon(self) -> int | None:
        return self.tabulation.horizon if self.tabulation else None

    @property
    def tabulation(self) -> Tabulation | None:
        return None

    @property
    def economy_wide(self) -> Tabulation | None:
        """`tabulation`, but for a representative household only where it holds the aggregates."""
        return self.tabulation

    @property
    def convergence(self) -> Convergence | None:
        return None

    @property
    def expansion_point(self) -> Mapping[str, float] | None:
        return None

    @property
    def population(self) -> Population | None:
        return None

    @cached_property
    def by_age(self) -> AgeProfiles | None:
        return None

    def survival(self, point: Point, policy: Point) -> Any:
        return 1.0

    @cached_property
    def discrete(self) -> Collection[str]:
        """The choices that take only the values on their grids."""
        return ()

    @cached_property
    def schedules(self) -> Mapping[str, np.ndarray]:
        return {}

    @property
    def stopping_rule(self) -> StoppingRule | None:
        return None

    @property
    def rest_points(self) -> list[dict[str, float]] | None:
        return None

    @property
    def non_explosive(self) -> Solution:
        """This rule, or one near it that is safe to follow step by step for many periods."""
        return self

    @cached_property
    def steady(self) -> SteadyState | None:
        """The model's steady state, if it has one."""
        from saddlepath.solvers.steady_state.state import steady_state

        try:
            with quietly():
                return steady_state(self.model)
        except SaddlepathError:
            return None

    @cached_property
    def ties(self) -> dict[str, str]:
        """For each aggregate state, the household's own state that equals it in equilibrium."""
        return {
            name: body.name
            for name, body in self.model.economy.aggregates.items()
            if body.shift == 0 and {name, body.name} <= set(self.states)
        }

    @cached_property
    def furthest_lead(self) -> int:
        """How many periods the model's equations look ahead, and at least one."""
        economy = self.model.economy
        stated = [economy.expand(equation.residual) for equation in economy.equations]
        return max([1, *(s.shift for s in symbols(*stated))])

    @property
    @abstractmethod
    def shock_process(self) -> MarkovProcess: ...

    @property
    @abstractmethod
    def dynamics(self) -> Dynamics: ...

    def with_notes(self, notes: Sequence[str]) -> Self:
        """A copy with more notes. A solution that keeps no notes gives them as warnings."""
        for note in notes:
            warn(note, self.model.economy.place())
        return self

    def checked_start(self, start: Mapping[str, float] | None) -> dict[str, float]:
        """The user's first period for `dynamics`, under the solution's own names."""
        if not start:
            return {}
        if not isinstance(start, Mapping):
            raise InputError('start takes a dict of states and shocks, such as {"k": 0.1}.')
        valid, given = self._valid_point(), {}
        for name, level in start.items():
            name = canonical(str(name))
            given[name if name in valid else name.removesuffix("(-1)")] = level
        point = self.at(**{**valid, **given}).state
        return {name: point[name] for name in given}

    def _valid_point(self) -> dict[str, float]:
        return self._usual_point()

    def policies(self, points: Points) -> Points:
        """`policy_at`, with an entry for each point even where a policy is constant."""
        return {x: np.broadcast_to(v, count(points)) for x, v in self.policy_at(points).items()}

    def alternatives(self, point: Point) -> Alternatives:
        """Each policy that may be chosen, with its probability. `policy_at` is their mean."""
        return [(np.ones(()), self.policy_at(point))]

    def draw_policy(self, points: Points, rng: np.random.Generator) -> Points:
        """What is chosen at each point."""
        if len(options := self.alternatives(points)) == 1:
            return options[0][1]
        size = max(count(points), 1)
        odds = np.cumsum([np.broadcast_to(odds, size) for odds, _ in options], axis=0)
        drawn = (odds < odds[-1] * (1 - rng.random(size))).sum(axis=0), np.arange(size)
        return {
            name: np.array([np.broadcast_to(policy[name], size) for _, policy in options])[drawn]
            for name in options[0][1]
        }

    def draw_next(self, points: Points, policy: Points, rng: np.random.Generator) -> Points:
        """Next period's points, with their shocks drawn."""
        return self.step(points, policy) | self.shock_process.draw(points, count(points), rng)

    def successors(self, points: Points, policy: Points) -> tuple[Points, np.ndarray]:
        """Next period's points as one list, and their probabilities, shaped (points, nodes)."""
        (shocks,), weights = self.shock_process.quadrature(points)
        shape = count(points), self.shock_process.size
        ahead = {**_with_nodes(self.step(points, policy)), **shocks}
        listed = {name: np.broadcast_to(levels, shape).ravel() for name, levels in ahead.items()}
        return listed, np.broadcast_to(weights, shape)

    def futures(
        self, point: Point, policy: Point, periods: int = 1, nodes: slice = slice(None)
    ) -> tuple[dict[Any, Any], np.ndarray]:
        """Each symbol up to `periods` ahead, and the weights of the quadrature's `nodes`.

        All have a last axis for those nodes, and broadcast against each other.
        """
        coming, weights = self.shock_process.quadrature(point, periods)
        economy, point, policy = self.model.economy, _with_nodes(point), _with_nodes(policy)
        known = by_symbol(economy, point, policy)
        for shift, shocks in enumerate(coming, 1):
            point = self.step(point, policy) | {z: x[..., nodes] for z, x in shocks.items()}
            (odds, policy), *others = self.alternatives(point)
            known = by_symbol(economy, point, policy, shift) | known
            if others and periods == 1:
                return _each_alternative(known, weights[..., nodes], [(odds, policy), *others])
        return known, weights[..., nodes]

    def expect(self, root: Expr, point: Point, policy: Point) -> np.ndarray:
        """The expectation of an expression that looks one period ahead."""
        formed = [node for node in walk([root]) if node.op == "E"]
        outermost = [node for node in walk([root], stop=formed) if node in formed]
        inner = {node: self.expect(node.args[0], point, policy)[..., None] for node in outermost}
        size = math.prod(np.broadcast_shapes(*map(np.shape, point.values())))
        step, total = max(1, _BATCH // size), np.zeros(())
        for first in range(0, self.shock_process.size, step):
            known, weights = self.futures(point, policy, nodes=slice(first, first + step))
            (level,) = self.evaluate([root], known | inner)
            total = total + (weights * np.where(weights > 0, level, 0.0)).sum(axis=-1)
        return total

    def evaluate(self, roots: Sequence[Expr], known: Mapping[Any, Any]) -> list[Any]:
        """Parameters, each ss(…) and aggregates are added to what is `known` by symbol."""
        economy, values = self.model.economy, {**self.parameters, **known}
        for node in walk(roots):
            if node.op == "ss" and node not in values:
                values[node] = self.steady.evaluate(node) if self.steady else np.nan
            elif node.name in economy.aggregates and node not in values:
                values[node] = self._aggregate(node, values)
        return evaluate_all(roots, values)

    def _aggregate(self, dated: Expr, values: Mapping[Any, Any]) -> Any:
        """A population's constant, or else the representative household's own value."""
        from saddlepath.model.optimality.system import System

        if self.population:
            return self.population.equilibrium[dated.name]
        economy = self.model.economy
        return evaluate(System(economy, (), (), economy.dated, ()).expand(dated), values)

    @abstractmethod
    def _stored(self) -> dict[str, Any]:
        """All but the three fields above, as JSON data and arrays. Part of the file format."""

    @classmethod
    @abstractmethod
    def _restored(cls, stored: dict[str, Any], **common: Any) -> Self:
        """The reverse of `_stored`. `common` holds model, method and parameters."""


def _each_alternative(
    known: Mapping[Any, Any], weights: np.ndarray, options: Alternatives
) -> tuple[dict[Any, Any], np.ndarray]:
    """The quadrature's nodes, repeated for each of next period's policies."""
    shape = np.broadcast_shapes(weights.shape, *map(np.shape, known.values()))

    def joined(parts: Sequence[Any]) -> np.ndarray:
        return np.concatenate([np.broadcast_to(part, shape) for part in parts], axis=-1)

    ahead = {sym(x, 1): joined([policy[x] for _, policy in options]) for x in options[0][1]}
    same = {s: x if x.shape[-1] == 1 else joined([x] * len(options)) for s, x in known.items()}
    return same | ahead, joined([weights * odds for odds, _ in options])


def _with_nodes(levels: Point) -> dict[str, np.ndarray]:
    return {name: np.asarray(level)[..., None] for name, level in levels.items()}
