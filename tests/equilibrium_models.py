"""Economies for the tests of solvers/equilibrium, as changes to the shipped examples."""

import tomllib

import saddlepath as sp
from saddlepath import examples


def changed(example, **changes):
    """`problem__choose=[…]` replaces that key, and None removes it."""
    data = tomllib.loads(examples.models()[example].read_text(encoding="utf-8"))
    for key, value in changes.items():
        *path, last = key.split("__")
        table = data
        for name in path:
            table = table.setdefault(name, {})
        if value is None:
            del table[last]
        else:
            table[last] = value
    return sp.Model.from_dict(data)


def small_aiyagari(**changes):
    small = {"shocks__e__points": 3, "grid__a__points": 200, "grid__a__max": 80}
    return changed("aiyagari", **small | changes)
