"""Value iteration on an interpolated value function.

    V(s, z) = max u(s, z, x) + beta W(s', z),    W(s', z) = E[V(s', z') | z] on the nodes.

With an infinite horizon, Howard steps follow each maximisation. Unless the problem is proved
concave, the iteration ends only on a *wide* sweep, one that tries many starts at every node.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from saddlepath.errors import SolutionError
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import domain, sym
from saddlepath.interface import option
from saddlepath.model.economy import PERIOD
from saddlepath.numerics import splines
from saddlepath.numerics.newton_kernels import FAILED, UNKNOWN
from saddlepath.numerics.spline_kernels import Spline
from saddlepath.progress import progress
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.policy_value import ROUNDING, allowance, howard
from saddlepath.solvers.options import Options
from saddlepath.solvers.tabulation import spread
from saddlepath.solvers.value_iteration.search import (
    BellmanProblem,
    Maxima,
    Maximizer,
    first_choices,
)
from saddlepath.text import Text

MAX_SWEEPS = 2_000
_HOWARD = 200
# Sweeps that bring no progress, before giving up.
_PATIENCE = 80
# The nodes on which a spline's first slope rests, and the sweeps that they get to settle.
_ANCHORS, _ADRIFT = 5, 24


class ValueIterate(NamedTuple):
    """`plan` is the best at each node. Both it and `expected` have an axis of periods first."""

    mesh: Mesh
    plan: Maxima
    expected: np.ndarray
    converged: bool
    iterations: int
    error_bound: float
    # If asked for: each sweep's best plan and its distance from the last value.
    trace: list[tuple[Maxima, float]]
    # The starts that a wide sweep gives each free choice.
    starts: int


def widened(
    search: Maximizer, plan: Maxima, mesh: Mesh, points: np.ndarray, spline: Spline, count: int
) -> Maxima:
    """The plan, improved from `count` starts for each free choice and from the neighbours'."""
    beside = mesh.around(np.arange(len(points)), len(mesh.grids))
    starts = chain(search.spread(plan, mesh, count), (plan.x[:, node] for node in beside))
    return search.improve(plan, points, spline, mesh.rows, starts)


def _require_plan(value: np.ndarray) -> None:
    if not np.isfinite(value).any():
        raise SolutionError(
            Text("no state has a feasible plan."),
            remedy=Text(
                "Check the constraints, and that the grid's range holds the stocks that would be "
                "chosen."
            ),
        )


def _walled(
    search: Maximizer, mesh: Mesh, points: np.ndarray, spline: Spline, best: Maxima
) -> bool:
    """Whether some hole is more than a pole, such as an empty cake, with plans right beside it."""
    holes = np.flatnonzero(best.active == FAILED)
    if not (mesh.soft and mesh.grids and len(holes)):
        return False
    holes = holes[spread(len(holes), 50)]
    nudged, rows = points[holes], (mesh.rows[0][holes], mesh.rows[1][holes])
    for axis, nodes in enumerate(mesh.grids):
        inward = np.where(nudged[:, axis] < np.median(nodes), 1e-3, -1e-3)
        nudged[:, axis] += inward * np.diff(nodes).min()
    found = search.run(nudged, spline, rows, best.x[holes], np.array(UNKNOWN)).best()
    return bool((found.active == FAILED).any())


