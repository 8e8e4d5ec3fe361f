"""Time iteration on the expectations of a EulerSystem.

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
from saddlepath.interface import option
from saddlepath.numerics.fixed_point import Anderson
from saddlepath.numerics.newton_kernels import FAILED, UNKNOWN
from saddlepath.numerics.pointwise import typical_sizes
from saddlepath.numerics.spline_kernels import Spline
from saddlepath.progress import progress
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.options import Options
from saddlepath.solvers.time_iteration.endogenous_grid import EndogenousGrid
from saddlepath.solvers.time_iteration.euler_system import EulerSystem
from saddlepath.solvers.time_iteration.policy import DecisionRule, PowerTransform
from saddlepath.text import Text

TOLERANCE = 1e-11
MAX_SWEEPS = 5_000
# The change below which acceleration is safe.
_CALM = 0.02
# Sweeps with no progress, far from a solution, before giving up.
_PATIENCE = 60


class EulerIterate(NamedTuple):
    rule: DecisionRule
    converged: bool
    iterations: int
    # The largest relative change in an expectation in the last sweep.
    residual: float
    # If asked for: each sweep's rule and residual.
    trace: list[tuple[DecisionRule, float]]
    technique: str


@dataclass
class _Nodes:
    """The unknowns at every node, improved in place."""

    system: EulerSystem
    mesh: Mesh
    constants: Mapping[Any, float]
    points: np.ndarray
    x: np.ndarray
    active: np.ndarray
    # Dropped if it ever fails on a plain sweep.
    shortcut: EndogenousGrid | None

    def __post_init__(self) -> None:
        self.typical = typical_sizes(self.x)

    def sweep(
        self, form: PowerTransform, tables: np.ndarray, speculating: bool, again: bool
    ) -> np.ndarray:
        """Each node's b_j. Nodes that failed before are tried only if asked `again`."""
        if self.shortcut:
            out = self.shortcut.sweep(form.invert(tables), self.x)
            if out is not None or speculating:
                return np.full((len(self.x), 1), np.nan) if out is None else out
            self.shortcut = None
        period, spline = self.system.period, form.spline(self.mesh, tables)
        numbers = period.numbers({**self.constants, **form.constants})
        rows, known = self.mesh.rows, (self.active == FAILED) & (not again)
        out = period.solve(numbers, self.points, spline, rows, self.x, self.active, self.typical)
        if not speculating:
            self._rescue(numbers, spline, out, ~known)
        return out

    def _rescue(
        self, numbers: np.ndarray, spline: Spline, out: np.ndarray, wanted: np.ndarray
    ) -> None:
        """Starts each failed node from its neighbours' solutions, for as long as that helps."""
        fresh, rows = self.active != FAILED, self.mesh.rows
        while fresh.any() and len(failed := np.flatnonzero(wanted & (self.active == FAILED))):
            for other in self.mesh.around(failed, len(self.mesh.shape)):
                useful = fresh[other] & (self.active[failed] == FAILED)
                node, x, active = failed[useful], self.x[other[useful]], self.active[other[useful]]
                if len(node):
                    some = rows[0][node], rows[1][node]
                    out[node] = self.system.period.solve(
                        numbers, self.points[node], spline, some, x, active, self.typical
                    )
                    self.x[node], self.active[node] = x, active
            fresh = np.zeros_like(fresh)
            fresh[failed] = self.active[failed] != FAILED

    def finish(self, form: PowerTransform, tables: np.ndarray) -> tuple[DecisionRule, str]:
        """The rule, and how the sweeps were made."""
        technique = (
            Text("the endogenous grid method")
            if self.shortcut
            else Text("Newton's method at each node")
        )
        if self.shortcut:
            self.shortcut, self.typical = None, typical_sizes(self.x)
            self.sweep(form, tables, False, True)
        return self.rule(form, tables), technique

    def rule(self, form: PowerTransform, tables: np.ndarray) -> DecisionRule:
        return DecisionRule(
            system=self.system,
            mesh=self.mesh,
            constants=self.constants,
            transform=form,
            transformed=tables,
            x=self.x.copy(),
            active=self.active.copy(),
        )


