"""Expressions, as immutable graphs in which equal subexpressions are one object.

They keep the form that the user wrote, because feasibility depends on it: a computer
algebra system would turn sqrt(c)^2 into c, and lose c >= 0. `make` builds a node as it
is; Python's operators also drop zeros and ones. No walk here is recursive.
"""

from __future__ import annotations

import math
import operator
import threading
import weakref
from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any, TypeVar

from saddlepath.errors import InputError

T = TypeVar("T")

MAX_PRINTED = 2_000_000
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
KINKS = ("abs", "min", "max", "sign", *COMPARISONS)
# How far the index of a list may be from a whole number.
INDEX_ROUNDING = 1e-9
# Constant over time, whatever stands inside them.
CONSTANTS = ("ss", "mean")

_nodes: weakref.WeakValueDictionary[tuple[Any, ...], Expr] = weakref.WeakValueDictionary()
_lock = threading.Lock()


class Expr:
    """`op` is "num", "sym", "neg", "E", "item", an operator such as "^", or a function's name.

    `shift` is the date of a symbol, or the date on which an expectation is formed.
    """

    __slots__ = ("__weakref__", "args", "name", "op", "shift", "value")
    op: str
    args: tuple[Expr, ...]
    value: float
    name: str
    shift: int

    def __new__(
        cls, op: str, args: tuple[Expr, ...], value: float = 0.0, name: str = "", shift: int = 0
    ) -> Expr:
        key = (op, args, value, name, shift)
        with _lock:
            node = _nodes.get(key)
            if node is None:
                node = _nodes[key] = super().__new__(cls)
                node.op, node.args, node.value, node.name, node.shift = key
        return node

    def __reduce__(self) -> tuple[Any, ...]:
        """A flat list of the nodes, since pickle would recurse once for each level."""
        order = {node: i for i, node in enumerate(walk([self], inside=True))}
        rows = [(x.op, [order[arg] for arg in x.args], x.value, x.name, x.shift) for x in order]
        return _from_rows, (rows,)

    def __repr__(self) -> str:
        return to_text(self)

    def __neg__(self) -> Expr:
        if self.op == "num":
            return num(-self.value)
        return self.args[0] if self.op == "neg" else make("neg", self)

    def __add__(self, other: Expr | float) -> Expr:
        other = _lift(other)
        if self is ZERO or other is ZERO:
            return other if self is ZERO else self
        return self - -other if _negative(other) else _combine("+", self, other)

    def __sub__(self, other: Expr | float) -> Expr:
        other = _lift(other)
        if self is other:
            return ZERO
        if self is ZERO or other is ZERO:
            return -other if self is ZERO else self
        return self + -other if _negative(other) else _combine("-", self, other)

    def __mul__(self, other: Expr | float) -> Expr:
        other = _lift(other)
        if self is ZERO or other is ZERO:
            return ZERO
        if self is ONE or other is ONE:
            return other if self is ONE else self
        if _negative(self) or _negative(other):
            return -(-self * other) if _negative(self) else -(self * -other)
        return _combine("*", self, other)

    def __truediv__(self, other: Expr | float) -> Expr:
        other = _lift(other)
        if self is ZERO or other is ONE:
            return self
        if _negative(self) or _negative(other):
            return -(-self / other) if _negative(self) else -(self / -other)
        return make("/", self, other)

    def __pow__(self, other: Expr | float) -> Expr:
        other = _lift(other)
        if other is ZERO or other is ONE:
            return ONE if other is ZERO else self
        return make("^", self, other)

    def __radd__(self, other: float) -> Expr:
        return num(other) + self

    def __rsub__(self, other: float) -> Expr:
        return num(other) - self

    def __rmul__(self, other: float) -> Expr:
        return num(other) * self

    def __rtruediv__(self, other: float) -> Expr:
        return num(other) / self


def _from_rows(rows: Iterable[tuple[str, list[int], float, str, int]]) -> Expr:
    nodes: list[Expr] = []
    for op, args, value, name, shift in rows:
        nodes.append(Expr(op, tuple(nodes[i] for i in args), value, name, shift))
    return nodes[-1]


def num(value: float) -> Expr:
    return Expr("num", (), float(value) + 0.0)


def sym(name: str, shift: int = 0) -> Expr:
    """A parameter, or a variable `shift` periods from now."""
    return Expr("sym", (), 0.0, name, shift)


def make(op: str, *args: Expr) -> Expr:
    return Expr(op, args)


def expectation(root: Expr, shift: int = 0) -> Expr:
    """E[root], given what is known `shift` periods from now."""
    return Expr("E", (root,), 0.0, "", shift)


def item(name: str, index: Expr, entries: Iterable[Expr] = ()) -> Expr:
    """name[index], counted from 1, and NaN outside the list. The node holds the list's entries."""
    return Expr("item", (index, *entries), 0.0, name)


ZERO, ONE = num(0), num(1)


# Python's operators, which drop zeros and ones.
ARITHMETIC: dict[str, Callable[..., Expr]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
}


def _lift(value: Expr | float) -> Expr:
    return value if isinstance(value, Expr) else num(value)


def _negative(node: Expr) -> bool:
    return node.op == "neg" or node.value < 0


def _combine(op: str, a: Expr, b: Expr) -> Expr:
    if a.op == b.op == "num":
        value = {"+": a.value + b.value, "-": a.value - b.value, "*": a.value * b.value}[op]
        if math.isfinite(value):
            return num(value)
    return make(op, a, b)


