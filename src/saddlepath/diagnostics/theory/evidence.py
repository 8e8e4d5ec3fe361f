"""A search for points at which the standard assumptions fail.

Each test gives a Witness, or None if the assumption held at every point tried. The points are
pairs of feasible plans under the same shocks: far apart, close together, and on the edge of the
feasible set.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from saddlepath.diagnostics.theory.proofs import switch_of
from saddlepath.diagnostics.theory.reduced_problem import ReducedProblem, Values
from saddlepath.expressions.graph import KINKS, Expr, sym, symbols, walk
from saddlepath.numerics.roots import boundary
from saddlepath.results.wording import described

_DRAWS = 6000
_STATES = 240
_ROUNDING = 1e-9


class Witness(NamedTuple):
    point: dict[str, float]
    # What goes wrong, in words that name the point.
    text: str


def _taken(values: Values, index: Any) -> Values:
    return {symbol: levels[index] for symbol, levels in values.items()}


def _between(a: Values, b: Values, share: Any) -> Values:
    return {symbol: a[symbol] + share * (b[symbol] - a[symbol]) for symbol in a}


def _crossing(a: Values, b: Values, test: Callable[[Values], Any]) -> np.ndarray:
    """The last share of the way from a to b at which the test still holds, by bisection."""
    start = np.zeros(len(next(iter(a.values()))))

    def holds(shares: np.ndarray) -> np.ndarray:
        return np.broadcast_to(test(_between(a, b, shares[0])), shares.shape)

    return boundary(holds, start, 1.0)[0]


class Evidence:
    def __init__(self, reduced: ReducedProblem) -> None:
        self.reduced, self.rng = reduced, np.random.default_rng(0)
        first = self._plans(reduced.draw_states(_DRAWS, self.rng))
        first |= {s: self.rng.choice(listed, _DRAWS) for s, listed in reduced.discrete.items()}
        drawn = reduced.draw_states(_DRAWS, self.rng)
        states = {s: self.rng.permutation(drawn[s]) for s in reduced.states}
        second = self._plans(first | states)
        # A name with a space is none of the user's. It keeps a plan from being empty.
        first[sym("the draw")] = second[sym("the draw")] = np.zeros(_DRAWS)
        both = self._feasible(first) & self._feasible(second)
        self.a, self.b = _taken(first, both), _taken(second, both)
        self.size = int(both.sum())
        self.rival = self._plans(self.a)

    def _plans(self, at: Values) -> Values:
        shape = (len(next(iter(at.values()), range(_DRAWS))),)
        return at | self.reduced.draw_moves(at, shape, self.rng)

    def _feasible(self, values: Values) -> np.ndarray:
        return self.reduced.reward(values) > -np.inf

    def _rewards(self) -> Iterator[tuple[str, Callable[[Values], Any]]]:
        reduced = self.reduced
        yield "the return", reduced.reward
        for name, root in (
            ("the terminal value", reduced.terminal),
            ("the reward for stopping", reduced.stop),
        ):
            if root is not None and root.op != "num":
                yield name, partial(self._level, root)

    def _level(self, root: Expr, values: Values) -> np.ndarray:
        return self.reduced.evaluated([root], values)[0] + values[sym("the draw")]

    def _witness(self, size: np.ndarray, text: str, *plans: Values) -> Witness | None:
        """At the largest positive `size`. The text has a {} for each plan."""
        size = np.where(size > 0, size, 0.0)
        if not size.any():
            return None
        i = int(size.argmax())
        points = [{str(s): float(v[i]) for s, v in p.items() if " " not in s.name} for p in plans]
        # What the plans share is said once.
        shown = [
            points[0],
            *({n: x for n, x in p.items() if x != points[0].get(n)} for p in points[1:]),
        ]
        return Witness(points[0], text.format(*map(described, shown)))

    def _pairs(self) -> Iterator[tuple[Values, Values]]:
        yield self.a, self.b
        yield self.a, _between(self.a, self.b, 0.05)
        yield self._edge(self.a, 1 - 1e-6), self._edge(self.b, 1 - 1e-6)

    def _edge(self, plans: Values, share: float) -> Values:
        """Each plan's choices moved towards others, nearly as far as is feasible."""
        others = self._plans(plans)
        return _between(plans, others, share * _crossing(plans, others, self._feasible))

    def nonempty(self) -> Witness | None:
        at = self.reduced.draw_states(_STATES, self.rng)
        empty = self.reduced.best(at, polish=False)[0] == -np.inf
        return self._witness(empty, "no choice with a finite return was found at {}", at)

    def _far(self) -> Iterator[tuple[Expr, list[Values]]]:
        """Plans that go ever further out in each choice that has no limits."""
        for move in (move for move in self.reduced.moves if move not in self.reduced.limits):
            for way in (1, -1):
                levels = way * self.reduced.typical[move] * np.array([1e3, 1e6, 1e9])
                yield move, [self.a | {move: np.full(self.size, level)} for level in levels]

    def bounded_set(self) -> Witness | None:
        tests = (
            self._witness(
                self._feasible(plans[-1]), f"nothing limits {move}: {{}} is feasible", plans[-1]
            )
            for move, plans in self._far()
        )
        return next(filter(None, tests), None)

    def bounded(self, way: int) -> Witness | None:
        """Above if `way` is 1, and below if it is -1: the steps towards a limit do not shrink."""
        edge = _crossing(self.a, self.rival, self._feasible)
        approaches = [
            [_between(self.a, self.rival, edge * (1 - gap)) for gap in (1e-4, 1e-7, 1e-10)]
        ]
        approaches += [plans for _, plans in self._far()]
        ends = self.a | {
            s: np.full(self.size, nodes[0]) for s, nodes in self.reduced.states.items()
        }
        approaches.append([_between(ends, self.a, gap) for gap in (1e-4, 1e-7, 1e-10)])
        for name, reward in self._rewards():
            for plans in approaches:
                first, second, third = (way * reward(plan) for plan in plans)
                runs = (second - first > 1e-3 * abs(first).clip(max=1)) & np.isfinite(third)
                runs &= third - second > 0.97 * (second - first)
                text = f"{name} tends to {'plus' if way > 0 else 'minus'} infinity towards {{}}"
                if found := self._witness(runs, text, plans[-1]):
                    return found
        return None

    def _sag(self, reward: Callable[[Values], Any], a: Values, b: Values) -> np.ndarray:
        """How far the midpoint lies below the chord, as a share of the values."""
        first, last, middle = reward(a), reward(b), reward(_between(a, b, 0.5))
        sag = ((first + last) / 2 - middle) / (abs(first) + abs(last) + abs(middle) + 1e-3)
        return np.where(np.isfinite(sag), sag, np.nan)

    def concave(self) -> Witness | None:
        tests = (
            self._witness(
                self._sag(reward, a, b) - _ROUNDING,
                f"{name} lies below its chord midway between {{}} and {{}}",
                a,
                b,
            )
            for name, reward in self._rewards()
            for a, b in self._pairs()
        )
        return next(filter(None, tests), None)

    def strictly_concave(self) -> Witness | None:
        reduced = self.reduced
        for moved in (reduced.moves, *([move] for move in reduced.moves)):
            b = self.a | {move: self.rival[move] for move in moved}
            apart = (
                sum(abs(b[move] - self.a[move]) / reduced.typical[move] for move in moved) > 0.05
            )
            flat = apart & (self._sag(reduced.reward, self.a, b) > -1e-15)
            text = "the return is not above its chord midway between {} and {}"
            if found := self._witness(flat, text, self.a, b):
                return found
        return None

    def _raised(self) -> Iterator[tuple[Expr, Values, Values]]:
        """Feasible plans, and the same choices with more of one state."""
        for state, nodes in self.reduced.states.items():
            for plans in (self.a, self._edge(self.a, 1 - 1e-6)):
                for share in (0.5, 0.02):
                    more = plans[state] + share * (nodes[-1] - plans[state])
                    yield state, plans, plans | {state: more}

    def increasing(self) -> Witness | None:
        for state, a, b in self._raised():
            for name, reward in self._rewards():
                before, after = reward(a), reward(b)
                fall = (before - after) / (abs(before) + abs(after) + 1e-3) - _ROUNDING
                if found := self._witness(
                    fall, f"{name} falls with {state}, from {{}} to {{}}", a, b
                ):
                    return found
        return None

    def differentiable(self) -> Witness | None:
        moving, nodes = {*self.reduced.states, *self.reduced.moves}, walk([self.reduced.objective])
        kinks = (n for n in nodes if n.op in KINKS and not moving.isdisjoint(symbols(n)))
        return next(filter(None, map(self._crossed, kinks)), None)

    def _crossed(self, kink: Expr) -> Witness | None:
        def side(values: Values) -> np.ndarray:
            return self._level(switch_of(kink), values) > 0

        start = side(self.a)
        share = _crossing(self.a, self.b, lambda values: side(values) == start)
        # A shorter step sees less change of slope across a smooth point, but not across a kink.
        wide, narrow = (self._bend(share, step) for step in (1e-4, 1e-5))
        sharp = (side(self.b) != start) & (narrow > wide / 2) & (narrow > 1e-5) & np.isfinite(wide)
        text = f"the return has a kink or a step at {{}}, from {kink}"
        return self._witness(sharp, text, _between(self.a, self.b, share))

    def _bend(self, share: np.ndarray, step: float) -> np.ndarray:
        left, middle, right = (
            self.reduced.reward(_between(self.a, self.b, share + i * step)) for i in (-1, 0, 1)
        )
        return abs(left + right - 2 * middle) / step / (1 + abs(middle))

    def _strays(self, plans: Values, *from_: Values) -> Any:
        """Whether the stocks that an equality fixes differ from their mean under other plans."""
        strays = False
        for root in self.reduced.tied:
            mean = sum(self._level(root, other) for other in from_) / len(from_)
            strays |= abs(self._level(root, plans) - mean) > _ROUNDING * (1 + abs(mean))
        return strays

    def convex_set(self) -> Witness | None:
        if self.reduced.stop is not None:
            return Witness({}, "at every state, stopping is all or nothing")
        for symbol, listed in self.reduced.discrete.items():
            for level in listed[:_STATES]:
                b = self.a | {symbol: np.full(self.size, level)}
                text = "{} is feasible, and so is {}, but not every choice between them"
                if found := self._witness(
                    self._feasible(b) & (self.a[symbol] != level), text, self.a, b
                ):
                    return found
        for a, b in self._pairs():
            middle = _between(a, b, 0.5)
            gap = ~self._feasible(middle) | self._strays(middle, a, b)
            text = "{} is feasible, and so is {}, but their midpoint is not"
            if found := self._witness(gap & self._feasible(a) & self._feasible(b), text, a, b):
                return found
        return None

    def monotone_set(self) -> Witness | None:
        for _, a, b in self._raised():
            lost = self._feasible(a) & (~self._feasible(b) | self._strays(b, a))
            if found := self._witness(lost, "{} is feasible, but that choice is not at {}", a, b):
                return found
        return None

    def differences(self) -> dict[int, Witness | None]:
        """Against a rising (1) and a falling (-1) policy, with the static choices at their best."""
        (x,), reduced = self.reduced.states, self.reduced
        y, count = sym(x.name), min(self.size, _STATES)
        a, b = _taken(self.a, slice(count)), _taken(self.b, slice(count))
        b = _between(a, b, np.where(np.arange(count) % 2, 1.0, 0.05))
        given = {s: a[s] for s in reduced.given}
        low, high = ({s: pick(a[s], b[s]) for s in (x, y)} for pick in (np.minimum, np.maximum))
        corners = [given | {x: p[x], y: q[y]} for p in (low, high) for q in (low, high)]
        stacked = {s: np.concatenate([corner[s] for corner in corners]) for s in corners[0]}
        ll, lh, hl, hh = reduced.best(stacked)[0].reshape(4, count)
        found = {}
        for way, alike, crossed in ((1, ll + hh, lh + hl), (-1, lh + hl, ll + hh)):
            text = f"the gain from more {y} {'falls' if way > 0 else 'rises'} from {{}} to {{}}"
            excess = (crossed - alike).clip(max=1e300) - 1e-7 * (1 + abs(crossed))
            found[way] = self._witness(excess, text, corners[0], corners[3])
        return found
