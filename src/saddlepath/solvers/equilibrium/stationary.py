"""The stationary equilibrium of households with idiosyncratic shocks, as in Aiyagari (1994)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from saddlepath.errors import (
    ChainWarning,
    GridEdgeWarning,
    InputError,
    SolutionError,
    quietly,
    warn,
)
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import Expr, certain, substitute, sym, symbols, walk
from saddlepath.model import Model
from saddlepath.model.economy import PERIOD
from saddlepath.solvers.continuous.problem import written
from saddlepath.solvers.equilibrium.clearing import (
    CROWDED,
    MarketSearch,
    ModelAtPrices,
    PriceTrial,
    mean_of,
)
from saddlepath.solvers.equilibrium.generations import PopulationSolution, check_population
from saddlepath.solvers.equilibrium.households import (
    SMOOTH,
    Households,
    at_rest,
    household_model,
    kept_positive,
    lower_limit,
    usual_discount,
)
from saddlepath.solvers.equilibrium.markets import Markets, guessed_levels, riskless_steady_state
from saddlepath.solvers.equilibrium.population import StationarySolution
from saddlepath.solvers.equilibrium.population_markets import PopulationMarkets, PopulationSearch
from saddlepath.solvers.equilibrium.resource import resource_gap
from saddlepath.solvers.methods import has_discrete_choice
from saddlepath.solvers.options import Options
from saddlepath.solvers.perturbation.expansion import in_levels
from saddlepath.solvers.tabulated import GlobalSolution
from saddlepath.text import Caveat, Text

_COARSE_POINTS = 70
_DEFAULT_POINTS = {1: 600, 2: 40}
_WIDENINGS = 3
_NOTE = Text(
    "A stationary equilibrium. An iteration solves the households' problem and their distribution "
    "at trial prices. The error bound is the largest market's residual, as a share of its size."
)
_NO_RISK = Text(
    "Households face no risk of their own, so many distributions of wealth are stationary. In this "
    "one, all hold the mean."
)


@dataclass
class _Grids:
    """The households' grids, where the file gives none or gives one in terms of ss(…)."""

    model: Model
    levels: Mapping[str, Any]
    # Whether the method would choose past a grid's end.
    open_ended: bool

    def __post_init__(self) -> None:
        model, levels = self.model, self.levels
        self.changes: dict[str, Any] = {}
        self.default = [name for name in model.economy.states if name not in model.grids]
        self.ends: dict[str, tuple[float, float]] = {}
        floored = []
        for name in model.economy.states:
            limit = lower_limit(model.economy, name, levels)
            nodes = self._given(name) if name in model.grids else self._default(name, limit)
            self.ends[name] = float(nodes[0]), float(nodes[-1])
            floored += [name] * bool(limit < nodes[0] - 1e-12 * (nodes[-1] - nodes[0]))
        self.unlimited = tuple(floored)
        self.floored = self.unlimited if self.open_ended else ()

    def _given(self, name: str) -> np.ndarray:
        """An ss(…) in a grid is the steady state of the same economy without risk."""
        grid = self.model.grids[name]
        steady = {node: node.args[0] for node in walk(grid.parts) if node.op == "ss"}
        still = {s: self.levels[s.name] for s in symbols(*steady.values(), inside=True)}
        known = {node: evaluate(body, still) for node, body in steady.items()}
        nodes = grid.points({**self.levels, **known})
        if len(nodes) < 2:
            raise InputError(
                f"the grid for {name} has one point.", grid.place, remedy="Give it a range."
            )
        if steady:
            self.changes[name] = nodes.tolist()
        return nodes

    def _default(self, name: str, limit: float) -> np.ndarray:
        economy = self.model.economy
        if not np.isfinite(limit):
            raise InputError(
                f"{name} has no lower limit and no grid.",
                economy.place("problem.subject_to"),
                remedy=f'Add one such as "{name} >= 0" to subject_to, or {name} = {{ min = 0, max '
                "= 100, points = 500 } under [grid].",
            )
        flows = [abs(self.levels[x]) for x in economy.choices if x not in economy.states]
        top = limit + 20 * abs(self.levels[name] - limit) + 30 * max(flows, default=1.0)
        points = _DEFAULT_POINTS.get(len(economy.states), 12)
        self.changes[name] = {"min": limit, "max": top, "points": points, "curvature": 3}
        return np.array([limit, top])

    def widen(self, crowded: list[str]) -> bool:
        """Whether any of those stocks had a default grid."""
        for name in (wider := [name for name in crowded if name in self.default]):
            low, high = self.ends[name]
            self.ends[name] = low, low + 4 * (high - low)
            self.changes[name]["max"] = self.ends[name][1]
        return bool(wider)

    def fine(self, values: Mapping[str, float]) -> Model:
        return household_model(self.model, values, self.changes, self.floored)

    @property
    def coarse(self) -> ModelAtPrices | None:
        if len(self.ends) != 1 or not self.open_ended:
            return None
        ((name, (low, high)),) = self.ends.items()
        grid = {"min": low, "max": high, "points": _COARSE_POINTS, "curvature": 3}
        return lambda values: household_model(self.model, values, {name: grid}, self.floored)


