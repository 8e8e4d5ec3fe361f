"""Finds the path: from the steady state by continuation, or with a finite horizon from a guess.

An infinite horizon is cut off, and doubled until the periods that are wanted no longer change.
With no steady state to end at, the path is the limit of ever longer finite problems.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from saddlepath.errors import InputError, SolutionError
from saddlepath.expressions.graph import Expr, sym
from saddlepath.interface import spelled
from saddlepath.model import Model
from saddlepath.model.economy import PERIOD, Economy
from saddlepath.numerics.continuation import adaptive_continuation
from saddlepath.numerics.markov import AR1
from saddlepath.results.wording import described
from saddlepath.solvers.points import state_name
from saddlepath.solvers.steady_state.result import SteadyState
from saddlepath.solvers.transition.changes import Paths
from saddlepath.solvers.transition.ending import Ending, ending_at
from saddlepath.solvers.transition.equations import Equations, equations_of
from saddlepath.solvers.transition.newton import into_domain, solve_stack
from saddlepath.solvers.transition.regimes import bound_remedy, never_relaxes, still_binding
from saddlepath.solvers.transition.stack import Stack
from saddlepath.solvers.transition.start import Start

TOLERANCE = 1e-10
_MARGIN = 60
_MOST_UNKNOWNS = 2_000_000
_MOST_DOUBLINGS = 8
_MOST_STRETCHES = 60
_COLD_STEPS = 80
_LONGEST_TAIL = 3000

# A first guess for some of the unknowns, over the first periods.
Guide = Mapping[str, np.ndarray]


class Outlook(NamedTuple):
    """What is known of the future, when there are changes."""

    # In it, each parameter that changes is a shock, so that it carries dates.
    economy: Economy
    # The shocks until the last change, and their laws after it.
    paths: Paths
    laws: Mapping[str, AR1]


def rest_levels(equations: Equations, steady: SteadyState) -> dict[str, float]:
    """Every unknown and shock in a steady state."""
    names = (*equations.unknowns, *equations.economy.shocks)
    return {x: steady.evaluate(equations.expected.get(x, sym(x))) for x in names}


def check_size(periods: int, equations: Equations) -> None:
    if periods * len(equations.unknowns) > _MOST_UNKNOWNS:
        raise InputError(
            f"{periods:,} periods make more than the limit of {_MOST_UNKNOWNS:,} unknowns.",
            remedy="Ask for fewer periods.",
        )


def at_rest(stack: Stack, X: np.ndarray) -> bool:
    """Whether nothing moves any more in the last period."""
    last = stack.periods - 1
    return bool((abs(X[:, last] - X[:, last - 1]) <= TOLERANCE * stack.sizes(X)[:, last]).all())


def _stretched(X: np.ndarray, more: int) -> np.ndarray:
    """With more periods in the middle, through which each unknown keeps its rate of growth."""
    middle = max(1, X.shape[1] // 2)
    with np.errstate(all="ignore"):
        growth = X[:, middle : middle + 1] / X[:, middle - 1 : middle]
        steady = (growth > 0.1) & (growth < 10) & (abs(X[:, middle : middle + 1]) > 1e-30)
        gains = np.where(steady, growth, 1.0) ** np.arange(1, more + 1)
        inserted = X[:, middle - 1 : middle] * gains
        return np.hstack([X[:, :middle], inserted, X[:, middle:] * gains[:, -1:]])


class PathSearch:
    def __init__(
        self,
        model: Model,
        parameters: Mapping[str, float],
        steady: SteadyState | None,
        start: Start,
        guide: Guide | None = None,
        outlook: Outlook | None = None,
    ) -> None:
        self.model, self.steady, self.start, self.guide = model, steady, start, guide or {}
        economy, self.paths, self.shocks = outlook or Outlook(
            model.economy, {}, {x: s.ar1(parameters) for x, s in model.economy.shocks.items()}
        )
        self.equations = equations = equations_of(economy)
        self.usual = self._usual_levels()
        known = {**steady.values, **self.usual} if steady else None
        self.constants = equations.constants(parameters, known)
        self.ending: Ending | None = None
        if steady:
            rho = np.array([process.rho for process in self.shocks.values()])
            self.ending = ending_at(model, equations, self.usual, self.constants, rho)
        else:
            self._require_states()

    def _usual_levels(self) -> dict[str, float]:
        """The steady state, or else the start for the stocks and one for the rest."""
        names, means = self.equations.unknowns, {z: p.mean for z, p in self.shocks.items()}
        if self.steady:
            return rest_levels(self.equations, self.steady) | means
        return {name: self.start.get(sym(name, -1)) or 1.0 for name in names} | means

    def _require_states(self) -> None:
        economy = self.model.economy
        needed = [s for s in self.equations.symbols if s.shift < 0 and s.name in economy.endogenous]
        if missing := [state_name(s, economy) for s in needed if s not in self.start]:
            example = spelled(
                "--from " + ",".join(f"{name}=1" for name in missing),
                f"start={dict.fromkeys(missing, 1)}",
            )
            raise InputError(
                f"there is no steady state to start from, so give {', '.join(missing)}.",
                remedy=f"Add, say, {example}.",
            )

    def stack(self, periods: int) -> Stack:
        check_size(periods, self.equations)
        stack = Stack(self.equations, self.constants, self.shocks, periods, self.ending)
        stack.begin(self.start, self.paths)
        return stack

    def first_guess(self, stack: Stack) -> np.ndarray:
        X = np.array([np.full(stack.width, self.usual[name]) for name in self.equations.unknowns])
        for name, levels in self.guide.items():
            X[self.equations.unknowns.index(name), : len(levels)] = levels[: stack.width]
        return X

    def _cold(self, periods: int) -> tuple[Stack, np.ndarray | None]:
        stack = self.stack(periods)
        return stack, solve_stack(stack, into_domain(stack, self.first_guess(stack)), _COLD_STEPS)

    def solved(self, periods: int) -> tuple[Stack, np.ndarray]:
        """The path of exactly this length."""
        if self.ending and not self.guide:
            stack = self.stack(periods)

            def solve_at(share: float, guess: np.ndarray) -> np.ndarray | None:
                means = {name: self.usual[name] for name in self.paths}
                paths = {x: z + (share - 1) * (z - means[x]) for x, z in self.paths.items()}
                stack.begin(self._part_way(share), paths)
                return solve_stack(stack, guess)

            X, done = adaptive_continuation(solve_at, self.first_guess(stack))
            if done < 1:
                raise self._failure(done)
            return stack, X
        # A short problem is easier, and its answer can be stretched.
        for length in [periods, *(n for n in (12, 3) if n < periods and not self.guide)]:
            stack, root = self._cold(length)
            if root is not None:
                return self.lengthened(stack, root, periods)
        raise self._failure(None)

    def lengthened(self, stack: Stack, X: np.ndarray, periods: int) -> tuple[Stack, np.ndarray]:
        stride = periods - stack.periods if self.ending else stack.periods
        for _ in range(_MOST_STRETCHES):
            if stack.periods == periods:
                return stack, X
            more = min(stride, periods - stack.periods)
            longer = self.stack(stack.periods + more)
            longer.binds[:, : stack.periods] = stack.binds
            guess = np.pad(X, ((0, 0), (0, more)), "edge") if self.ending else _stretched(X, more)
            if (root := solve_stack(longer, into_domain(longer, guess))) is not None:
                stack, X, stride = longer, root, 2 * more
            elif not (stride := more // 2):
                break
        raise self._failure(None)

    def settled(self, wanted: int) -> tuple[Stack, np.ndarray, float]:
        """A path so long that its first periods do not depend on it, and their last change."""
        wanted = max([wanted, *map(len, self.paths.values())])
        stack, X = self.solved(wanted + _MARGIN)
        count = len(self.model.economy.endogenous)
        for _ in range(_MOST_DOUBLINGS):
            if 2 * X.size > _MOST_UNKNOWNS:
                break
            shorter = X[:count, :wanted]
            stack, X = self.lengthened(stack, X, wanted + 2 * (stack.periods - wanted))
            change = (abs(X[:count, :wanted] - shorter) / stack.sizes(X)[:count, :wanted]).max()
            if change < TOLERANCE and not still_binding(stack):
                return stack, X, float(change)
        if name := still_binding(stack):
            raise never_relaxes(stack, name)
        raise SolutionError(
            f"the first {wanted} periods still depend on where the path is cut off, even at "
            f"{stack.periods:,} periods.",
            self.model.economy.place(),
            remedy="Look for a root very near one, or a stock that may grow without limit.",
        )

    def completed(self, stack: Stack, X: np.ndarray) -> tuple[Stack, np.ndarray]:
        """A path so long that it has come to rest, within a limit. Welfare needs all of it."""
        while self.ending and stack.periods < _LONGEST_TAIL and 10 * X.size < _MOST_UNKNOWNS:
            if at_rest(stack, X):
                break
            stack, X = self.lengthened(stack, X, 2 * stack.periods)
        return stack, X

    def _part_way(self, share: float) -> dict[Expr, float]:
        """A start between the steady state and the user's: in ratios, where both are positive."""
        if share == 1:
            return dict(self.start)
        between = {}
        for symbol, level in self.start.items():
            rest = self.usual[symbol.name]
            ratios = min(rest, level) > 0 and symbol.name not in self.shocks
            between[symbol] = (
                rest * (level / rest) ** share if ratios else rest + share * (level - rest)
            )
        return between

    def _failure(self, share: float | None) -> SolutionError:
        """`share` says how far from the steady state there were paths."""
        if self.paths:
            far = "" if share is None else f" There are paths for up to {share:.0%} of their size."
            return SolutionError(
                f"no path was found with these changes.{far}",
                self.model.economy.place(),
                remedy=bound_remedy(self.equations)
                or "Try smaller ones. There may be no feasible plan, or a corner that needs its "
                "inequality (n >= 0, say) in subject_to.",
            )
        start = {s: x for s, x in self.start.items() if s.name != PERIOD}
        if share is None:
            remedy = (
                "Check that this start leaves a feasible plan, and that subject_to stops the last "
                "stock from going negative (a >= 0, say): path ignores the limits in [grid]."
            )
        else:
            remedy = (
                f"Working out from the steady state, there were paths as far as "
                f"{described(self._part_way(share))}. Beyond that, there may be no feasible plan, "
                "or a corner that needs its inequality (n >= 0, say) in subject_to."
            )
        return SolutionError(
            f"no path was found{' from ' + described(start) if start else ''}.",
            self.model.economy.place(),
            remedy=remedy,
        )
