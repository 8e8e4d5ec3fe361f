"""The period problem with its equalities solved out, given the choices that a method searches.

What is left is a return and a list of guards, in terms of the states, the shocks, the given
choices, the choices that are still free, and branch symbols (0 or 1) that pick between the
two roots of an equation. An equality with no closed form becomes an inequality whose
direction is a branch: a best choice under it that makes it bind is the best under the equality.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from saddlepath.errors import InputError
from saddlepath.expressions.graph import (
    COMPARISONS,
    Expr,
    divisors,
    domain,
    make,
    substitute,
    sym,
    symbols,
    walk,
)
from saddlepath.expressions.guards import Guard
from saddlepath.expressions.isolate import Isolated, isolate
from saddlepath.expressions.relation import Relation
from saddlepath.model.economy import Economy

_ROUNDING = 1e-12
_MAX_BRANCHES = 8


@dataclass(frozen=True, eq=False)
class Reduction:
    objective: Expr
    # In an order in which each is defined once those before it hold.
    guards: tuple[Guard, ...]
    # The relaxed equalities, which are among the guards and must bind at the optimum.
    binding: tuple[Guard, ...]
    solved: Mapping[str, Expr]
    free: tuple[str, ...]
    branches: tuple[Expr, ...]
    # The equalities with nothing left to determine, which only a lucky point meets.
    surplus: tuple[Relation, ...]
    # A solved choice, and what its equality was divided by. Where that is 0, it has no value.
    coefficients: tuple[tuple[str, Expr], ...] = ()

    @property
    def expressions(self) -> list[Expr]:
        return [self.objective, *(guard.test for guard in self.guards)]


def _domain_guards(roots: list[Expr]) -> list[Guard]:
    bases = set(domain(*roots))
    bases |= {node.args[0] for node in walk(roots) if node.op in ("log", "sqrt")}
    return [Guard(node, ">=") for node in walk(roots) if node in bases]


def _best_root(
    equations: list[Relation], unknown: list[Expr], solved: Mapping[Expr, Expr], branch: Expr
) -> tuple[Relation, Expr, Isolated] | None:
    """The safest step: an equation with a single unknown, or else the plainest inversion."""
    options = []
    for equation in equations:
        left, right = substitute(equation.left, solved), substitute(equation.right, solved)
        present = [x for x in unknown if x in symbols(left, right)]
        for x in present:
            if root := isolate(left, right, x, branch):
                options.append(((len(present) > 1, root.risk, len(present)), equation, x, root))
    return min(options, key=lambda option: option[0])[1:] if options else None


@lru_cache(maxsize=64)
def reduce_problem(
    economy: Economy,
    given: frozenset[str],
    tight: frozenset[Relation] = frozenset(),
    stated: tuple[Expr, tuple[Relation, ...]] | None = None,
) -> Reduction:
    """The inequalities in `tight` are known to bind, and count as equalities.

    `stated` has an objective and constraints to take in place of the problem's own.
    """
    assert economy.problem is not None
    objective, relations = stated or (economy.problem.reward, economy.problem.constraints)
    objective, constraints = economy.expand(objective), [*map(economy.expand_relation, relations)]
    constraints = [replace(c, op="=") if c in tight else c for c in constraints]
    equations = [c for c in constraints if c.op == "="]
    unknown = [sym(name) for name in economy.choices if name not in given]
    solved: dict[Expr, Expr] = {}
    conditions: list[Expr] = []
    divided_by: list[tuple[Expr, Expr]] = []
    # The space keeps these names apart from any of the user's.
    branches = [sym(f"branch {i}") for i in range(len(equations) + 1)]
    while step := _best_root(equations, unknown, solved, branches[len(solved)]):
        equation, x, root = step
        own = set(walk([substitute(equation.residual, solved)]))
        divided_by += [(x, n.args[1]) for n in walk([root.value]) if n.op == "/" and n not in own]
        equations.remove(equation)
        unknown.remove(x)
        solved = {y: substitute(body, {x: root.value}) for y, body in solved.items()}
        solved[x] = root.value
        conditions += root.conditions

    # Beside a pole, letting c >= 0 pass at -1e-17 would make the return huge.
    floor = int(set(map(sym, economy.choices)).isdisjoint(symbols(*divisors(objective))))
    tests = [Guard(substitute(c, solved), ">=") for c in conditions]
    binding: list[Guard] = []
    surplus = []
    for relation in (*(c for c in constraints if c.op != "="), *equations):
        left, right = substitute(relation.left, solved), substitute(relation.right, solved)
        slack = Relation(left, relation.op, right).residual
        # The smaller side, so that an infinite one does not excuse itself.
        room = _ROUNDING * (floor + make("min", make("abs", left), make("abs", right)))
        if relation.op != "=":
            tests.append(Guard(slack, ">=" if "=" in relation.op else ">", room, relation))
        elif set(unknown).isdisjoint(symbols(slack)):
            surplus.append(relation)
            tests.append(Guard(slack, "=", room))
        else:
            direction = 2 * branches[len(solved) + len(binding)] - 1
            tests.append(Guard(direction * slack, ">=", room))
            binding.append(Guard(slack, "=", room + _ROUNDING))

    written = [objective, *(side for c in constraints for side in (c.left, c.right))]
    roots = [*solved.values(), *(substitute(root, solved) for root in written)]
    objective = substitute(objective, solved)
    # A choice that the return does not use must still be a finite number.
    unused = set(solved.values()) - set(walk([objective]))
    divided = [v for v in solved.values() if v in unused and any(n.op == "/" for n in walk([v]))]
    finite = [Guard(1e300 - make("abs", value), ">=") for value in divided]
    guards = tuple(dict.fromkeys((*_domain_guards(roots), *tests, *finite)))
    used = symbols(objective, *solved.values(), *(guard.slack for guard in guards))
    reduction = Reduction(
        objective=objective,
        guards=guards,
        binding=tuple(binding),
        solved={x.name: body for x, body in solved.items()},
        free=tuple(x.name for x in unknown),
        branches=tuple(branch for branch in branches if branch in used),
        surplus=tuple(surplus),
        coefficients=tuple((x.name, substitute(by, solved)) for x, by in divided_by),
    )
    _check(economy, reduction, [n for n in walk(written) if n.op in COMPARISONS], solved)
    return reduction


def _check(
    economy: Economy, reduction: Reduction, steps: list[Expr], solved: Mapping[Expr, Expr]
) -> None:
    place = economy.place("problem.choose")
    for step in steps:
        for name in reduction.free:
            if sym(name) in symbols(substitute(step, solved)):
                raise InputError(
                    f"{step} makes the problem jump as {name} moves, so {name} cannot be chosen "
                    "continuously.",
                    place,
                    remedy=f"Give {name} a grid, and use vfi.",
                )
    if len(reduction.branches) > _MAX_BRANCHES:
        raise InputError(
            f"the limit is {_MAX_BRANCHES} equalities with several roots or no closed form.",
            place,
            remedy="Write more of them as name = expression.",
        )
