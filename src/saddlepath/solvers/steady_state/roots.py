"""The roots of one system of static equations, by the cheapest method that finds any."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import symbols
from saddlepath.model import Model
from saddlepath.solvers.steady_state.effort import share_of_work
from saddlepath.solvers.steady_state.newton import by_blocks, kept_at_guesses, refine, undetermined
from saddlepath.solvers.steady_state.plan import EliminationPlan, general_plan, pinned_plan
from saddlepath.solvers.steady_state.static import Static

# The largest error that is taken to be rounding, and is removed by Newton's method.
_NEAR = 1e-4
_ANYWHERE = 10.0
# With more unknowns, elimination and random starts take seconds.
_LARGE = 40


@dataclass
class StaticRoot:
    x: list[float]
    # Where it is one of a continuum: the equations that repeat, and the unknowns left open.
    repeated: Sequence[int] = ()
    open: Sequence[str] = ()
    pins: Mapping[str, float] = field(default_factory=dict)


class StaticSolver:
    def __init__(self, model: Model, static: Static) -> None:
        self.model, self.static = model, static
        self.parameters = model.parameters
        self.p = static.numbers(model, self.parameters)
        self.warnings: list[str] = []

    @cached_property
    def hints(self) -> dict[str, float]:
        """The guesses, and the starting values of calibrated parameters."""
        economy, known = self.static.economy, dict(self.model.parameters)
        starts = {name: body for name, body in economy.parameters.items() if name not in known}
        found = {}
        for name, body in {**starts, **economy.guesses}.items():
            if all(s.name in known for s in symbols(body)):
                value = float(evaluate(body, known))
                if abs(value) < 1e300:
                    found[name] = known[name] = value
        return found

    @cached_property
    def special(self) -> EliminationPlan:
        """The plan for these parameter values, before anything is pinned."""
        return EliminationPlan(self.static, self.p)

    @cached_property
    def pinned(self) -> EliminationPlan:
        return pinned_plan(self.special, self.p, self.hints)

    def by_plan(self) -> list[StaticRoot]:
        """Closed forms, and searches over what they leave."""
        with share_of_work(0.6):
            plan = general_plan(self.static)
            if not plan.reduction.free and (found := self._run(plan)):
                return found
            return [] if self.pinned.reduction.free else self._run(self.pinned)
        return []

    def from_guesses(self, default: float) -> list[StaticRoot]:
        """Newton's method, with `default` for what has no guess."""
        start = [self.hints.get(name, default) for name in self.static.names]
        found = self._near_guesses([start], _ANYWHERE)
        return found or (self._by_blocks if self.hints and len(start) > _LARGE else [])

    @cached_property
    def _by_blocks(self) -> list[StaticRoot]:
        with share_of_work(0.3):
            return self._near_guesses([by_blocks(self.static, self.hints, self.p)], _NEAR)
        return []

    def _near_guesses(self, points: Iterable[list[float]], reach: float) -> list[StaticRoot]:
        """The roots that the points lead to, with the guessed levels for what is left open."""
        roots = self._examined(self._refined(points, reach))
        for root in roots:
            if root.open:
                root.x, root.pins = kept_at_guesses(self.static, root.x, self.p, self.hints)
        return roots

    def guesses_solve(self, tolerance: float) -> bool:
        start = [self.hints.get(name, 0.0) for name in self.static.names]
        return all(abs(f) <= tolerance for f in self.static.check(start, self.p)[0])

    def by_search(self) -> list[StaticRoot]:
        """All the equations at once, in case elimination has made them harder."""
        if self.hints and (found := self.from_guesses(1.0)):
            return found
        if len(self.static.names) > _LARGE and self._by_blocks:
            return self._by_blocks
        # Elimination loses no root, so with no block left there is nothing to find.
        if not self.pinned.reduction.blocks:
            return []
        from saddlepath.solvers.steady_state.search import MultistartSearch

        static = self.static
        whole = MultistartSearch(
            static.residuals, static.unknowns, static.constants, static.positive
        )
        for points in whole.roots(self.p, self.hints):
            if found := self._near_guesses(points, _NEAR):
                return found
        return []

    def _run(self, plan: EliminationPlan) -> list[StaticRoot]:
        numerical = bool(plan.reduction.blocks)
        found: list[list[float]] = []
        for attempt, points in enumerate(plan.candidates(self.p, self.hints if numerical else {})):
            found = self._refined([*found, *points], _NEAR)
            if not numerical or any(self._further_attempts(x) <= attempt for x in found):
                break
        roots = self._examined(found) if numerical or plan.pins else list(map(StaticRoot, found))
        for root in roots:
            root.pins = plan.pins
            root.open = root.open or list(plan.pins)
        return roots

    def _further_attempts(self, x: list[float]) -> float:
        """How many more attempts to make. Targets often have a second, implausible solution."""
        static, problems = self.static, self.static.economy.problems
        if not static.calibrated:
            return 0
        known = {**self.model.parameters, **dict(zip(static.names, x, strict=True))}
        if not all(0 <= evaluate(static.at_rest(p.discount), known) < 1 for p in problems):
            return math.inf
        return 0 if all(0 < known[name] < 1 for name in static.calibrated) else 2

    def _refined(self, points: Iterable[list[float]], reach: float) -> list[list[float]]:
        kept: list[list[float]] = []
        for point in points:
            x = refine(self.static, point, self.p, reach)
            if x is not None and not any(_same(x, other) for other in kept):
                kept.append(x)
        return kept

    def _examined(self, points: Iterable[list[float]]) -> list[StaticRoot]:
        roots = []
        for x in points:
            repeated, loose = undetermined(self.static, x, self.p)
            # At a huge value, an equation may seem to hold only because of rounding error.
            if not any(abs(x[j]) > 1e11 for j in loose):
                roots.append(StaticRoot(x, repeated, [self.static.names[j] for j in loose]))
        return roots


def _same(x: Sequence[float], y: Sequence[float]) -> bool:
    return all(abs(a - b) <= 1e-6 * (abs(a) + abs(b)) for a, b in zip(x, y, strict=True))
