"""A problem in numbers, as every global method needs it: parameters, horizon, grids and chains."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from saddlepath.errors import InputError, SolutionError
from saddlepath.expressions.evaluate import count, number
from saddlepath.expressions.graph import Expr, is_integer, num, symbols, walk
from saddlepath.model import Model
from saddlepath.model.economy import MAX_HORIZON, PERIOD, Economy
from saddlepath.model.grids import Grid
from saddlepath.model.limits import refuse_zero_divisors
from saddlepath.model.lists import check_lists
from saddlepath.numerics.markov import Chain
from saddlepath.text import Text

if TYPE_CHECKING:
    from saddlepath.solvers.steady_state.result import SteadyState

MAX_STATES = 20_000_000
# For a default grid, by the number of states.
_DEFAULT_POINTS = {1: 501, 2: 61, 3: 15}


_ON_GRID = ("vfi", "textbook", "check")


def _refuse_unsupported(economy: Economy, method: str) -> None:
    """Each construct of the model file, with the methods here that can take it."""
    problems, operations = economy.problems, {node.op for node in walk(economy.expressions)}
    written = [*economy.problem_expressions, *map(economy.expand, economy.aggregates.values())]
    written += [economy.expand(side) for e in economy.equations for side in (e.left, e.right)]
    varies = any(s.name in economy.dated for p in problems if p.is_sum for s in symbols(p.discount))
    both = ("vfi-continuous", "time-iteration")
    general = (*_ON_GRID, *both)
    # A representative agent's equilibrium needs one agent, with a constant discount factor.
    alone = () if economy.aggregates else both
    recursive = any(not p.is_sum for p in problems)
    constructs: list[tuple[str, object, tuple[str, ...]]] = [
        ("[agents]", len(problems) > 1 or any(p.is_static for p in problems), alone[1:]),
        ("value", economy.value_functions, (*_ON_GRID, *(alone if recursive else both))),
        ("commitment = false", not all(p.commitment for p in problems), _ON_GRID),
        ("taste", any(p.taste for p in problems), (*_ON_GRID, *alone[:1])),
        ("E[…]", any(node.op == "E" for node in walk(written)), general),
        (Text("a discount factor that varies"), varies, (*_ON_GRID, *alone)),
        (Text("a list"), "item" in operations, general),
        ("correlation", economy.correlations, ()),
    ]
    offered = both[1:] if economy.aggregates else ("vfi", *both)
    takers = [m for m in offered if all(m in ms for _, used, ms in constructs if used)]
    if len(problems) > 1 or not takers:
        takers.append("linear")
    for construct, used, methods in constructs:
        if used and method not in methods:
            raise InputError(
                Text("{method} cannot take {construct}.", method=method, construct=construct),
                economy.place(),
                remedy=Text("Use {methods}.", methods=", ".join(takers)),
            )


def whole_numbers(grid: Grid) -> bool:
    return grid.listed and all(map(is_integer, grid.parts))


def categorical_choices(model: Model) -> list[str]:
    """The choices whose values name alternatives, with nothing between them or beyond them.

    Such a choice has two whole values, or it indexes a list, or the problem only tests it
    for equality.
    """
    roots = model.economy.problem_expressions
    indices = {s.name for n in walk(roots) if n.op == "item" for s in n.args[:1] if s.op == "sym"}
    tests = {n for n in walk(roots) if n.op in ("==", "!=")}
    quantities = {n.name for n in walk(roots, stop=tests) if n.op == "sym"}

    def names_alternatives(name: str, grid: Grid) -> bool:
        if not grid.listed:
            return grid.parts[:3] == (num(0), num(1), num(2))
        return whole_numbers(grid) and (len(grid.parts) == 2 or name not in quantities)

    gridded = (name for name in model.economy.choices if name in model.grids)
    return [x for x in gridded if x in indices or names_alternatives(x, model.grids[x])]


class DiscretizedProblem:
    """Finds the steady state only if a target, an ss(…) or a default grid needs it."""

    def __init__(self, model: Model, method: str, equations_will_do: bool = False) -> None:
        economy = model.economy
        self.model, self.economy, self.method = model, economy, method
        self.horizon: int | None = None
        if method in ("path", "linear"):
            # They need only the horizon and the grids.
            self.parameters: Mapping[str, float] = self._parameters()
            self.horizon = self._periods()
            return
        _refuse_unsupported(economy, method)
        if len(economy.problems) > 1 or economy.problem is None:
            if equations_will_do:
                self.parameters = self.steady.parameters
                return
            raise InputError(
                Text(
                    "{method} needs a [problem], and this model has only equations.", method=method
                ),
                economy.place("equilibrium"),
                remedy=Text("Use linear, second-order or time-iteration."),
            )
        self.stated = economy.problem
        self.parameters = self._parameters()
        self.horizon = self._periods()
        place = economy.place("problem.discount")
        # NaN if it varies.
        self.discount, discount = np.nan, economy.expand(self.stated.discount)
        if not any(s.name in (*economy.dated, self.stated.value) for s in symbols(discount)):
            self.discount = number(
                discount, self.constants_of([discount]), "the discount factor", place
            )
        if self.discount < 0 or (self.discount >= 1 and self.horizon is None):
            raise InputError(
                Text("the discount factor is {discount:g}.", discount=self.discount),
                place,
                remedy=Text(
                    "It must be at least 0, and below 1 unless the problem has a finite horizon."
                ),
            )
        refuse_zero_divisors(economy)

    def _parameters(self) -> Mapping[str, float]:
        return self.steady.parameters if self.model.targets else self.model.parameters

    def _periods(self) -> int | None:
        horizon, place = self.economy.horizon, self.economy.place("problem.horizon")
        return count(horizon, self.parameters, "horizon", place, MAX_HORIZON) if horizon else None

    @cached_property
    def steady(self) -> SteadyState:
        from saddlepath.solvers.steady_state.state import steady_state

        return steady_state(self.model)

    @cached_property
    def chains(self) -> dict[str, Chain]:
        chains = {name: shock.chain(self.parameters) for name, shock in self.economy.shocks.items()}
        if self.economy.lists:
            # Outside a list there is NaN, which would otherwise pass for an infeasible choice.
            ranges = {name: self.grid(name) for name in self.model.grids}
            ranges |= {name: chain.values for name, chain in chains.items()}
            ranges |= {PERIOD: np.arange(1.0, self.horizon + 1)} if self.horizon else {}
            check_lists(self.economy, self.parameters, ranges)
        return chains

    def constants_of(self, roots: Sequence[Expr]) -> dict[Any, float]:
        """The parameters by name, and each ss(…) in `roots` by node."""
        steady = [node for node in walk(roots) if node.op == "ss"]
        return {**self.parameters, **{node: self.steady.evaluate(node) for node in steady}}

    def grid(self, name: str, points: int | None = None) -> np.ndarray:
        """The user's grid, or else `points` within half of the steady state on each side."""
        if grid := self.model.grids.get(name):
            return grid.points(self.constants_of([part for part in grid.parts if part.args]))
        try:
            centre = self.steady.values[name]
        except (InputError, SolutionError) as error:
            raise InputError(
                Text("{name} has no grid, and no steady state to put one around.", name=name),
                self.economy.place("problem.choose"),
                remedy=Text(
                    "Add a line such as {name} = {{ min = 0, max = 10, points = 200 }} under "
                    "[grid]. ({message})",
                    name=name,
                    message=error.message,
                ),
            ) from None
        reach = abs(centre) / 2 if abs(centre) > 1e-8 else 1.0
        points = points or _DEFAULT_POINTS.get(len(self.economy.states), 7)
        return np.linspace(centre - reach, centre + reach, points)

    def check_size(self, sizes: Mapping[str, int]) -> None:
        """Call with the length of each axis, before making any array over them."""
        total = np.prod([float(size) for size in sizes.values()])
        if total > MAX_STATES:
            shape = " × ".join(f"{size:,} ({name})" for name, size in sizes.items())
            raise InputError(
                Text(
                    "{shape} makes {total:.3g} states, over the limit of {max_states:,}.",
                    shape=shape,
                    total=total,
                    max_states=MAX_STATES,
                ),
                self.economy.place("grid"),
                remedy=Text("Use fewer points."),
            )