def _check(model: Model) -> None:
    economy = model.economy
    if not (economy.states or economy.population):
        raise InputError(
            "households carry nothing from one period to the next, so there is no distribution of "
            "wealth.",
            economy.place("problem.subject_to"),
            remedy="Give them a stock, as in c + a = w*e + (1 + r)*a(-1).",
        )
    known = {*map(sym, economy.own_names), *(sym(x, -1) for x in economy.states)}
    roots = [(root, "problem") for root in written(economy)]
    known |= {sym(name, 1) for name in economy.value_functions}
    roots += [(body, "equilibrium.aggregates") for body in economy.aggregates.values()]
    if economy.population:
        roots.append((economy.population.survive, "population.survive"))
    if mixed := [x for pair in economy.correlations for x in pair if x in economy.own_shocks]:
        raise InputError(
            f"{mixed[0]} is idiosyncratic, so it cannot be correlated with another shock.",
            economy.shocks[mixed[0]].place,
            remedy="Remove the correlation.",
        )
    for root, key in roots:
        for s in symbols(at_rest(economy, root)):
            if s.name in economy.own_names and s not in known:
                raise InputError(
                    f"{s} is not known from a household's stocks and current shocks.",
                    economy.place(key),
                    remedy="Use only current choices and shocks, and the problem's stocks lagged "
                    "once.",
                )


def _warn_of_ends(model: Model, grids: _Grids, trial: PriceTrial) -> None:
    planless = np.isnan(sum(trial.households.policy[name] for name in model.economy.choices))
    if (stranded := trial.distribution[planless].sum()) > CROWDED:
        warn(
            Text(
                "a mass of {stranded:.3g} of households is on nodes with no feasible plan.",
                stranded=stranded,
            ),
            model.economy.place("grid"),
            remedy=Text("Tighten the borrowing limit, or put more points near it."),
        )
    for name in model.economy.states:
        nodes, mass = trial.households.axes[name], trial.margin(name)
        place = model.grids[name].place if name in model.grids else None
        if mass[-1] > CROWDED:
            warn(
                Text(
                    "a mass of {mass:.3g} of households reaches the top of the grid for {name}, "
                    "{high:g}, so the grid is limiting their wealth.",
                    mass=mass[-1],
                    name=name,
                    high=nodes[-1],
                ),
                place,
                remedy=Text("Raise its max."),
            )
        if mass[0] > CROWDED and name in grids.unlimited:
            warn(
                Text(
                    "a mass of {mass:.3g} of households is at the bottom of the grid for {name}, "
                    "{low:g}, which acts as a borrowing limit.",
                    mass=mass[0],
                    name=name,
                    low=nodes[0],
                ),
                place,
                remedy=Text("Lower it, or state the limit in subject_to."),
            )
        if mass[0] > 1 - 1e-9 and len(trial.gaps):
            warn(
                Text(
                    "every household has {name} at its limit, so other prices may clear markets "
                    "too.",
                    name=name,
                )
            )


def _search(search: MarketSearch, grids: _Grids, discount: float) -> PriceTrial:
    """On ever wider default grids, while households crowd at the top."""
    for _ in range(_WIDENINGS):
        try:
            trial = search.run(grids.fine, grids.coarse, discount)
            if search.stopped or not grids.widen(trial.crowded):
                return trial
        except SolutionError:
            if not (search.best and grids.widen(search.best.crowded)):
                raise
    return search.run(grids.fine, grids.coarse, discount)


