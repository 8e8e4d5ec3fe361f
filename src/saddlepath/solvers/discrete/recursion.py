"""`vfi` for any right-hand side, to the limit of rounding.

With commitment this is Howard's method: between searches, the value of keeping to the policy is
found by Anderson's acceleration. Without it there may be several equilibria, and the one wanted
is the limit of ever longer horizons. So the steps are plain ones, and the value of a policy is
tried only once that policy has stopped changing.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from saddlepath.errors import SolutionError
from saddlepath.numerics.fixed_point import Anderson
from saddlepath.numerics.threads import one_blas_thread
from saddlepath.progress import progress
from saddlepath.solvers.discrete.general import GeneralBellman
from saddlepath.solvers.discrete.outcome import (
    Outcome,
    bound_note,
    distance,
    error_bound,
    largest,
    not_contracting,
    not_converged,
    nothing_feasible,
    record,
)
from saddlepath.solvers.options import Options
from saddlepath.text import Text

_PRECISION = 1e-13
_MAX_ITERATIONS = 20_000
# Searches with no progress before giving up: with Howard's steps, and with plain ones.
_PATIENCE, _PLAIN_PATIENCE = 40, 400
# Steps towards the value of a policy: at most, and with no progress.
_STEPS, _IDLE_STEPS = 400, 40


def _allowance(value: np.ndarray) -> np.ndarray:
    """What rounding may leave of a residual. NaN where there is no plan."""
    size = np.where(np.isfinite(value), abs(value), np.nan)
    usual = (
        np.nanmedian(size[:: 1 + len(size) // 200]) if np.isfinite(size[0]) else np.nanmedian(size)
    )
    return _PRECISION * (size + usual) + 1e-300


def _residual(new: np.ndarray, old: np.ndarray, allowed: np.ndarray) -> float:
    """In units of the allowance. It is infinite while the states with no plan still change."""
    if ((new > -np.inf) != (old > -np.inf)).any():
        return np.inf
    return float(np.fmax.reduce(abs(new - old) / allowed, initial=0.0))


def _policy_value(bellman: GeneralBellman, value: np.ndarray, goal: float) -> np.ndarray:
    """The best of the accelerated steps, which aim at a residual of `goal` allowances."""
    allowed = _allowance(value)
    mixer, best, least = Anderson(allowed), value, np.inf
    improved = 0
    for step in range(_STEPS):
        image = bellman.apply(value, search=False)
        if (residual := _residual(image, value, allowed)) < least:
            best, least, improved = image, residual, step
        if step > improved + _IDLE_STEPS:
            break
        if least <= goal or (residual == np.inf and not mixer.speculating):
            break
        value = mixer.step(value, image)
    return best


def growth_rate(bellman: GeneralBellman, value: np.ndarray) -> float:
    """By what factor a small error in the value grows in each period, under the last policy."""
    base, step = bellman.apply(value, search=False), 1e7 * _allowance(value)
    error, rates = step, []
    for _ in range(60):
        error = bellman.apply(value + np.nan_to_num(error), search=False) - base
        rates.append(float(np.fmax.reduce(abs(error) / step, initial=0.0)))
        if not 0 < rates[-1] < np.inf:
            return rates[-1]
        error /= rates[-1]
    bellman.apply(value, search=False)
    return float(np.exp(np.log(rates[30:]).mean()))


@one_blas_thread()
def solve_recursion(bellman: GeneralBellman, options: Options) -> Outcome:
    problem, value = bellman.problem, bellman.first_value()
    limit = options.iterations or options.max_iterations or _MAX_ITERATIONS
    howard = not problem.follows_policy
    trace: list[dict[str, Any]] = []
    least, progressed, key, still, wait = np.inf, 0, b"", 0, 4
    plain, residual = None, np.inf
    with np.errstate(all="ignore"), progress("Iterating") as report:
        for iteration in range(1, limit + 1):
            new = bellman.apply(value)
            if new.max() == -np.inf:
                raise nothing_feasible(problem, iteration == 1)
            last, key = key, bellman.policy_key
            still = still + 1 if key == last else 0
            gap = distance(new, value)
            # Measuring costs a fifth of a plain step, so it waits while the policy changes.
            if howard or still or iteration % 8 == 1 or residual == np.inf:
                residual = _residual(new, value, _allowance(new))
            if options.trace:
                record(trace, bellman, gap)
            stuck = least <= residual <= 1e3 and iteration > progressed + 3
            converged = (residual <= 1 and (howard or still > 0)) or stuck
            if converged or iteration == options.iterations:
                break
            if plain is not None:
                # The policy was no equilibrium, so the plain steps go on from where they were.
                (value, bellman.later), plain, still, wait = plain, None, 0, 2 * wait
                bellman.policy_key = b""
                continue
            if residual < 0.9 * least or residual == np.inf:
                least, progressed = residual, iteration
                report(float(np.clip(1 - np.log10(least) / 13, 0, 1)))
            idle = iteration - progressed > (_PATIENCE if howard else _PLAIN_PATIENCE)
            if iteration == limit or largest(new) > 1e150 or (idle and not options.max_iterations):
                raise _failure(bellman, new, iteration, gap, idle and not still)
            value = new
            if howard and residual < np.inf:
                value = _policy_value(bellman, new, 0.3 if still else max(0.3, 1e-3 * residual))
            elif still >= wait and residual < np.inf and not problem.taste:
                plain, value = (new, bellman.later), _policy_value(bellman, new, 0.3)
        discounted = problem.modulus is not None or (problem.stated.is_sum and problem.discount < 1)
        if converged and not discounted and not growth_rate(bellman, value) < 1 - 1e-7:
            raise not_contracting(problem)
    bound = error_bound(problem, gap, bellman.rounding(new))
    method = (
        Text("Policy iteration on the recursion as written.")
        if howard
        else Text("A Markov-perfect equilibrium: the limit of ever longer finite horizons.")
    )
    return Outcome(
        bellman.snapshot(), converged, iteration, bound, method + " " + bound_note(problem), trace
    )


def _failure(
    bellman: GeneralBellman, value: np.ndarray, iterations: int, gap: float, cycles: bool
) -> SolutionError:
    problem = bellman.problem
    if cycles and problem.follows_policy:
        discrete = [*bellman.layout.short, *bellman.layout.searched]
        scales = [f"{name} = {10 * scale:g}" for name, scale in problem.taste.items()]
        scales += [f"{s} = 0.001" for s in discrete]
        return SolutionError(
            Text(
                "the policy still cycles after {iterations} iterations, so there may be no "
                "equilibrium on this grid in which every choice is certain.",
                iterations=iterations,
            ),
            problem.economy.place("problem.commitment"),
            remedy=Text(
                "Add a small taste shock to [problem], such as taste = {{ {scales} }}.",
                scales=", ".join(scales),
            ),
        )
    if problem.modulus is None and (largest(value) > 1e150 or not growth_rate(bellman, value) < 1):
        return not_contracting(problem)
    return not_converged("vfi", iterations, Text("the value still changes by {gap:.3g}", gap=gap))
