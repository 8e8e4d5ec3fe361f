"""The extended path (Fair and Taylor 1983): each period is the first of a perfect-foresight path.

Every innovation is a surprise, and nobody expects another. So bounds and all other nonlinearities
hold exactly, but risk changes no choice. No grid is needed, so the model may have any size.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from saddlepath.errors import InputError, SolutionError, quietly
from saddlepath.expressions.graph import Expr, sym
from saddlepath.interface import option
from saddlepath.model import Model
from saddlepath.model.optimality.conditions import require_stationary
from saddlepath.model.optimality.discretion import with_policy_slopes
from saddlepath.progress import progress
from saddlepath.results import Table
from saddlepath.solvers.dynamics.base import Dynamics, SamplePaths, Start
from saddlepath.solvers.methods import EXTENDED_PATH, solve
from saddlepath.solvers.points import Point
from saddlepath.solvers.solution import Solution
from saddlepath.solvers.steady_state.state import steady_state
from saddlepath.solvers.transition.course import Course, ExpectedPath
from saddlepath.solvers.transition.equations import equations_of
from saddlepath.solvers.transition.newton import solve_stack
from saddlepath.solvers.transition.regimes import bound_remedy, never_relaxes, still_binding
from saddlepath.solvers.transition.search import PathSearch
from saddlepath.solvers.transition.start import read_start, state_symbols
from saddlepath.text import Text

if TYPE_CHECKING:
    from saddlepath.numerics.processes import MarkovProcess

_FIRST_HORIZON, _LONGEST_HORIZON = 30, 4000
# How much a horizon of twice the length may change a period, as a share of each variable's size.
_TOLERANCE = 1e-7
_USUAL_BURN = 100
_MOST_PERIODS = 200_000


class _Follower:
    """Solves one period after another. Each search starts from what the last period expected."""

    def __init__(self, search: PathSearch) -> None:
        self._search = search
        self.stack = search.stack(_FIRST_HORIZON)
        self._X = search.first_guess(self.stack)
        self._rest = self._X[:, 0].copy()
        # The farthest from the steady state that a path has ended and still been accurate.
        self._checked = np.zeros(len(self._rest))

    def plan(self, start: Mapping[Expr, float]) -> ExpectedPath:
        stack, search = self.stack, self._search
        search.start = start
        stack.begin(start)
        stack.binds[:] = np.pad(stack.binds[:, 1:], ((0, 0), (0, 1)))
        X = solve_stack(stack, np.hstack([self._X[:, 1:], self._X[:, -1:]]), 12)
        stack, X = search.solved(stack.periods) if X is None else (stack, X)
        while True:
            gaps, sizes = abs(X[:, stack.periods - 1] - self._rest), stack.sizes(X)[:, 0]
            if (gaps <= 1.5 * self._checked + 1e-9 * sizes).all() and not still_binding(stack):
                break
            longer, Y = search.lengthened(stack, X, 2 * stack.periods)
            if (abs(Y[:, 0] - X[:, 0]) <= _TOLERANCE * sizes).all() and not still_binding(stack):
                self._checked = np.maximum(self._checked, gaps)
                break
            if longer.periods > _LONGEST_HORIZON:
                name = still_binding(stack)
                cause = f"its path still depends on a horizon of {stack.periods:,} periods."
                raise never_relaxes(stack, name) if name else SolutionError(cause)
            stack, X, self._checked = longer, Y, 0 * gaps
        self.stack, self._X = stack, X
        return ExpectedPath(stack, X)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ExtendedPathSolution(Solution):
    # The linear solution. It draws the shocks, so that one seed gives both methods the same ones.
    linear: Solution

    def search(self) -> PathSearch:
        with quietly():
            steady = steady_state(self.model)
            return PathSearch(with_policy_slopes(self.model), self.parameters, steady, {})

    @cached_property
    def _symbols(self) -> dict[str, Expr]:
        return state_symbols(equations_of(with_policy_slopes(self.model).economy))

    @property
    def states(self) -> Sequence[str]:
        return [name for name in self._symbols if name not in self.shocks]

    def policy_at(self, point: Point) -> dict[str, np.ndarray]:
        names, follower = self.model.economy.reported, _Follower(self.search())
        points = np.broadcast(*point.values(), 0.0)
        starts = (dict(zip(map(self._symbols.__getitem__, point), x, strict=False)) for x in points)
        rows = [Course([follower.plan(x)], {}).series([*map(sym, names)])[:, 0] for x in starts]
        return dict(zip(names, np.transpose(rows).reshape(-1, *points.shape), strict=True))

    def _usual_point(self) -> dict[str, float]:
        usual = self.search().usual
        return {name: usual[s.name] for name, s in self._symbols.items()}

    def checked_start(self, start: Mapping[str, float] | None) -> dict[str, float]:
        given = read_start(self.search().equations, start)
        return {name: given[s] for name, s in self._symbols.items() if s in given}

    @property
    def shock_process(self) -> MarkovProcess:
        return self.linear.shock_process

    @property
    def dynamics(self) -> Dynamics:
        return _ExtendedPath(self)

    def tables(self) -> list[Table]:
        return list(steady_state(self.model).tables())

    def _document(self) -> dict[str, Any]:
        return {"model": self.model.name, "method": self.method, "parameters": self.parameters}

    def save(self, path: Any) -> NoReturn:
        self._stored()

    def _stored(self) -> NoReturn:
        raise InputError(f"{self.method} has no rule to save.", remedy="Save its sample paths.")

    @classmethod
    def _restored(cls, stored: dict[str, Any], **common: Any) -> NoReturn:
        raise InputError(f"{EXTENDED_PATH} has no saved solutions.")


def extended_path(model: Model, levels: bool | None) -> ExtendedPathSolution:
    require_stationary(model.economy)
    equations_of(with_policy_slopes(model).economy)
    parameters = steady_state(model).parameters
    with quietly():
        linear = solve(model, "linear", levels=levels)
    return ExtendedPathSolution(
        model=model, method=EXTENDED_PATH, parameters=parameters, linear=linear
    )


class _ExtendedPath(Dynamics):
    draws = Text("Innovations are normal.")
    notes = (Text("In each period, nobody expects any more shocks, so risk changes no choice."),)
    long_samples = 2

    def __init__(self, solution: ExtendedPathSolution) -> None:
        self._solution, self._linear = solution, solution.linear.dynamics
        self.names, self.shocks = self._linear.names, self._linear.shocks

    @property
    def steady_state(self) -> Mapping[str, float]:
        return self._linear.steady_state

    def in_logs(self, levels: bool | None, lowest: Any = np.inf) -> np.ndarray:
        return self._linear.in_logs(levels) & (lowest > 0) & (not levels)

    def burn_in(self, start: Start, wanted: int | None) -> int:
        return _USUAL_BURN * bool(self.shocks and not start) if wanted is None else wanted

    def sample(
        self, start: Start, burn: int, periods: int, count: int, seed: int, levels: bool | None
    ) -> SamplePaths:
        if (length := burn + periods) * count > _MOST_PERIODS:
            raise InputError(
                f"{EXTENDED_PATH} would solve {length * count:,} paths, one for each period. The "
                f"limit is {_MOST_PERIODS:,}.",
                remedy=f"Use fewer periods or replications, or a shorter {option('--burn')}.",
            )
        given = {name: start[name] for name in self.shocks if name in start}
        paths = self._linear.sample(given, 0, length, count, seed, levels).levels
        search, horizon = self._solution.search(), 0
        first = read_start(search.equations, start)
        roots = [search.equations.expand(sym(name)) for name in self.names]
        shocks = {sym(name): self.names.index(name) for name in self.shocks}
        with progress("Solving a path for each period") as report, np.errstate(all="ignore"):
            for i, path in enumerate(paths):
                follower, past = _Follower(search), first
                for t, column in enumerate(path.T):
                    try:
                        stack, X, _ = follower.plan(
                            {**past, **{z: column[j] for z, j in shocks.items()}}
                        )
                    except SolutionError as error:
                        raise SolutionError(
                            f"no path was found in period {t + 1} of sample {i + 1}, burn-in "
                            f"included: {error.cause}",
                            error.place,
                            remedy=bound_remedy(search.equations) or "Try smaller shocks.",
                        ) from None
                    column[:], past = [x[0] for x in stack.series(X, roots)], stack.after(X, 1)
                    report((i * length + t + 1) / (count * length))
                horizon = max(horizon, follower.stack.periods)
        note = Text("Each period looks up to {horizon} periods ahead.", horizon=horizon)
        return SamplePaths(paths[..., burn:], None, [*self.notes, note])

    def responses(
        self, start: Start, shocks: Sequence[str], periods: int, levels: bool | None
    ) -> NoReturn:
        raise InputError(
            f"{EXTENDED_PATH} gives no impulse responses.",
            remedy="For the exact response to an innovation, use `path` with a change such as "
            f"{shocks[0]}=0.01@1.",
        )
