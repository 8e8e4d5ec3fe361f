"""Expressions of the macro language, worked out within a fixed budget of steps."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import Any

from lark import Lark, Tree, UnexpectedInput

from saddlepath.dynare import macro_values as values
from saddlepath.dynare.source import NAME
from saddlepath.errors import InputError, Place, nearest
from saddlepath.interface import spelled

MAX_STEPS = 500_000
_TOO_DEEP = "it nests too deeply, or calls itself without end"

_GRAMMAR = rf"""
    ?start: either
    loop: either ("when" either)?
    ?either: both | either "||" both -> either
    ?both: equal | both "&&" equal -> both
    ?equal: order | equal EQUAL order -> binary
    ?order: member | order ORDER member -> binary
    ?member: span | span "in" span -> member
    ?span: union | union ":" union (":" union)? -> span
    ?union: common | union UNION common -> binary
    ?common: sum | common COMMON sum -> binary
    ?sum: product | sum SIGN product -> binary
    ?product: signed | product TIMES signed -> binary
    ?signed: power | (SIGN | NOT) signed -> unary | CAST signed -> cast
    ?power: atom | atom POWER signed -> binary
    ?atom: NUMBER -> number
        | STRING -> string
        | NAME -> name
        | NAME "(" _list? ")" -> call
        | atom "[" _list "]" -> select
        | "(" either ")"
        | "(" (either "," _list?)? ")" -> tuple
        | "[" _list? "]" -> array
        | "[" either "when" either "]" -> filter
        | "[" either "for" loop "]" -> mapping
    _list: either ("," either)*
    CAST.2: /\(\s*(bool|real|string|tuple|array)\s*\)/
    EQUAL: /[=!]=/
    ORDER: /[<>]=?/
    UNION: /\|(?!\|)/
    COMMON: /&(?!&)/
    NOT: /!(?!=)/
    SIGN: /[+-]/
    TIMES: /\*|\/(?!\/)/
    POWER: "^"
    NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)?/
    STRING: /"[^"]*"/
    NAME: /{NAME}/
    %ignore /\s+|(\/\/|%).*/
