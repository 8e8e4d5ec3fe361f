"""One period's problem as the theory states it: a return F(x, y, z), for y in Γ(x, z).

The states x are the inherited stocks, and range over their grids from end to end. The equalities
are solved out, so y holds the stocks that are chosen and the static choices that are still free.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations, product
from math import prod
from typing import Any

import numpy as np

from saddlepath.errors import InputError, SaddlepathError, quietly
from saddlepath.expressions.evaluate import evaluate_all
from saddlepath.expressions.graph import ZERO, Expr, num, substitute, sym, symbols, walk
from saddlepath.expressions.guards import Guard
from saddlepath.expressions.intervals import ANY, Interval
from saddlepath.expressions.relation import Relation
from saddlepath.model import Model
from saddlepath.model.economy import PERIOD, Economy
from saddlepath.solvers.discrete.proofs import tight_inequality
from saddlepath.solvers.discretization import DiscretizedProblem
from saddlepath.solvers.reduction import Reduction, reduce_problem

# By symbol, arrays that broadcast.
Values = dict[Expr, Any]
_SCANNED = 96
_MOST_OPTIONS = 400
_LEAST_NODES = 20
# A search that ends this many times further out than is usual has found no maximum.
_RUNAWAY = 1e9


class ReducedProblem:
    """If `confined`, each chosen stock must stay within its grid, as a theorem's would."""

    def __init__(
        self, model: Model, confined: bool, spans: Mapping[str, np.ndarray] | None = None
    ) -> None:
        self.setting = setting = DiscretizedProblem(model, "check")
        self.economy = economy = model.economy
        problem, spans = setting.stated, spans or {}
        written = [economy.expand(root) for root in problem.expressions]
        dated = [s for s in symbols(*written) if s.name in economy.dated]
        self.constants = setting.constants_of(written)
        after = {sym(PERIOD): num(setting.horizon + 1)} if setting.horizon else {}
        self.terminal = substitute(economy.expand(problem.terminal), after)
        self.stop = economy.expand(problem.stop.reward) if problem.stop else None

        def nodes(name: str) -> np.ndarray:
            grid = spans[name] if name in spans else setting.grid(name)
            return grid if len(grid) >= _LEAST_NODES else np.linspace(grid[0], grid[-1], 101)

        lags = [sym(s.name, -i) for s in dated for i in range(1, 1 - s.shift)]
        self.states = {s: nodes(s.name) for s in lags if s.name in economy.choices}
        self.states = dict(
            sorted(self.states.items(), key=lambda x: economy.choices.index(x[0].name))
        )
        # What the agent cannot move.
        self.given = {sym(name): chain.values for name, chain in setting.chains.items()}
        self.given |= {s: setting.chains[s.name].values for s in lags if s.name in setting.chains}
        outside = (*economy.aggregates, *economy.variables)
        self.given |= {s: nodes(s.name) for s in dated if s.name in outside}
        if setting.horizon and sym(PERIOD) in dated:
            self.given[sym(PERIOD)] = np.arange(1.0, setting.horizon + 1)
        statics = [x for x in economy.choices if x in model.grids and x not in economy.states]
        self.discrete = {sym(x): setting.grid(x) for x in statics if model.grids[x].listed}
        self.limits = {
            sym(x): _ends(setting.grid(x)) for x in statics if sym(x) not in self.discrete
        }
        ranges = {sym(x): _ends(self.states[sym(x, -1)]) for x in economy.states}
        self.limits |= ranges if confined else {}

        self.reduction = self._reduced(statics)
        solved = self.reduction.solved
        self.chosen = {name: solved.get(name, sym(name)) for name in economy.choices}
        self.discrete |= {branch: np.array([0.0, 1.0]) for branch in self.reduction.branches}
        self.moves = [
            x for x in map(sym, economy.choices) if x.name not in solved and x not in self.discrete
        ]
        # The stocks that an equality fixes, once the others are chosen.
        self.tied = [solved[name] for name in economy.states if name in solved]
        # A continuous search would use up a grid's room for rounding, and gain by it.
        self.guards = [
            g if confined or g.op == "=" else g._replace(room=g.room * 1e-4)
            for g in self.reduction.guards
        ]
        for x, (low, high) in ranges.items():
            if confined and x.name in solved:
                self.guards += [
                    Guard(solved[x.name] - low, ">="),
                    Guard(high - solved[x.name], ">="),
                ]
        self.objective = self.reduction.objective
        self.typical = {x: self._typical(x) for x in self.moves}

    def _reduced(self, statics: list[str]) -> Reduction:
        """With as many stocks among the choices as the equalities allow."""
        stocks, sizes = self.economy.states, range(len(self.economy.states), -1, -1)
        options = [
            frozenset((*kept, *statics)) for n in sizes for kept in combinations(stocks[::-1], n)
        ]
        reductions = ((x, reduce_problem(self.economy, x)) for x in options[:_MOST_OPTIONS])
        given = next((x for x, r in reductions if not (r.surplus or r.binding)), options[0])
        tight: frozenset[Relation] = frozenset()
        while found := tight_inequality(reduce_problem(self.economy, given, tight), self.box):
            tight |= {found}
        return reduce_problem(self.economy, given, tight)

    def _typical(self, move: Expr) -> float:
        if (nodes := self.states.get(sym(move.name, -1))) is not None:
            return float(abs(nodes).mean())
        try:
            with quietly():
                return abs(self.setting.steady.values[move.name]) or 1.0
        except SaddlepathError:
            return 1.0

    @property
    def box(self) -> dict[Expr, Interval]:
        """The range of every symbol that has one."""
        box = {sym(k) if isinstance(k, str) else k: (v, v) for k, v in self.constants.items()}
        ranged = self.states | self.given | self.discrete
        return box | {s: _ends(nodes) for s, nodes in ranged.items()} | self.limits

    def evaluated(self, roots: list[Expr], values: Values) -> list[Any]:
        return evaluate_all(roots, {**self.constants, **values})

    def reward(
        self, values: Values, later: Expr = ZERO, guards: Sequence[Guard] = ()
    ) -> np.ndarray:
        """F + `later`. Minus infinity where the choice is not feasible, or breaks the `guards`."""
        roots = [self.objective + later, *(guard.test for guard in (*self.guards, *guards))]
        level, *tests = self.evaluated(roots, values)
        feasible = np.isfinite(level) & np.ones(
            np.broadcast_shapes(*map(np.shape, values.values())), bool
        )
        for test in tests:
            feasible &= test > 0
        return np.where(feasible, level, -np.inf)

    def draw_states(self, size: int, rng: np.random.Generator) -> Values:
        """Nodes of the grids. The first draws are corners."""
        drawn = {}
        for symbol, nodes in (self.states | self.given).items():
            drawn[symbol] = rng.choice(nodes, size)
            drawn[symbol][: size // 8] = rng.choice(_ends(nodes), size // 8)
        return drawn

    def draw_moves(self, at: Values, shape: tuple[int, ...], rng: np.random.Generator) -> Values:
        """Choices of every size; of the stocks, many near the ends and near what was inherited."""
        drawn = {}
        for move in self.moves:
            low, high = self.limits.get(move, ANY)
            signs = np.where(rng.random(shape) < 0.85, 1.0, -1.0)
            spread = rng.choice([0.3, 1.0, 3.0], shape) * rng.standard_normal(shape)
            options = [self.typical[move] * signs * np.exp(spread)]
            if (inherited := sym(move.name, -1)) in self.states:
                nodes, stock = self.states[inherited], at[inherited] + np.zeros(shape)
                small = rng.standard_normal(shape) * 10 ** rng.uniform(-4, -0.5, shape)
                options = [rng.choice(nodes, shape), rng.choice(nodes, shape), stock]
                options += [stock + np.ptp(nodes) * small, stock * rng.random(shape)]
                options += [rng.choice(_ends(nodes), shape)]
            elif move in self.limits:
                options = [rng.uniform(low, high, shape)]
            drawn[move] = np.choose(rng.integers(len(options), size=shape), options).clip(low, high)
        return drawn

    def best(
        self, at: Values, later: Expr = ZERO, guards: Sequence[Guard] = (), polish: bool = True
    ) -> tuple[np.ndarray, Values]:
        """The most of F + `later` over the choices that `at` leaves open, and where it is.

        The problem need not be concave, so a scan of random choices gives the start. Unless
        `polish`, the best of those is the answer.
        """
        size = len(next(iter(at.values()), [0]))
        if (options := prod(map(len, self.discrete.values()))) > _MOST_OPTIONS:
            raise InputError(
                f"the listed choices make {options:,} combinations, over the limit of "
                f"{_MOST_OPTIONS}.",
                remedy="Give them min, max and points, to choose them continuously.",
            )
        fixed = {s: np.repeat(levels, options)[:, None] for s, levels in at.items()}
        listed = np.array(list(product(*self.discrete.values()))).T
        fixed |= {
            s: np.tile(row, size)[:, None] for s, row in zip(self.discrete, listed, strict=True)
        }
        moves, rows = [move for move in self.moves if move not in at], size * options

        with np.errstate(all="ignore"):
            shape = (rows, max(1, _SCANNED * len(moves)))
            drawn = self.draw_moves(fixed, shape, np.random.default_rng(0))
            drawn = {move: drawn[move] for move in moves}
            scanned = self.reward(fixed | drawn, later, guards) + np.zeros(shape)
            levels, top = scanned.max(axis=1), scanned.argmax(axis=1)
            plan = {s: x[:, 0] for s, x in fixed.items()}
            plan |= {move: x[np.arange(rows), top] for move, x in drawn.items()}
            if moves and polish:
                levels, plan = self._local_maximum(plan, moves, later, guards)
        levels = levels.reshape(size, options)
        pick = np.arange(size) * options + levels.argmax(axis=1)
        return levels.max(axis=1), {s: x[pick] for s, x in plan.items()}

    def _local_maximum(
        self, start: Values, moves: list[Expr], later: Expr, guards: Sequence[Guard]
    ) -> tuple[np.ndarray, Values]:
        from saddlepath.numerics.maximize import maximize

        values, bounds = {**self.constants, **start}, []
        for move in (move for move in moves if move in self.limits):
            low, high = sym(f"least {move}"), sym(f"most {move}")
            values[low], values[high] = self.limits[move]
            bounds += [Guard(move - low, ">="), Guard(high - move, ">=")]
        constraints, first = [*bounds, *self.guards, *guards], [start[move] for move in moves]
        levels, best = maximize(
            self.objective + later, moves, constraints, values, first, concave=True
        )
        for move, x in zip(moves, best, strict=True):
            runs_off = move not in self.limits and abs(x) > _RUNAWAY * self.typical[move]
            levels = np.where(runs_off & (levels > -np.inf), np.inf, levels)
        return levels, start | dict(zip(moves, best, strict=True))


def _ends(nodes: np.ndarray) -> Interval:
    return float(nodes.min()), float(nodes.max())


def is_general(economy: Economy) -> bool:
    """Whether the recursion has more in it than a return and a discount factor."""
    if len(economy.problems) > 1 or (problem := economy.problem) is None:
        return False
    moved = {*economy.choices, *economy.shocks}.intersection(
        s.name for s in symbols(economy.expand(problem.discount))
    )
    expects = any(node.op == "E" for node in walk(map(economy.expand, problem.expressions)))
    return bool(moved or problem.taste or expects or not (problem.is_sum and problem.commitment))


def outside_theory(model: Model) -> str | None:
    """Why the model has no Bellman equation of the standard form, if it has none."""
    economy = model.economy
    if len(economy.problems) > 1:
        return "the model has several agents, so it has no single Bellman equation"
    if economy.problem is None:
        return "the model has equations and no [problem], so it has no Bellman equation"
    if is_general(economy):
        return "the problem is not a sum of returns with a given discount factor"
    written = symbols(*map(economy.expand, economy.problem.expressions))
    if lead := next((s for s in written if s.shift > 0), None):
        return f"the problem holds the lead {lead}, so it is not recursive as it stands"
    return None
