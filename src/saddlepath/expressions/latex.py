"""Expressions in LaTeX, in the usual notation: k(-1) is k_{t-1}, and ss(k) has a bar.

Two operators exist only for display: hat(x) and tilde(x), for deviations. The output needs only
amsmath, and stays within what MathJax and latex2mathml read.
"""

from __future__ import annotations

from collections.abc import Container

from saddlepath.expressions.graph import Expr, fold, size, symbols, walk
from saddlepath.results.table import latex_text

RELATIONS = {"=": "=", "==": "=", "!=": r"\neq", "<": "<", ">": ">", "<=": r"\leq", ">=": r"\geq"}

_SMALL = (
    "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi "
    "pi rho varrho sigma tau upsilon phi varphi chi psi omega"
)
_GREEK = f"{_SMALL} Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split()
_OPERATORS = ("exp", "sin", "cos", "tan", "arcsin", "arccos", "arctan", "min", "max")
_ACCENTS = {"ss": ("bar", "overline"), "hat": ("hat", "widehat"), "tilde": ("tilde", "widetilde")}
_SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(5)
# A longer part is shown as dots. Shared terms would otherwise double the text at each step.
_LONGEST = 10_000


def to_latex(root: Expr, dated: Container[str] = ()) -> str:
    """The names in `dated` carry a time subscript."""
    indices = symbols(*(node.args[0] for node in walk([root]) if node.op == "item"))

    def visit(node: Expr, args: list[tuple[str, int]]) -> tuple[str, int]:
        if node.op == "sym" and node.name == "t" and "t" in dated and node in indices:
            return (f"t{node.shift:+d}", _SUM) if node.shift else ("t", _ATOM)
        if node.op == "sym":
            return _symbol(node, dated), _ATOM
        if node.op in _ACCENTS and node.args[0].op == "sym":
            return _symbol(node.args[0], () if node.op == "ss" else dated, node.op), _ATOM
        args = [x if len(x[0]) <= _LONGEST else (r"\left(\cdots\right)", _ATOM) for x in args]
        return _compound(node, args) if args else _number(node.value)

    return fold([root], visit, inside=True)[root][0]


def _word(word: str) -> str:
    if word in _GREEK:
        return "\\" + word
    if not word.isascii():
        return rf"\textit{{{latex_text(word)}}}"
    return (
        word
        if (len(word) == 1 and word != "_") or word.isdigit()
        else rf"\mathit{{{latex_text(word)}}}"
    )


def _symbol(node: Expr, dated: Container[str], accent: str = "") -> str:
    head, *below = parts if all(parts := node.name.split("_")) else [node.name]
    text, below = _word(head), [_word(word) for word in below]
    if accent:
        text = rf"\{_ACCENTS[accent][len(head) > 1 and head not in _GREEK]}{{{text}}}"
    if node.name in dated:
        below.append(f"t{node.shift:+d}" if node.shift else "t")
    return f"{text}_{{{','.join(below)}}}" if below else text


def _number(value: float) -> tuple[str, int]:
    digits, _, power = repr(value).partition("e")
    digits = digits.removesuffix(".0")
    if power:
        return rf"{digits}\times 10^{{{int(power)}}}", _SUM if value < 0 else _PRODUCT
    return digits, _SUM if value < 0 else _ATOM


def _compound(node: Expr, args: list[tuple[str, int]]) -> tuple[str, int]:
    def part(index: int, least: int) -> str:
        text, rank = args[index]
        wrapped = rank < least or (index > 0 and text.startswith("-"))
        return rf"\left({text}\right)" if wrapped else text

    op, first, last = node.op, args[0][0], args[-1][0]
    match op:
        case "+" | "-":
            return f"{first} {op} {part(1, _SUM + (op == '-'))}", _SUM
        case "neg":
            inner = rf"\left({first}\right)" if first[0] == "-" else part(0, _PRODUCT)
            return f"-{inner}", _PRODUCT
        case "*":
            right = part(1, _PRODUCT)
            # 2 beside 1/3 would read as a mixed number.
            dotted = right[0].isdigit() or (node.args[0].op == "num" and args[1][1] == _FRACTION)
            left = first if node.args[0].op == "num" else part(0, _PRODUCT)
            return left + (r"\cdot " if dotted else r"\,") + right, _PRODUCT
        case "/" if args[0][1] == _SUM and r"\frac" in first:
            return rf"\frac{{1}}{{{last}}}\,\left({first}\right)", _PRODUCT
        case "/":
            return rf"\frac{{{first}}}{{{last}}}", _FRACTION
        case "^":
            return f"{part(0, _ATOM)}^{{{last}}}", _POWER
        case "exp" if size(node) <= 4:
            return rf"\mathrm{{e}}^{{{first}}}", _POWER
        case "sqrt" | "cbrt":
            return rf"\sqrt{'[3]' if op == 'cbrt' else ''}{{{first}}}", _POWER
        case "abs":
            return rf"\left|{first}\right|", _ATOM
        case "ss":
            return rf"\overline{{{first}}}", _POWER
        case "item":
            return rf"{_symbol(node, ())}\left[{first}\right]", _POWER
        case "E":
            date = f"{{t{node.shift:+d}}}" if node.shift else "t"
            return rf"\mathrm{{E}}_{date}\left[{first}\right]", _POWER
    if op in RELATIONS:
        return rf"\mathbf{{1}}\left[{first} {RELATIONS[op]} {last}\right]", _POWER
    name = r"\ln" if op == "log" else "\\" + op if op in _OPERATORS else rf"\mathrm{{{op}}}"
    return rf"{name}\left({', '.join(text for text, _ in args)}\right)", _POWER
