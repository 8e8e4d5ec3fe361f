"""Whether a finer grid, a tighter tolerance or a finer chain would change a solution.

Each is tried. The change is the largest move of any choice, as a share of that choice's mean
size, at the points where Euler errors are measured. A population's aggregates count too.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from saddlepath.diagnostics.residuals.samples import Samples
from saddlepath.errors import SaddlepathError, quietly
from saddlepath.expressions.graph import num
from saddlepath.model import Model
from saddlepath.model.shocks import Autoregression, Distributed
from saddlepath.solvers.methods import solve
from saddlepath.solvers.points import Points
from saddlepath.solvers.solution import Solution
from saddlepath.solvers.tabulation import Tabulation

# A smaller change leaves four digits as they are.
MATERIAL = 1e-4
_MOST_SECONDS = 30
_TIGHTER = {"textbook": 1e-9}
_TIGHTEST = 1e-13


@dataclass(frozen=True)
class Refinement:
    """`kind` is "grid", "tolerance" or "shocks". The changes are NaN where none was measured."""

    method: str
    kind: str
    tried: str
    range_change: float = np.nan
    ergodic_change: float = np.nan
    # Why there is no figure.
    reason: str = ""

    @property
    def changes(self) -> bool | None:
        if np.isnan([self.range_change, self.ergodic_change]).all():
            return None
        return bool(np.fmax(self.range_change, self.ergodic_change) >= MATERIAL)


def refinements(
    solution: Solution,
    samples: Samples,
    seconds: float,
    tol: float | None,
    kinds: Container[str],
) -> Iterator[Refinement]:
    """`seconds` is what the solution took, and `kinds` are those that are wanted."""
    method, model = solution.method, solution.model
    if not ((table := solution.tabulation) and (convergence := solution.convergence)):
        return
    places = samples.spread, samples.ergodic

    def attempt(kind: str, tried: str, other: Callable[[], Solution], cost: float) -> Refinement:
        if seconds * cost > _MOST_SECONDS:
            return Refinement(method, kind, tried, reason=f"would take over {_MOST_SECONDS} s")
        try:
            with quietly():
                finer = other()
        except SaddlepathError as error:
            return Refinement(method, kind, tried, reason=error.summary)
        # Two chains share only their middle node.
        where = (samples.profile, None) if kind == "shocks" else places
        on_range, ergodic = (_change(solution, finer, points) for points in where)
        return Refinement(method, kind, tried, on_range, ergodic)

    if "grid" in kinds and (grids := _finer_grids(table, solution.discrete)):
        sizes = [f"{x}: {len(table.axes[x]):,} to {len(nodes):,}" for x, nodes in grids.items()]
        again = partial(solve, model.with_grid(**grids), method, tol=tol)
        yield attempt("grid", f"finer grid ({'; '.join(sizes)})", again, 4)
    # Policy iteration and backward induction are exact on their grids.
    if "tolerance" in kinds and method != "vfi" and not solution.horizon:
        tighter = tol / 100 if tol else _TIGHTER.get(method, _TIGHTEST)
        most = 5 * convergence.iterations + 100
        again = partial(solve, model, method, tol=tighter, max_iterations=most)
        yield attempt("tolerance", f"tighter tolerance ({tighter:g})", again, 2)
    if "shocks" in kinds and (points := _more_points(table)):
        sizes = [f"{z}: {len(table.axes[z]):,} to {size:,}" for z, size in points.items()]
        again = partial(solve, _with_points(model, points), method, tol=tol)
        yield attempt("shocks", f"finer chain ({'; '.join(sizes)})", again, 3)


def _finer_grids(table: Tabulation, discrete: Container[str]) -> dict[str, np.ndarray]:
    """Twice the intervals for one stock, and half as many again for each of several."""
    economy = table.economy
    stocks = [x for x in table.states if x in economy.endogenous and x not in discrete]
    stocks = [x for x in stocks if len(table.axes[x]) > 1]
    factor, grids = 2 if len(stocks) == 1 else 1.5, {}
    for name in stocks:
        nodes = table.axes[name]
        places = np.linspace(0, len(nodes) - 1, int(np.ceil(factor * (len(nodes) - 1))) + 1)
        grids[name] = np.interp(places, np.arange(len(nodes)), nodes)
    return grids


def _more_points(table: Tabulation) -> dict[str, int]:
    shocks = table.economy.shocks
    sizes = {z: len(chain.values) for z, chain in table.chains.items()}
    open_ = [z for z, s in shocks.items() if isinstance(s, Autoregression | Distributed)]
    return {
        z: sizes[z] + 2 if len(shocks) > 1 else 2 * sizes[z] - 1
        for z in open_
        if sizes.get(z, 1) > 1
    }


def _with_points(model: Model, points: dict[str, int]) -> Model:
    shocks = dict(model.economy.shocks)
    for name, size in points.items():
        shock = shocks[name]
        assert isinstance(shock, Autoregression | Distributed)
        shocks[name] = replace(shock, points=num(size))
    return replace(model, economy=replace(model.economy, shocks=shocks))


def _change(first: Solution, second: Solution, points: Points | None) -> float:
    if points is None:
        return np.nan
    economy, pairs = first.model.economy, []
    if names := economy.choices or economy.endogenous:
        old, new = first.policy_at(points), second.policy_at(points)
        pairs = [(old[name], new[name]) for name in names]
    if economy.population and first.population and second.population:
        # A discrete choice may stay as it is while the prices move.
        ends = first.population.equilibrium, second.population.equilibrium
        shared = (*economy.aggregates, *economy.variables)
        pairs += [
            (np.array([ends[0][x]]), np.array([ends[1][x]]))
            for x in shared
            if abs(ends[0][x]) > 1e-6
        ]
    if first.stopping_rule and second.stopping_rule:
        old, new = first.stopping_rule.reservation, second.stopping_rule.reservation
        pairs += [(old[z], new[z]) for z in old if np.shape(old[z]) == np.shape(new[z])]
        pairs.append((first.value_at(points), second.value_at(points)))  # type: ignore[arg-type]
    changes = [np.nan]
    for a, b in pairs:
        if (both := np.isfinite(a + b)).any():
            a, b = (np.broadcast_to(x, both.shape)[both] for x in (a, b))
            changes.append(abs(a - b).max() / max(abs(a).mean(), abs(b).mean(), 1e-9))
    return float(np.fmax.reduce(changes))
