"""The resource constraint, which follows from budgets and prices and so checks an equilibrium."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from saddlepath.errors import warn
from saddlepath.expressions.algebra import terms
from saddlepath.expressions.graph import Expr, sym
from saddlepath.model.economy import Economy
from saddlepath.text import Text

# The names under which a define states the resource constraint, as a gap that should be zero.
RESOURCE = ("resource_gap", "resource_residual", "resource_constraint")


def _largest(levels: Any) -> float:
    return float(np.nanmax(np.abs(levels), initial=0))


def resource_gap(
    economy: Economy, level_of: Callable[[Expr], Any], tolerance: float
) -> dict[str, float]:
    """The largest gap, if the file states one. It warns above a share `tolerance` of the terms.

    `level_of` gives the values of an expression in the model's names, or NaN if it has none.
    """
    name = next((name for name in RESOURCE if name in economy.defines), None)
    if name is None or np.isnan(levels := level_of(sym(name))).all():
        return {}
    gap, parts = _largest(levels), terms(economy.defines[name])
    if gap > tolerance * sum(_largest(level_of(part)) for _, part in parts):
        warn(
            Text("{name} should be zero, but reaches {largest:.3g}.", name=name, largest=gap),
            economy.place(f"define.{name}"),
            remedy=Text(
                "Some income or spending is missing from the budget, or from this line: look at "
                "taxes, transfers and profits."
            ),
        )
    return {"resource": gap}
