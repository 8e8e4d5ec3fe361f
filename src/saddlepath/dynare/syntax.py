"""Dynare's expressions. A name with arguments stays a "call" until its context says what it is."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from saddlepath.dynare.source import NAME, Piece
from saddlepath.errors import Message
from saddlepath.expressions.graph import ONE, ZERO, Expr, fold, make, num, rebuild, sym

_GRAMMAR = rf"""
    ?start: order | start EQUAL order -> binary
    ?order: sum | order ORDER sum -> binary
    ?sum: product | sum SIGN product -> binary
    ?product: signed | product TIMES signed -> binary
    ?signed: power | SIGN signed -> unary
    ?power: atom | atom POWER exponent -> binary
    ?exponent: atom | SIGN exponent -> unary
    ?atom: NUMBER -> number
        | NAME -> name
        | NAME "(" start ("," start)* ")" -> call
        | EXPECTATION "(" start ")" "(" start ")" -> call
        | "(" start ")"
    EQUAL: /[=!]=/
    ORDER: /[<>]=?/
    SIGN: /[+-]/
    TIMES: /\.?[*\/]/
    POWER: /\.?\^/
    NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)?/
    EXPECTATION.2: /expectation(?=\s*\([-+\s0-9]*\)\s*\()/i
    NAME: /{NAME}(\.{NAME})*/
    %ignore /\s+/
"""


@v_args(inline=True)
class _ExpressionBuilder(Transformer[Token, Any]):
    def number(self, token: Token) -> Expr:
        return num(float(token.lower().replace("d", "e")))

    def name(self, token: Token) -> Expr:
        return sym(str(token))

    def unary(self, sign: Token, operand: Expr) -> Expr:
        return -operand if sign == "-" else operand

    def binary(self, left: Expr, op: Token, right: Expr) -> Expr:
        return make(op.lstrip("."), left, right)

    def call(self, name: Token, *args: Expr) -> Expr:
        return Expr("call", args, name=str(name))


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_ExpressionBuilder())


def _explain(text: str, column: int) -> str:
    here, before = text[column : column + 1], text[:column]
    if here == "^":
        return Message("a^b^c could mean two things.", "Write (a^b)^c or a^(b^c).")
    if here == "," and before[-1:].isdigit() and text[column + 1 : column + 2].isdigit():
        return Message(
            "this looks like a decimal comma.", "Write decimals with a point, as in 0.5."
        )
    if here == "=" or "\n" in before[len(before.rstrip()) :]:
        return Message("a semicolon or an operator is missing before this.", "Add it.")
    if text.count("(") != text.count(")"):
        return Message(
            f"there are {text.count('(')} '(' and {text.count(')')} ')'.", "Make them match."
        )
    if not here:
        return Message("the expression ends too soon.", "Complete it.")
    if re.match(r"[\w(]", here, re.ASCII):
        return Message("an operator is missing here.", "To multiply, write *.")
    return Message(
        f"{here!r} is not allowed here.",
        "An expression holds numbers, names, functions, + - * / ^.",
    )


def parse(piece: Piece, meaning: Callable[[Expr, list[Expr]], Expr]) -> Expr:
    """`meaning(node, arguments)` stands for each name, called or not."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        return meaning(node, args) if node.name else rebuild(node, args)

    try:
        root: Any = _parser().parse(piece.text)
    except UnexpectedInput as error:
        ended = getattr(getattr(error, "token", None), "type", "") == "$END"
        column = len(piece.text) if ended else error.pos_in_stream or 0
        raise piece.error(_explain(piece.text, column), column) from None
    return fold([root], visit)[root]


def _exp(x: Expr) -> Expr:
    return make("exp", x)


def _log(x: Expr) -> Expr:
    return make("log", x)


def _normcdf(x: Expr, mean: Expr = ZERO, sd: Expr = ONE) -> Expr:
    return make("erfc", (mean - x) / sd / math.sqrt(2)) / 2


def _normpdf(x: Expr, mean: Expr = ZERO, sd: Expr = ONE) -> Expr:
    return _exp(-(((x - mean) / sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi))


def _named(op: str) -> Callable[..., Expr]:
    return lambda x: make(op, x)


_SAME = "exp log sqrt cbrt abs sign sin cos tan erfc"
FUNCTIONS: dict[str, Callable[..., Expr]] = {
    **{name: _named(name) for name in _SAME.split()},
    **{f"a{name}": _named(f"arc{name}") for name in ("sin", "cos", "tan")},
    "ln": _log,
    "log10": lambda x: _log(x) / math.log(10),
    "max": lambda a, b: make("max", a, b),
    "min": lambda a, b: make("min", a, b),
    "erf": lambda x: 1 - make("erfc", x),
    "normcdf": _normcdf,
    "normpdf": _normpdf,
    "sinh": lambda x: (_exp(x) - _exp(-x)) / 2,
    "cosh": lambda x: (_exp(x) + _exp(-x)) / 2,
    "tanh": lambda x: 1 - 2 / (_exp(2 * x) + 1),
    "asinh": lambda x: _log(x + make("sqrt", x**2 + 1)),
    "acosh": lambda x: _log(x + make("sqrt", x**2 - 1)),
    "atanh": lambda x: _log((1 + x) / (1 - x)) / 2,
    # MATLAB's own, which calibrations use.
    "log2": lambda x: _log(x) / math.log(2),
    "power": lambda a, b: make("^", a, b),
    "logncdf": lambda x, mean=ZERO, sd=ONE: _normcdf(_log(x), mean, sd),
    "lognpdf": lambda x, mean=ZERO, sd=ONE: _normpdf(_log(x), mean, sd) / x,
}


def built_in(name: str, args: list[Expr], piece: Piece) -> Expr | None:
    """The call written in saddlepath's own functions, or None if it is no function of Dynare's."""
    if not args or name.lower() not in FUNCTIONS:
        return None
    try:
        return FUNCTIONS[name.lower()](*args)
    except TypeError:
        raise piece.error(f"{name}() does not take {len(args)} argument(s).", name) from None
