"""The expression language of model files. Text is parsed, and never run."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from functools import cache, reduce
from itertools import accumulate
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from saddlepath.errors import InputError, Message, Place, suggest
from saddlepath.expressions.evaluate import number
from saddlepath.expressions.graph import (
    Expr,
    expectation,
    is_integer,
    item,
    make,
    num,
    sym,
    symbols,
)
from saddlepath.expressions.relation import Relation
from saddlepath.expressions.spelling import canonical
from saddlepath.text import joined

MAX_LENGTH = 20_000
MAX_NESTING = 100
MAX_SHIFT = 100
NAME = r"[^\W\d]\w*"
FUNCTIONS = {
    **dict.fromkeys(("exp", "log", "ln", "sqrt", "abs", "ss", "mean"), 1),
    **dict.fromkeys(("min", "max", "diff"), 2),
}

# entrant(x) is read as an item of this name, which no list can have.
ENTRANT = "entrant()"

_GRAMMAR = rf"""
    start: sum (RELATION sum)*
    ?sum: product | sum SIGN product -> binary
    ?product: signed | product TIMES signed -> binary
    ?signed: power | SIGN signed -> unary
    ?power: atom | atom POWER signed -> binary
    ?atom: NUMBER -> number
        | NAME -> name
        | NAME "(" test ("," test)* ")" -> call
        | NAME "[" test "]" -> indexed
        | NAME "(" test ")" "[" test "]" -> dated_expectation
        | "(" test ")"
    ?test: sum | sum RELATION sum -> binary
    RELATION: /[<>=!]=|[<>=]/
    SIGN: /[+-]/
    TIMES: /\*(?!\*)|\//
    POWER: /\^|\*\*/
    NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
    NAME: /{NAME}/
    %ignore /\s+/
