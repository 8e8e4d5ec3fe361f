"""A model laid out on its grids.

Arrays run over the shocks, then the carried lags such as k(-2), then the chosen stocks.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from math import prod
from typing import Any

import numpy as np

from saddlepath.errors import InputError, Message
from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.evaluate import evaluate, evaluate_all, number
from saddlepath.expressions.graph import ZERO, Expr, certain, domain, known_at, sym, symbols, walk
from saddlepath.expressions.guards import proved_concave
from saddlepath.expressions.intervals import intervals
from saddlepath.expressions.relation import Relation
from saddlepath.expressions.rounding import settled
from saddlepath.expressions.separation import expectation_symbol
from saddlepath.model import Model
from saddlepath.model.economy import PERIOD
from saddlepath.solvers.discrete.proofs import monotone_direction, tight_inequality
from saddlepath.solvers.discrete.reward import broadcasting
from saddlepath.solvers.discrete.statement import statement_of, written_out
from saddlepath.solvers.discretization import DiscretizedProblem
from saddlepath.solvers.points import state_name
from saddlepath.solvers.reduction import reduce_problem
from saddlepath.text import Caveat, Text

MAX_STATIC_POINTS = 1_000_000
MAX_CANDIDATES = 1e12
_MOST_SAMPLES = 100_000


class DiscreteProblem(DiscretizedProblem):
    # Whether the solve is too short to be worth waiting for the compiler.
    small = False

    def __init__(self, model: Model, method: str) -> None:
        super().__init__(model, method)
        economy, stated = model.economy, self.stated
        self.terminal = economy.expand(stated.terminal)
        self.stop = economy.expand(stated.stop.reward) if stated.stop else None
        written = economy.problem_expressions
        dated = [s for s in symbols(*written) if s.name in economy.dated]
        self._check_dates(method)
        self.timed = self.horizon is not None and any(s.name == PERIOD for s in dated)
        defines = map(economy.expand, economy.defines.values())
        self.constants = self.constants_of([*economy.expressions, *defines])

        self.stocks = {name: self.grid(name) for name in economy.states}
        statics = [n for n in economy.choices if n in model.grids and n not in self.stocks]
        self.statics = {sym(name): self.grid(name) for name in statics}
        self.carried = self._carried(dated)
        self.axes = self._axes()
        self.check_size({name: len(nodes) for name, nodes in self.axes.items()})
        self.taste, self.box = self._taste(), self._box()

        # Whether the fast kernels of a discounted sum cannot take it.
        self.general = bool(
            np.isnan(self.discount) or self.taste or any(s.shift > 0 for s in dated)
        )
        # What each expectation in a general problem is of, and a stock that falls between nodes.
        self.expectations: dict[Expr, Expr] = {}
        self.between: str | None = None
        self._reduce()
        if between := stock_between_nodes(self):
            self.general, self.between = True, between
            self._reduce()
        self.statics |= {branch: np.array([0.0, 1.0]) for branch in self.reduction.branches}
        free, objective = [*map(sym, self.reduction.free)], [self.reduction.objective]
        self.concave = bool(free) and proved_concave(
            objective, self.reduction.guards, free, self.box
        )
        # Whether the best return over the free choices is concave in the last stock.
        self.concave_in_stock = False
        if self.concave and self.stocks and not (self.statics or self.general):
            guards, joint = self.reduction.guards, [*free, sym(economy.states[-1])]
            plain = not (self.reduction.surplus or self.reduction.binding)
            self.concave_in_stock = plain and proved_concave(objective, guards, joint, self.box)
        self.direction = 0
        if len(self.stocks) == 1 and not (self.statics or self.carried or free or self.general):
            self.direction = monotone_direction(self.reduction, economy.states[0], self.box)
        self._check_search()

    def _reduce(self) -> None:
        stated = None
        if self.general:
            statement = statement_of(self.economy, self.method)
            self.expectations = {
                expectation_symbol(j): b for j, b in enumerate(statement.integrands)
            }
            stated = statement[:2]
        given = frozenset((*self.stocks, *(s.name for s in self.statics))) - {self.between}
        self.tight: frozenset[Relation] = frozenset()
        self.reduction = reduce_problem(self.economy, given, self.tight, stated)
        while found := tight_inequality(self.reduction, self.box):
            self.tight |= {found}
            self.reduction = reduce_problem(self.economy, given, self.tight, stated)

    def _taste(self) -> dict[str, float]:
        place, scales = self.economy.place("problem.taste"), {}
        for name, scale in self.stated.taste.items():
            if name not in self.model.grids:
                raise InputError(
                    f"{name} has a taste shock, and no grid.",
                    place,
                    remedy="List its values under [grid].",
                )
            scales[name] = number(scale, self.constants, f"the taste shock of {name}", place)
            if scales[name] < 0:
                raise InputError(
                    f"the taste shock of {name} has the scale {scales[name]:g}.",
                    place,
                    remedy="Give 0 or more.",
                )
        if scales and self.stop is not None:
            raise InputError(
                "taste and stop cannot be used together.",
                place,
                remedy='Write stopping as a choice of 0 or 1, as in discount = "beta*stay".',
            )
        return scales

    @property
    def persistent(self) -> tuple[Expr, ...]:
        return tuple(sym(name) for name, chain in self.chains.items() if not chain.iid)

    @cached_property
    def follows_policy(self) -> bool:
        """Whether the problem depends on next period's choices."""
        return any(
            s.name in self.economy.choices and not s.shift
            for s in symbols(*self.expectations.values())
        )

    @cached_property
    def modulus(self) -> float | None:
        """The largest discount factor, where it is proved to make the operator a contraction."""
        if not self.general:
            return self.discount
        sides = (x for c in self.economy.constraints for x in (c.left, c.right))
        in_constraints = self.stated.next_value in symbols(*map(self.economy.expand, sides))
        if self.follows_policy or in_constraints or not self.stated.is_sum:
            return None
        discount = certain(written_out(self.economy, self.stated.discount))
        box = self.box | {sym(z, 1): self.box[sym(z)] for z in self.chains}
        low, high = intervals([discount], box)[discount]
        if self.horizon is None and low >= 1:
            raise InputError(
                f"the discount factor is at least {low:g} in every state.",
                self.economy.place("problem.discount"),
                remedy="It must be below 1 unless the problem has a finite horizon.",
            )
        if low < 0 and self.can_evaluate(discount):
            tests = [g.exact_test for g in self.reduction.guards if self.can_evaluate(g.slack)]
            levels, *holds = self.at_samples([discount, *tests])
            if (least := levels.min(where=np.all(holds, axis=0) & (levels < 0), initial=0)) < 0:
                raise InputError(
                    f"the discount factor is {least:g} for some states and choices.",
                    self.economy.place("problem.discount"),
                    remedy="It must be at least 0: correct it, or add a constraint.",
                )
        return high if low >= 0 and high < (np.inf if self.horizon else 1) else None

    def constants_at(self, period: int) -> dict[Any, Any]:
        return self.constants | ({sym(PERIOD): float(period)} if self.horizon else {})

    def tabulate(self, root: Expr, axes: Mapping[Expr, np.ndarray], period: int) -> np.ndarray:
        """An expression of the state, flat, with -inf where it is not feasible."""
        values = self.constants_at(period) | broadcasting(axes)
        level, *bases = evaluate_all([*map(settled, (root, *domain(root)))], values)
        feasible = np.isfinite(level)
        for base in bases:
            feasible = feasible & (base >= 0)
        return np.broadcast_to(
            np.where(feasible, level, -np.inf), [*map(len, axes.values())]
        ).flatten()

    def stop_value(self, axes: Mapping[Expr, np.ndarray], period: int) -> np.ndarray | None:
        if self.stop is None or self.stated.stop is None:
            return None
        return self.tabulate(self.stop, axes, period) * (
            self._annuities[period - 1] if self.stated.stop.flow else 1
        )

    @cached_property
    def _annuities(self) -> list[float]:
        """In each period, what a flow of 1 is worth from then to the horizon."""
        discount = written_out(self.economy, self.stated.discount)
        if any(
            s.name not in self.constants and not (self.horizon and s is sym(PERIOD))
            for s in symbols(discount)
        ):
            raise InputError(
                "the value of a flow is not known, as the discount factor depends on more than t.",
                self.economy.place("problem.stop"),
                remedy='Write its value out, with stop = { payoff = "…" }.',
            )
        if not self.horizon:
            return [1 / (1 - self.discount)]
        annuities = [1.0]
        for period in range(self.horizon - 1, 0, -1):
            annuities.append(
                1 + float(evaluate(discount, self.constants_at(period))) * annuities[-1]
            )
        return annuities[::-1]

    @property
    def candidates(self) -> float:
        """In one exhaustive sweep."""
        grids = (self.axes, self.stocks, self.statics)
        total = prod(float(len(nodes)) for group in grids for nodes in group.values())
        return total / (self.horizon or 1)

    @cached_property
    def _samples(self) -> dict[Any, Any]:
        """Some states down a column, and along a row the combinations of the gridded choices."""
        random = np.random.default_rng(0)
        choices = {sym(name): nodes for name, nodes in self.stocks.items()} | self.statics
        if (size := prod(map(len, choices.values()))) <= _MOST_SAMPLES:
            grids = [*np.meshgrid(*choices.values(), indexing="ij")]
        else:
            grids = [random.choice(nodes, size := _MOST_SAMPLES) for nodes in choices.values()]
        count = int(np.clip(_MOST_SAMPLES // (4 * size), 10, 200))
        states = self.state_nodes(self.stocks) | {sym(PERIOD): self.axes.get(PERIOD, [1.0])}
        drawn = {s: random.choice(nodes, (count, 1)) for s, nodes in states.items()}
        return self.constants | drawn | {s: x.ravel() for s, x in zip(choices, grids, strict=True)}

    def can_evaluate(self, root: Expr) -> bool:
        """Whether a state and the gridded choices determine it."""
        return all(s in self._samples or s.name in self.constants for s in symbols(root))

    def at_samples(self, roots: list[Expr]) -> list[np.ndarray]:
        """Each with a row for each of some states, and a column for each choice."""
        shape = np.broadcast_shapes(*map(np.shape, self._samples.values()))
        return [np.broadcast_to(x, shape) for x in evaluate_all(roots, self._samples)]

    def _check_dates(self, method: str) -> None:
        economy = self.economy
        if economy.variables:
            raise InputError(
                f"{method} solves one agent's problem, and cannot take further equations.",
                economy.place("equilibrium.equations"),
                remedy="Make them defines, or use linear.",
            )
        if (
            known_at(self.terminal)
            or known_at(self.stop or ZERO)
            or any(n.op == "E" for n in walk([self.terminal, self.stop or ZERO]))
        ):
            raise InputError(
                "the terminal value and the reward for stopping cannot look ahead.",
                economy.place("problem"),
                remedy="Write them in the states and shocks of their own period.",
            )
        if self.stop is not None:
            chosen = [s for s in symbols(self.stop) if s.name in economy.choices and not s.shift]
            if chosen or "stop" in economy.dated:
                raise InputError(
                    Message(
                        f"stopping comes before {chosen[0]} is chosen.", f"Use {chosen[0]}(-1)."
                    )
                    if chosen
                    else Message("'stop' names the decision to stop.", "Rename the variable."),
                    economy.place("problem.stop"),
                )

    def _carried(self, dated: list[Expr]) -> dict[Expr, str]:
        """Each older value that the state must carry, and the axis whose nodes it has."""
        carried = {}
        for name in (*self.stocks, *self.chains):
            oldest = min((s.shift for s in dated if s.name == name), default=0)
            for shift in range(-2 if name in self.stocks else -1, oldest - 1, -1):
                carried[sym(name, shift)] = name
        return carried

    def _axes(self) -> dict[str, np.ndarray]:
        """In the order of the solution."""
        shocks = {name: chain.values for name, chain in self.chains.items()}
        own, horizon = self.stocks | shocks, self.horizon
        carried = {state_name(s, self.economy): own[name] for s, name in self.carried.items()}
        time = {PERIOD: np.arange(1.0, horizon + 1)} if horizon else {}
        return time | self.stocks | carried | shocks

    def state_nodes(self, stocks: Mapping[str, np.ndarray]) -> dict[Expr, np.ndarray]:
        """Each axis of the arrays, by its symbol, with `stocks` for the stocks' grids."""
        shocks = {name: chain.values for name, chain in self.chains.items()}
        return (
            {sym(name): nodes for name, nodes in shocks.items()}
            | {symbol: {**stocks, **shocks}[name] for symbol, name in self.carried.items()}
            | {sym(name, -1): nodes for name, nodes in stocks.items()}
        )

    def arranged(self, table: Any) -> np.ndarray:
        """An array over the states, with its axes in the order of the solution."""
        shocks, carried = len(self.chains), len(self.chains) + len(self.carried)
        stocks = range(carried, carried + len(self.stocks))
        return np.asarray(table).transpose([*stocks, *range(shocks, carried), *range(shocks)])

    def _box(self) -> dict[Expr, tuple[float, float]]:
        box = {sym(k) if isinstance(k, str) else k: (v, v) for k, v in self.constants.items()}
        ranges = self.state_nodes(self.stocks) | self.statics
        ranges |= {sym(name): nodes for name, nodes in self.stocks.items()}
        if self.timed:
            ranges[sym(PERIOD)] = self.axes[PERIOD]
        return box | {s: (float(nodes.min()), float(nodes.max())) for s, nodes in ranges.items()}

    def _check_search(self) -> None:
        grids = self.model.grids
        for relation in self.reduction.surplus:
            if any(
                s.name in self.stocks and s.name not in grids for s in symbols(relation.residual)
            ):
                raise InputError(
                    f"{relation} ties together choices that are all searched on grids, and their "
                    "points would almost never meet it.",
                    relation.place,
                    remedy="Use vfi-continuous or time-iteration.",
                )
        place = self.economy.place("grid")
        if prod(len(nodes) for nodes in self.statics.values()) > MAX_STATIC_POINTS:
            raise InputError(
                f"the static choices have over the limit of {MAX_STATIC_POINTS:,} combinations.",
                place,
                remedy="Use fewer points, or remove a grid to choose that variable continuously.",
            )
        if (
            not self.direction
            and self.candidates / len(self.stocks.get(self.between or "", [0])) > MAX_CANDIDATES
        ):
            raise InputError(
                f"no shortcut is proved here, so a sweep has {self.candidates:.2g} candidates, "
                f"over the limit of {MAX_CANDIDATES:g}.",
                place,
                remedy="Use fewer points, or vfi-continuous.",
            )

    def notes(self) -> list[str]:
        """What was assumed in the search, and why it is safe."""
        notes: list[str] = [
            Text("{relation} is proved to bind.", relation=relation)
            for relation in sorted(self.tight, key=str)
        ]
        if self.direction:
            way = Text("rises") if self.direction > 0 else Text("falls")
            notes.append(
                Text("Search: monotone, as the policy provably {way} with the state.", way=way)
            )
        elif self.concave_in_stock:
            notes.append(Text("Search: around the peak, as the return is proved concave."))
        elif self.stocks:
            notes.append(Text("Search: exhaustive, as no monotone policy was proved."))
        if free := ", ".join(self.reduction.free):
            notes.append(
                Text(
                    "Chosen continuously: {free}. The problem in {free} is proved concave.",
                    free=free,
                )
                if self.concave
                else Text(
                    "Chosen continuously: {free}, from 13 starts, as concavity was not proved. The "
                    "error bound takes the best of them for the maximum.",
                    free=free,
                )
            )
        if self.between:
            notes.append(
                Caveat(
                    "{name} falls between the points of its grid, where expectations are "
                    "interpolated linearly. The error bound leaves that out.",
                    name=self.between,
                )
            )
        if self.reduction.surplus:
            met = "; ".join(map(str, self.reduction.surplus))
            notes.append(Text("Only grid points that meet {met} exactly are feasible.", met=met))
        return notes


def stock_between_nodes(problem: DiscreteProblem) -> str | None:
    """The stock to solve an equality for, where the grids' points would seldom meet it.

    With habits, the budget ties consumption to capital, and both are states. The one whose steps
    matter most in the equality is left to fall between its nodes.
    """
    guards = problem.reduction.guards
    for guard in (g for g in guards if g.op == "=" and problem.can_evaluate(g.slack)):
        stocks = [
            x
            for x, nodes in problem.stocks.items()
            if sym(x) in symbols(guard.slack) and len(nodes) > 3
        ]
        stocks = [name for name in stocks if name not in problem.taste]
        roots = [derivative(guard.slack, sym(name)) for name in stocks]
        gaps, met, *slopes = problem.at_samples([guard.slack, guard.exact_test, *roots])
        crossing = (gaps < 0).any(axis=1) & (gaps > 0).any(axis=1)
        if not (stocks and crossing.any()) or met[crossing].any(axis=1).mean() > 0.9:
            continue
        steps = [
            np.nanmedian(abs(slope)) * np.diff(problem.stocks[x]).mean()
            for x, slope in zip(stocks, slopes, strict=True)
        ]
        for i in np.argsort(steps)[::-1]:
            given = frozenset((*problem.stocks, *(s.name for s in problem.statics))) - {stocks[i]}
            stated = statement_of(problem.economy, problem.method)[:2]
            level = reduce_problem(problem.economy, given, frozenset(), stated).solved.get(
                stocks[i]
            )
            if level and all(
                problem.can_evaluate(s) or s.name.startswith("branch ") for s in symbols(level)
            ):
                return stocks[i]
    return None
