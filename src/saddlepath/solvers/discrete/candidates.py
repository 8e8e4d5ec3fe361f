"""The table of candidates of one iteration: each choice's return plus its discounted value."""

from __future__ import annotations

from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np

from saddlepath.expressions.graph import Expr
from saddlepath.results import Table
from saddlepath.solvers.discrete.bellman import Bellman
from saddlepath.solvers.discrete.search_kernels import return_at
from saddlepath.solvers.tabulation import spread

_ROWS, _COLUMNS, _SHOCKS, _STATICS = 7, 7, 3, 5


def _label(axes: Mapping[Expr, np.ndarray], flat: int, named: bool = True) -> str:
    index = np.unravel_index(flat, [len(nodes) for nodes in axes.values()]) if axes else ()
    parts = zip(axes.items(), index, strict=True)
    return ", ".join((f"{s} = " if named else "") + f"{nodes[i]:.5g}" for (s, nodes), i in parts)


def candidates(bellman: Bellman) -> list[dict[str, Any]]:
    """Return plus discounted value, by stock and next stock: a table for each shock and level
    of the static choices. `best` is the column of each row's overall maximum, or -1."""
    if not bellman.stocks:
        return []
    problem, choice = bellman.problem, bellman.choice()
    rewards, static = bellman.rewards()[0], bellman.static_choices()[0].astype(int)
    axes = list(bellman.axes.items())
    shocks, stocks = dict(axes[: len(problem.chains)]), dict(axes[len(problem.chains) :])
    draws, size = len(bellman.valuation.base), bellman.valuation.stocks
    levels = prod(len(nodes) for nodes in problem.statics.values())
    rows, tables = spread(size, _ROWS), []
    for z in spread(draws, _SHOCKS if draws > 5 else 5):
        states = z * size + rows
        columns = np.union1d(
            spread(bellman.choices, _COLUMNS if size <= _ROWS else 3), choice[states].clip(min=0)
        )
        best = static[states]
        with np.errstate(all="ignore"):
            for q in np.union1d(spread(levels, _STATICS), best):
                cells = [
                    [
                        return_at(rewards, s, j, q) + bellman.W[bellman.offset[s] + j]
                        for j in columns
                    ]
                    for s in states
                ]
                marks = [
                    int(np.searchsorted(columns, choice[s])) if choice[s] >= 0 and own == q else -1
                    for s, own in zip(states, best, strict=True)
                ]
                tables.append(
                    {
                        "given": ", ".join(
                            filter(None, (_label(shocks, z), _label(problem.statics, q)))
                        ),
                        "corner": f"{', '.join(map(str, stocks))} \\ {', '.join(bellman.stocks)}",
                        "rows": [_label(stocks, x, False) for x in rows],
                        "columns": [_label(bellman.next_axes, j, False) for j in columns],
                        "values": np.array(cells),
                        "best": marks,
                        "abridged": size > _ROWS or draws > 5 or levels > _STATICS,
                    }
                )
    return tables


def candidates_table(heading: str, table: Mapping[str, Any]) -> Table:
    """One of the tables from `candidates`."""

    def cell(level: float, best: bool) -> str:
        return f"{level:.4f}{'*' if best else ' '}" if np.isfinite(level) else "infeasible"

    rows = [
        [name, *(cell(level, j == best) for j, level in enumerate(levels))]
        for name, levels, best in zip(table["rows"], table["values"], table["best"], strict=True)
    ]
    title = f"{heading}: candidates" + (f" at {table['given']}" if table["given"] else "")
    note = "Return plus discounted value; * marks the maximum." + " Abridged." * table["abridged"]
    return Table(title, [table["corner"], *table["columns"]], rows, note)