def _first_value(agent: BellmanProblem, mesh: Mesh, x: np.ndarray) -> np.ndarray:
    """Roughly the value of keeping to the start, which gives the first sweep the right slopes."""
    bellman, discount, size = agent.bellman, agent.problem.discount, len(x)
    values: dict[Any, Any] = dict(agent.constants)
    levels = (*mesh.points.T, *agent.combinations[len(agent.combinations) // 2], *x.T)
    values |= dict(zip((*bellman.inputs, *bellman.unknowns), levels, strict=True))
    roots = [bellman.outputs[1], *bellman.following, *bellman.tests]
    found = np.array([np.broadcast_to(level, size) for level in evaluate_all(roots, values)])
    reward, following, tests = np.split(found, [1, 1 + len(bellman.following)])
    feasible = np.isfinite(found).all(axis=0) & tests.all(axis=0)
    if feasible.mean() < 0.5:
        return np.zeros(size)
    reward[0, ~feasible] = reward[0, feasible].min()
    following[:, ~feasible] = mesh.points[~feasible, : len(following)].T
    for stock, nodes in zip(following, mesh.grids, strict=True):
        stock.clip(nodes[0], nodes[-1], out=stock)
    value = reward[0] / (1 - discount)
    allowed = 1e-6 * (1 - discount) * (np.abs(value) + mesh.typical(np.abs(value))) + 1e-300
    return howard(mesh, discount, reward[0], following.T.copy(), value, allowed, 1, _HOWARD)[0]


def _bends_down(mesh: Mesh, expected: np.ndarray) -> bool:
    """Whether the table is concave along each axis. An early one may not be."""
    for axis, nodes in enumerate(mesh.grids):
        table, steps = np.moveaxis(expected, axis, -1), np.diff(nodes)
        slopes = np.diff(table) / steps
        noise = 1e-6 * np.abs(slopes) + 1e-11 * np.abs(table[..., 1:]) / steps
        if (np.diff(slopes) > noise[..., 1:] + noise[..., :-1]).any():
            return False
    return True


def _sweep(
    search: Maximizer, plan: Maxima, mesh: Mesh, points: np.ndarray, value: np.ndarray, starts: int
) -> tuple[Maxima, np.ndarray, Spline, bool]:
    """The new plan, the expected value with its spline, and whether the search was a full one."""
    expected = mesh.expect(value[:, None])
    spline = mesh.value_spline(expected)
    plan = search.run(points, spline, mesh.rows, plan.x, plan.active)
    if search.concave and _bends_down(mesh, expected):
        return plan, expected, spline, True
    return widened(search, plan, mesh, points, spline, starts), expected, spline, starts > 0


def _kept_to(
    mesh: Mesh, spline: Spline, best: Maxima, beta: float, near: bool
) -> tuple[Any, np.ndarray]:
    """The return and the next states for Howard's steps.

    Until the solution is `near`, the fall from the last node toward a pole counts as part of
    the return, or it would compound without limit.
    """
    live = np.isfinite(best.out[:, 0])
    following = best.out[:, 2 : 2 + len(mesh.grids)].copy()
    if near or live.all() or not mesh.soft:
        return best.out[:, 1], following
    reached = mesh.points[live, : len(mesh.grids)]
    inner = following.clip(reached.min(axis=0), reached.max(axis=0))
    there, here = (splines.evaluate(spline, at, mesh.rows) for at in (following, inner))
    return best.out[:, 1] + beta * (there - here), inner


def _anchors(mesh: Mesh, best: Maxima) -> np.ndarray:
    """The nodes whose values are left as they are, if one stock slides into a pole's tiny cell.

    The value in that cell is extrapolated from them, so they would drift for ever. Their error
    fades as the cell's width over the distance from the pole.
    """
    held = np.zeros(len(best.out), dtype=bool)
    if len(mesh.grids) == 1 and mesh.soft and mesh.sizes[0] > 2 * _ANCHORS:
        (nodes,), out = mesh.grids, best.out.reshape(mesh.sizes[0], -1, best.out.shape[1])
        tiny = nodes[1] - nodes[0] < 1e-5 * (nodes[-1] - nodes[0])
        pole = np.isinf(out[0, :, 0]).all() and np.isfinite(out[1, :, 0]).all()
        sinks = (out[1, :, 2] < nodes[1]).all()
        held.reshape(len(nodes), -1)[1 : 1 + _ANCHORS] = tiny and pole and sinks
    return held


def value_iteration(
    agent: BellmanProblem,
    mesh: Mesh,
    guess: Mapping[str, Any],
    value: np.ndarray | None,
    options: Options,
) -> ValueIterate:
    """`guess` may hold a start for some choices at each node, and `value` one for the value."""
    beta, x = agent.problem.discount, first_choices(agent.bellman, mesh, guess)
    value = _first_value(agent, mesh, x) if value is None else value
    search, plan = agent.search(x), Maxima(x, np.array(UNKNOWN), x)
    limit = options.iterations or options.max_iterations or MAX_SWEEPS
    patience = limit if options.iterations or options.max_iterations else _PATIENCE
    starts, trace, points = search.start_count(len(x)), [], mesh.points
    residual, least, progressed = np.inf, np.inf, 0
    with progress("Value iteration") as report:
        for sweep in range(1, limit + 1):
            count = starts if residual <= 1 or sweep in (3, 16, 64) else 0
            plan, expected, spline, full = _sweep(search, plan, mesh, points, value, count)
            best = plan.best()
            image, live = best.out[:, 0], np.isfinite(best.out[:, 0])
            _require_plan(image)
            held = _anchors(mesh, best) & np.isfinite(value) & (sweep > _ADRIFT)
            image = np.where(held, value, image)
            settled = bool((live == np.isfinite(value)).all())
            if (sweep == 1 or not settled) and _walled(search, mesh, points, spline, best):
                mesh, settled = replace(mesh, soft=False), False
            change = np.where(live & np.isfinite(value), np.abs(image - value), 0.0)
            allowed = allowance(mesh, image, beta)
            if options.tol:
                allowed = options.tol * (1 - beta) / max(beta, 1e-9) + ROUNDING * np.abs(image)
            residual = np.max(change / allowed, where=live, initial=0) if settled else np.inf
            if options.trace:
                trace.append((best, float(change.max())))
            done = bool(residual <= 1 and full)
            if sweep == options.iterations or (done and not options.iterations):
                # Beside a pole, the nodes that were added have values of any size.
                shown = change if live.all() else agent.problem.own_nodes(mesh, change)
                bound = float(shown.max()) * beta / (1 - beta) if settled else np.inf
                plan = Maxima(*(part[None] for part in best))
                return ValueIterate(mesh, plan, expected[None], done, sweep, bound, trace, starts)
            if residual < 0.9 * least or not settled:
                least, progressed = residual, sweep
                report(1 / (1 + np.log10(max(least, 1))))
            if (idle := sweep - progressed) > patience:
                break
            value, search = image, agent.search(best.x) if sweep == 1 else search
            # While holes spread, this policy may lead into them.
            if 1 < residual < np.inf:
                goal, steps = max(0.2, 1e-3 * residual), max(_HOWARD >> idle // 10, 5)
                near = bool((change <= 0.05 * (1 - beta) * np.abs(image)).all())
                reward, following = _kept_to(mesh, spline, best, beta, near)
                if held.any():
                    following[held] = points[held, :1]
                    later = splines.evaluate(spline, following, mesh.rows)
                    reward = np.where(held, image - beta * later, reward)
                value, _ = howard(mesh, beta, reward, following, image, allowed, goal, steps)
    raise SolutionError(
        Text(
            "vfi-continuous did not converge in {sweep:,} iterations: the value still changes by "
            "{largest:.3g}.",
            sweep=sweep,
            largest=change.max(),
        ),
        remedy=Text(
            "Raise {max_iterations_option} or {tol_option}, keep the grid to states that have a "
            "feasible plan, or try {interpolation_option} or {method_option}.",
            max_iterations_option=option("--max-iterations"),
            tol_option=option("--tol"),
            interpolation_option=option("--interpolation", "linear"),
            method_option=option("--method", "time-iteration"),
        ),
    )


def _terminal_value(agent: BellmanProblem, mesh: Mesh, horizon: int) -> np.ndarray:
    values: dict[Any, Any] = {**agent.constants, sym(PERIOD): horizon + 1.0}
    values |= dict(zip(agent.bellman.inputs, mesh.points.T, strict=False))
    level, *bases = evaluate_all([agent.terminal, *domain(agent.terminal)], values)
    defined = np.isfinite(level) & np.ones(len(mesh.points), dtype=bool)
    for base in bases:
        defined &= base >= 0
    return np.where(defined, level, -np.inf)


def backward_induction(agent: BellmanProblem, mesh: Mesh, options: Options) -> ValueIterate:
    horizon, x = agent.problem.horizon or 0, first_choices(agent.bellman, mesh, {})
    value, search = _terminal_value(agent, mesh, horizon), agent.search(x)
    starts = search.start_count(len(x) * horizon // 10 + 1)
    plans, tables, trace = [], [], []
    plan = Maxima(x, np.array(UNKNOWN), x)
    with progress("Backward induction") as report:
        for t in range(horizon, 0, -1):
            points = np.hstack([mesh.points, np.full((len(x), 1), float(t))])
            plan = plan._replace(active=np.where(plan.active == FAILED, UNKNOWN, plan.active))
            plan, expected, spline, _ = _sweep(search, plan, mesh, points, value, starts)
            tables.append(expected)
            plans.append(plan.best())
            if _walled(search, mesh, points, spline, plans[-1]):
                return backward_induction(agent, replace(mesh, soft=False), options)
            change, value = np.abs(plans[-1].out[:, 0] - value), plans[-1].out[:, 0]
            if options.trace:
                trace.append((plans[-1], float(np.max(change, where=change < np.inf, initial=0))))
            report(1 - t / horizon)
    _require_plan(value)
    plan = Maxima(*(np.array(parts[::-1]) for parts in zip(*plans, strict=True)))
    return ValueIterate(mesh, plan, np.array(tables[::-1]), True, horizon, 0.0, trace, starts)
