"""The derivatives of a recursion, in the form that textbooks use.

For V = B^p, the derivative holds B^(p - 1), which is V^(1 - 1/p). And a power of E[V(+1)^a] is
written as a power of the certainty equivalent E[V(+1)^a]^(1/a).
"""

from __future__ import annotations

from saddlepath.expressions.graph import ONE, ZERO, Expr, fold, make, rebuild, sym
from saddlepath.model.problem import Problem


def in_terms_of_value(problem: Problem, root: Expr) -> Expr:
    """An expression that equals `root` wherever the recursion holds."""
    from saddlepath.expressions.algebra import terms, tidy

    if problem.is_sum or problem.stop:
        return root
    whole, value = problem.going_on, sym(problem.value)

    def times(exponent: Expr, factor: Expr) -> Expr:
        # Term by term, so that (1/a - 1)*a cancels.
        return tidy(sum((sign * tidy(x * factor) for sign, x in terms(exponent)), ZERO))

    def visit(node: Expr, args: list[Expr]) -> Expr:
        base = node.args[0] if node.op == "^" else ONE
        if whole.op == "^" and base is whole.args[0]:
            return value ** times(node.args[1], 1 / whole.args[1])
        if base.op == "E" and base.args[0].op == "^" and base.args[0].args[0] is problem.next_value:
            power = base.args[0].args[1]
            return make("^", base, 1 / power) ** times(node.args[1], power)
        return rebuild(node, args)

    return fold([root], visit, {whole: value})[root]
