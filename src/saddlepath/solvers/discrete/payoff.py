"""The user's return as kernel source.

Whatever depends on the state alone, on next period's stocks alone, or on the gridded static
choices alone is tabulated beforehand by NumPy. Only what mixes them is left in the kernel.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import or_

from saddlepath.expressions.graph import Expr, fold, sym
from saddlepath.expressions.python_code import Block
from saddlepath.solvers.reduction import Reduction
from saddlepath.solvers.static import frontier, static_choice

# What a subexpression depends on, as bits. A free choice counts as a mixture.
CONSTANT, STATE, NEXT, STATIC, _FREE = 0, 1, 2, 4, 24
KINDS = (CONSTANT, STATE, NEXT, STATIC)
_INDEX = {CONSTANT: "0", STATE: "s", NEXT: "j", STATIC: "q"}


@dataclass(frozen=True, eq=False)
class Payoff:
    """For each kind: the rows of its table, and the tests that make up its mask."""

    source: str
    rows: Mapping[int, list[Expr]]
    tests: Mapping[int, list[Expr]]
    room: int


@lru_cache(maxsize=64)
def payoff(
    reduction: Reduction,
    state: tuple[Expr, ...],
    stocks: tuple[str, ...],
    statics: tuple[Expr, ...],
) -> Payoff:
    inner = static_choice(reduction) if reduction.free else None
    tests = [guard.test for guard in (inner.outer if inner else reduction.guards)]
    outputs = list(inner.inputs) if inner else [reduction.objective]
    seeds = dict.fromkeys(state, STATE) | dict.fromkeys(statics, STATIC)
    seeds |= {sym(name): NEXT for name in stocks} | {sym(name): _FREE for name in reduction.free}
    kind: dict[Expr, int] = fold([*tests, *outputs], lambda _, args: reduce(or_, args, 0), seeds)
    mixed = {node: bits not in KINDS for node, bits in kind.items()}
    joint = [test for test in tests if mixed[test]]
    hoisted = frontier([*joint, *outputs], mixed)
    rows = {k: [node for node in hoisted if kind[node] == k] for k in KINDS}
    masks = {k: [test for test in tests if kind[test] == k] for k in KINDS}

    reads = {
        node: f"data[{n}][{i}, {_INDEX[k]}]"
        for n, k in enumerate(KINDS)
        for i, node in enumerate(rows[k])
    }
    block = Block(reads)
    for n, k in enumerate(KINDS):
        if masks[k]:
            block.lines.append(f"if not data[{n + 4}][{_INDEX[k]}]: return -np.inf")
    for test in joint:
        left, right = (block.code(side) for side in test.args)
        block.lines.append(f"if not {left} {test.op} {right}: return -np.inf")
    codes = [block.code(root) for root in outputs]
    if inner:
        last = f"return _maximize(({', '.join([*codes, '0.0'])},), y, data[9])"
    else:
        last = f"return {codes[0]} if {codes[0]} < np.inf else -np.inf"
    d = len(stocks)
    source = (
        f"STATIC = {bool(statics or inner)}\nMOVES = {3**d - 1 if d < 3 else 2 * d}\n"
        + (inner.source if inner else "")
        + block.function("_payoff(data, y, s, j, q)", last)
    )
    return Payoff(source, rows, masks, inner.room if inner else 1)
