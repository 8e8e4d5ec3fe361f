"""The values that a file's assignments leave behind, each run once and in order.

Every assignment makes a new version of its name. At the end, the last version of a parameter
becomes the parameter itself, so that --set carries through to what was computed from it, while
earlier versions and undeclared scalars are written out. What cannot be worked out holds the
error that says why, which is raised only if the model turns out to need the value.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Container, Mapping
from statistics import NormalDist

from saddlepath.dynare.declarations import PARAMETER, VARIABLE, Declarations
from saddlepath.dynare.equations import MAX_TERMS
from saddlepath.dynare.source import Piece
from saddlepath.dynare.syntax import built_in, parse
from saddlepath.errors import InputError, warn
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import ZERO, Expr, fold, num, rebuild, sym, symbols
from saddlepath.interface import option
from saddlepath.text import Text

Value = Expr | InputError

_CONSTANTS = {"pi": math.pi, "eps": sys.float_info.epsilon, "true": 1, "false": 0}
_CONSTANTS |= dict.fromkeys(("Inf", "inf"), math.inf) | dict.fromkeys(("NaN", "nan"), math.nan)
# MATLAB's functions that have no formula in an Expr.
_NUMERIC: dict[str, Callable[..., float]] = {
    "floor": math.floor,
    "ceil": math.ceil,
    "fix": math.trunc,
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "mod": lambda a, b: a % b,
    "gamma": math.gamma,
    "gammaln": math.lgamma,
    "norminv": lambda p, *shape: NormalDist(*shape).inv_cdf(p),
}


def known(value: Value) -> Expr:
    if isinstance(value, InputError):
        raise value.with_traceback(None)
    return value


class Workspace:
    def __init__(self, names: Declarations) -> None:
        self.names = names
        self.parameters: dict[str, Value] = {}
        # MATLAB's variables. Dynare keeps a copy of each parameter among them.
        self.scalars: dict[str, Value] = {}
        # Of variables and shocks, as initval and endval leave them.
        self.levels: dict[str, Value] = {}
        # The last `steady` that searched for the levels.
        self.searched: Piece | None = None
        self._definitions: dict[Expr, Expr] = {}
        self._numbers: dict[Expr, float] = {}
        self._owners: dict[Expr, Piece] = {}
        self._frozen: dict[Expr, tuple[str, Piece]] = {}

    def number(self, root: Expr) -> float:
        return float(evaluate(root, self._numbers))

    def set_parameter(self, name: str, value: Value) -> None:
        old = self.parameters.get(name)
        # Saying the same again must not cut the tie to what was computed in between.
        if isinstance(old, Expr) and isinstance(value, Expr):
            value = (
                old if self._definitions.get(old) is self._definitions.get(value, ZERO) else value
            )
        self.parameters[name] = self.scalars[name] = value

    def look_up(self, name: str, piece: Piece) -> Value:
        """A name in one of Dynare's own statements."""
        kind = self.names.kinds.get(name)
        if kind is None:
            return self.scalar(name, piece)
        if kind == PARAMETER:
            return self.parameters.get(name) or piece.error(
                f"{name} has no value yet.", name, remedy="Give it one above this line."
            )
        if kind == VARIABLE and self.searched:
            return piece.error(
                f"this takes the steady state of {name} from an earlier 'steady'.",
                name,
                remedy=f"Write STEADY_STATE({name}) in the model, or use steady_state_model.",
            )
        return self.levels.get(name, ZERO)

    def scalar(self, name: str, piece: Piece) -> Value:
        if name in self.scalars:
            return self.scalars[name]
        if name in _CONSTANTS:
            return num(_CONSTANTS[name])
        root = name.partition(".")[0]
        if isinstance(whole := self.scalars.get(root), InputError):
            return whole
        return piece.error(
            f"{name} has no value here.", name, remedy="Give it one above this line."
        )

    def work_out(
        self,
        piece: Piece,
        look_up: Callable[[str, Piece], Value] | None = None,
        overrides: Mapping[str, Value] | None = None,
    ) -> Value:
        """A new version that holds the expression. Only bad syntax raises an error."""
        faults: list[InputError] = []

        def meaning(node: Expr, args: list[Expr]) -> Expr:
            if args:
                value = self._call(node.name, args, piece)
            else:
                value = (overrides or {}).get(node.name) or (look_up or self.look_up)(
                    node.name, piece
                )
            if isinstance(value, InputError):
                faults.append(value)
                return ZERO
            return value

        body = parse(piece, meaning)
        return faults[0] if faults else self._version(body, piece)

    def _version(self, body: Expr, piece: Piece) -> Value:
        if not math.isfinite(value := self.number(body)):
            return piece.error(
                "this is not a finite real number.",
                remedy="Look for a division by zero, an overflow, or a log or a power of a "
                "negative number.",
            )
        version = sym(f"#{len(self._definitions)}")
        self._definitions[version], self._numbers[version] = body, value
        self._owners[version] = piece
        return version

    def _call(self, name: str, args: list[Expr], piece: Piece) -> Value:
        if (call := built_in(name, args, piece)) is not None:
            return call
        if name not in _NUMERIC or name in self.scalars:
            return piece.error(
                f"the model needs {name}(…), which takes MATLAB to work out.",
                name,
                remedy="Write the number, or its formula, here.",
            )
        try:
            result = self._version(num(_NUMERIC[name](*map(self.number, args))), piece)
        except (ArithmeticError, TypeError, ValueError):
            return piece.error(
                f"{name}() is not defined for these arguments.", name, remedy="Check their values."
            )
        if isinstance(result, Expr) and symbols(*args):
            self._frozen[result] = (name, piece)
        return result

    def settle(self, roots: list[Expr], kept: Container[str]) -> list[Expr]:
        """In terms of the parameters in `kept`, wherever their last versions were used."""
        final = {v: sym(n) for n, v in self.parameters.items() if n in kept and isinstance(v, Expr)}
        needed = set(symbols(*roots))
        for version in reversed(self._definitions):
            if version in needed and version not in final:
                needed.update(symbols(self._definitions[version]))
        # Each version as an expression, its size, and whether it depends on a parameter.
        done = {version: (name, 1, True) for version, name in final.items()}

        def visit(node: Expr, parts: list[tuple[Expr, int, bool]]) -> tuple[Expr, int, bool]:
            size, live = 1 + sum(p[1] for p in parts), any(p[2] for p in parts)
            return rebuild(node, [p[0] for p in parts]), min(size, MAX_TERMS + 1), live

        for version, body in self._definitions.items():
            if version in needed and version not in final:
                root, size, live = fold([body], visit, done)[body]
                done[version] = (
                    (root, size, live) if live else (num(self._numbers[version]), 1, False)
                )
                if live and size > MAX_TERMS:
                    raise self._owners[version].error(
                        f"written out, this is over the limit of {MAX_TERMS:,} terms.",
                        remedy="Declare some of the values on which it depends as parameters.",
                    )
                if version in self._frozen:
                    name, piece = self._frozen[version]
                    warn(
                        Text(
                            "{name}() is computed only once, so {set_option} does not change it.",
                            name=name,
                            set_option=option("--set"),
                        ),
                        piece.place,
                    )
        settled = fold(roots, visit, done)
        return [settled[root][0] for root in roots]

    def definition(self, version: Expr) -> tuple[Expr, Piece]:
        return self._definitions[version], self._owners[version]
