"""The best of several descents, and in plain words whatever is wrong with it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from saddlepath.errors import Message
from saddlepath.estimation.matching.search import (
    EXACT,
    ROUGH,
    BoundedLeastSquares,
    Fit,
    best_starts,
)
from saddlepath.estimation.matching.trials import Trials
from saddlepath.progress import progress
from saddlepath.results.wording import described
from saddlepath.solvers.methods import LOCAL


@dataclass(frozen=True)
class Verdict:
    best: Fit
    unmet: list[str]
    at_bound: dict[str, str]
    # Parameters that move no target, that others can make up for, and that cannot go further.
    idle: list[str]
    tied: list[str]
    blocked: list[str]
    alternatives: list[dict[str, float]]

    def warnings(self, misses: Sequence[str]) -> Iterator[str]:
        """`misses` says how far each unmet target is."""
        short = len(self.best.x) < len(self.best.gaps)
        if self.unmet:
            why = " With more targets than parameters, that is usual."
            yield f"the targets are not met: {'; '.join(misses)}.{why * short}"
            if not self.best.settled:
                yield "the search reached its limit of steps, and a better fit may exist."
        for name, side in self.at_bound.items():
            if name not in self.idle:
                yield Message(
                    f"{name} is at its {side} bound.", "Widen it, if the model makes sense beyond."
                )
        if self.blocked:
            yield (
                Message(
                    f"the model has no solution just beyond this {' and '.join(self.blocked)}, so "
                    "the search stopped at that edge.",
                    "Narrow the bounds to leave out that edge.",
                )
            )
        for name in self.idle:
            yield (
                Message(
                    f"{name} is not identified: it moves none of the targets, so its value here "
                    "means nothing.",
                    "Leave it out, or add a target that depends on it.",
                )
            )
        if self.tied:
            yield (
                Message(
                    f"{', '.join(self.tied)} are not identified: a change in one can offset a "
                    "change in another, so other values fit as well.",
                    "Leave one out, or add a target.",
                )
            )
        for other in self.alternatives:
            values = described(other)
            yield Message(f"the match is not unique: {values} fits as well.", "Narrow the bounds.")


def reach_verdict(trials: Trials, low: np.ndarray, high: np.ndarray, own: np.ndarray) -> Verdict:
    """`own` holds the model's own values, with NaN where it has none."""
    own = np.where(np.isnan(own), (low + high) / 2, own).clip(low, high)
    with progress("Matching") as report:
        if not (starts := best_starts(trials.weighted_gaps, low, high, own)):
            raise trials.failure()
        precision = EXACT if trials.row(starts[0].x).method in (None, *LOCAL) else ROUGH
        del starts[precision.descents :]
        search, fits = BoundedLeastSquares(trials.weighted_gaps, low, high, precision), []
        for count, start in enumerate(starts, 1):
            report(count / (len(starts) + 1))
            fits.append(search.descend(start))
    least = min(fit.distance for fit in fits)
    best, *equals = (fit for fit in fits if fit.distance <= least + precision.met / 10)
    # Where targets are out of reach, the slopes at the best fit are singular of necessity.
    # So a parameter is blamed only if they are singular at a start too.
    idle, tied = search.undetermined(best)
    loose = idle | tied
    if loose.any():
        loose &= np.any(search.undetermined(starts[-1]), axis=0)
    for i in np.flatnonzero(loose & idle).tolist():
        best = search.moved(best, i, own[i])
    names = trials.layout.varied

    def among(chosen: Any) -> list[str]:
        return [name for name, flag in zip(names, chosen, strict=True) if flag]

    gaps = zip(trials.keys, trials.gaps(best.x), strict=True)
    unmet = [key for key, gap in gaps if abs(gap) > precision.met]
    return Verdict(
        best,
        unmet,
        {x: side for side, end in (("lower", low), ("upper", high)) for x in among(best.x == end)},
        among(loose & idle),
        among(loose & tied),
        among(search.blocked(best).any(axis=0)) if unmet else [],
        [dict(zip(names, x.tolist(), strict=True)) for x in _others(search, best, equals, ~loose)],
    )


def _others(
    search: BoundedLeastSquares, best: Fit, equals: list[Fit], firm: np.ndarray
) -> list[np.ndarray]:
    """The fits that differ from the best, and from each other, in an identified parameter."""
    seen = [best.x]
    for fit in equals:
        near = search.precision.met**0.5 * np.clip(abs(fit.x), 1e-3 * search.width, search.width)
        if all((abs(fit.x - x) > near)[firm].any() for x in seen):
            seen.append(fit.x)
    return seen[1:]