def is_integer(node: Expr) -> bool:
    return node.op == "num" and node.value.is_integer()


def walk(roots: Iterable[Expr], inside: bool = False, stop: Container[Expr] = ()) -> list[Expr]:
    """Each node once, after its arguments. Enters ss() and mean() only if `inside`."""
    order: list[Expr] = []
    seen: set[Expr] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            if node not in stop and (inside or node.op not in CONSTANTS):
                stack += [(arg, False) for arg in reversed(node.args)]
    return order


def fold(
    roots: Iterable[Expr],
    visit: Callable[[Expr, list[T]], T],
    known: Mapping[Expr, T] | None = None,
    inside: bool = False,
) -> dict[Expr, T]:
    """`visit(node, results for its arguments)` for every node that is not already `known`."""
    known = known or {}
    done: dict[Expr, T] = {}
    for node in walk(roots, inside, known):
        if node in known:
            done[node] = known[node]
        else:
            entered = inside or node.op not in CONSTANTS
            done[node] = visit(node, [done[arg] for arg in node.args] if entered else [])
    return done


def symbols(*roots: Expr, inside: bool = False) -> list[Expr]:
    """The dated names, in order of appearance."""
    return [node for node in walk(roots, inside) if node.op == "sym"]


def rebuild(node: Expr, args: list[Expr]) -> Expr:
    return Expr(node.op, tuple(args), 0.0, node.name, node.shift) if args else node


def substitute(root: Expr, changes: Mapping[Expr, Expr], inside: bool = False) -> Expr:
    """Replace subexpressions, all at once."""
    return fold([root], rebuild, changes, inside)[root]


def shifted(root: Expr, periods: int, dated: Container[str]) -> Expr:
    """The same expression `periods` later. Only expectations and the names in `dated` move."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "sym" and node.name in dated:
            return sym(node.name, node.shift + periods)
        return expectation(args[0], node.shift + periods) if node.op == "E" else rebuild(node, args)

    return fold([root], visit)[root] if periods else root


def known_at(root: Expr) -> int:
    """In how many periods the expression is known: 0 if it is known today, as E[x(+1)] is."""

    def visit(node: Expr, dates: list[int]) -> int:
        return max(0, min(node.shift, *dates) if node.op == "E" else max([node.shift, *dates]))

    return fold([root], visit)[root]


def certain(root: Expr) -> Expr:
    """The expression under perfect foresight, where E[x] is x."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        return args[0] if node.op == "E" else rebuild(node, args)

    return fold([root], visit, inside=True)[root]


def size(root: Expr) -> int:
    """The number of nodes when the expression is written out in full."""

    def visit(node: Expr, parts: list[int]) -> int:
        return 1 + (parts[0] if node.op == "item" else sum(parts))

    return fold([root], visit, inside=True)[root]


def factors(root: Expr) -> list[tuple[int, Expr]]:
    """The factors, each with 1 if it multiplies and -1 if it divides."""
    found, stack = [], [(1, root)]
    while stack:
        power, node = stack.pop()
        if node.op in ("*", "/"):
            stack += [(power if node.op == "*" else -power, node.args[1]), (power, node.args[0])]
        else:
            found.append((power, node))
    return found


def divisors(*roots: Expr) -> list[Expr]:
    """Where a pole may lie: denominators, and the bases of negative integer powers."""
    return [
        node.args[node.op == "/"]
        for node in walk(roots)
        if node.op == "/"
        or (node.op == "^" and is_integer(node.args[1]) and node.args[1].value < 0)
    ]


def domain(*roots: Expr) -> list[Expr]:
    """The bases that must not be negative: those of powers other than integer literals."""
    powers = (node for node in walk(roots) if node.op == "^" and not is_integer(node.args[1]))
    return list(dict.fromkeys(node.args[0] for node in powers))


_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_RANKS = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}


def _printed(node: Expr, args: list[tuple[str, int]]) -> tuple[str, int]:
    def part(index: int, least: int) -> str:
        text, rank = args[index]
        wrapped = rank < least or (index > 0 and text.startswith("-"))
        return f"({text})" if wrapped else text

    op = node.op
    if op == "num":
        return repr(node.value).removesuffix(".0"), _SIGN if node.value < 0 else _ATOM
    date = f"({node.shift:+d})" if node.shift else ""
    if op == "sym":
        return node.name + date, _ATOM
    if op == "E":
        return f"E{date}[{args[0][0]}]", _ATOM
    if op == "item":
        return f"{node.name}[{args[0][0]}]", _ATOM
    if op == "neg":
        text = part(0, _PRODUCT)
        return f"-({text})" if text.startswith("-") else f"-{text}", _PRODUCT
    if op == "^":
        return f"{part(0, _ATOM)}^{part(1, _ATOM)}", _POWER
    if op in _RANKS:
        rank = _RANKS[op]
        joint = f" {op} " if rank == _SUM else op
        return part(0, rank) + joint + part(1, rank + (op in "-/")), rank
    if op in COMPARISONS:
        return f"({args[0][0]} {op} {args[1][0]})", _ATOM
    return f"{op}({', '.join(text for text, _ in args)})", _ATOM


def to_text(root: Expr) -> str:
    """In the model file's own language."""
    # Shared terms are printed each time, so a chain of them can have an enormous text.
    if root.args and size(root) > MAX_PRINTED:
        raise InputError(
            f"an expression is too long to write out: it has over {MAX_PRINTED:,} terms.",
            remedy="Give some of its shared parts a variable and an equation of their own.",
        )
    return fold([root], _printed, inside=True)[root][0]
