"""Sums, differences, products and ratios of series, parsed and never run as Python.

sum = product {(+|-) product}        product = factor {(*|/) factor}
factor = -factor | (sum) | number | name | 'any text' | [any text]
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from saddlepath.errors import InputError
from saddlepath.interface import option_name

_TOKEN = re.compile(
    r"""\s*(?:(?P<number>[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?)\s*(?=[-+*/)]|$)|(?P<sign>[-+*/()])"""
    r"""|(?P<name>'[^']+'|"[^"]+"|\[[^\]]+\]|[^-+*/()'"\[\s][^-+*/()]*))"""
)
_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_LONGEST = 200


@dataclass(frozen=True)
class Operation:
    sign: str
    left: Formula
    right: Formula


Formula = Operation | str | float


def unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if re.fullmatch(r"""'[^']+'|"[^"]+"|\[[^\]]+\]""", text) else text


def parse(text: str) -> Formula:
    error = InputError(
        f"{option_name('--series')}: cannot read '{text}' as a name, or as arithmetic with + - * / "
        "and brackets.",
        remedy="Put a name that holds such signs in [square brackets].",
    )
    tokens: list[tuple[str, str]] = []
    position, text = 0, text.strip()
    while position < len(text):
        if not (match := _TOKEN.match(text, position)) or len(tokens) > _LONGEST:
            raise error
        kind = match.lastgroup or ""
        tokens.insert(0, (match[kind] if kind == "sign" else kind, match[kind]))
        position = match.end()

    def chain(signs: str) -> Formula:
        left = factor() if signs == "*/" else chain("*/")
        while tokens and tokens[-1][0] in signs:
            left = Operation(tokens.pop()[0], left, factor() if signs == "*/" else chain("*/"))
        return left

    def factor() -> Formula:
        kind, word = tokens.pop() if tokens else ("", "")
        if kind in ("number", "name"):
            return float(word) if kind == "number" else unquoted(word)
        if kind == "-":
            return Operation("-", 0.0, factor())
        if kind == "(":
            inside = chain("+-")
            if tokens and tokens.pop()[0] == ")":
                return inside
        raise error

    formula = chain("+-")
    if tokens:
        raise error
    return formula


def operands(formula: Formula) -> Iterator[str]:
    if isinstance(formula, Operation):
        yield from operands(formula.left)
        yield from operands(formula.right)
    elif isinstance(formula, str):
        yield formula


def is_ratio(formula: Formula) -> bool:
    """Whether it divides by a series."""
    return isinstance(formula, Operation) and (
        (formula.sign == "/" and any(operands(formula.right)))
        or is_ratio(formula.left)
        or is_ratio(formula.right)
    )


def evaluate(formula: Formula, values: Mapping[str, np.ndarray]) -> np.ndarray:
    if isinstance(formula, Operation):
        left, right = evaluate(formula.left, values), evaluate(formula.right, values)
        with np.errstate(all="ignore"):
            return _OPERATIONS[formula.sign](left, right)
    return values[formula] if isinstance(formula, str) else np.asarray(formula)
