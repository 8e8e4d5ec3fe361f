"""An elimination ready to run: numerical searches for its blocks, and code for its closed forms.

The general plan keeps parameters as symbols, and is made once. Where one of its pivots vanishes
(delta = 0, or beta (1 + r) = 1) the equations have another structure, so a plan is made for those
parameter values. What it leaves open is pinned, at its guess or else at zero or one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache

from saddlepath.expressions.graph import Expr, num, substitute, symbols
from saddlepath.solvers.steady_state.elimination import Part, reduce
from saddlepath.solvers.steady_state.floats import floats
from saddlepath.solvers.steady_state.static import Static

Hints = Mapping[str, float]
# From the constants and the earlier blocks' unknowns, to the roots of each attempt on a block.
Solver = Callable[[list[float], Hints], Iterator[list[list[float]]]]

_MAX_BRANCHES = 24
_LARGE = 12


class EliminationPlan:
    def __init__(
        self, static: Static, p: Sequence[float] | None = None, pins: Hints | None = None
    ) -> None:
        self.static, self.pins = static, dict(pins or {})
        numbers = {} if p is None else dict(zip(static.constants, map(num, p), strict=True))
        residuals = [substitute(root, numbers) if numbers else root for root in static.residuals]
        residuals += [x - self.pins[x.name] for x in static.unknowns if x.name in self.pins]
        self.reduction = found = reduce(residuals, static.unknowns, static.positive)
        known = [*static.constants, *found.free]
        self._solvers = []
        for block in found.blocks:
            self._solvers.append(_solver(block, tuple(known), found.positive))
            known += block.unknowns
        solved: dict[Expr, Expr] = {}
        for step in reversed(found.steps):
            solved[step.unknown] = substitute(step.value, solved)
        self._formulas = [solved.get(x, x) for x in static.unknowns]
        pivots = {pivot: None for step in found.steps for pivot in step.pivots if not pivot.value}
        self._finish = floats([*self._formulas, *pivots], known)

    def candidates(self, p: Sequence[float], hints: Hints) -> Iterator[list[list[float]]]:
        """Lists of points to check, each from a more thorough attempt than the last."""
        n = len(self._formulas)
        for branches in self._branches(list(p), hints, self._solvers):
            finished = map(self._finish, branches)
            yield [values[:n] for values in finished if all(values[n:])]

    def unsolved_block(self, p: Sequence[float], hints: Hints) -> Part | None:
        """The first block for which no root is found. A large one is not searched again."""
        for i, block in enumerate(self.reduction.blocks, 1):
            if len(block.unknowns) > _LARGE or not any(
                self._branches(list(p), hints, self._solvers[:i])
            ):
                return block
        return None

    def open_names(self) -> list[str]:
        """The unknowns that the equations may leave undetermined."""
        moving = set(self.reduction.free)
        for block in self.reduction.blocks:
            if moving & set(symbols(*block.equations)):
                moving.update(block.unknowns)
        pairs = zip(self.static.names, self._formulas, strict=True)
        return [name for name, formula in pairs if moving & set(symbols(formula))]

    def _branches(
        self, known: list[float], hints: Hints, solvers: Sequence[Solver]
    ) -> Iterator[list[list[float]]]:
        if not solvers:
            yield [known]
            return
        for roots in solvers[0](known, hints):
            later = (next(self._branches(known + root, hints, solvers[1:]), []) for root in roots)
            if branches := [branch for found in later for branch in found]:
                yield branches[:_MAX_BRANCHES]


@lru_cache(maxsize=128)
def general_plan(static: Static) -> EliminationPlan:
    return EliminationPlan(static)


def pinned_plan(plan: EliminationPlan, p: Sequence[float], hints: Hints) -> EliminationPlan:
    """With nothing left open. Guessed variables are pinned first, then stocks such as debt."""
    static = plan.static
    lagged = {s.name for e in static.system.equations for s in symbols(e.residual) if s.shift < 0}
    positive = {x.name for x in static.positive}
    choices = [name for name in plan.open_names() if name not in static.calibrated]
    for name in sorted(choices, key=lambda x: (x not in hints, x not in lagged, x in positive)):
        if plan.reduction.free:
            value = hints.get(name, float(name in positive))
            trial = EliminationPlan(static, p, plan.pins | {name: value})
            if len(trial.reduction.free) < len(plan.reduction.free):
                plan = trial
    return plan


def _solver(block: Part, known: tuple[Expr, ...], positive: frozenset[Expr]) -> Solver:
    from saddlepath.solvers.steady_state.scan import Scan
    from saddlepath.solvers.steady_state.search import MultistartSearch

    first = block.unknowns[0]
    alone = len(block.unknowns) == 1
    scan = Scan(block.equations[0], first, known, first in positive) if alone else None
    search = lru_cache(maxsize=1)(
        lambda: MultistartSearch(block.equations, block.unknowns, known, positive)
    )

    def solver(values: list[float], hints: Hints) -> Iterator[list[list[float]]]:
        if scan and (roots := scan.roots(values)):
            yield [[root] for root in roots]
        else:
            yield from search().roots(values, hints)

    return solver
