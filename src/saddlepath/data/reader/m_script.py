"""The variables of a MATLAB script that assigns numbers. The script is parsed, and never run."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from saddlepath.data.reader.cells import check_size, shown
from saddlepath.errors import InputError, Place

_NUMBER = r"(?:\d+(?:\.(?![*/^'])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_TOKEN = re.compile(
    rf"""[ \t]*({_NUMBER}|[A-Za-z]\w*(?:\.[A-Za-z]\w*)*|\[[^][]*\]|\{{[^{{}}]*\}}|\.[*/^']"""
    r"""|(?<![\w)\]'])'[^'\n]*'|"[^"\n]*"|[^ \t])"""
)
_COMMENT = re.compile(
    r"""^[ \t]*%\{[ \t]*$(?s:.*?)^[ \t]*%\}|[%#].*|((?<![\w)\]'.])'[^'\n]*'|"[^"\n]*")""", re.M
)
# Stands for the end of a line that `...` continues, so that lines can still be counted.
_CONTINUED = "\v"
_HARMLESS = ("clear", "clc", "close", "format", "save", "disp", "figure", "plot")
_CONSTANTS = {"NaN": np.nan, "nan": np.nan, "NA": np.nan}
_FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "log": lambda x: np.log(np.where(x < 0, 0, x)),
    "exp": np.exp,
    "diff": lambda x: np.diff(x, axis=int(len(x) == 1)),
    "mean": lambda x: x.mean(axis=int(len(x) == 1), keepdims=True),
}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


def is_script(text: str, file: str) -> bool:
    assigns = re.search(r"^[ \t]*[A-Za-z][\w.]*\s*=\s*\[", text[:100_000], re.M)
    return bool(assigns) or file.lower().endswith(".m")


def script_variables(text: str, file: str) -> dict[str, Any]:
    text = _COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n"), text)
    parser = _Parser(re.sub(r"\.\.\..*\n", f" {_CONTINUED} ", text) + "\n", file)
    while parser.token:
        try:
            with np.errstate(all="ignore"):
                parser.statement()
        except (ValueError, TypeError, IndexError, AttributeError, OverflowError, RecursionError):
            raise parser.error("the sizes or the indices in this line do not fit.") from None
    return parser.variables