def time_iteration(
    system: EulerSystem,
    mesh: Mesh,
    constants: Mapping[Any, float],
    start: Mapping[str, Any],
    options: Options,
) -> EulerIterate:
    """`start` has a guess for each unknown, and the true values of what is `given`.

    They broadcast to the mesh's shape. A node where the conditions have no solution is
    left as NaN in the rule's tables, and the caller judges whether that is as it should be.
    """

    def columns(names: tuple[str, ...]) -> np.ndarray:
        table = np.empty((*mesh.shape, len(names)))
        for i, name in enumerate(names):
            table[..., i] = start[name]
        return table.reshape(len(mesh.points), len(names))

    points = np.hstack([mesh.points, columns(system.given)])
    x, active = columns(system.unknowns), np.full(len(points), UNKNOWN)
    with np.errstate(all="ignore"), progress("Time iteration") as report:
        shortcut = EndogenousGrid.of(system, mesh, constants)
        nodes = _Nodes(system, mesh, constants, points, x, active, shortcut)
        return _iterate(nodes, options, report)


def _scale(form: PowerTransform, tables: np.ndarray) -> np.ndarray:
    """Beside a pole T is the small difference of large numbers, and so has fewer digits."""
    scale = form.scale(tables)
    if tables.ndim != 3 or not np.isnan(scale[0]).any():
        return scale
    return np.maximum(scale, 1e-3 * np.nanmax(scale, axis=(0, 1), initial=0))


def _iterate(nodes: _Nodes, options: Options, report: Callable[[float], None]) -> EulerIterate:
    mesh, tolerance = nodes.mesh, options.tol or TOLERANCE
    limit = options.iterations or options.max_iterations or MAX_SWEEPS
    raw = mesh.expect(nodes.system.integrands(nodes.constants, nodes.points, nodes.x))
    form = PowerTransform.fitted(mesh, raw)
    tables = form.apply(raw)
    trace: list[tuple[DecisionRule, float]] = []
    mixer: Anderson | None = None
    residual, least, progressed = np.inf, np.inf, 0
    for sweep in range(1, limit + 1):
        speculating = mixer is not None and mixer.speculating
        before = nodes.x.copy(), nodes.active.copy()
        # Failed nodes get ever rarer chances, and a last one when all else has settled.
        again = bool((before[1] == FAILED).any()) and (
            sweep.bit_count() == 1 or residual <= tolerance
        )
        raw = mesh.expect(nodes.sweep(form, tables, speculating and not again, again))
        steady = form.suits(raw) and (np.isnan(raw) == np.isnan(tables)).all()
        if mixer and speculating and not steady and not again:
            (nodes.x, nodes.active), tables = before, mixer.retreat()
            # An abandoned sweep leaves the rule as it was.
            trace += trace[-1:]
            continue
        if (failed := nodes.active == FAILED).all():
            raise SolutionError(
                Text(
                    "in sweep {sweep} of time iteration, the conditions had no solution at any "
                    "node.",
                    sweep=sweep,
                ),
                remedy=Text("Check the constraints and the grid's range, or try vfi-continuous."),
            )
        image = form.apply(raw)
        change = np.nanmax(np.abs(image - tables) / _scale(form, tables), initial=0)
        residual = float(change if steady else max(change, 1.0))
        if options.trace:
            trace.append((nodes.rule(form, tables), residual))
        done = residual <= tolerance and (again or not failed.any())
        if sweep == options.iterations or (done and not options.iterations):
            rule, technique = nodes.finish(form, tables)
            return EulerIterate(rule, done, sweep, residual, trace, technique)
        if residual < 0.9 * least:
            least, progressed = residual, sweep
            report(float(np.clip(np.log(least) / np.log(min(tolerance, 0.5)), 0, 1)))
        patience = _PATIENCE * (6 if least < _CALM else 1)
        if sweep > progressed + patience and not (options.iterations or options.max_iterations):
            break
        if not steady or (mixer is None and residual > _CALM) or options.iterations:
            form, mixer = PowerTransform.fitted(mesh, raw), None
            tables, nodes.typical = form.apply(raw), typical_sizes(nodes.x)
        else:
            mixer = mixer or Anderson(_scale(form, tables))
            tables = mixer.step(tables, image)
    raise SolutionError(
        Text(
            "time iteration did not converge in {sweep:,} sweeps: the expectations still change by "
            "{residual:.3g}, against a tolerance of {tolerance:g}.",
            sweep=sweep,
            residual=residual,
            tolerance=tolerance,
        ),
        remedy=Text(
            "Raise {max_iterations_option} or {tol_option}, keep the grid to states that have a "
            "feasible plan, or try vfi-continuous.",
            max_iterations_option=option("--max-iterations"),
            tol_option=option("--tol"),
        ),
    )
