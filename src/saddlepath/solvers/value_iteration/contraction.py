"""Whether a recursion contracts under the policy that was found.

An equation such as V = u + 1.05 V has a solution, and an accelerated iteration finds it. But it
is not the limit of ever longer horizons. It is that limit, locally, if a small change in the
value fades when the recursion is applied again and again.
"""

from __future__ import annotations

import numpy as np

from saddlepath.errors import SolutionError
from saddlepath.model.economy import Economy
from saddlepath.numerics.fixed_point import Map
from saddlepath.text import Text

_STEPS, _CHANGE = 2_000, 1e-6


class NoContraction(SolutionError):
    """The value has no limit as the horizon grows."""


def require_contraction(economy: Economy, step: Map, value: np.ndarray) -> None:
    """`step` applies the recursion once, with the choices held fixed."""
    base = step(value)
    if not (live := np.isfinite(value + base)).any():
        return
    size = np.where(live, np.abs(value), 0.0)
    size += np.median(size[live]) or 1.0
    change, growth, periods = size, 1.0, 0
    while periods < _STEPS and growth < 1e12:
        change = np.where(live, step(value + _CHANGE * change) - base, 0.0) / _CHANGE
        change[~np.isfinite(change)] = 0.0
        factor = np.abs(change / size).max()
        growth, periods = growth * factor, periods + 1
        if growth < 0.99:
            return
        change /= factor
    raise NoContraction(
        Text(
            "the recursion does not contract: a change in the value is multiplied by about "
            "{factor:.4g} in each period, so ever longer horizons have no limit.",
            factor=growth ** (1 / periods),
        ),
        economy.place("problem.maximize"),
        remedy=Text("Discount the future more heavily, or give the problem a finite horizon."),
    )
