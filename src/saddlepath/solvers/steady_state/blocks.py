"""The block triangular form of a system of equations, from which unknowns each one uses.

A maximum matching gives each equation an unknown of its own. Equations that need each other's
unknowns, directly or not, make a block (Dulmage and Mendelsohn's decomposition).
"""

from __future__ import annotations

from collections.abc import Sequence

BlockIndices = tuple[list[int], list[int]]


def triangular(
    uses: Sequence[Sequence[int]], count: int
) -> tuple[list[BlockIndices], list[int], list[int]]:
    """Blocks of (equations, unknowns) in solving order, then the unmatched ones of each kind."""
    owner = _matching(uses)
    own = {row: column for column, row in owner.items()}
    needs = {row: _reach(row, uses, owner) for row in sorted(own)}
    groups: dict[frozenset[int], list[int]] = {}
    for row, needed in needs.items():
        groups.setdefault(needed, []).append(row)
    blocks = [(groups[key], sorted(own[r] for r in groups[key])) for key in sorted(groups, key=len)]
    surplus = [row for row in range(len(uses)) if row not in own]
    return blocks, surplus, [column for column in range(count) if column not in owner]


def _matching(uses: Sequence[Sequence[int]]) -> dict[int, int]:
    """The equation of each unknown, by breadth-first augmenting paths."""
    owner: dict[int, int] = {}
    own: dict[int, int] = {}
    for start in range(len(uses)):
        came_from: dict[int, int] = {}
        rows, end = [start], None
        for row in rows:
            fresh = [column for column in uses[row] if column not in came_from]
            came_from |= dict.fromkeys(fresh, row)
            if (end := next((column for column in fresh if column not in owner), None)) is not None:
                break
            rows += [owner[column] for column in fresh]
        while end is not None:
            row = owner[end] = came_from[end]
            own[row], end = end, own.get(row)
    return owner


def _reach(start: int, uses: Sequence[Sequence[int]], owner: dict[int, int]) -> frozenset[int]:
    rows, seen = [start], {start}
    for row in rows:
        fresh = {owner[column] for column in uses[row] if column in owner} - seen
        seen |= fresh
        rows += fresh
    return frozenset(seen)
