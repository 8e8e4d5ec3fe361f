"""Choices with no grid: solved from equalities, or optimised continuously."""

import numpy as np
import pytest
from exhaustive import optimum
from scipy.optimize import brentq

import saddlepath as sp
from saddlepath.solvers.discrete.problem import DiscreteProblem
from saddlepath.solvers.discrete.vfi import policy_iteration
from saddlepath.solvers.options import Options

pytestmark = pytest.mark.filterwarnings("ignore")
K = np.linspace(0.05, 0.25, 6)
X, Y = K[:, None], K[None, :]


def solved(objective, choose, constraints):
    problem = {"maximize": objective, "discount": 0.9, "choose": ["k", *choose]}
    data = {"problem": problem | {"subject_to": constraints}, "grid": {"k": K}}
    return sp.solve(sp.Model.from_dict(data))


def agrees(solution, reward, tol=1e-10):
    value, best = optimum(reward[:, None, :], np.ones((1, 1)), 0.9)
    np.testing.assert_allclose(solution.value, value[:, 0], atol=tol)
    np.testing.assert_array_equal(solution.policy["k"], K[best[:, 0]])
    return np.arange(len(K)), best[:, 0]


def hours(x, y, weight):
    """From the first-order condition of log(x^0.3 n^0.7 - y) - weight n."""
    least = (y / x**0.3) ** (1 / 0.7)

    def slope(n):
        return 0.7 * x**0.3 * n**-0.3 / (x**0.3 * n**0.7 - y) - weight

    return brentq(slope, least * (1 + 1e-9), 100, xtol=1e-15)


@pytest.mark.parametrize("relation", ["=", "<="])
@pytest.mark.parametrize("cap", [50, 0.45])
def test_hours_meet_their_first_order_condition_or_their_cap(relation, cap):
    n = np.minimum(np.vectorize(hours)(X, Y, 2), cap)
    found = solved("log(c) - 2*n", "cn", [f"c + k {relation} k(-1)^0.3*n^0.7", f"n <= {cap}"])
    chosen = agrees(found, np.log(X**0.3 * n**0.7 - Y) - 2 * n)
    np.testing.assert_allclose(found.policy["n"], n[chosen], atol=1e-9)
    assert "proved concave" in " ".join(found.notes)


def test_a_budget_inequality_is_proved_to_bind():
    found = solved("log(c)", "c", ["c + k <= k(-1)^0.3"])
    agrees(found, np.log(X**0.3 - Y))
    assert "proved to bind" in " ".join(found.notes)


def test_a_budget_with_a_bliss_point_does_not_always_bind():
    found = solved("-(c - 0.4)^2", "c", ["c + k <= k(-1)^0.3"])
    value, _ = optimum(-(np.minimum(X**0.3 - Y - 0.4, 0) ** 2)[:, None], np.ones((1, 1)), 0.9)
    np.testing.assert_allclose(found.value, value[:, 0], atol=1e-12)
    assert found.policy["c"].max() == pytest.approx(0.4)


def test_two_free_choices():
    # Spending is split a third to two thirds, and hours are as with a single good.
    n = np.vectorize(hours)(X, Y, 2)
    found = solved("(log(c) + 2*log(d))/3 - 2*n", "cdn", ["c + d + k = k(-1)^0.3*n^0.7"])
    agrees(found, np.log(X**0.3 * n**0.7 - Y) + np.log(4 / 27) / 3 - 2 * n)
    np.testing.assert_allclose(found.policy["d"], 2 * found.policy["c"], rtol=1e-7)


def test_the_better_root_of_a_quadratic_adjustment_cost():
    found = solved("log(c)", "ci", ["c + i = k(-1)^0.3", "k = 0.5*k(-1) + i - 2*i^2"])
    agrees(found, np.log(X**0.3 - (1 - np.sqrt(1 - 8 * (Y - 0.5 * X))) / 4))


def test_an_equality_with_no_closed_form():
    root = np.vectorize(lambda m: brentq(lambda c: c + c**1.5 - m, 0, 9, xtol=1e-15))
    found = solved("log(c)", "c", ["c + c^1.5 + k = k(-1)^0.3"])
    agrees(found, np.log(root(X**0.3 - Y)), 1e-9)


def test_a_free_choice_with_two_peaks_takes_the_higher():
    found = solved("log(c) + max(-(n - 0.3)^2, 0.2 - (n - 4)^2)", "cn", ["c + k = k(-1)^0.3"])
    agrees(found, np.log(X**0.3 - Y) + 0.2)
    assert "concavity was not proved" in " ".join(found.notes)


def test_a_return_with_no_maximum_is_refused():
    with pytest.raises(sp.SolutionError, match="no maximum over n"):
        solved("log(c) + n", "cn", ["c + k = k(-1)^0.3*n^0.7"])


def test_a_jump_in_a_free_choice_asks_for_a_grid():
    with pytest.raises(sp.InputError, match="Give n a grid"):
        solved("log(c) - n - 0.1*(n > 0)", "cn", ["c + k = k(-1)^0.3 + n"])


@pytest.mark.parametrize("seed", range(4))
def test_the_search_around_a_peak_equals_the_exhaustive_one(seed, tmp_path):
    """The value is not concave, the grids are uneven, and some states have no plan."""
    a, b = np.random.default_rng(seed).uniform(0.5, 1.5, 2).tolist()
    second = seed % 2
    (path := tmp_path / "model.toml").write_text(f"""
    [shocks.z]
    values = [0.8, 1.2]
    transition = [[0.7, 0.3], [0.4, 0.6]]
    [problem]
    maximize = "log(c) - {a}*n^2 + {b}*(k(-1) > 1.5) + {b}*(k(-1) > 2.5)"
    discount = 0.9
    choose = ["c", "n", {'"h", ' * second}"k"]
    subject_to = [
      "c + k{" + h + 0.3 - sqrt(h(-1))" * second} = z*k(-1)^0.4*n^0.6 + 0.8*k(-1) - 0.3", "n <= 1",
    ]
    [grid]
    k = {{ min = 0.01, max = 4, points = 40, curvature = 1.5 }}
    {"h = { min = 0.1, max = 0.5, points = 4 }" * second}
    """)
    problem = DiscreteProblem(sp.load(path), "vfi")
    assert problem.concave_in_stock
    quick = policy_iteration(problem, Options()).found
    problem.concave_in_stock = False
    full = policy_iteration(problem, Options()).found
    assert np.isnan(full["value"]).any()
    np.testing.assert_allclose(quick["value"], full["value"], atol=1e-11)
    np.testing.assert_array_equal(quick["policy"]["k"], full["policy"]["k"])