def solve_stationary(model: Model, method: str, options: Options) -> StationarySolution:
    _check(model)
    for name in kept_positive(model.economy):
        warn(
            Text("the return divides by {name}, so it is taken to be positive.", name=name),
            model.economy.place("problem.maximize"),
            remedy=Text('If it must be positive, add "{divisor} > 0" to subject_to.', divisor=name),
        )
    economy, steady = model.economy, riskless_steady_state(model)
    levels = steady or guessed_levels(model)
    assert economy.problem is not None
    shocks = {name: shock.chain(levels).values for name, shock in economy.own_shocks.items()}
    riskless = steady and method == SMOOTH and not any(map(np.ptp, shocks.values()))
    own = shocks | ({PERIOD: economy.periods(levels)} if economy.horizon else {})
    spread = dict(zip(own, np.ix_(*own.values()), strict=True))
    continuous = method == SMOOTH or (method == "vfi-continuous" and bool(economy.population))
    grids = _Grids(model, levels | spread, continuous and not has_discrete_choice(model))
    rich = {name: top for name, (_, top) in grids.ends.items()}
    search: MarketSearch
    if economy.population:
        if method == "vfi-continuous" and not options.interpolation:
            # Nodes that come and go between trials would make the totals jump.
            options = replace(options, interpolation="cubic")
        households = Households(method, options, levels)
        markets = PopulationMarkets(model, levels, rich)
        search = PopulationSearch(markets, households, options, not grids.open_ended)
    else:
        households = Households(method, options, levels, steady if riskless else None)
        search = MarketSearch(Markets(model, levels, rich), households, options)
    if riskless:
        trial = search.without_risk(grids.fine, levels)
    else:
        trial = _search(search, grids, usual_discount(economy, levels))

    with quietly(GridEdgeWarning, ChainWarning):
        household = households.solution(grids.fine(trial.levels), search.inner_tolerance)
    solution = _assembled(model, household, trial, search, grids)
    if not search.stopped:
        if isinstance(solution, PopulationSolution):
            check_population(solution, grids.unlimited)
        else:
            _warn_of_ends(model, grids, trial)
    layout = {**solution.layout, "levels": in_levels(economy, options.levels)}
    return replace(solution, layout=layout, notes=[*solution.notes, *[_NO_RISK] * bool(riskless)])


def _common(model: Model, household: GlobalSolution) -> dict[str, float]:
    """The aggregates, the variables and the defines that are the same for every household."""
    economy, known = model.economy, household.parameters
    bodies = {name: at_rest(economy, sym(name)) for name in economy.reported}
    return {
        name: float(evaluate(body, known))
        for name, body in bodies.items()
        if all(s.name in known for s in symbols(body))
    }


def _assembled(
    model: Model,
    household: GlobalSolution,
    trial: PriceTrial,
    search: MarketSearch,
    grids: _Grids,
) -> StationarySolution:
    economy, common, mass = model.economy, _common(model, household), trial.distribution
    tables = {**household.policy, **{x: np.full(mass.shape, level) for x, level in common.items()}}
    policy = {name: tables[name] for name in economy.reported if name in tables}
    every = {x: mean_of(table, mass) for x, table in policy.items()} | common
    means = {x: level for x, level in every.items() if x not in economy.choices}
    known = {**household.parameters, **every}

    def level_of(root: Expr) -> Any:
        still = {s: known.get(s.name, np.nan) for s in symbols(root, inside=True)}
        return evaluate(
            substitute(certain(root), {n: n.args[0] for n in walk([root]) if n.op == "ss"}), still
        )

    resource = resource_gap(economy, level_of, max(1e-5, 10 * trial.distance))
    named = {*economy.parameters, *economy.targets}
    return (PopulationSolution if economy.population else StationarySolution)(
        model=model,
        method=household.method,
        parameters={name: level for name, level in household.parameters.items() if name in named},
        axes=household.axes,
        chains=household.chains,
        value=household.value,
        policy=policy,
        converged=not search.stopped,
        iterations=search.count,
        error_bound=trial.distance,
        notes=[_NOTE, *(note for note in household.notes if isinstance(note, Caveat))],
        trace=[past.record() for past in search.trace],
        household=household,
        equilibrium=means,
        residuals={**trial.residuals, **resource},
        distribution=mass,
        layout={"values": trial.levels, "grids": grids.changes, "floored": grids.floored},
    )
