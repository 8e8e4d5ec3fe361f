"""What users' type checkers see. `make lint` checks this file; nothing runs it."""

from collections.abc import Mapping
from typing import assert_type

import numpy as np

import saddlepath as sp


def documented(model: sp.Model) -> None:
    solution = assert_type(sp.solve(model.with_parameters(beta=0.9)), sp.Solution)
    assert_type(solution.policy["k"], np.ndarray)
    assert_type(solution.P, np.ndarray)
    assert_type(solution.at(k=0.1).policy, Mapping[str, float])
    assert_type(solution.tables()[0], sp.Table)
    assert_type(sp.steady_state(sp.load("hansen"))["k"], float)
    assert_type(sp.irf(solution), sp.Responses)
    print(solution.value.max(), solution.value[0])


def misspelt(model: sp.Model) -> None:
    """An ignore that is not needed is an error, so each line must be one."""
    sp.slove(model)  # type: ignore[attr-defined]
    sp.solve(model, tolerance=1e-8)  # type: ignore[call-arg]
    print(sp.solve(model).polcy)  # type: ignore[attr-defined]
