"""Where the path of a population starts and ends, and what is given along the way."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from functools import cached_property
from math import isfinite
from numbers import Real
from typing import NamedTuple

import numpy as np

from saddlepath.errors import InputError, SolutionError, suggest, warn
from saddlepath.expressions.graph import Expr, sym, symbols
from saddlepath.expressions.spelling import canonical
from saddlepath.model import Model
from saddlepath.model.economy import Economy
from saddlepath.model.shocks import Autoregression, Shock
from saddlepath.solvers.equilibrium.households import lower_limit
from saddlepath.solvers.equilibrium.population import StationarySolution
from saddlepath.solvers.equilibrium.sequence_space.block import HouseholdBlock, require_same_states
from saddlepath.solvers.equilibrium.sequence_space.equations import Paths
from saddlepath.solvers.methods import solve
from saddlepath.solvers.transition.changes import Experiment


class Inheritance(NamedTuple):
    # The distribution at the end of the period before.
    mass: np.ndarray
    # The earlier values of every name and of the moving parameters.
    history: Paths


def _stationary(model: Model) -> StationarySolution:
    solution = solve(model)
    assert isinstance(solution, StationarySolution)
    return solution


def _parameters_of(shock: Shock) -> set[str]:
    def roots(part: object) -> list[Expr]:
        inner = part if isinstance(part, tuple) else ()
        return [part] if isinstance(part, Expr) else [x for item in inner for x in roots(item)]

    return {s.name for s in symbols(*roots(tuple(getattr(shock, f.name) for f in fields(shock))))}


def _check_demography(economy: Economy, moving: frozenset[str]) -> None:
    if not (economy.population and economy.horizon):
        return
    if moving & {s.name for s in symbols(economy.horizon)}:
        raise InputError(
            "the horizon cannot change along a path.",
            economy.place("problem.horizon"),
            remedy="Keep the longer horizon, and change the probability of survival.",
        )
    rates = map(economy.expand, (economy.population.survive, economy.population.growth))
    if economy.population.entrants is None and moving & {s.name for s in symbols(*rates)}:
        warn(
            "survival or growth changes, and entrants keep the population at 1 in every period. "
            "So a large cohort is later replaced by another large one, and births move in waves.",
            economy.place("population"),
            remedy="For cohorts that grow at the rate `growth`, add entrants = 1.",
        )


class Ends:
    """The first stationary equilibrium, and the last one that each stage of news leads to."""

    def __init__(
        self,
        experiment: Experiment,
        start: Mapping[str, float] | None,
        solution: StationarySolution | None,
    ) -> None:
        model, self.experiment = experiment.model, experiment
        self._economy, self.notes = model.economy, list[str]()
        own = model.economy.own_shocks
        if hit := [change.name for change in experiment.changes if change.name in own]:
            raise InputError(
                f"{hit[0]} is idiosyncratic, so households share no innovation to it.",
                remedy="Change one of its parameters instead.",
            )
        self.given = self._checked(start)
        solution = solution if solution and solution.model is model else _stationary(model)
        self._before = solution.parameters
        changed = experiment.parameters(self._before, experiment.last_event)
        self._moving = frozenset(changed)
        risks = {name: _parameters_of(shock) & self._moving for name, shock in own.items()}
        self.risks = tuple(sorted(set().union(*risks.values())))
        for name, shock in own.items():
            if risks[name] and isinstance(shock, Autoregression):
                warn(
                    f"the nodes of {name} move at once to those of its new long run, and each "
                    "household keeps its rank. An AR(1) would get there gradually.",
                    shock.place,
                    remedy="For a gradual change, give several steps.",
                )
        _check_demography(model.economy, self._moving)
        self.initial = self._with_room(solution, changed).new_block(
            moving=self._moving, polished=True
        )
        self._finals: dict[tuple[tuple[str, float], ...], HouseholdBlock] = {(): self.initial}

    @property
    def disturbed(self) -> bool:
        return bool(self.given or self.experiment.changes)

    def _with_room(self, solution: StationarySolution, changed: Paths) -> StationarySolution:
        """If a borrowing limit is loosened, the same equilibrium on a grid that reaches it."""
        own = solution.tabulation.without(*self._economy.states).nodes
        values = {**solution.household.parameters, **own}
        values |= {name: path.reshape(-1, *[1] * len(own)) for name, path in changed.items()}
        grids = {}
        for name in set(self._economy.states) - set(solution.layout["floored"]):
            old, lowest = solution.axes[name], lower_limit(self._economy, name, values)
            if lowest < old[0] - 1e-12 * np.ptp(old):
                grids[name] = nodes = lowest + (old - old[0]) * (old[-1] - lowest) / np.ptp(old)
                nodes[1 + abs(nodes[1:-1] - old[0]).argmin()] = old[0]
                self.notes.append(f"The grid for {name} was stretched down to {lowest:g}.")
        return _stationary(solution.model.with_grid(**grids)) if grids else solution

    @cached_property
    def _lagged(self) -> list[Expr]:
        economy = self._economy
        roots = [*economy.expressions, *map(economy.expand, economy.defines.values())]
        return [s for s in symbols(*roots) if s.shift < 0]

    def _checked(self, start: Mapping[str, float] | None) -> dict[str, float]:
        if not isinstance(start or {}, Mapping):
            raise InputError('start takes a dict of states and shocks, such as {"K": 30}.')
        economy, given = self._economy, dict[str, float]()
        shared = (*economy.aggregates, *economy.variables)
        stocks = {s.name for s in self._lagged if s.name in shared} | self._holdings.keys()
        known = [*sorted(stocks), *economy.aggregate_shocks]
        for written, level in (start or {}).items():
            name = canonical(str(written)).replace(" ", "")
            name = name.removesuffix("(-1)") if name.removesuffix("(-1)") in stocks else name
            if name not in known:
                raise InputError(
                    f"'{written}' is not a state or a shock that all households share.",
                    remedy=suggest(name, known),
                )
            if not (isinstance(level, Real) and isfinite(level)):
                raise InputError(f"{written} is {level!r}.", remedy="Give one finite number.")
            given[name] = float(level)
        return given

    @property
    def _holdings(self) -> dict[str, int]:
        """Each aggregate that is the mean of a stock, and the place of that stock."""
        stocks, aggregates = [*map(sym, self._economy.states)], self._economy.aggregates
        return {name: stocks.index(body) for name, body in aggregates.items() if body in stocks}

    @cached_property
    def inheritance(self) -> Inheritance:
        block, economy = self.initial, self._economy
        depth = max([1, *(-s.shift for s in self._lagged)])
        levels = block.levels | {name: self._before[name] for name in sorted(self._moving)}
        history = {name: np.full(depth + 1, level) for name, level in levels.items()}
        chosen = list(block.rest.plan.unknowns)
        for name in self.given.keys() - economy.shocks.keys():
            history[name][-1] = self.given[name]
            if name in self._holdings:
                i = block.problem.system.unknowns.index(economy.aggregates[name].name)
                chosen[i] = self._scaled(name, chosen[i])
        before = block.rest._replace(plan=block.rest.plan._replace(unknowns=chosen))
        if self.given.keys() & self._holdings.keys():
            # Such as bequests, which are a part of what was held.
            others = [x for x in economy.aggregates if x in levels and x not in self.given]
            for name, path in block.means(others, [before], block.mass[None]).items():
                history[name][-1] = path[0]
        return Inheritance(block.carried(before, block.mass), history)

    def _scaled(self, name: str, held: np.ndarray) -> np.ndarray:
        """Each household's distance from the lowest holding is scaled, to give the wanted mean."""
        block, wanted = self.initial, self.given[name]
        low, top = np.nanmin(held), block.grid.mesh.grids[self._holdings[name]][-1]
        least = low * block.mass.sum()
        held = low + (held - low) * (wanted - least) / (block.levels[name] - least)
        if not (wanted >= least and block.mass[held > top].sum() < 1e-7):
            raise InputError(
                f"with {name} = {wanted:g}, some households would start beyond their grid.",
                remedy="Give a nearer value, or widen the grid.",
            )
        self.notes.append(f"Each household's wealth above {low:g} is scaled, to give {name}.")
        return held

    def known(self, stage: Experiment, periods: int) -> dict[str, np.ndarray]:
        """The paths of the moving parameters and of the aggregate shocks, from period 1."""
        paths = {name: np.full(periods, self._before[name]) for name in self._moving}
        paths |= stage.parameters(self._before, periods)
        innovations = stage.innovations(periods)
        for name in self._economy.aggregate_shocks:
            shock, level = self._economy.shocks[name], self.initial.levels[name]
            paths[name] = path = innovations.get(name, np.zeros(periods))
            for t in range(periods):
                if t < stage.last_event:
                    law = shock.ar1({**self._before, **{x: paths[x][t] for x in self._moving}})
                level = law.mean + law.rho * (level - law.mean)
                path[t] += self.given.get(name, level) if t == 0 else level
                level = path[t]
        return paths

    def final(self, stage: Experiment) -> HouseholdBlock:
        last = stage.last_event
        paths, model = self.known(stage, last), stage.final(self._before)
        lasting = {x: float(paths[x][-1]) for x in self._moving if paths[x][-1] != self._before[x]}
        for name in self._economy.aggregate_shocks:
            law = self._economy.shocks[name].ar1(model.parameters)
            push = stage.innovations(last).get(name, [0.0])[-1]
            if push and (
                law.rho == 1 or not isinstance(self._economy.shocks[name], Autoregression)
            ):
                raise InputError(
                    f"an innovation to {name} in every period leads to no stationary equilibrium.",
                    remedy="Give it a last period, or change a parameter for good.",
                )
            level = paths[name][-1] if law.rho == 1 else law.mean + push / (1 - law.rho)
            lasting |= {f"{name}.mean": float(level)} if level != law.mean else {}
        if (key := tuple(sorted(lasting.items()))) not in self._finals:
            self._finals[key] = self._block_of(model.with_parameters(**lasting))
        return self._finals[key]

    def _block_of(self, model: Model) -> HouseholdBlock:
        axes = self.initial.solution.axes
        try:
            solution = _stationary(model.with_grid(**{x: axes[x] for x in self._economy.states}))
        except SolutionError as error:
            raise SolutionError(
                f"after the changes, {error.cause}", error.place, remedy=error.remedy
            ) from None
        block = solution.new_block(moving=self._moving, polished=True)
        require_same_states(block.grid, self.initial.grid)
        return block
