"""The units of a model's series, and the words that state them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

LOG, DEVIATION, LEVEL = "log deviation", "level deviation", "level"


def deviation_units(names: Sequence[str], logged: Iterable[bool]) -> dict[str, str]:
    return {name: LOG if log else DEVIATION for name, log in zip(names, logged, strict=True)}


def describe(
    units: Mapping[str, str], names: Sequence[str], percent: bool, opening: str = "In"
) -> str:
    """A sentence on the units of `names`. A table in percent has multiplied deviations by 100."""
    words = {
        LOG: "percent (100 × log deviations)" if percent else "log deviations",
        DEVIATION: "100 × level deviations" if percent else "level deviations",
        LEVEL: "levels",
    }
    groups = [[name for name in names if units[name] == unit] for unit in words]
    (_, usual), *rest = sorted(zip(groups, words, strict=True), key=lambda g: -len(g[0]))
    exceptions = [f"; {', '.join(group)} in {words[unit]}" for group, unit in rest if group]
    return f"{opening} {words[usual]}{''.join(exceptions)}."