"""
_Locals = Mapping[str, Any]


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", start=["start", "loop"])


@lru_cache(maxsize=4096)
def _parse(text: str, start: str = "start") -> Any:
    return _parser().parse(text, start)


class Macros:
    """The macro variables and functions of one expansion."""

    def __init__(self) -> None:
        self.variables: dict[str, Any] = {}
        self._functions: dict[str, tuple[list[str], Any]] = {}
        self._steps = 0

    def spend(self, steps: int, place: Place) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise InputError(
                f"the macros are over the limit of {MAX_STEPS:,} steps.",
                place,
                remedy="Shorten the loops.",
            )

    def defined(self, name: str) -> bool:
        return name in self.variables or name in self._functions

    def define_function(self, name: str, arguments: list[str], body: str, place: Place) -> None:
        self._functions[name] = (arguments, self._tree(body, "start", place))

    def value(self, text: str, place: Place) -> Any:
        if text in self.variables and isinstance(self.variables[text], float):
            return self.variables[text]
        return self._guarded(text, "start", place, lambda tree: self._value(tree, {}))

    def holds(self, text: str, place: Place) -> bool:
        return self._guarded(text, "start", place, lambda t: values.truth(self._value(t, {})))

    def rounds(self, text: str, place: Place) -> list[dict[str, Any]]:
        """The variables of each round of a loop such as `(i, j) in a*b when i < j`."""
        return self._guarded(
            text,
            "loop",
            place,
            lambda tree: [names for _, names in self._rounds(tree.children, {})],
        )

    def _tree(self, text: str, start: str, place: Place) -> Any:
        self._place = place
        if len(text) > values.MAX_ITEMS:
            raise InputError(
                f"a macro is over the limit of {values.MAX_ITEMS:,} letters.",
                place,
                remedy="Shorten it.",
            )
        try:
            return _parse(text, start)
        except UnexpectedInput as error:
            hint = " Strings go in double quotes." if "'" in text else ""
            raise InputError(
                "this is not a macro expression.",
                Place(place.file, place.line, text, max(error.pos_in_stream or 0, 0)),
                remedy=f"Check its brackets and operators.{hint}",
            ) from None

    def _guarded(self, text: str, start: str, place: Place, work: Any) -> Any:
        tree = self._tree(text, start, place)
        try:
            return work(tree)
        except (ArithmeticError, TypeError, ValueError, RecursionError) as error:
            reason = _TOO_DEEP if isinstance(error, RecursionError) else error
            raise InputError(f"cannot work out '{text.strip()[:80]}': {reason}.", place) from None

    def _value(self, tree: Any, local: _Locals) -> Any:
        value = self._apply(tree.data, tree.children, local)
        self.spend(1 if isinstance(value, float) else 1 + values.weight(value) // 8, self._place)
        return value

    def _apply(self, rule: str, parts: list[Any], local: _Locals) -> Any:
        match rule:
            case "number":
                return float(parts[0].lower().replace("d", "e"))
            case "string":
                return parts[0][1:-1]
            case "name":
                return self._look_up(str(parts[0]), local)
            case "either" | "both":
                tests = (values.truth(self._value(part, local)) for part in parts)
                return any(tests) if rule == "either" else all(tests)
            case "filter":
                return [item for item, _ in self._rounds(parts, local)]
            case "mapping":
                rounds = self._rounds(parts[1].children, local)
                return [self._value(parts[0], {**local, **names}) for _, names in rounds]
            case "call" if parts[0] == "defined":
                return all(self.defined(name) for name in _names(*parts[1:]))
        args = [self._value(p, local) if isinstance(p, Tree) else str(p) for p in parts]
        match rule:
            case "member":
                return values.binary(args[0], "in", args[1])
            case "cast":
                return values.cast(args[0][1:-1].strip(), args[1])
            case "call":
                return self._call(args[0], args[1:], local)
            case "array" | "tuple":
                return args if rule == "array" else tuple(args)
        return getattr(values, rule)(*args)

    def _look_up(self, name: str, local: _Locals) -> Any:
        if name.lower() in ("true", "false"):
            return name.lower() == "true"
        if name not in (known := ChainMap(dict(local), self.variables)):
            remedy = (
                nearest(name, known)
                or f"Use @#define, or {spelled(f'-D {name}=VALUE', f'macros=dict({name}=VALUE)')}."
            )
            raise InputError(f"there is no macro variable '{name}'.", self._place, remedy=remedy)
        return known[name]

    def _call(self, name: str, args: list[Any], local: _Locals) -> Any:
        if name in self._functions:
            names, body = self._functions[name]
            if len(names) != len(args):
                raise TypeError(f"{name} is defined as {name}({', '.join(names)})")
            return self._value(body, {**local, **dict(zip(names, args, strict=True))})
        if name.lower() not in values.FUNCTIONS:
            raise TypeError(f"there is no macro function '{name}'")
        try:
            return values.FUNCTIONS[name.lower()](*args)
        except TypeError:
            raise TypeError(f"{name}() does not take these arguments") from None

    def _rounds(self, parts: list[Any], local: _Locals) -> Iterator[tuple[Any, dict[str, Any]]]:
        if parts[0].data != "member":
            raise TypeError("a loop is written NAME in ARRAY")
        target, array = parts[0].children
        names = _names(*target.children) if target.data == "tuple" else _names(target)
        for item in values.items(self._value(array, local)):
            self.spend(1, self._place)
            given = values.items(item) if target.data == "tuple" else [item]
            if len(given) != len(names):
                raise ValueError(f"{values.to_text(item)} does not hold {len(names)} items")
            bound = dict(zip(names, given, strict=True))
            if all(values.truth(self._value(test, {**local, **bound})) for test in parts[1:]):
                yield item, bound


def _names(*trees: Any) -> list[str]:
    if any(tree.data != "name" for tree in trees):
        raise TypeError("a name is wanted in the place of an expression")
    return [str(tree.children[0]) for tree in trees]