"""
DECIMAL_COMMA = Message(
    "this looks like a decimal comma.", "Write decimals with a point, as in 0.5."
)
_COMMA = re.compile(r"(?<![\w.])\d+,\d")


class _Mistake(Exception):
    """A message, and the token at fault."""


@v_args(inline=True)
class _Builder(Transformer[Token, Any]):
    def start(self, *parts: Any) -> tuple[Any, ...]:
        return parts

    def number(self, token: Token) -> Expr:
        if not math.isfinite(float(token)):
            raise _Mistake(Message("this number is too large.", "The limit is about 1e308."), token)
        return num(float(token))

    def name(self, token: Token) -> Expr:
        return sym(str(token))

    def unary(self, sign: Token, operand: Expr) -> Expr:
        return -operand if sign == "-" else operand

    def binary(self, left: Expr, op: Token, right: Expr) -> Expr:
        if op == "=":
            raise _Mistake(Message("inside parentheses, test for equality with ==."), op)
        return make("^" if op == "**" else str(op), left, right)

    def indexed(self, name: Token, inside: Expr) -> Expr:
        """The scope gives a list its entries."""
        return expectation(inside) if name == "E" else item(str(name), inside)

    def dated_expectation(self, name: Token, date: Expr, inside: Expr) -> Expr:
        if name != "E" or not is_integer(date) or abs(date.value) > MAX_SHIFT:
            raise _Mistake(
                Message("only E takes a date before [.", "Write E[x(+1)], E(-1)[x] or income[t]."),
                name,
            )
        return expectation(inside, int(date.value))

    def call(self, name: Token, *args: Expr) -> Expr:
        if name in ("min", "max") and len(args) > 2:
            return reduce(lambda a, b: make(str(name), a, b), args)
        if name in FUNCTIONS:
            if len(args) != FUNCTIONS[name]:
                wanted = ("one argument", "two arguments")[FUNCTIONS[name] - 1]
                raise _Mistake(Message(f"{name}() takes {wanted}, not {len(args)}."), name)
            return make("log" if name == "ln" else str(name), *args)
        if len(args) == 1 and is_integer(args[0]):
            if abs(args[0].value) > MAX_SHIFT:
                raise _Mistake(
                    Message(
                        f"leads and lags have a limit of {MAX_SHIFT} periods.", "Use a shorter one."
                    ),
                    name,
                )
            return sym(str(name), int(args[0].value))
        if name == "entrant" and len(args) == 1:
            return item(ENTRANT, args[0])
        if symbols(*args) == [sym("t")]:
            raise _Mistake(
                Message(
                    f"leave t out of dates: write {name}(-1), {name} or {name}(+1).",
                    f"If {name} is a list, write {name}[t].",
                ),
                name,
            )
        if name == "E":
            raise _Mistake(Message("an expectation takes square brackets.", "Write E[…]."), name)
        raise _Mistake(
            Message(
                f"'{name}' is not a function.",
                f"To multiply, write {name}*(…). For a function: {suggest(name, FUNCTIONS)}",
            ),
            name,
        )


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_Builder())


def _without_primes(text: str) -> str:
    primed = set(re.findall(rf"({NAME})\s*'", text))

    def redate(match: re.Match[str]) -> str:
        if match[2]:
            return match[1]
        return f"{match[1]}(-1)" if match[1] in primed else match[1]

    return re.sub(rf"(?<![\w.])({NAME})(\s*')?", redate, text)


def _explain(text: str, column: int) -> Message:
    here, before = text[column : column + 1], text[:column].rstrip()
    if here == "'" and re.search(rf"{NAME}$", before[-100:]):
        return Message(
            "a variable carries the date on which it is chosen, so there are no primes.",
            f'For a stock, write "{_without_primes(text)}". An expected value is c(+1).',
        )
    if here == "," and before[-1:].isdigit() and text[column + 1 : column + 2].isdigit():
        return DECIMAL_COMMA
    if here and here in "[{}":
        return Message(
            "only round brackets may group terms.",
            "Square brackets are for E[…] and for lists. Dates are written k(-1), k and k(+1).",
        )
    for left, right in ("()", "[]"):
        if text.count(left) != text.count(right):
            return Message(
                f"there are {text.count(left)} '{left}' and {text.count(right)} '{right}'.",
                "Make them match.",
            )
    if not here:
        return Message("the expression ends too soon.", "Complete it.")
    if re.match(r"[\w(]", here) and re.match(r"[\w)]", before[-1:]):
        return Message("an operator is missing here.", "To multiply, write *.")
    return Message(
        f"'{here}' is not allowed here.",
        "An expression holds numbers, names, + - * / ^, comparisons in parentheses, and the "
        f"functions {', '.join(FUNCTIONS)}.",
    )


def _parts(text: str, place: Place) -> tuple[Any, ...]:
    if len(text) > MAX_LENGTH:
        raise InputError(
            f"the expression is over the limit of {MAX_LENGTH:,} characters.",
            place,
            remedy="Name its parts in [define].",
        )
    text = canonical(text)
    if max(accumulate((c in "([") - (c in ")]") for c in text), default=0) > MAX_NESTING:
        raise InputError(
            f"parentheses nest past the limit of {MAX_NESTING}.",
            place,
            remedy="Name the parts in [define].",
        )
    try:
        # max(c, 0,5) would parse, as the largest of three.
        if doubt := re.search(r"\b(?:min|max)\((?:[^()]*, \d+,\d|\d+,\d+, )", text):
            raise InputError(DECIMAL_COMMA, replace(place, text=text, column=doubt.start()))
        parts: Any = _parser().parse(text)
    except _Mistake as mistake:
        message, column = mistake.args[0], mistake.args[1].start_pos
        if _COMMA.search(text, column):
            hint = "A decimal comma splits a number in two: write 0.5."
            message = Message(message.cause, joined([message.remedy, hint]))
    except UnexpectedInput as error:
        ended = getattr(getattr(error, "token", None), "type", "") == "$END"
        column = len(text) if ended else error.pos_in_stream or 0
        message = _explain(text, column)
    else:
        return parts
    raise InputError(message, replace(place, text=text, column=column))


def parse_expression(text: str, place: Place) -> Expr:
    first, *rest = _parts(text, place)
    if rest:
        raise InputError(
            f"an expression is wanted here, with no '{rest[0]}'.",
            replace(place, text=canonical(text), column=rest[0].start_pos),
            remedy="A comparison goes in parentheses.",
        )
    return first


def parse_relations(text: str, place: Place) -> list[Relation]:
    """One relation, or two from a chain such as 0 <= n <= 1."""
    parts = _parts(text, place)
    if len(parts) == 1 or "!=" in parts[1::2]:
        raise InputError(f'"{text[:80]}" needs one of =, <=, >=, < or > between two sides.', place)
    return [
        Relation(left, "=" if op == "==" else str(op), right, place)
        for left, op, right in zip(parts[::2], parts[1::2], parts[2::2], strict=False)
    ]


def parse_number(text: str, source: str) -> float:
    """Arithmetic with no names, such as 1/3, from the option `source`."""
    value = parse_expression(text, Place(source))
    if symbols(value, inside=True) or re.search(r"\b(ss|mean|diff)\b|\[", canonical(text)):
        raise InputError(
            f"'{text}' is not a number.", Place(source), remedy="Give one, such as 0.5 or 1/3."
        )
    return number(value, {}, "the value", Place(source))
