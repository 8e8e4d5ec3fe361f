"""Where derivatives mislead: at a step, and at a power of something that is cut off at zero."""

from __future__ import annotations

from saddlepath.expressions.graph import COMPARISONS, Expr, fold, rebuild, symbols, walk
from saddlepath.model.economy import PERIOD, Economy


def off_zero(root: Expr) -> Expr:
    """With max(x, 0) kept just above 0 under a power, where its slope is 0 times infinity."""

    def visit(node: Expr, args: list[Expr]) -> Expr:
        if node.op in ("^", "sqrt") and node.args[0].op == "max":
            args = [args[0] + 1e-100, *args[1:]]
        return rebuild(node, args)

    return fold([root], visit)[root]


def jump_in(economy: Economy) -> Expr | None:
    """A step in the problem that a choice can cross, where derivatives see nothing."""
    jumps = (*COMPARISONS, "sign", "item")
    steps = (node for node in walk(economy.problem_expressions) if node.op in jumps)
    return next((s for s in steps if any(x.name in economy.choices for x in symbols(s))), None)


def varying_item(economy: Economy) -> Expr | None:
    """A list that is read at an index which a variable or a shock moves."""
    if not economy.lists:
        return None
    moving = economy.dated - ({PERIOD} if economy.horizon else set())
    nodes = walk([*economy.expressions, *map(economy.expand, economy.defines.values())])
    items = (node for node in nodes if node.op == "item")
    return next((x for x in items if any(s.name in moving for s in symbols(x.args[0]))), None)