class _Parser:
    """Recursive descent that computes as it reads. Every number is a matrix, as in MATLAB."""

    def __init__(self, text: str, file: str) -> None:
        self.tokens = (found[1] for found in _TOKEN.finditer(text))
        self.file, self.line, self.token = file, 1, ""
        self.variables: dict[str, Any] = {}
        # What `end` means in each index that is being read.
        self.ends: list[int] = []
        self.take()

    def take(self) -> str:
        taken = self.token
        self.line += taken.count("\n") + taken.count(_CONTINUED)
        while (token := next(self.tokens, "")) == _CONTINUED:
            self.line += 1
        self.token = token
        return taken

    def skip(self, *tokens: str) -> str:
        return self.take() if self.token in tokens else ""

    def error(self, cause: str, below: int = 0) -> InputError:
        return InputError(
            cause,
            Place(self.file, self.line + below),
            remedy="A .m file is never run. It may assign numbers, as in y = [1.5; 2.5], and take "
            "their columns, arithmetic, log, exp, diff and mean. For more, run it in MATLAB and "
            "save its variables in a .mat file.",
        )

    def unknown(self, token: str) -> InputError:
        return self.error(f"cannot read {shown(token.strip() or 'the end of the line', 30)}.")

    def expect(self, *tokens: str) -> None:
        if not self.skip(*tokens):
            raise self.unknown(self.token)

    def statement(self) -> None:
        if self.skip("\n", ";", ","):
            return
        name = self.take()
        if name[0].isalpha() and self.skip("="):
            self.variables[name] = self.range()
            self.expect("\n", ";", ",")
        elif name in _HARMLESS:
            while self.token not in ("\n", ";", ""):
                if self.take() == "=":
                    raise self.unknown(name)
        else:
            raise self.unknown(name + self.token)

    def range(self) -> Any:
        parts = [self.sum()]
        while len(parts) < 3 and self.skip(":"):
            parts.append(self.sum())
        if len(parts) == 1:
            return parts[0]
        first, *steps, last = (part.item() for part in parts)
        step = steps[0] if steps else 1.0
        count = int(np.floor((last - first) / step + 1e-10)) + 1 if step else 0
        check_size(count, self.file)
        return first + step * np.arange(count)[None]

    def sum(self) -> Any:
        value = self.product()
        while sign := self.skip("+", "-"):
            value = self.apply(sign, value, self.product())
        return value

    def product(self) -> Any:
        value = self.signed(self.power)
        while sign := self.skip("*", "/", ".*", "./"):
            value = self.apply(sign, value, self.signed(self.power))
        return value

    def signed(self, operand: Callable[[], Any]) -> Any:
        if sign := self.skip("+", "-"):
            return self.signed(operand) * (-1 if sign == "-" else 1)
        return operand()

    def power(self) -> Any:
        value = self.atom()
        while sign := self.skip("^", ".^", "'", ".'"):
            value = value.T if "'" in sign else self.apply(sign, value, self.signed(self.atom))
        return value

    def apply(self, sign: str, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        if {"*": min(a.size, b.size), "/": b.size, "^": max(a.size, b.size)}.get(sign, 1) > 1:
            raise self.error(f"'{sign}' is a matrix operation here.")
        check_size(int(np.prod(np.broadcast_shapes(a.shape, b.shape))), self.file)
        return _OPERATORS[sign[-1]](a, b)

    def atom(self) -> Any:
        if self.token.startswith("[") and len(self.token) > 1:
            value = self.matrix(self.token[1:-1])
            self.take()
            return value
        if self.token in ("\n", ""):
            raise self.unknown("")
        token = self.take()
        if token in self.variables:
            return self.indexed(self.variables[token]) if self.skip("(") else self.variables[token]
        if token == "(" or (token in (*_FUNCTIONS, "dates") and self.skip("(")):
            value = self.range()
            self.expect(")")
            return _FUNCTIONS[token](value) if token in _FUNCTIONS else value
        if token[0] in "{'\"" and len(token) > 1:
            texts = re.findall(r"""['"]([^'"]*)['"]""", token)
            return texts if token[0] == "{" else token[1:-1]
        number = self.ends[-1] if token == "end" and self.ends else _number(token)
        if number is None:
            raise self.unknown(token)
        return np.array([[number]], dtype=float)

    def indexed(self, value: np.ndarray) -> np.ndarray:
        """x(rows, columns), or x(items) of a vector."""
        row = len(value) == 1
        # In a row, `end` is its length: x(end, 1) of a row is refused as out of bounds.
        first = self.index(value.size if row else len(value))
        if self.skip(","):
            picked = value[first][:, self.index(value.shape[1])]
        elif min(value.shape) > 1:
            raise self.error("a matrix needs two indices here.")
        else:
            picked = value.reshape(-1, 1)[first]
            picked = picked.T if row and not isinstance(first, slice) else picked
        self.expect(")")
        return picked

    def index(self, end: int) -> slice | np.ndarray:
        if self.skip(":"):
            return slice(None)
        self.ends.append(end)
        numbers = self.range().ravel()
        self.ends.pop()
        if (numbers < 1).any() or (numbers % 1).any():
            raise IndexError
        check_size(len(numbers) * 100, self.file)
        return numbers.astype(int) - 1

    def matrix(self, text: str) -> np.ndarray:
        """Rows of numbers, or of variables that are joined."""
        rows: list[np.ndarray] = []
        size = 0
        for below, line in enumerate(text.split("\n")):
            for cells in filter(None, (row.replace(",", " ").split() for row in line.split(";"))):
                items: list[Any] = [self.variables.get(cell, _number(cell)) for cell in cells]
                for cell in (c for c, item in zip(cells, items, strict=True) if item is None):
                    raise self.error(f"{shown(cell, 30)} is not a number.", below)
                check_size(size := size + sum(map(np.size, items)), self.file)
                rows.append(np.block([items]).astype(float))
                if rows[-1].shape[1] != rows[0].shape[1]:
                    counts = f"{rows[-1].shape[1]} numbers, and the first has {rows[0].shape[1]}"
                    raise self.error(f"this row has {counts}.", below)
        return np.vstack(rows) if rows else np.empty((0, 0))


def _number(text: str) -> float | None:
    if re.fullmatch(f"[-+]?{_NUMBER}", text):
        return float(text.lower().replace("d", "e"))
    return _CONSTANTS.get(text)
