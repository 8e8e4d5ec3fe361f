"""The model block: equations in saddlepath's timing, with trends and # variables written out.

A variable x with deflator D stands for x*D (or x + D, in logs). A trend A with growth factor
g has A(+1) = A*g(+1) and A(-1) = A/g. With growth balanced, A then cancels, and is set to 1.
"""

from __future__ import annotations

import math
import re
from dataclasses import replace
from functools import partial

import numpy as np

from saddlepath.dynare.declarations import (
    MAX_VARIABLES,
    PARAMETER,
    SHOCK,
    TREND,
    VARIABLE,
    Declarations,
)
from saddlepath.dynare.source import NAME, Piece
from saddlepath.dynare.statements import Statement
from saddlepath.dynare.syntax import built_in, parse
from saddlepath.errors import InputError, Place, warn
from saddlepath.expressions.evaluate import evaluate, evaluate_all
from saddlepath.expressions.graph import (
    ONE,
    ZERO,
    Expr,
    is_integer,
    make,
    shifted,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.relation import Relation
from saddlepath.results.wording import shortened
from saddlepath.text import Text

MAX_SHIFT = 1_000
# A term that stands in several places, as a # variable does, counts once.
MAX_TERMS = 500_000
# A message quotes a longer equation as the file has it, with its # variables.
_MAX_QUOTED = 2_000


class ModelEquations:
    def __init__(self, names: Declarations, blocks: list[Statement], planner: bool) -> None:
        """A `planner` needs fewer equations than variables."""
        self._planner = planner
        self.dynamic: list[Relation] = []
        self.static: dict[int, Relation] = {}
        # The variables that stand for EXPECTATION(-k)(…), with their equations.
        self.expectations: dict[str, Relation] = {}
        # Those with an mcp, a bind or a relax tag, and their tags.
        self.tagged: list[tuple[dict[str, Piece], Relation]] = []
        self._names = names
        self._dated = {name for name, kind in names.kinds.items() if kind != PARAMETER}
        self._locals: dict[str, Expr] = {}
        # The size of each node when it is written out.
        self._terms: dict[Expr, int] = {}
        self._copied = 0
        self._read([piece for block in blocks for piece in block.body], blocks[0].whole)

    def expected_levels(self) -> list[tuple[str, Expr]]:
        """The steady state of each expectation, in terms of the other variables'."""
        levels = []
        for name, equation in self.expectations.items():
            body = equation.right
            undated = {s: sym(s.name) for s in symbols(body)}
            held = {node: node.args[0] for node in walk([body]) if node.op == "ss"}
            levels.append((name, substitute(body, undated | held)))
        return levels

    def _read(self, pieces: list[Piece], opener: Piece) -> None:
        static, paired = [], []
        for piece in pieces:
            if piece.text.startswith("#"):
                self._define(piece.cut(1))
                continue
            tags, rest = piece.options("[")
            while rest.text.startswith("["):
                more, rest = rest.options("[")
                tags |= more
            if tags.keys() & {"mcp", "bind", "relax"} and "static" not in tags:
                self.tagged.append((tags, self._stationary(self._equation(rest, tags))))
            if "static" in tags:
                static.append(self._equation(rest, tags))
            elif "bind" not in tags:
                paired += [len(self.dynamic)] if "dynamic" in tags else []
                self.dynamic.append(self._equation(rest, tags))
        if len(static) != len(paired):
            raise opener.error(
                f"there are {len(static)} [static] equations for {len(paired)} [dynamic] ones.",
                remedy="Give them in pairs.",
            )
        self._check_count(opener)
        self.dynamic = [self._stationary(e) for e in (*self.dynamic, *self.expectations.values())]
        self.static = dict(zip(paired, map(self._stationary, static), strict=True))

    def _check_count(self, opener: Piece) -> None:
        variables = self._names.of(VARIABLE)
        if len(variables) > MAX_VARIABLES:
            raise opener.error(
                f"the model is over the limit of {MAX_VARIABLES:,} variables.", remedy="Use fewer."
            )
        if self._planner:
            if len(self.dynamic) < len(variables):
                return
            raise opener.error(
                f"there are {len(self.dynamic)} equations for {len(variables)} variables, so the "
                "planner has nothing to choose.",
                remedy="Remove the policy rule: one equation for each instrument.",
            )
        relations = (*self.dynamic, *self.expectations.values())
        used = {s.name for s in symbols(*(side for e in relations for side in (e.left, e.right)))}
        for name in variables:
            if name not in used and len(self.dynamic) <= len(variables):
                raise InputError(
                    f"{name} is in no equation, so nothing determines it.",
                    self._names.places[name],
                    remedy="Use it or remove it.",
                )
        if len(self.dynamic) != len(variables) or not variables:
            raise opener.error(
                f"there are {len(self.dynamic)} equations for {len(variables)} variables.",
                remedy="Give one equation for each name in var.",
            )

    def _define(self, piece: Piece) -> None:
        sides = piece.sides()
        if sides is None or not re.fullmatch(NAME, name := sides[0].text):
            raise piece.error("a model-local variable is written # name = expression;")
        if name in self._names.kinds or name in self._locals:
            raise piece.error(f"the name {name} is taken.", remedy="Give this # variable another.")
        self._locals[name] = self.expression(sides[1])

    def _equation(self, piece: Piece, tags: dict[str, Piece]) -> Relation:
        left, *right = map(self.expression, piece.sides() or [piece])
        label = " ".join(tags["name"].unquoted.split()) if "name" in tags else ""
        if not label and sum(self._terms[side] for side in (left, *right)) > _MAX_QUOTED:
            label = f"'{shortened(' '.join(piece.text.split()))}'"
        return Relation(left, "=", right[0] if right else ZERO, piece.place, label)

    def expression(self, piece: Piece) -> Expr:
        return self._checked(parse(piece, partial(self._meaning, piece)), piece.place)

    def _checked(self, root: Expr, place: Place | None) -> Expr:
        for node in walk([root], True, self._terms):
            if node not in self._terms:
                self._terms[node] = min(1 + sum(self._terms[x] for x in node.args), MAX_TERMS)
            if abs(node.shift) > MAX_SHIFT:
                raise InputError(
                    f"leads and lags have a limit of {MAX_SHIFT:,} periods.",
                    place,
                    remedy="Use a shorter one.",
                )
            if node.op == "num" and not math.isfinite(node.value):
                raise InputError(
                    "a number here is too large.", place, remedy="The limit is about 1e308."
                )
        return root

    def _meaning(self, piece: Piece, node: Expr, args: list[Expr]) -> Expr:
        name = node.name
        dated = len(args) == 1 and is_integer(args[0])
        if name in self._locals or name in self._names.kinds:
            if not args or dated:
                return self._at_date(name, int(args[0].value) if args else 0, piece)
            if (call := built_in(name, args, piece)) is None:
                raise piece.error(
                    "a lead or a lag is a whole number.",
                    name,
                    remedy=f"To multiply, write {name}*(…).",
                )
            return call
        match name.lower(), args:
            case "steady_state", [body]:
                held = [s for s in symbols(self._spent(body, piece)) if s.name in self._dated]
                return substitute(body, {s: make("ss", sym(s.name)) for s in held})
            case "diff", [body]:
                return make("-", body, self._shifted(body, -1, piece))
            case "expectation", [lag, body] if is_integer(lag):
                return self._expectation(int(lag.value), body, piece)
        if (call := built_in(name, args, piece)) is not None:
            return call
        if args and not dated:
            raise piece.error(
                f"{name}() is not a function that saddlepath knows, and MATLAB is never run.",
                name,
                remedy="Write its formula here.",
            )
        raise self._names.unknown(name, piece, "Declare it with var, varexo or parameters.")

    def _at_date(self, name: str, shift: int, piece: Piece) -> Expr:
        if name in self._locals:
            return self._shifted(self._locals[name], shift, piece) if shift else self._locals[name]
        return sym(name, shift - (name in self._names.predetermined) if name in self._dated else 0)

    def _spent(self, body: Expr, piece: Piece) -> Expr:
        """Counts a copy of `body`, since copies of copies can grow without end."""
        self._copied += len(walk([self._checked(body, piece.place)]))
        if self._copied > MAX_TERMS:
            raise piece.error(
                f"with their leads and lags, the equations are over the limit of {MAX_TERMS:,} "
                "terms.",
                remedy="Make some of the # variables ordinary ones, each with an equation.",
            )
        return body

    def _shifted(self, body: Expr, periods: int, piece: Piece) -> Expr:
        return shifted(self._spent(body, piece), periods, self._dated)

    def _expectation(self, lag: int, body: Expr, piece: Piece) -> Expr:
        later = self._checked(self._shifted(body, -lag, piece), piece.place)
        if any(s.name in self._names.growth for s in symbols(later)):
            raise piece.error(
                "EXPECTATION() of a growing variable is not supported.", remedy="Deflate it."
            )
        for name, equation in self.expectations.items():
            if equation.right is later:
                return sym(name, lag)
        name = f"AUX_EXPECT_{len(self.expectations) + 1}"
        while name in self._names.kinds:
            name += "_"
        self._dated.add(name)
        self.expectations[name] = Relation(sym(name), "=", later, piece.place)
        return sym(name, lag)

    def _stationary(self, equation: Relation) -> Relation:
        _check_arithmetic(equation)
        if not self._names.growth:
            return equation
        sides = [equation.left, equation.right]
        # Deflators bring in trends, and growth factors may name earlier trends.
        for kind in (VARIABLE, TREND):
            for name in reversed(self._names.growth):
                if self._names.kinds[name] == kind:
                    sides = [self._written_out(side, name) for side in sides]
        trends = {sym(name): self._names.growth[name][1] for name in self._names.of(TREND)}
        _check_balance(make("-", *sides), trends, equation.place)
        unit = {trend: ZERO if in_logs else ONE for trend, in_logs in trends.items()}
        left, right = (self._checked(substitute(s, unit, True), equation.place) for s in sides)
        for s in symbols(left, right):
            if self._names.kinds.get(s.name) not in (VARIABLE, SHOCK, PARAMETER, None):
                raise InputError(
                    f"{s} depends on its own growth factor.",
                    equation.place,
                    remedy="Write the growth factor without it.",
                )
        return replace(equation, left=left, right=right)

    def _written_out(self, root: Expr, name: str) -> Expr:
        """With a growing variable times its deflator, or a trend in terms of today's."""
        piece, in_logs = self._names.growth[name]
        uses = [s for s in symbols(root) if s.name == name]
        factor = self.expression(piece) if uses else ONE
        times, over = ("+", "-") if in_logs else ("*", "/")
        changes = {}
        for s in uses:
            if self._names.kinds[name] == VARIABLE:
                changes[s] = make(times, s, self._shifted(factor, s.shift, piece))
                continue
            changes[s] = sym(name)
            for date in range(min(s.shift, 0) + 1, max(s.shift, 0) + 1):
                op = times if s.shift > 0 else over
                changes[s] = make(op, changes[s], self._shifted(factor, date, piece))
        return substitute(root, changes)


def _check_arithmetic(equation: Relation) -> None:
    """Arithmetic with no names, such as 1/0, must come out finite."""
    constant: set[Expr] = set()
    for node in walk([equation.left, equation.right]):
        if node.op == "num" or (node.args and constant.issuperset(node.args)):
            constant.add(node)
    values = evaluate_all(list(constant), {})
    if not all(map(math.isfinite, values)):
        raise InputError(
            "part of this equation is not a finite number.",
            equation.place,
            remedy="Look for a division by zero, an overflow, or a log or a power of a negative "
            "number.",
        )


def _check_balance(residual: Expr, trends: dict[Expr, bool], place: Place | None) -> None:
    """A higher trend may scale the residual, but by the same factor at every point."""
    leaves = [node for node in walk([residual]) if node.op in ("sym", "ss")]
    points = {s: 0.55 + 0.3 * np.sin([i + 1.0, 2.3 * i]) for i, s in enumerate(leaves)}
    base = points | {trend: float(not in_logs) for trend, in_logs in trends.items()}
    for trend in trends.keys() & points.keys():
        ratio = evaluate(
            make("/", residual, sym("")), base | {trend: 1.3, "": evaluate(residual, base)}
        )
        if np.ndim(ratio) and np.isfinite(ratio).all() and not np.isclose(ratio[0], ratio[1]):
            warn(
                Text(
                    "the trend {trend} does not cancel from this equation for all parameter "
                    "values.",
                    trend=trend,
                ),
                place,
                remedy=Text(
                    "If growth is not balanced, the results mean nothing: check the deflators."
                ),
            )
