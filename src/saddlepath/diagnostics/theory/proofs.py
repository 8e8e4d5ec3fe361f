"""Proofs of the standard assumptions, by interval arithmetic and the rules of curvature.

Each holds over the whole range of the states and shocks, and not only at the nodes. False means
that no proof was found, and not that the assumption fails.
"""

from __future__ import annotations

from itertools import islice, product
from math import inf, isfinite

from saddlepath.diagnostics.theory.reduced_problem import ReducedProblem
from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.curvature import shapes
from saddlepath.expressions.graph import KINKS, ZERO, Expr, is_integer, sym, symbols, walk
from saddlepath.expressions.intervals import Interval, intervals, sign
from saddlepath.solvers.discrete.proofs import monotone_direction, proved_slope

_MOST_BOXES = 400
_FAR = 1e6


class Prover:
    def __init__(self, reduced: ReducedProblem) -> None:
        self.reduced, self.box = reduced, reduced.box
        self.slacks = [guard.slack for guard in reduced.guards]
        self.variables = {*reduced.states, *reduced.moves}
        # What the agent receives in other ways must be as well behaved as the return.
        self.rewards = [(reduced.objective, self.slacks), (reduced.terminal, [])]
        self.rewards += [(reduced.stop, [])] if reduced.stop else []

    def _range(
        self, root: Expr, facts: list[Expr], box: dict[Expr, Interval] | None = None
    ) -> Interval:
        return intervals([root], box or self.box, facts)[root]

    def _live(self) -> list[tuple[Expr, list[Expr]]]:
        """The guards that can fail, each with those before it, on which it may lean."""
        pairs = [(slack, self.slacks[:i]) for i, slack in enumerate(self.slacks)]
        return [
            pair
            for pair, guard in zip(pairs, self.reduced.guards, strict=True)
            if not self._holds(guard.op, self._range(*pair)[0])
        ]

    @staticmethod
    def _holds(op: str, least: float) -> bool:
        return least > 0 or (least == 0 and op == ">=")

    def nonempty(self) -> bool:
        """The states are cut into boxes, each with one choice that serves all through it."""
        waiting, whole = [self.box], self.box
        for _ in range(_MOST_BOXES):
            box = waiting.pop()
            if not any(self._serves(box | choice) for choice in self._plain_choices(box)):
                spans = [s for s in self.reduced.states if whole[s][1] > whole[s][0]]
                if not spans:
                    return False
                s = max(spans, key=lambda s: (box[s][1] - box[s][0]) / (whole[s][1] - whole[s][0]))
                middle = sum(box[s]) / 2
                waiting += [box | {s: (box[s][0], middle)}, box | {s: (middle, box[s][1])}]
            if not waiting:
                return True
        return False

    def _plain_choices(self, box: dict[Expr, Interval]) -> list[dict[Expr, Interval]]:
        reduced, options = self.reduced, {}
        for move in reduced.moves:
            low, high = reduced.limits.get(move, (-inf, inf))
            near = box.get(sym(move.name, -1), (reduced.typical[move], 3 * reduced.typical[move]))
            options[move] = [x for x in (low, *near, high) if isfinite(x) and low <= x <= high]
        options |= {
            s: [float(listed[-1]), float(listed[0])] for s, listed in reduced.discrete.items()
        }
        picks = islice(product(*options.values()), 32)
        return [{s: (x, x) for s, x in zip(options, pick, strict=True)} for pick in picks]

    def _serves(self, box: dict[Expr, Interval]) -> bool:
        objective = self.reduced.objective
        found = intervals([objective, *self.slacks], box)
        guards = all(self._holds(g.op, found[g.slack][0]) for g in self.reduced.guards)
        return guards and all(map(isfinite, found[objective]))

    def bounded_set(self) -> bool:
        """Far enough out in any free choice, some guard fails."""
        for move in (move for move in self.reduced.moves if move not in self.reduced.limits):
            far = _FAR * self.reduced.typical[move]
            for side in ((far, inf), (-inf, -far)):
                box = self.box | {move: side}
                tops = (self._range(s, self.slacks[:i], box)[1] for i, s in enumerate(self.slacks))
                if not any(top < 0 for top in tops):
                    return False
        return True

    def bounded_above(self) -> bool:
        others = all(self._range(*reward)[1] < inf for reward in self.rewards[1:])
        return others and (self._range(*self.rewards[0])[1] < inf or self._tail_falls())

    def _tail_falls(self) -> bool:
        """Beyond some point one free choice only lowers the return, which is bounded up to it."""
        objective = self.reduced.objective
        for move in (move for move in self.reduced.moves if move not in self.reduced.limits):
            far = _FAR * self.reduced.typical[move]
            tail, head = (self.box | {move: side} for side in ((far, inf), (-inf, far)))
            if (
                all(self._range(slack, [], tail)[0] >= 0 for slack in self.slacks)
                and proved_slope(objective, (move,), tail, self.slacks) == -1
                and self._range(objective, self.slacks, head)[1] < inf
            ):
                return True
        return False

    def bounded_below(self) -> bool:
        return all(self._range(*reward)[0] > -inf for reward in self.rewards)

    def _concave(self, root: Expr, facts: list[Expr]) -> bool:
        return shapes([root], self.variables, intervals([root], self.box, facts))[0].concave

    def concave(self) -> bool:
        return all(self._concave(*reward) for reward in self.rewards)

    def strictly_concave(self) -> bool:
        if len(self.reduced.moves) != 1 or not self._concave(*self.rewards[0]):
            return False
        (move,), objective = self.reduced.moves, self.reduced.objective
        if any(node.op in KINKS and move in symbols(node) for node in walk([objective])):
            return False
        return self._range(derivative(derivative(objective, move), move), self.slacks)[1] < 0

    def _rises(self, root: Expr, facts: list[Expr]) -> bool:
        return all(proved_slope(root, (x,), self.box, facts) in (0, 1) for x in self.reduced.states)

    def increasing(self) -> bool:
        return all(self._rises(*reward) for reward in self.rewards)

    def differentiable(self) -> bool:
        """Inside the feasible set, where a concave or steadily rising base is not zero."""
        found = intervals([self.reduced.objective], self.box, self.slacks)
        for node in found:
            if not node.args or self.variables.isdisjoint(symbols(node)):
                continue
            if node.op in KINKS:
                low, high = self._range(switch_of(node), self.slacks)
                if low <= 0 <= high:
                    return False
            elif (base := _singular_part(node)) and found[base][0] <= 0 <= found[base][1]:
                one_sided = sign(found[base]) == 1 and base in self.slacks
                if not (one_sided and (self._concave(base, self.slacks) or self._steep(base))):
                    return False
        return True

    def _steep(self, root: Expr) -> bool:
        slopes = (self._range(derivative(root, x), self.slacks) for x in self.variables)
        return any(low > 0 or high < 0 for low, high in slopes)

    def convex_set(self) -> bool:
        reduced = self.reduced
        if reduced.stop or any(len(listed) > 1 for listed in reduced.discrete.values()):
            return False
        affine = all(self._concave(way, self.slacks) for x in reduced.tied for way in (x, -x))
        return affine and all(self._concave(*guard) for guard in self._live())

    def monotone_set(self) -> bool:
        unmoved = set(self.reduced.states).isdisjoint(symbols(*self.reduced.tied))
        return unmoved and all(self._rises(*guard) for guard in self._live())

    def direction(self) -> int:
        """Of the policy, by Topkis's theorem: 1 if it rises, -1 if it falls, 0 if not proved."""
        reduced = self.reduced
        if len(reduced.moves) > 1 or reduced.discrete:
            return 0
        return monotone_direction(reduced.reduction, reduced.moves[0].name, self.box)

    def threshold(self, shock: Expr) -> bool:
        """Stopping gains on going on as an iid shock rises, since the future does not see it."""
        reduced = self.reduced
        assert reduced.stop is not None
        past = any(s.name == shock.name and s.shift for s in reduced.given)
        if (
            past
            or not reduced.setting.chains[shock.name].iid
            or shock in symbols(*self.slacks, *reduced.tied)
        ):
            return False
        slopes = (
            proved_slope(x, (shock,), self.box, []) for x in (reduced.stop, -reduced.objective)
        )
        return all(slope in (0, 1) for slope in slopes)


def switch_of(kink: Expr) -> Expr:
    """What is zero at the kink."""
    return kink.args[0] - (*kink.args, ZERO)[1]


def _singular_part(node: Expr) -> Expr | None:
    """The argument at whose zero the node has no derivative."""
    if node.op == "/":
        return node.args[1]
    polynomial = node.op == "^" and is_integer(node.args[1]) and node.args[1].value >= 0
    return node.args[0] if node.op in ("^", "sqrt", "log") and not polynomial else None
