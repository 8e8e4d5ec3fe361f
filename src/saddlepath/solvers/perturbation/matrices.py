"""A model's linear equations in Uhlig's form (see uhlig.py), whether or not they can be solved.

The states x are the variables that appear lagged. Uhlig needs C to have full column rank, so
they are joined by any variable that the static equations do not determine.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from saddlepath.model import Model
from saddlepath.solvers.perturbation.expansion import TaylorExpansion


@dataclass(frozen=True, eq=False)
class UhligForm:
    """Each row is the gradient of an equation's left side less its right side."""

    states: tuple[str, ...]
    others: tuple[str, ...]
    shocks: tuple[str, ...]
    # Each row's equation, as text.
    static: tuple[str, ...]
    expectational: tuple[str, ...]
    matrices: Mapping[str, np.ndarray]
    # "log" or "level".
    units: Mapping[str, str]


def uhlig_form(model: Model, levels: bool | None = None) -> UhligForm:
    expansion = TaylorExpansion(model, levels)
    layout, timing, units = expansion.layout, expansion.layout.timing, expansion.units()
    lag, now, lead = np.zeros((3, timing.n, timing.n))
    lag[:, timing.lagged], now[:], lead[:, timing.led], shocks = timing.split(expansion.jacobian)
    lag, now, lead = lag * units, now * units, lead * units
    today, ahead = np.hsplit(shocks, 2)
    looks_ahead = lead.any(axis=1) | ahead.any(axis=1)
    s, e = np.flatnonzero(~looks_ahead), np.flatnonzero(looks_ahead)
    only_led = [v for v in timing.led if v not in timing.lagged]
    y = _independent(now[s] * expansion.sizes / units, [*timing.static, *only_led])
    x = [*timing.lagged, *(v for v in range(timing.n) if v not in (*y, *timing.lagged))]
    matrices = [now[s][:, x], lag[s][:, x], now[s][:, y], today[s]]
    matrices += [lead[e][:, x], now[e][:, x], lag[e][:, x], lead[e][:, y], now[e][:, y]]
    matrices += [ahead[e], today[e], np.diag(expansion.rho)]
    names = layout.variable_names()
    texts = [*map(str, layout.equations), *layout.equation_names()[len(layout.equations) :]]
    logged = dict(zip(names, expansion.logged, strict=True))
    return UhligForm(
        states=tuple(names[v] for v in x),
        others=tuple(names[v] for v in y),
        shocks=layout.shocks,
        static=tuple(texts[row] for row in s),
        expectational=tuple(texts[row] for row in e),
        matrices={name: m + 0.0 for name, m in zip("ABCDFGHJKLMN", matrices, strict=True)},
        units={name: "log" if logged.get(name) else "level" for name in (*names, *layout.shocks)},
    )


def _independent(matrix: np.ndarray, candidates: list[int]) -> list[int]:
    """Each candidate column that is no combination of those before it, in their own order."""
    rest = matrix / np.maximum(abs(matrix).max(axis=1, keepdims=True), 1e-300)
    lengths, chosen = np.linalg.norm(rest, axis=0), []
    for column in candidates:
        if (length := np.linalg.norm(rest[:, column])) > 1e-9 * lengths[column]:
            direction = rest[:, column] / length
            rest = rest - np.outer(direction, direction @ rest)
            chosen.append(int(column))
    return sorted(chosen)
