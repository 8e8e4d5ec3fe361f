import numpy as np
import pytest
from local_models import equations, growth

import saddlepath as sp
from saddlepath.solvers.perturbation.matrices import uhlig_form


def hansen_matrices():
    """Log-linearised on paper. x = k, and y = (c, i, y, n, r)."""
    theta, delta, R = 0.36, 0.025, 1.01
    rental = R - 1 + delta
    output = rental / theta
    return {
        "A": [0, -1, 0, 0, 0],
        "B": [0, 1 - delta, theta, 0, -rental],
        "C": [
            [delta - output, -delta, output, 0, 0],
            [0, delta, 0, 0, 0],
            [0, 0, -1, 1 - theta, 0],
            [-1, 0, 1, -1, 0],
            [0, 0, rental, 0, -R],
        ],
        "D": [0, 0, 1, 0, 0],
        **dict.fromkeys("FGHLM", 0),
        "J": [-1, 0, 0, 0, 1],
        "K": [1, 0, 0, 0, 0],
        "N": 0.95,
    }


def residual(rule, A, B, C, D, F, G, H, J, K, L, M, N):
    P, Q, R, S = rule.P, rule.Q, rule.R, rule.S
    parts = [
        A @ P + B + C @ R,
        A @ Q + C @ S + D,
        (F @ P + J @ R + G) @ P + K @ R + H,
        (F @ Q + J @ S + L) @ N + (F @ P + J @ R + G) @ Q + K @ S + M,
    ]
    return max(abs(part).max(initial=0) for part in parts)


def test_typed_matrices_equal_the_derived_solution():
    typed, derived = sp.uhlig(**hansen_matrices()), sp.solve(sp.load("hansen"), "linear")
    assert derived.others[:5] == ("c", "i", "y", "n", "r")
    for name in "PQRS":
        np.testing.assert_allclose(getattr(typed, name), getattr(derived, name)[:5], atol=1e-12)
    assert "x1(-1)" in repr(typed)


def test_more_static_equations_than_other_variables():
    """Consumption is counted as a state, so l = 5 and n = 4."""
    m = {name: np.array(value, dtype=float) for name, value in hansen_matrices().items()}
    rule = sp.uhlig(
        *(np.c_[m["A"], m["C"][:, 0]], np.c_[m["B"], np.zeros(5)], m["C"][:, 1:], m["D"]),
        *([0, -1], [0, 1], 0, m["J"][1:], 0, 0, 0, 0.95),
    )
    usual = sp.uhlig(**m)
    np.testing.assert_allclose(rule.P, [[usual.P[0, 0], 0], [usual.R[0, 0], 0]], atol=1e-12)
    np.testing.assert_allclose(rule.S, usual.S[1:], atol=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_a_planted_solution_is_recovered(seed):
    rng = np.random.default_rng(seed)
    m, n, k = rng.integers(2, 5), rng.integers(0, 4), rng.integers(1, 4)
    l = n + rng.integers(0, m)

    def draw(rows, columns):
        return rng.normal(size=(rows, columns))

    P, N, R = draw(m, m), draw(k, k), draw(n, m)
    P, N = (0.9 * x / abs(np.linalg.eigvals(x)).max() for x in (P, N))
    e = m + n - l
    now = np.linalg.qr(draw(m + n, m + n))[0]
    A, C, G, K = now[:l, :m], now[:l, m:], now[l:, :m], now[l:, m:]
    F, J = 0.03 * draw(e, m), 0.03 * draw(e, n)
    B, H = -A @ P - C @ R, -(F @ P + J @ R + G) @ P - K @ R
    matrices = (A, B, C, draw(l, k), F, G, H, J, K, draw(e, k), draw(e, k), N)
    rule = sp.uhlig(*matrices)
    np.testing.assert_allclose(rule.P, P, atol=1e-10)
    assert residual(rule, *matrices) < 1e-10


@pytest.mark.parametrize(
    "model",
    [
        sp.load("hansen"),
        sp.load("new_keynesian"),
        growth("log(c - 0.5*c(-1))"),
        equations("a b", "a = 0.5*a(-2) + z(-1)", "b = 0.5*b(+2) + a + z(+2)"),
    ],
)
def test_derived_matrices_give_the_same_rule(model):
    form, solution = uhlig_form(model), sp.solve(model, "linear")
    rule = sp.uhlig(**form.matrices)
    assert residual(rule, **form.matrices) < 1e-12
    impact = dict(zip(form.states + form.others, np.r_[rule.Q, rule.S][:, 0], strict=True))
    for name in solution.variables:
        assert impact[name] == pytest.approx(solution.rule[name][form.shocks[0]], abs=1e-12)


def test_matrices_need_no_unique_solution():
    form = uhlig_form(sp.load("new_keynesian").with_parameters(phi=0.8))
    with pytest.raises(sp.SolutionError, match="indeterminate"):
        sp.uhlig(**form.matrices)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"B": [1, 2]}, "B has the shape"),
        ({"A": [[1], [2, 3]]}, "real numbers"),
        ({"A": [1j] * 5}, "real numbers"),
        ({"D": [np.nan] * 5}, "finite"),
        ({"C": np.ones((5, 5))}, "rank 1"),
        ({"N": 1.2}, "explode"),
        ({"J": np.ones((2, 5)), "K": np.ones((2, 5))}, "as many equations"),
    ],
)
def test_bad_matrices_are_named(change, words):
    with pytest.raises(sp.InputError, match=words):
        sp.uhlig(**hansen_matrices() | change)
