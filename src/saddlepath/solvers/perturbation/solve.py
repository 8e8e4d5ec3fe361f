"""The methods `linear` and `second-order`: solved in levels, and then put in the user's units."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from saddlepath.model import Model
from saddlepath.numerics.threads import one_blas_thread
from saddlepath.solvers.options import Options
from saddlepath.solvers.perturbation.expansion import TaylorExpansion
from saddlepath.solvers.perturbation.markov_perfect import led_rule
from saddlepath.solvers.perturbation.qz import NoUniqueRule, StableRule, stable_rule
from saddlepath.solvers.perturbation.solution import LinearSolution, SecondOrderSolution

# With this many variables BLAS would start threads, and lose more than it gains by them.
_MEDIUM = range(60, 500)


def solve(model: Model, method: str, options: Options) -> LinearSolution:
    if len(model.economy.endogenous) not in _MEDIUM:
        return _solve(model, method, options)
    with one_blas_thread():
        return _solve(model, method, options)


def _solve(model: Model, method: str, options: Options) -> LinearSolution:
    expansion = TaylorExpansion(model, options.levels)
    layout, rule, units = expansion.layout, _first_order(expansion), expansion.units()
    inputs = np.concatenate([units[layout.timing.lagged], np.ones(len(layout.shocks))])
    terms = {"_G": rule.G * inputs / units[:, None]}
    if method == "second-order":
        terms["_X"], terms["_g"] = _second_order(expansion, rule, terms["_G"], inputs)
    expansion.blank_undefined(*terms.values())
    kept: dict[str, Any] = {name: array[layout.kept] for name, array in terms.items()}
    return (SecondOrderSolution if method == "second-order" else LinearSolution)(
        model=model,
        method=method,
        parameters=dict(expansion.steady.parameters),
        steady_state={name: expansion.values[name] for name in layout.named},
        notes=expansion.notes,
        levels=expansion.levels,
        _states=layout.states,
        _logged=expansion.logged[layout.kept],
        _sizes=(expansion.sizes / units)[layout.kept],
        _rho=expansion.rho,
        _factor=expansion.factor,
        _roots=rule.roots,
        **kept,
    )


def _first_order(expansion: TaylorExpansion) -> StableRule:
    layout, jacobian = expansion.layout, expansion.jacobian
    first, last = len(layout.timing.columns), layout.width - len(layout.shocks)
    merged = jacobian[:, :last].copy()
    merged[:, first:] += jacobian[:, last:] * expansion.rho
    try:
        select = partial(led_rule, layout, merged)
        return stable_rule(layout.timing, merged, np.diag(expansion.rho), expansion.sizes, select)
    except NoUniqueRule as failure:
        from saddlepath.solvers.perturbation.diagnosis import explain

        names = layout.variable_names(), layout.equation_names()
        raise explain(failure, layout.timing, *names, layout) from None


def _second_order(
    expansion: TaylorExpansion, rule: StableRule, G: np.ndarray, inputs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """X and g in the user's units, from v/v* - 1 = v̂ + ½ v̂² on both sides of the rule."""
    from saddlepath.solvers.perturbation.second_order import second_order_terms

    X, g = second_order_terms(expansion, rule)
    units, logged = expansion.units(), expansion.logged
    X *= np.outer(inputs, inputs)
    X /= units[:, None, None]
    states = np.flatnonzero(logged[expansion.layout.timing.lagged])
    X[:, states, states] += G[:, states]
    X[logged] -= G[logged, :, None] * G[logged, None, :]
    return X, g / units
