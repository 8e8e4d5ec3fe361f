"""Value iteration on an interpolated value function.

    V(s, z) = max u(s, z, x) + beta W(s', z),    W(s', z) = E[V(s', z') | z] on the nodes.

recursion.py gives any other right-hand side the same form.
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
from saddlepath.expressions.graph import Expr, domain, sym
from saddlepath.interface import option
from saddlepath.numerics.fixed_point import Map
from saddlepath.numerics.newton_kernels import FAILED, UNKNOWN
from saddlepath.numerics.pointwise import term
from saddlepath.numerics.spline_kernels import Spline
from saddlepath.progress import progress
from saddlepath.solvers.continuous.mesh import Mesh
from saddlepath.solvers.continuous.policy_value import (
    ROUNDING,
    Successors,
    allowance,
    discounted,
    howard,
)
from saddlepath.solvers.options import Options
from saddlepath.solvers.tabulation import spread
from saddlepath.solvers.value_iteration.contraction import require_contraction
from saddlepath.solvers.value_iteration.natural_limit import running_down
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
# Sets the start and the tolerance, where no modulus of contraction is known.
_USUAL_MODULUS = 0.95


class ValueIterate(NamedTuple):
    """`plan` is the best at each node, as a mean over the `alternatives` of any taste shocks.

    Both, and `expected`, have an axis of periods first.
    """

    mesh: Mesh
    plan: Maxima
    alternatives: Maxima
    expected: np.ndarray
    converged: bool
    iterations: int
    error_bound: float
    # If asked for: each sweep's mesh, its best plan, and its distance from the last value.
    trace: list[tuple[Mesh, Maxima, float]]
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
    infeasible = np.flatnonzero(best.active == FAILED)
    if not (mesh.soft and mesh.grids and len(infeasible)):
        return False
    infeasible = infeasible[spread(len(infeasible), 50)]
    nudged, rows = points[infeasible], (mesh.rows[0][infeasible], mesh.rows[1][infeasible])
    for axis, nodes in enumerate(mesh.grids):
        inward = np.where(nudged[:, axis] < np.median(nodes), 1e-3, -1e-3)
        nudged[:, axis] += inward * np.diff(nodes).min()
    found = search.run(nudged, spline, rows, best.x[infeasible], np.array(UNKNOWN)).best()
    return bool((found.active == FAILED).any())


def _first_value(agent: BellmanProblem, mesh: Mesh, x: np.ndarray) -> np.ndarray:
    """Roughly the value of keeping to the start, which gives the first sweep the right slopes."""
    bellman, discount, size = agent.bellman, _modulus(agent), len(x)
    if pole := agent.pole:
        # This is about the value of a cake with no interest.
        loss = pole.ceiling * (1 - discount) - running_down(agent, mesh, pole.level)
        value = pole.ceiling - loss * ((1 + pole.order) / (1 - discount)) ** (1 + pole.order)
        return np.where(value < pole.ceiling, value, -np.inf)
    known = agent.known(mesh) | dict(zip(bellman.unknowns, x.T, strict=True))
    middle = agent.combinations[len(agent.combinations) // 2]
    known |= dict(zip(bellman.discrete, middle, strict=True))

    def outcome(later: Any, roots: list[Expr]) -> np.ndarray:
        levels = evaluate_all(roots, known | {term(j): later for j in range(bellman.functions)})
        return np.array([np.broadcast_to(level, size) for level in levels])

    def staying(value: np.ndarray) -> np.ndarray:
        image, *tests = outcome(value, [bellman.outputs[0], *bellman.tests])
        return np.where(np.all(tests, axis=0), image, np.nan)

    if agent.recursion.discount is None:
        return _first_of_recursion(agent, mesh, staying)
    found = outcome(1.0, [bellman.outputs[1], *bellman.following, *bellman.tests])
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
    step = discounted(Successors(mesh, following.T.copy()), discount, reward[0])
    return howard(step, value, allowed, 1, _HOWARD)[0]


def _first_of_recursion(agent: BellmanProblem, mesh: Mesh, staying: Map) -> np.ndarray:
    """From a constant for which the recursion is defined, as if each state lasted for ever."""
    for constant in (1.0, -1.0, 0.0):
        start = value = np.full(len(mesh.points), constant)
        if np.isfinite(agent.tables(mesh, start)).any():
            break
    for _ in range(50):
        value = staying(value)
    usable = np.isfinite(value) & (value != 0)
    return np.where(usable, value, value[usable].min()) if usable.mean() > 0.8 else start


def _modulus(agent: BellmanProblem) -> float:
    return _USUAL_MODULUS if agent.modulus is None else agent.modulus


def _bends_down(mesh: Mesh, expected: np.ndarray) -> bool:
    """Whether the table is concave along each axis. An early one may not be."""
    for axis, nodes in enumerate(mesh.grids):
        table, steps = np.moveaxis(expected, axis, -1), np.diff(nodes)
        slopes = np.diff(table) / steps
        noise = 1e-6 * np.abs(slopes) + 1e-11 * np.abs(table[..., 1:]) / steps
        if (np.diff(slopes) > noise[..., 1:] + noise[..., :-1]).any():
            return False
    return True


def _expected(agent: BellmanProblem, mesh: Mesh, value: np.ndarray, period: float) -> np.ndarray:
    tables = agent.tables(mesh, value, period)
    agent.recursion.require_defined(mesh, value, tables)
    return tables


def _sweep(
    search: Maximizer, plan: Maxima, mesh: Mesh, points: np.ndarray, expected: Any, starts: int
) -> tuple[Maxima, Spline, bool]:
    """The new plan, the spline of the expectations, and whether the search was a full one."""
    spline = mesh.value_spline(expected)
    plan = search.run(points, spline, mesh.rows, plan.x, plan.active)
    if search.concave and _bends_down(mesh, expected):
        return plan, spline, True
    return widened(search, plan, mesh, points, spline, starts), spline, starts > 0


def policy_step(
    agent: BellmanProblem,
    search: Maximizer,
    mesh: Mesh,
    alternatives: Maxima,
    expected: np.ndarray,
    following: np.ndarray | None = None,
) -> Map:
    """From tomorrow's value to today's, if the `alternatives` found under `expected` are kept.

    It adds the change in the continuation to their values. So it may read that change at other
    `following` states than those chosen.
    """
    choices, values = agent.problem.economy.choices, alternatives.out[..., 0]
    following = alternatives.out[..., 2 : 2 + len(mesh.grids)] if following is None else following
    ahead = Successors(mesh, np.nan_to_num(following).reshape(values.size, len(mesh.grids)))
    chosen = np.moveaxis(alternatives.out[..., -len(choices) :], -1, 0)
    known = agent.known(mesh) | dict(zip(map(sym, choices), chosen, strict=True))
    continuing = agent.recursion.continuing(known)

    def continuation(tables: np.ndarray) -> np.ndarray:
        return continuing([later.reshape(values.shape) for later in ahead.read(tables)])

    rest, excluded = values - continuation(expected), values == -np.inf

    def step(value: np.ndarray) -> np.ndarray:
        images = rest + continuation(agent.tables(mesh, value))
        return search.logit(np.where(excluded, -np.inf, images))[0] if search.taste else images[0]

    return step


def _kept_inside(mesh: Mesh, alternatives: Maxima, live: np.ndarray, near: bool) -> np.ndarray:
    """The next states for Howard's steps.

    Until the solution is `near`, the fall from the last node toward a pole counts as part of
    the return, or it would compound without limit.
    """
    following = alternatives.out[..., 2 : 2 + len(mesh.grids)].copy()
    if near or live.all() or not mesh.soft:
        return following
    reached = mesh.points[live, : len(mesh.grids)]
    return following.clip(reached.min(axis=0), reached.max(axis=0))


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


def _less(step: Map, drift: np.ndarray) -> Map:
    return (lambda value: step(value) - drift) if drift.any() else step


def _distance(agent: BellmanProblem, mesh: Mesh, change: np.ndarray, live: np.ndarray) -> float:
    """Beside a pole, the nodes that were added have values of any size."""
    return float((change if live.all() else agent.problem.own_nodes(mesh, change)).max())


def _by_period(plans: list[Maxima]) -> Maxima:
    return Maxima(*map(np.array, zip(*plans, strict=True)))


def value_iteration(
    agent: BellmanProblem,
    mesh: Mesh,
    guess: Mapping[str, Any],
    value: np.ndarray | None,
    options: Options,
) -> ValueIterate:
    """`guess` may hold a start for some choices at each node, and `value` one for the value."""
    beta, x = _modulus(agent), first_choices(agent.bellman, mesh, guess)
    value = _first_value(agent, mesh, x) if value is None else value
    search, plan = agent.search(x), Maxima(x, np.array(UNKNOWN), x)
    limit = options.iterations or options.max_iterations or MAX_SWEEPS
    patience = limit if options.iterations or options.max_iterations else _PATIENCE
    starts, trace, points = search.start_count(len(x)), [], mesh.points
    # From the last change in the value to the error bound, if that is a bound.
    factor = 1.0 if agent.modulus is None else max(beta, 1e-9) / (1 - beta)
    residual, least, progressed = np.inf, np.inf, 0
    with progress("Value iteration") as report:
        for sweep in range(1, limit + 1):
            count = starts if residual <= 1 or sweep in (3, 16, 64) else 0
            expected = _expected(agent, mesh, value, 1.0)
            plan, spline, full = _sweep(search, plan, mesh, points, expected, count)
            best = search.mean(alternatives := search.alternatives(plan))
            image, live = best.out[:, 0], np.isfinite(best.out[:, 0])
            _require_plan(image)
            held = (
                _anchors(mesh, best)
                & np.isfinite(value)
                & (sweep > _ADRIFT and agent.recursion.is_linear)
            )
            image = np.where(held, value, image)
            settled = bool((live == np.isfinite(value)).all())
            if (sweep == 1 or not settled) and _walled(search, mesh, points, spline, best):
                mesh, settled = replace(mesh, soft=False), False
            change = np.where(live & np.isfinite(value), np.abs(image - value), 0.0)
            allowed = allowance(mesh, image, beta)
            if options.tol:
                allowed = options.tol / factor + ROUNDING * np.abs(image)
            residual = np.max(change / allowed, where=live, initial=0) if settled else np.inf
            if options.trace:
                trace.append((mesh, best, _distance(agent, mesh, change, live)))
            done = bool(residual <= 1 and full)
            ending = done or sweep in (limit, progressed + patience + 1)
            if agent.modulus is None and ending and not options.iterations:
                step = policy_step(agent, search, mesh, alternatives, expected)
                require_contraction(agent.problem.economy, step, value)
            if sweep == options.iterations or (done and not options.iterations):
                bound = factor * _distance(agent, mesh, change, live) if settled else np.inf
                plans = _by_period([best]), _by_period([alternatives])
                return ValueIterate(mesh, *plans, expected[None], done, sweep, bound, trace, starts)
            if residual < 0.9 * least or not settled:
                least, progressed = residual, sweep
                report(1 / (1 + np.log10(max(least, 1))))
            if (idle := sweep - progressed) > patience:
                break
            value, search = image, agent.search(best.x) if sweep == 1 else search
            # While infeasible nodes spread, this policy may lead into them.
            if 1 < residual < np.inf:
                goal, steps = max(0.2, 1e-3 * residual), max(_HOWARD >> idle // 10, 5)
                near = bool((change <= 0.05 * (1 - beta) * np.abs(image)).all())
                following = _kept_inside(
                    mesh,
                    alternatives,
                    live,
                    near or np.isfinite(expected).all() or bool(agent.pole),
                )
                following[:, held] = points[held, : len(mesh.grids)]
                step = policy_step(agent, search, mesh, alternatives, expected, following)
                step = _less(step, np.where(held, best.out[:, 0] - image, 0.0))
                value, _ = howard(step, image, allowed, goal, steps)
                if agent.recursion.is_positive:
                    # A poor policy may be worth 0, from which the recursion never recovers.
                    value = np.maximum(value, image / 2)
                # An accelerated step may leave the domain of a recursion.
                if not agent.recursion.is_linear and not np.isfinite(step(value)[live]).all():
                    value = image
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
    values = agent.known(mesh, horizon + 1.0)
    level, *bases = evaluate_all([agent.terminal, *domain(agent.terminal)], values)
    defined = np.isfinite(level) & np.ones(len(mesh.points), dtype=bool)
    for base in bases:
        defined &= base >= 0
    return np.where(defined, level, -np.inf)


def backward_induction(agent: BellmanProblem, mesh: Mesh, options: Options) -> ValueIterate:
    horizon, x = agent.problem.horizon or 0, first_choices(agent.bellman, mesh, {})
    value, search = _terminal_value(agent, mesh, horizon), agent.search(x)
    starts = search.start_count(len(x) * horizon // 10 + 1)
    plans, kept, tables, trace = [], [], [], []
    plan = Maxima(x, np.array(UNKNOWN), x)
    with progress("Backward induction") as report:
        for t in range(horizon, 0, -1):
            points = np.hstack([mesh.points, np.full((len(x), 1), float(t))])
            plan = plan._replace(active=np.where(plan.active == FAILED, UNKNOWN, plan.active))
            tables.append(_expected(agent, mesh, value, t + 1.0))
            plan, spline, _ = _sweep(search, plan, mesh, points, tables[-1], starts)
            kept.append(search.alternatives(plan))
            plans.append(search.mean(kept[-1]))
            if _walled(search, mesh, points, spline, plans[-1]):
                return backward_induction(agent, replace(mesh, soft=False), options)
            change, value = np.abs(plans[-1].out[:, 0] - value), plans[-1].out[:, 0]
            if options.trace:
                distance = float(np.max(change, where=change < np.inf, initial=0))
                trace.append((mesh, plans[-1], distance))
            report(1 - t / horizon)
    _require_plan(value)
    found = _by_period(plans[::-1]), _by_period(kept[::-1]), np.array(tables[::-1])
    return ValueIterate(mesh, *found, True, horizon, 0.0, trace, starts)
