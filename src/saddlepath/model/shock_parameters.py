"""A shock's own numbers as parameters: z.sigma, z.rho and z.mean."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any

from saddlepath.expressions.graph import Expr, sym
from saddlepath.model.economy import Economy
from saddlepath.model.shocks import Autoregression


def shock_parameters(economy: Economy) -> dict[str, Expr]:
    """What each stands for in the file. A .mod file's innovations have only a size."""
    keys = ("sigma",) if economy.origin.dialect == "dynare" else ("sigma", "rho", "mean")
    return {
        f"{name}.{key}": getattr(shock, key)
        for name, shock in economy.shocks.items()
        if isinstance(shock, Autoregression)
        for key in keys
    }


def with_shock_parameters(economy: Economy, names: Iterable[str]) -> Economy:
    """The economy in which those of `names` that are a shock's numbers are parameters too."""
    for name in sorted(name for name in names if "." in name and name not in economy.parameters):
        economy = _promoted(economy, name)
    return economy


@lru_cache(maxsize=32)
def _promoted(economy: Economy, name: str) -> Economy:
    if (body := shock_parameters(economy).get(name)) is None:
        return economy
    shock, _, key = name.partition(".")
    changes: dict[str, Any] = {key: sym(name)}
    return replace(
        economy,
        parameters={**economy.parameters, name: body},
        shocks={**economy.shocks, shock: replace(economy.shocks[shock], **changes)},
    )
