"""Each household's gain from a transition, as a share of its consumption.

The gain g makes the first stationary equilibrium, with consumption scaled by 1 + g in every period
and state, as good as the transition. With s = log(1 + g), that value is A + B (exp(κ s) - 1)/κ
for log and CRRA utility, and it is close to this for others. Three values of s give A, B and κ.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from saddlepath.errors import InputError
from saddlepath.expressions.graph import Expr, certain, num, symbols
from saddlepath.model.economy import expand
from saddlepath.solvers.cross_section import WelfareGains
from saddlepath.solvers.equilibrium.sequence_space.block import HouseholdBlock, Period
from saddlepath.solvers.equilibrium.sequence_space.problem import consumption_of
from saddlepath.solvers.equilibrium.steps import Lottery, settled
from saddlepath.solvers.time_iteration.first_plan import assets

_STEP = 0.03


def _patched(table: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Nobody chooses a state with no plan, but a lottery can give it a trace of weight."""
    table = table + np.zeros(shape)
    known = np.isfinite(table)
    return table if known.all() else np.where(known, table, table[known].min())


def _resting_value(block: HouseholdBlock, reward: Expr, discount: Expr) -> np.ndarray:
    grid, lottery = block.grid, block.lottery
    u, beta = (_patched(x, grid.shape) for x in block.tables([reward, discount])(block.rest))
    start = u / (1 - np.vdot(beta, block.mass))
    size = abs(start) + np.vdot(abs(start), block.mass) + 1e-300
    value = settled(
        lambda v: u + beta * lottery.expect(grid.transition @ v),
        start,
        lambda _: size,
        1e-10,
        10,
        999,
    )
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
    used = symbols(*(expand(root, defines, problem.dated) for root in roots))
    if changed := problem.moving & {s.name for s in used}:
        return f"{min(changed)} changes the households' preferences"
    return ""


def welfare_gains(
    initial: HouseholdBlock,
    lived: Sequence[tuple[HouseholdBlock, Period]],
    inherited: np.ndarray,
    consumption: str | None,
) -> WelfareGains | str:
    """Or else a note on why there are none. `lived` has each period, and the block that gave it."""
    if reason := _obstacle(initial, consumption):
        return f"There are no welfare gains to report, since {reason}."
    problem, (last, _), shape = initial.problem, lived[-1], initial.grid.shape
    reward, discount = certain(problem.stated.objective), certain(problem.stated.discount)
    good = consumption_of(initial.economy, consumption)
    before = _resting_value(initial, reward, discount)
    up, down = (
        _resting_value(initial, problem.scaled(reward, good, num(np.exp(s))) - reward, discount)
        for s in (_STEP, -_STEP)
    )
    value, ahead = before if last is initial else _resting_value(last, reward, discount), last.grid
    tables = {block: block.tables([reward, discount]) for block in {block for block, _ in lived}}
    for block, period in reversed(lived):
        u, beta = tables[block](period)
        later = Lottery(period.grid, block.stocks(period.plan)).expect(ahead.transition @ value)
        value, ahead = _patched(u + beta * later, shape), period.grid
    mass, grid = ahead.draw(inherited), initial.grid
    parts = value - before, up, down
    asset = assets(initial.economy)[0]
    return WelfareGains(
        asset=asset,
        axes=initial.solution.axes,
        gains=grid.over_axes(_equivalent(*parts)),
        mass=grid.over_axes(mass),
        consumption_equivalent=float(_equivalent(*(np.vdot(part, mass) for part in parts))),
    )


def _equivalent(gain: Any, up: Any, down: Any) -> Any:
    """`up` and `down` are the gains from scaling consumption by one step each way."""
    bend = np.log(-up / down)
    bend = np.where(abs(bend) < 1e-9, 1e-9, bend)
    return np.expm1(_STEP * np.log1p(gain / up * np.expm1(bend)) / bend)
