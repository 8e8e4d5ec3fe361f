"""The warning that the end of a grid, and no constraint, is limiting a policy."""

from __future__ import annotations

import numpy as np

from saddlepath.errors import GridEdgeWarning, warn
from saddlepath.model import Model
from saddlepath.text import Text


def report_end(
    model: Model, name: str, nodes: np.ndarray, end: float, count: int, total: int
) -> list[str]:
    """For a policy that is held at `end` in `count` states. Warns, or else gives a note.

    A bottom of 0 and the top of a range from 0 to 1 are usually meant as limits. For a static
    choice, such as effort, they are taken to be.
    """
    bottom = end < (nodes[0] + nodes[-1]) / 2
    natural = end == 0 or (end == 1 and nodes[0] >= 0 and not bottom)
    side = Text("bottom") if bottom else Text("top")
    if natural and name not in model.economy.states:
        return [
            Text("The end of its grid, {end:g}, is taken as a limit on {name}.", end=end, name=name)
        ]
    limit = f"{name} {'>=' if bottom else '<='} {end:g}"
    warn(
        Text(
            "the policy for {name} is at the {side} of its grid, {end:g}, in {count:,} of "
            "{total:,} states, where no constraint holds it.",
            name=name,
            side=side,
            end=end,
            count=count,
            total=total,
        ),
        model.grids[name].place if name in model.grids else None,
        category=GridEdgeWarning,
        remedy=Text('If that is a real limit, add "{limit}" to subject_to.', limit=limit)
        if natural
        else Text("Widen the grid, or state the limit in subject_to."),
    )
    return []
