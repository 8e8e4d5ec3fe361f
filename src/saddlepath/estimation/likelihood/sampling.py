"""Runs the chains, here or on a cluster.

A chain advances in segments, each with random numbers from the seed, the chain and the segment.
During the warm-up all chains meet after each segment, to refit their common proposal. So the draws
do not depend on the workers, nor on where a run was interrupted.

Two proposals take turns: one in variables that have no bounds, and one in the parameters as they
are. A tail that is long in the one, and would hold a chain there, is usually short in the other.
"""

from __future__ import annotations

import math
import pickle
import sys
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from saddlepath.errors import SolutionError, quietly
from saddlepath.estimation.likelihood.density import Likelihood
from saddlepath.estimation.likelihood.mode import ModeSummary
from saddlepath.estimation.sweep.engine import engine
from saddlepath.estimation.sweep.environment import one_thread
from saddlepath.numerics.metropolis import Proposal, metropolis, refitted
from saddlepath.numerics.threads import thread_count
from saddlepath.progress import no_progress, progress

# Raise this when a seed gives other draws, so that no older run is continued.
VERSION = 1
# In steps.
_SEGMENT, _TURN = 100, 5
# In seconds: a run that is worth starting workers for, and a round between two checkpoints.
_LONG, _ROUND = 10.0, 1.0


@dataclass(frozen=True, eq=False)
class Chains:
    # Shaped (chains, steps, parameters). Steps from `first` up to `last` are the draws.
    points: np.ndarray
    log_posteriors: np.ndarray
    first: int
    last: int
    seed: int
    # In the variables that have no bounds, and in the parameters.
    proposals: Sequence[Proposal]

    @property
    def finished(self) -> bool:
        return self.points.shape[1] >= self.last


class _Stretch(NamedTuple):
    chain: int
    x: np.ndarray
    segments: range
    seed: int
    proposals: Sequence[Proposal]


@dataclass(frozen=True)
class _ChainWork:
    # Pickled, or else a scheduler would parse the model on the way.
    likelihood: bytes

    def rows(self, points: Sequence[_Stretch]) -> Generator[Any, None, None]:
        with quietly():
            f = pickle.loads(self.likelihood)
        with one_thread(), no_progress():
            for stretch in points:
                yield stretch.chain, *_advanced(f, stretch)

    def failed(self, point: _Stretch, reason: str) -> Any:
        raise SolutionError(f"chain {point.chain + 1} stopped: {reason}")


def _inner_density(f: Likelihood, x: np.ndarray) -> float:
    """A chain never stands on a bound, where the free variables are infinite."""
    return f.log_posterior(x) if ((f.lower < x) & (x < f.upper)).all() else -math.inf


def _log_jacobian(f: Likelihood, x: np.ndarray) -> Any:
    return np.log(abs(f.box.slopes(x))).sum(axis=-1)


def _free_density(f: Likelihood, u: np.ndarray) -> float:
    density = _inner_density(f, x := f.box.inside(u))
    return density + _log_jacobian(f, x) if density > -math.inf else density


