"""Time iteration (Coleman 1990) on the expectations of a Dynamics.

A sweep takes tables W, solves the period's conditions at every node, and forms the
expectations that this policy implies. Plain sweeps come first, and Anderson's acceleration
takes over once they change little.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from saddlepath.errors import SolutionError
from saddlepath.model.evaluate import evaluate
from saddlepath.model.expr import sym
from saddlepath.progress import progress
from saddlepath.solvers.continuous.anderson import Anderson
from saddlepath.solvers.continuous.dynamics import Dynamics, expectation_symbol
from saddlepath.solvers.continuous.lattice import Lattice, Spline
from saddlepath.solvers.continuous.period import FAILED, UNKNOWN, typical_sizes
from saddlepath.solvers.continuous.rule import Rule, Straightening
from saddlepath.solvers.options import Options

TOLERANCE = 1e-11
MAX_SWEEPS = 5_000
# The change below which acceleration is safe.
_CALM = 0.02
_STALLED = 600


class Outcome(NamedTuple):
    rule: Rule
    converged: bool
    iterations: int
    # The largest relative change in an expectation in the last sweep.
    residual: float
    # If asked for: each sweep's rule and residual.
    trace: list[tuple[Rule, float]]
    technique: str = "by Newton's method at each node, with Anderson's acceleration"


@dataclass
class _Nodes:
    """The unknowns at every node, improved in place."""

    dynamics: Dynamics
    lattice: Lattice
    constants: Mapping[Any, float]
    points: np.ndarray
    x: np.ndarray
    active: np.ndarray

    def __post_init__(self) -> None:
        self.typical = typical_sizes(self.x)

    def implied(self) -> np.ndarray:
        """The b_j of the start. An expectation inside one is taken at its own node."""
        names = (*self.dynamics.inputs, *map(sym, self.dynamics.unknowns))
        values = {**self.constants, **dict(zip(names, (*self.points.T, *self.x.T), strict=True))}
        ahead = self.dynamics.separated[1]
        out = np.empty((len(self.x), len(ahead)))
        for j, root in enumerate(ahead):
            out[:, j] = values[expectation_symbol(j)] = evaluate(root, values)
        return out

    def sweep(self, form: Straightening, tables: np.ndarray, persist: bool) -> np.ndarray:
        period, spline = self.dynamics.period, self.lattice.spline(tables)
        numbers = period.numbers({**self.constants, **form.constants})
        rows = self.lattice.rows
        out = period.solve(numbers, self.points, spline, rows, self.x, self.active, self.typical)
        if persist:
            self._rescue(numbers, spline, out)
        return out

    def _rescue(self, numbers: np.ndarray, spline: Spline, out: np.ndarray) -> None:
        """Starts each failed node from its neighbours' solutions, for as long as that helps."""
        fresh, rows = self.active != FAILED, self.lattice.rows
        while fresh.any() and len(failed := np.flatnonzero(self.active == FAILED)):
            for other in self.lattice.around(failed, len(self.lattice.shape)):
                useful = fresh[other] & (self.active[failed] == FAILED)
                node, x, active = failed[useful], self.x[other[useful]], self.active[other[useful]]
                if len(node):
                    some = rows[0][node], rows[1][node]
                    out[node] = self.dynamics.period.solve(
                        numbers, self.points[node], spline, some, x, active, self.typical
                    )
                    self.x[node], self.active[node] = x, active
            fresh = np.zeros_like(fresh)
            fresh[failed] = self.active[failed] != FAILED

    def rule(self, form: Straightening, tables: np.ndarray) -> Rule:
        return Rule(
            dynamics=self.dynamics,
            lattice=self.lattice,
            constants=self.constants,
            straightening=form,
            straightened=tables,
            x=self.x.copy(),
            active=self.active.copy(),
        )


def time_iteration(
    dynamics: Dynamics,
    lattice: Lattice,
    constants: Mapping[Any, float],
    start: Mapping[str, Any],
    options: Options,
) -> Outcome:
    """`start` has a guess for each unknown, and the true values of what is `given`.

    They broadcast to the lattice's shape. A node where the conditions have no solution is
    left as NaN in the rule's tables, and the caller judges whether that is as it should be.
    """

    def columns(names: tuple[str, ...]) -> np.ndarray:
        table = np.empty((*lattice.shape, len(names)))
        for i, name in enumerate(names):
            table[..., i] = start[name]
        return table.reshape(len(lattice.points), len(names))

    points = np.hstack([lattice.points, columns(dynamics.given)])
    x, active = columns(dynamics.unknowns), np.full(len(points), UNKNOWN)
    with np.errstate(all="ignore"), progress("Time iteration") as report:
        return _iterate(_Nodes(dynamics, lattice, constants, points, x, active), options, report)


def _iterate(nodes: _Nodes, options: Options, report: Callable[[float], None]) -> Outcome:
    lattice, tolerance = nodes.lattice, options.tol or TOLERANCE
    limit = options.iterations or options.max_iterations or MAX_SWEEPS
    raw = lattice.expect(nodes.implied())
    form = Straightening.fitted(lattice, raw)
    tables, trace = form.forth(raw), []
    mixer: Anderson | None = None
    residual, least, progressed = np.inf, np.inf, 0
    for sweep in range(1, limit + 1):
        before = nodes.x.copy(), nodes.active.copy()
        speculating = mixer is not None and mixer.speculating
        raw = lattice.expect(nodes.sweep(form, tables, not speculating))
        steady = form.suits(raw) and (np.isnan(raw) == np.isnan(tables)).all()
        if mixer and speculating and not steady:
            (nodes.x, nodes.active), tables = before, mixer.retreat()
            continue
        if (nodes.active == FAILED).all():
            raise SolutionError(
                f"in sweep {sweep} of time iteration, the conditions had no solution at any "
                "node. Check the constraints and the grid's range, or try vfi-continuous."
            )
        image = form.forth(raw)
        change = np.nanmax(np.abs(image - tables) / form.scale(tables), initial=0)
        residual = float(change if steady else max(change, 1.0))
        if options.trace:
            trace.append((nodes.rule(form, tables), residual))
        done = residual <= tolerance
        if sweep == options.iterations or (done and not options.iterations):
            return Outcome(nodes.rule(form, tables), done, sweep, residual, trace)
        if residual < 0.9 * least:
            least, progressed = residual, sweep
            report(float(np.clip(np.log(least) / np.log(min(tolerance, 0.5)), 0, 1)))
        if sweep > progressed + _STALLED and not (options.iterations or options.max_iterations):
            break
        if not steady or (mixer is None and residual > _CALM) or options.iterations:
            form, mixer = Straightening.fitted(lattice, raw), None
            tables, nodes.typical = form.forth(raw), typical_sizes(nodes.x)
        else:
            mixer = mixer or Anderson(form.scale(tables))
            tables = mixer.step(tables, image)
    raise SolutionError(
        f"time iteration did not converge in {sweep:,} sweeps: the expectations still change by "
        f"{residual:.3g}, against a tolerance of {tolerance:g}. Raise --max-iterations or --tol, "
        "use a narrower grid or --interpolation linear, or try vfi-continuous."
    )
