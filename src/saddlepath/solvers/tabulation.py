"""A value and policies as arrays over axes, and the Markov chain that the policies make."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from saddlepath.errors import InputError, warn
from saddlepath.interface import option, spelled
from saddlepath.model.economy import PERIOD, Economy
from saddlepath.numerics.markov import Chain, joint_entries
from saddlepath.results import Table
from saddlepath.solvers.points import Alternatives, next_states, state_symbol
from saddlepath.text import Text

if TYPE_CHECKING:
    from saddlepath.numerics.lottery import LotteryChain

MAX_TRANSITIONS = 100_000_000


def spread(size: int, most: int) -> np.ndarray:
    """At most `most` evenly spaced indices, both ends among them."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


@dataclass(frozen=True, eq=False, repr=False)
class Tabulation:
    """The axes are t, the states, the aggregate states and the shocks. NaN marks no plan."""

    economy: Economy
    axes: Mapping[str, np.ndarray]
    chains: Mapping[str, Chain]
    value: np.ndarray | None
    policy: Mapping[str, np.ndarray]
    # Whether each stock is chosen among the nodes of its axis.
    on_nodes: bool = False
    # The stationary distribution, if the solver has found it already.
    distribution: np.ndarray | None = None
    # With taste shocks, the policies over the nodes of which `policy` is the mean.
    alternatives: Alternatives = ()

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(name for name in self.axes if name not in self.chains)

    @property
    def horizon(self) -> int | None:
        return len(self.axes[PERIOD]) if self.economy.horizon else None

    @property
    def stocks(self) -> list[str]:
        """The states that have several nodes, other than the period."""
        return [x for x in self.states[bool(self.horizon) :] if len(self.axes[x]) > 1]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def risky(self) -> bool:
        return bool(self.alternatives) or any(len(c.values) > 1 for c in self.chains.values())

    @property
    def nodes(self) -> dict[str, np.ndarray]:
        """Every node, as one point whose coordinates broadcast."""
        return dict(zip(self.axes, np.ix_(*self.axes.values()), strict=True))

    @property
    def options(self) -> Alternatives:
        """`alternatives`, or else the one policy."""
        return self.alternatives or [(np.ones(self.shape), dict(self.policy))]

    def without(self, *names: str) -> Tabulation:
        """The other axes, with no arrays over them."""
        axes = {x: nodes for x, nodes in self.axes.items() if x not in names}
        chains = {x: chain for x, chain in self.chains.items() if x not in names}
        return replace(
            self,
            axes=axes,
            chains=chains,
            value=None,
            policy={},
            distribution=None,
            alternatives=(),
        )

    @property
    def untimed(self) -> Tabulation:
        """The axes of one period."""
        return self.without(*[PERIOD] * bool(self.horizon))

    def markov_chain(self, moving: np.ndarray) -> LotteryChain:
        """Over the nodes. Only those marked in `moving` go on.

        Where every stock is chosen among the nodes, nothing is approximated.
        """
        from saddlepath.numerics.lottery import LotteryChain

        axes, chains = [self.axes[name] for name in self.states], list(self.chains.values())
        if prod(map(len, axes)) * joint_entries(chains) * len(self.options) > MAX_TRANSITIONS:
            raise InputError(
                f"the chain has more than the limit of {MAX_TRANSITIONS:,} transitions.",
                remedy="Use fewer points, or simulate.",
            )
        point = {x: np.broadcast_to(nodes, self.shape)[moving] for x, nodes in self.nodes.items()}
        moves = []
        for odds, tables in self.options:
            policy = {name: table[moving] for name, table in tables.items()}
            moves.append(
                (odds, list(next_states(self.states, self.economy, point, policy).values()))
            )
        return LotteryChain(axes, chains, moving, moves)

    def stationary_distribution(self) -> np.ndarray:
        if self.distribution is not None:
            return self.distribution
        if self.economy.ends:
            raise InputError(
                "a problem that ends has no stationary distribution.", remedy="Simulate it."
            )
        feasible = np.ones(self.shape, dtype=bool)
        for name in self.states:
            feasible &= np.isfinite(self.policy.get(name, 0.0))
        chain = self.markov_chain(feasible)
        if not (classes := chain.closed_classes):
            raise InputError(
                "every path leads to a state with no feasible plan.", remedy="Change the grid."
            )
        if classes > prod(shock.long_runs for shock in self.chains.values()):
            warn(
                Text(
                    "the policy has {classes} separate long-run sets, so where it ends depends on "
                    "where it starts. This distribution starts evenly over the grid.",
                    classes=classes,
                )
            )
        return chain.by_node(chain.stationary_distribution()).reshape(self.shape)

    def listing(
        self,
        title: str,
        value: np.ndarray | None,
        policy: Mapping[str, np.ndarray],
        most: int | None,
    ) -> Table:
        """Arrays over these axes: a row for each node, or for about `most` evenly spaced ones."""
        sizes = list(self.shape)
        kept = list(sizes)
        while most and np.prod(kept) > most and max(kept) > 2:
            # The first axes are the stocks, and deserve more of the rows.
            weights = [
                n * (1 + (name in self.chains)) * (n > 2)
                for name, n in zip(self.axes, kept, strict=True)
            ]
            widest = int(np.argmax(weights))
            kept[widest] = min(kept[widest] - 1, most)
        index = tuple(np.array(list(product(*map(spread, sizes, kept))), dtype=int).T)
        names = [str(state_symbol(name, self.economy)) for name in self.axes]
        columns = [nodes[i] for nodes, i in zip(self.axes.values(), index, strict=True)]
        tables = [*([] if value is None else [("value", value)]), *policy.items()]
        columns += [np.atleast_1d(table[index]) for _, table in tables]
        note = "In levels."
        if kept != sizes:
            note += (
                f" {np.prod(kept)} of {np.prod(sizes):,} states; {option('--json')} and "
                f"{spelled('--out', 'save()')} give all."
            )
        if any(np.isnan(table).any() for _, table in tables[:1]):
            note += " n/a: no feasible plan."
        rows = list(zip(*(column.tolist() for column in columns), strict=True))
        return Table(title, [*names, *(name for name, _ in tables)], rows, note)
