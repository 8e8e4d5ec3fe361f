"""MATLAB's expressions and assignments, as trees of tuples whose first item is the kind."""

from __future__ import annotations

import re
from functools import cache, lru_cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from saddlepath.dynare.source import NAME

Tree = tuple[Any, ...]

_NUMBER = r"(?:[0-9]+(?:\.(?![*\/^])[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"
_STRING = r"""'(?:[^'\n]|'')*'|"[^"\n]*\""""
_GRAMMAR = rf"""
    ?start: either | "@" "(" [names] ")" start -> anonymous
    ?either: both | either OR both -> binary
    ?both: any | both AND any -> binary
    ?any: all | any BAR all -> binary
    ?all: test | all AMPERSAND test -> binary
    ?test: range | test COMPARISON range -> binary
    ?range: sum | sum ":" sum [":" sum] -> range
    ?sum: product | sum SIGN product -> binary
    ?product: signed | product TIMES signed -> binary
    ?signed: power | (SIGN | NOT) signed -> unary
    ?power: chain | power POWER exponent -> binary | power "`" -> transpose
    ?exponent: chain | (SIGN | NOT) exponent -> unary
    ?chain: atom
        | chain "(" [arguments] ")" -> index
        | chain "{{" [arguments] "}}" -> index
        | chain "." NAME -> field
        | chain "." "(" start ")" -> field
    ?atom: NUMBER -> number
        | STRING -> string
        | NAME -> name
        | "@" NAME -> handle
        | "(" start ")"
        | "[" row (";" row)* "]" -> matrix
        | "{{" row (";" row)* "}}" -> cell
    row: [start] ("," [start])*
    names: NAME ("," NAME)*
    arguments: argument ("," argument)*
    ?argument: start | ":" -> colon
    OR.2: "||"
    AND.2: "&&"
    BAR: "|"
    AMPERSAND: "&"
    COMPARISON.2: /[=~!]=|[<>]=?/
    NOT: /[~!]/
    SIGN: /[+-]/
    TIMES: /\.?[*\/]|\\/
    POWER: /\.?\^/
    NUMBER: /{_NUMBER}/
    STRING: /{_STRING}/
    NAME: /{NAME}/
    %ignore /\s+/
"""
_TOKEN = re.compile(rf"(?<=[\w)\]}}'])\.?'|{_STRING}|\w+|\s+|.")
_ENDS_ITEM = re.compile(r"""[\w)\]}'".]""")
_STARTS_ITEM = re.compile(r"""[\w(\[{'"@]|\.[0-9]|[+-]\S|[~!][^=]""")


class NotUnderstoodError(ValueError):
    """`reason` is a clause, and `name` is what the caret should point at."""

    def __init__(self, reason: str, name: str = "") -> None:
        super().__init__(reason)
        self.name = name


class BadSyntaxError(NotUnderstoodError):
    def __init__(self, column: int) -> None:
        super().__init__("this part of MATLAB's language is not read")
        self.column = column


@v_args(inline=True)
class _TreeBuilder(Transformer[Token, Any]):
    def __default__(self, kind: str, children: list[Any], meta: Any) -> Any:
        if kind.startswith("_"):
            return super().__default__(kind, children, meta)
        return (str(kind), *(str(x) if isinstance(x, Token) else x for x in children))

    def number(self, token: Token) -> Tree:
        return "constant", float(token.lower().replace("d", "e"))

    def string(self, token: Token) -> Tree:
        return "constant", token[1:-1].replace("''", "'")

    def field(self, owner: Tree, name: Token | Tree) -> Tree:
        return "field", owner, ("constant", str(name)) if isinstance(name, Token) else name

    def index(self, owner: Tree, arguments: Tree | None) -> Tree:
        return "index", owner, arguments[1:] if arguments else ()

    def row(self, *items: Tree | None) -> Tree:
        return tuple(filter(None, items))


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_TreeBuilder())


def _punctuated(text: str) -> str:
    """With ` for a transpose, and the separators that spaces imply in [ ]. The length is kept."""
    parts, brackets = [], ["("]
    for token in _TOKEN.finditer(text):
        part, (start, end) = token[0], token.span()
        if part in ("'", ".'"):
            part = "`".rjust(len(part))
        elif part in ("(", "[", "{"):
            indexes = part == "{" and start and _ENDS_ITEM.match(text, start - 1)
            brackets.append("(" if indexes else part)
        elif part in (")", "]", "}") and len(brackets) > 1:
            brackets.pop()
        elif part.isspace() and brackets[-1] != "(":
            if "\n" in part:
                part = ";".ljust(len(part))
            elif _ENDS_ITEM.match(text, start - 1) and _STARTS_ITEM.match(text, end):
                part = ",".ljust(len(part))
        parts.append(part)
    return "".join(parts)


@lru_cache(maxsize=4096)
def parse_tree(text: str) -> Tree:
    try:
        tree: Any = _parser().parse(_punctuated(text))
    except UnexpectedInput as error:
        ended = getattr(getattr(error, "token", None), "type", "") == "$END"
        raise BadSyntaxError(len(text) if ended else error.pos_in_stream or 0) from None
    return tree
