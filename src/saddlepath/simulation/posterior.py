"""Bands from an estimated model's draws of its parameters."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import numpy as np

from saddlepath.data.facts import COVERAGE
from saddlepath.errors import SaddlepathError, quietly
from saddlepath.model import Model
from saddlepath.progress import no_progress, progress
from saddlepath.text import Text

T = TypeVar("T")
# Fewer draws than this are too few for a band.
_ENOUGH = 20


def over_draws(model: Model, function: Callable[[Model], T]) -> tuple[list[T], list[str]]:
    """The function at each draw that has a solution, and a note. Both are empty with no draws."""
    if model.draws is None:
        return [], []
    point, values, sampled, _ = model.draws
    free = [model.parameters.get(name) == value for name, value in point.items()]
    names, found, plain = np.array([*point])[free].tolist(), [], replace(model, draws=None)
    with progress("Drawing bands") as report:
        for i, row in enumerate(values[:, free].tolist()):
            with suppress(SaddlepathError), quietly(), no_progress():
                found.append(function(plain.with_parameters(**dict(zip(names, row, strict=True)))))
            report(i / len(values))
    if len(found) < _ENOUGH:
        return [], [Text("The estimate has too few draws for the uncertainty of the parameters.")]
    note = Text(
        "Bands hold {share:.0%}, over {count} draws of the parameters from {source}.",
        share=COVERAGE,
        count=len(found),
        source=Text("the posterior") if sampled else Text("the normal approximation at the mode"),
    )
    return found, [note]
