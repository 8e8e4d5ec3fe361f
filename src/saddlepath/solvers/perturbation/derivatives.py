"""Sparse derivatives of a layout's equations, as code that is generated once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from saddlepath.expressions.calculus import gradients
from saddlepath.expressions.evaluate import evaluate, evaluate_all
from saddlepath.expressions.graph import ZERO, Expr, fold, num, rebuild, substitute, sym, symbols
from saddlepath.expressions.python_code import vectorized
from saddlepath.solvers.perturbation.layout import VariableLayout


def at_rest(roots: Sequence[Expr]) -> list[Expr]:
    """The roots with no dates and no ss(…)."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "ss":
            return args[0]
        return sym(node.name) if node.shift else rebuild(node, args)

    done = fold(roots, visit, inside=True)
    return [done[root] for root in roots]


class AtRest:
    """Expressions, compiled to be evaluated at steady states."""

    def __init__(self, roots: Sequence[Expr]) -> None:
        resting = at_rest(roots)
        inputs = symbols(*resting)
        self._names = [s.name for s in inputs]
        self._function = vectorized(resting, inputs)

    def __call__(self, values: Mapping[str, float]) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.array(self._function(np.array([values[name] for name in self._names])))


class SparseDerivatives:
    """The derivatives that are not always zero. A key indexes a row, and one or two symbols."""

    def __init__(
        self, layout: VariableLayout, keys: list[tuple[int, ...]], roots: list[Expr]
    ) -> None:
        self.layout, self.keys, self.roots = layout, keys, roots
        self.rows = np.array([key[0] for key in keys], dtype=np.intp)
        self._compiled = AtRest(roots)

    def __call__(self, values: Mapping[str, float]) -> np.ndarray:
        entries = self._compiled(values)
        if not np.isfinite(entries).all():
            for i in np.flatnonzero(~np.isfinite(entries)):
                entries[i] = self._specialised(self.keys[i], values)
        return entries

    def _specialised(self, key: tuple[int, ...], values: Mapping[str, float]) -> float:
        """Differentiates again with numbers for parameters, as x^p at x = 0 and p = 1 needs."""
        root, dated = self.layout.residuals[key[0]], self.layout.system.dated
        moves: dict[Expr, bool] = fold([root], lambda node, args: node.name in dated or any(args))
        fixed = [node for node, moving in moves.items() if not moving]
        numbers = evaluate_all(at_rest(fixed), values)
        known = {n: num(x) for n, x in zip(fixed, numbers, strict=True) if np.isfinite(x)}
        root = substitute(root, known)
        for i in key[1:]:
            root = gradients([root], dated)[0].get(self.layout.symbols[i], ZERO)
        return float(evaluate(at_rest([root])[0], values))


@lru_cache(maxsize=32)
def jacobian_entries(layout: VariableLayout) -> SparseDerivatives:
    index = {s: i for i, s in enumerate(layout.symbols)}
    found = gradients(layout.residuals, layout.system.dated)
    keys: list[tuple[int, ...]] = [(row, index[s]) for row, g in enumerate(found) for s in g]
    return SparseDerivatives(
        layout, keys, [entry for gradient in found for entry in gradient.values()]
    )


@lru_cache(maxsize=32)
def hessian_entries(layout: VariableLayout) -> SparseDerivatives:
    """The upper triangle of each equation's Hessian."""
    first, index = jacobian_entries(layout), {s: i for i, s in enumerate(layout.symbols)}
    found = gradients(first.roots, layout.system.dated)
    pairs = {
        (*key, index[symbol]): entry
        for key, gradient in zip(first.keys, found, strict=True)
        for symbol, entry in gradient.items()
        if index[symbol] >= key[1]
    }
    return SparseDerivatives(layout, list(pairs), list(pairs.values()))