def _advanced(f: Likelihood, stretch: _Stretch) -> tuple[np.ndarray, np.ndarray]:
    (free, plain), x, points, densities = stretch.proposals, stretch.x, [], []
    for segment in stretch.segments:
        rng = np.random.default_rng([stretch.seed, stretch.chain, segment + 1])
        density = f.log_posterior(x)
        for _ in range(_SEGMENT // (2 * _TURN)):
            start = f.box.free(x), density + _log_jacobian(f, x)
            u, values = metropolis(partial(_free_density, f), *start, free, _TURN, rng)
            first = f.box.inside(u)
            values -= _log_jacobian(f, first)
            second, more = metropolis(
                partial(_inner_density, f), first[-1], values[-1], plain, _TURN, rng
            )
            points += [first, second]
            densities += [values, more]
            x, density = second[-1], more[-1]
    return np.concatenate(points), np.concatenate(densities)


def _tuned(f: Likelihood, proposals: Sequence[Proposal], points: np.ndarray) -> list[Proposal]:
    """From the later two thirds of the steps so far."""
    last, kept = points[:, -_SEGMENT:], points[:, points.shape[1] // 3 :]
    turns = last.reshape(len(last), -1, 2, _TURN, last.shape[2])
    rates = np.diff(turns, axis=3).any(axis=4).mean(axis=(0, 1, 3))
    return list(map(refitted, proposals, (f.box.free(kept), kept), rates.tolist()))


def new_chains(f: Likelihood, mode: ModeSummary, count: int, seed: int) -> Chains:
    """Chains that have taken no step. The first proposal comes from the curvature at the mode."""
    size, errors = len(f.names), np.sqrt(mode.covariance.diagonal())
    correlation = np.nan_to_num(mode.covariance / np.outer(errors, errors)) * 0.99
    np.fill_diagonal(correlation, 1.0)
    errors = np.where(np.isnan(errors), f.scales / 10, errors)
    centre = f.box.off_bounds(mode.x, np.minimum(errors / 2, f.scales / 10))
    spreads = errors / f.box.slopes(centre)
    spreads = np.where(f.box.bounded, spreads.clip(-1.5, 1.5), spreads)
    root = np.linalg.cholesky(correlation * np.outer(spreads, spreads))
    warm_up = _SEGMENT * math.ceil((3 + size) * max(4 / count, 0.5))
    plain = Proposal(centre, f.box.slopes(centre)[:, None] * root, 0.7)
    proposals = Proposal(f.box.free(centre), root, 0.7), plain
    return Chains(
        np.empty((count, 0, size)), np.empty((count, 0)), warm_up, warm_up, seed, proposals
    )


def _first_point(f: Likelihood, chains: Chains, chain: int, mode: np.ndarray) -> np.ndarray:
    """More spread out than the posterior, so that R-hat can show chains that do not mix."""
    rng, (centre, root, _) = np.random.default_rng([chains.seed, chain, 0]), chains.proposals[0]
    anchor = f.box.free(f.box.off_bounds(mode, 1e-6 * f.scales))
    for share in 0.95 ** np.arange(300):
        u = anchor + share * (centre - anchor + 1.5 * root @ rng.standard_normal(len(mode)))
        if _free_density(f, u) > -math.inf:
            return f.box.inside(u)
    raise SolutionError(
        "no point near the mode has a solution, so the chains cannot start.",
        remedy="Narrow the priors to where the model has one.",
    )


def run_chains(
    f: Likelihood,
    mode: np.ndarray,
    chains: Chains,
    workers: int | None,
    scheduler: Any,
    keep: Callable[[Chains], None],
) -> Chains:
    """`keep` receives the chains now and then, and when the run is interrupted."""
    count, done, size = chains.points.shape
    total = max(done, _SEGMENT * math.ceil(chains.last / _SEGMENT))
    points, densities = np.empty((count, total, size)), np.empty((count, total))
    points[:, :done], densities[:, :done] = chains.points, chains.log_posteriors
    latest = [
        points[c, done - 1] if done else _first_point(f, chains, c, mode) for c in range(count)
    ]
    started = time.process_time()
    for x in latest:
        f.log_posterior(x)
    seconds = max((time.process_time() - started) / count, 1e-4)
    long = seconds * count * (total - done) > _LONG and min(thread_count(), count) > 1
    if long and workers is None and scheduler is None:
        workers = thread_count() if find_spec("distributed") else None
        if not workers:
            print("Sampling on one core. To use all: pip install distributed", file=sys.stderr)
    work, due = _ChainWork(pickle.dumps(f)), time.monotonic() + _ROUND
    try:
        with (
            engine(work, workers, scheduler, count * (done < total)) as run,
            progress("Sampling") as report,
        ):
            while done < total:
                warming = done < chains.first
                length = 1 if warming else math.ceil(_ROUND / (seconds * _SEGMENT * count))
                end = min(total, done + length * _SEGMENT)
                segments, proposals = range(done // _SEGMENT, end // _SEGMENT), chains.proposals
                tasks = [
                    _Stretch(c, x, segments, chains.seed, proposals) for c, x in enumerate(latest)
                ]
                with closing(run(tasks)) as rows:
                    for c, *found in rows:
                        points[c, done:end], densities[c, done:end] = found
                if warming:
                    proposals = _tuned(f, proposals, points[:, :end])
                chains = replace(
                    chains,
                    points=points[:, :end],
                    log_posteriors=densities[:, :end],
                    proposals=proposals,
                )
                done, latest = end, list(points[:, end - 1])
                report(done / total)
                if done < total and (now := time.monotonic()) > due:
                    keep(chains)
                    # Writing takes at most a twentieth of the time.
                    due = now + max(2 * _ROUND, 20 * (time.monotonic() - now))
    except BaseException:
        keep(chains)
        raise
    return chains
