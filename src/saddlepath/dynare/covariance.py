"""The shocks blocks: the covariance matrix of the innovations.

A correlation becomes a covariance at the end of its block, with the variances of that
moment. So a later block that changes a variance changes the correlation too.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from saddlepath.dynare.declarations import SHOCK, VARIABLE
from saddlepath.dynare.source import NAME, Piece
from saddlepath.dynare.statements import Statement
from saddlepath.dynare.workspace import Value, Workspace, known
from saddlepath.errors import Place
from saddlepath.expressions.graph import ZERO, Expr, make, num
from saddlepath.text import Text

_ENTRY = re.compile(rf"(var|corr)\s+({NAME})(?:[\s,]+({NAME}))?\s*(=|$)", re.IGNORECASE)
_TINY = num(1e-300)
_Pair = tuple[str, str]


class Covariance:
    def __init__(self, workspace: Workspace) -> None:
        self.ignored: list[tuple[str, Place]] = []
        self.places: dict[str, Place] = {}
        self._workspace = workspace
        self._order = {name: i for i, name in enumerate(workspace.names.of(SHOCK))}
        self._sigmas: dict[str, Value] = {}
        # Each covariance is the product of its factors.
        self._factors: dict[_Pair, tuple[Value, ...]] = {}
        self._pieces: dict[_Pair, Piece] = {}

    def read(self, block: Statement) -> None:
        options = block.head.options()[0]
        if "surprise" in options or "learnt_in" in options:
            self.ignored.append((Text("deterministic shocks"), block.whole.place))
            return
        if "overwrite" in options:
            self._sigmas, self._factors = {}, {}
        correlations: dict[_Pair, Value] = {}
        pieces = iter(block.body)
        for piece in pieces:
            found = _ENTRY.match(piece.text)
            if not found or (found[3] and not found[4]) or (found[1] == "corr" and not found[3]):
                raise piece.error(
                    "write 'var e = variance;', 'var e; stderr x;', 'var e, u = covariance;' or "
                    "'corr e, u = correlation;'."
                )
            names = [name for name in found.group(2, 3) if name]
            kinds = {self._workspace.names.require(n, piece, SHOCK, VARIABLE) for n in names}
            given = piece.cut(found.end()) if found[4] else self._stderr(piece, pieces)
            if given is None or VARIABLE in kinds:
                what = Text("measurement errors") if given else Text("deterministic shocks")
                self.ignored.append((what, piece.place))
            elif len(names) == 1:
                self._set_sigma(names[0], given, variance=bool(found[4]))
            elif names[0] == names[1]:
                raise piece.error(f"for the variance, write 'var {names[0]} = …;'.")
            else:
                first, second = sorted(names, key=self._order.__getitem__)
                value = self._workspace.work_out(given)
                self._factors[first, second], self._pieces[first, second] = (value,), piece
                correlations |= {(first, second): value} if found[1].lower() == "corr" else {}
        for pair, value in correlations.items():
            self._factors[pair] = (value, *(self._sigmas.get(name, ZERO) for name in pair))

    @staticmethod
    def _stderr(piece: Piece, pieces: Iterator[Piece]) -> Piece | None:
        """What follows `var e;`: a standard deviation, or None for periods and values."""
        following = next(pieces, piece)
        if re.match(r"stderr\b", following.text, re.IGNORECASE):
            return following.cut(len("stderr"))
        starts = [text.lower() for text in (following.text[:7], next(pieces, piece).text[:6])]
        if starts == ["periods", "values"]:
            return None
        raise piece.error("follow this with 'stderr x;', or with 'periods …; values …;'.")

    def _set_sigma(self, name: str, given: Piece, variance: bool) -> None:
        value = self._workspace.work_out(given)
        if isinstance(value, Expr):
            if variance and self._workspace.number(value) < 0:
                value = given.error(
                    f"the variance of {name} is negative.", remedy="Give one of 0 or more."
                )
            else:
                value = make("sqrt" if variance else "abs", value)
        self._sigmas[name], self.places[name] = value, given.place

    @property
    def covariances(self) -> dict[_Pair, Place]:
        """The pairs that were given a covariance, and not a correlation."""
        return {pair: self._pieces[pair].place for pair, x in self._factors.items() if len(x) == 1}

    def sigma(self, name: str) -> Expr:
        return known(self._sigmas.get(name, ZERO))

    def correlations(self) -> dict[_Pair, Expr]:
        found = {}
        for pair, factors in self._factors.items():
            first, *scales = map(known, factors)
            a, b = map(self.sigma, pair)
            if scales != [a, b]:
                covariance = first * scales[0] * scales[1] if scales else first
                # With no variance, a covariance of zero is a correlation of zero.
                first = covariance / make("max", a * b, _TINY)
            if not abs(size := self._workspace.number(first)) <= 1 + 1e-12:
                raise self._pieces[pair].error(
                    f"this makes the correlation of {' and '.join(pair)} {size:.3g}.",
                    remedy="Keep it between -1 and 1, and give both shocks a variance.",
                )
            found[pair] = first
        return found
