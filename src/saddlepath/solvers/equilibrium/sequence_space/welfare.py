"""Each household's gain from a transition, as a share of its consumption.

The gain g makes the first stationary equilibrium, with consumption scaled by 1 + g in every period
and state, as good as the transition. With s = log(1 + g), that value is A + B (exp(κ s) - 1)/κ
for log and CRRA utility, and it is close to this for others. Three values of s give A, B and κ.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from saddlepath.errors import InputError
from saddlepath.expressions.graph import ZERO, Expr, certain, num, symbols
from saddlepath.model.economy import expand
from saddlepath.solvers.by_age import CohortGains
from saddlepath.solvers.cross_section import WelfareGains
from saddlepath.solvers.equilibrium.sequence_space.block import HouseholdBlock, Period, Tables
from saddlepath.solvers.equilibrium.sequence_space.problem import consumption_of
from saddlepath.solvers.equilibrium.steps import Lottery, settled
from saddlepath.solvers.time_iteration.first_plan import assets

_STEP = 0.03


def _patched(table: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Nobody chooses a state with no plan, but a lottery can give it a trace of weight."""
    table = table + np.zeros(shape)
    known = np.isfinite(table)
    return table if known.all() else np.where(known, table, table[known].min())


def _flows(block: HouseholdBlock, reward: Expr, terminal: Expr) -> Tables:
    """The return and the discount factor. The last age has the terminal value, and no future."""
    problem = block.problem
    tables = block.tables([reward, certain(problem.stated.discount), terminal, problem.last])

    def flows(period: Period) -> list[Any]:
        u, beta, end, last = tables(period)
        return [u + np.where(last * beta, beta * end, 0.0), beta * (1 - last)]

    return flows


def _resting_value(block: HouseholdBlock, reward: Expr, terminal: Expr = ZERO) -> np.ndarray:
    grid, lottery = block.grid, block.lottery
    u, beta = (_patched(x, grid.shape) for x in _flows(block, reward, terminal)(block.rest))

    def earlier(value: np.ndarray) -> np.ndarray:
        return u + beta * lottery.expect(grid.transition @ value)

    if block.lifespan:
        return reduce(lambda value, _: earlier(value), range(block.lifespan), u)
    start = u / (1 - np.vdot(beta, block.mass) / block.mass.sum())
    size = abs(start) + np.vdot(abs(start), block.mass) + 1e-300
    value = settled(earlier, start, lambda _: size, 1e-10, 10, 999)
    return np.full(grid.shape, np.nan) if value is None else value


def _obstacle(block: HouseholdBlock, consumption: str | None) -> str:
    problem, stated = block.problem, block.problem.stated
    if not stated.is_sum:
        return "the value is not a discounted sum"
    roots = stated.objective, stated.discount
    if any(s.shift > 0 for s in symbols(*map(problem.rewritten, roots))):
        return "the discount factor is not known in its period"
    try:
        good = consumption_of(block.economy, consumption)
    except InputError:
        return "no choice is called c"
    defines = {name: body for name, body in block.economy.defines.items() if name != good}
    used = symbols(*(expand(root, defines, problem.dated) for root in (*roots, stated.terminal)))
    if changed := problem.moving & {s.name for s in used}:
        return f"{min(changed)} changes the households' preferences"
    return ""


def welfare_gains(
    initial: HouseholdBlock,
    lived: Sequence[tuple[HouseholdBlock, Period]],
    inherited: np.ndarray,
    consumption: str | None,
    births: int,
) -> WelfareGains | str:
    """Or else a note on why there are none. `lived` has each period, and the block that gave it.

    In a population, the entrants of the first `births` periods have their gains too.
    """
    if reason := _obstacle(initial, consumption):
        return f"There are no welfare gains to report, since {reason}."
    problem, (last, _), shape = initial.problem, lived[-1], initial.grid.shape
    reward, terminal = certain(problem.stated.objective), problem.terminal
    good = consumption_of(initial.economy, consumption)
    before = _resting_value(initial, reward, terminal)
    up, down = (
        _resting_value(initial, problem.scaled(reward, good, num(np.exp(s))) - reward)
        for s in (_STEP, -_STEP)
    )
    value, ahead = before if last is initial else _resting_value(last, reward, terminal), last.grid
    tables = {block: _flows(block, reward, terminal) for block in {block for block, _ in lived}}
    newborn = []
    for block, period in reversed(lived):
        u, beta = tables[block](period)
        later = Lottery(period.grid, block.stocks(period.plan)).expect(ahead.transition @ value)
        value, ahead = _patched(u + beta * later, shape), period.grid
        if (entering := block.entering(period)) is not None:
            newborn.append(np.vdot(value, entering))
    mass, grid = lived[0][0].arrived(lived[0][1], inherited), initial.grid
    parts = value - before, up, down
    asset = assets(initial.economy)[0]
    found = WelfareGains(
        asset=asset,
        axes=initial.solution.axes,
        gains=grid.over_axes(_equivalent(*parts)),
        mass=grid.over_axes(mass / mass.sum()),
        consumption_equivalent=float(_equivalent(*(np.vdot(part, mass) for part in parts))),
    )
    if (entering := initial.entering(initial.rest)) is None:
        return found
    usual, *scaled = (np.vdot(table, entering) for table in (before, up, down))
    by_age = [(part * mass).reshape(initial.lifespan or 1, -1).sum(axis=1) for part in parts]
    return CohortGains(
        **vars(found),
        by_age=_equivalent(*by_age)[: initial.lifespan or 0],
        by_birth=_equivalent(np.array(newborn[::-1][:births]) - usual, *scaled),
    )


def _equivalent(gain: Any, up: Any, down: Any) -> Any:
    """`up` and `down` are the gains from scaling consumption by one step each way."""
    bend = np.log(-up / down)
    bend = np.where(abs(bend) < 1e-9, 1e-9, bend)
    return np.expm1(_STEP * np.log1p(gain / up * np.expm1(bend)) / bend)
