"""Comparisons on decimal grids, steps that a grid misses, and the natural ends of a grid."""

import warnings

import numpy as np
import pytest

import saddlepath as sp

STORE = """
[parameters]
unit = {unit!r}
[shocks.demand]
values = [0, "unit", "3*unit"]
probabilities = [0.3, 0.4, 0.3]
[problem]
maximize = "(min(x(-1), demand) - 0.3*order - 0.02*x)/unit - {step}"
discount = 0.9
choose = ["order", "x"]
subject_to = ["x = max(x(-1) - demand, 0) + order", "order >= 0", "x <= 12*unit"]
[grid]
x = {{ min = 0, max = "12*unit", points = 13 }}
"""
STEPS = ["(order > 0)", "(order != 0)", "(1 - (order == 0))", "(1 - (order <= 0))"]


def solved(text, tmp_path):
    (path := tmp_path / "model.toml").write_text(text)
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        return sp.solve(sp.load(path), "vfi"), " ".join(str(w.message) for w in seen)


@pytest.mark.parametrize("step", STEPS)
def test_the_units_of_a_grid_change_no_policy(step, tmp_path):
    x, demand = np.arange(13), np.array([0, 1, 3])[:, None]
    order = x - np.maximum(x[:, None, None] - demand, 0)
    profit = np.minimum(x[:, None, None], demand) - 0.3 * order - 0.02 * x - (order > 0)
    value = np.zeros((13, 3))
    for _ in range(400):
        table = np.where(order >= 0, profit + 0.9 * value @ [0.3, 0.4, 0.3], -np.inf)
        value = table.max(axis=2)
    for unit in (1.0, 0.1, 0.07, *10 ** np.random.default_rng(0).uniform(-9, 9, 4)):
        solution, said = solved(STORE.format(unit=float(unit), step=step), tmp_path)
        np.testing.assert_allclose(solution.value, value, atol=1e-9)
        np.testing.assert_allclose(solution.policy["x"] / unit, table.argmax(axis=2), atol=1e-9)
        assert not said


def test_a_branch_that_the_grid_misses_is_quoted(tmp_path):
    text = """
    [problem]
    maximize = "k(-1)^0.5 - i - 0.1*(i != 0)"
    discount = 0.9
    choose = ["i", "k"]
    subject_to = ["k = 0.93*k(-1) + i"]
    [grid]
    k = { min = 1, max = 20, points = 77 }
    """
    said = solved(text, tmp_path)[1]
    assert "i != 0" in said
    assert "vfi-continuous" in said
    assert "i != 0" not in solved(text.replace("0.93*", ""), tmp_path)[1]


def test_only_an_arbitrary_end_of_a_grid_gets_a_warning(tmp_path):
    text = """
    [problem]
    maximize = "{return_}"
    discount = 0.9
    choose = ["e"]
    [grid]
    e = {{ min = 0, max = {top}, points = 11 }}
    """
    assert not solved(text.format(return_="e", top=1), tmp_path)[1]
    assert not solved(text.format(return_="-e", top=3), tmp_path)[1]
    assert "grid" in solved(text.format(return_="e", top=3), tmp_path)[1]
