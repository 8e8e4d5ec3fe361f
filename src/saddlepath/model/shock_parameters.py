"""A shock's own numbers as parameters: z.sigma, z.rho, z.mean and z.correlation.a."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any

from saddlepath.expressions.graph import Expr, sym
from saddlepath.model.economy import Economy
from saddlepath.model.shocks import Autoregression


def shock_parameters(economy: Economy) -> dict[str, Expr]:
    """What each stands for in the file.

    A .mod file's innovations have only a size, and so have the errors of its observed variables.
    """
    dynare, setup = economy.origin.dialect == "dynare", economy.estimation
    found = {
        f"{name}.{key}": getattr(shock, key)
        for name, shock in economy.shocks.items()
        if isinstance(shock, Autoregression)
        for key in (("sigma",) if dynare else ("sigma", "rho", "mean"))
    }
    if dynare:
        found |= {f"{name}.sigma": series.error for name, series in setup.observables.items()}
    pairs = {**economy.correlations, **setup.error_correlations}
    if not dynare:
        pairs |= {(b, a): body for (a, b), body in pairs.items()}
    return found | {f"{a}.correlation.{b}": body for (a, b), body in pairs.items()}


def with_shock_parameters(economy: Economy, names: Iterable[str]) -> Economy:
    """The economy in which those of `names` that are a shock's numbers are parameters too."""
    for name in sorted(name for name in names if "." in name and name not in economy.parameters):
        economy = _promoted(economy, name)
    return economy


@lru_cache(maxsize=128)
def _promoted(economy: Economy, name: str) -> Economy:
    if (body := shock_parameters(economy).get(name)) is None:
        return economy
    economy = replace(economy, parameters={**economy.parameters, name: body})
    (owner, key, *other), setup = name.split("."), economy.estimation
    if owner in economy.shocks and other:
        pair = next(pair for pair in economy.correlations if {*pair} == {owner, *other})
        return replace(economy, correlations={**economy.correlations, pair: sym(name)})
    if owner in economy.shocks:
        changes: dict[str, Any] = {key: sym(name)}
        shock = replace(economy.shocks[owner], **changes)
        return replace(economy, shocks={**economy.shocks, owner: shock})
    if other:
        pairs = {**setup.error_correlations, (owner, other[0]): sym(name)}
        return replace(economy, estimation=replace(setup, error_correlations=pairs))
    series = {**setup.observables, owner: setup.observables[owner]._replace(error=sym(name))}
    return replace(economy, estimation=replace(setup, observables=series))
