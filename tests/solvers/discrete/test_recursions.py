"""Recursions that are no plain discounted sum, against value iteration on explicit arrays."""

import numpy as np
import pytest
from scipy.special import logsumexp

import saddlepath as sp
from saddlepath import examples

pytestmark = pytest.mark.filterwarnings("ignore:.*grid")

Z, K = np.array([-0.2, 0.1, 0.3]), np.linspace(0.3, 2.9, 14)
SHOCK = "[shocks.z]\nvalues = [-0.2, 0.1, 0.3]\ntransition = {P}\n"
GROWTH = """
[problem]
{recursion}
choose = ["c", "k"]
subject_to = ["c + k = exp(z)*k(-1)^0.4 + 0.8*k(-1)", "c > 0"]
[grid]
k = {{ min = 0.3, max = 2.9, points = 14 }}
"""
# Over the inherited stock, the shock and the chosen stock.
C = np.exp(Z)[:, None] * K[:, None, None] ** 0.4 + 0.8 * K[:, None, None] - K
C = np.where(C > 0, C, np.nan)

# As written, and as a function of c, of a, and of E, which takes the mean of a function of V.
RECURSIONS = {
    "Epstein-Zin": (
        "(0.2*c^(1 - a) + 0.8*E[V(+1)^(-4)]^((a - 1)/4))^(1/(1 - a))",
        lambda c, a, E: (
            (0.2 * c ** (1 - a) + 0.8 * E(lambda v: v**-4) ** ((a - 1) / 4)) ** (1 / (1 - a))
        ),
    ),
    "risk-sensitive": (
        "log(c) - 0.8/a*log(E[exp(-a*V(+1))])",
        lambda c, a, E: np.log(c) - 0.8 / a * np.log(E(lambda v: np.exp(-a * v))),
    ),
    "Uzawa": (
        "-1/c + 0.85*(1 + c)^(-a/10)*E[V(+1)]",
        lambda c, a, E: -1 / c + 0.85 * (1 + c) ** (-a / 10) * E(lambda v: v),
    ),
    "mean and variance": (
        "sqrt(c) + 0.7*E[V(+1)] - a/20*(E[V(+1)^2] - E[V(+1)]^2)",
        lambda c, a, E: (
            np.sqrt(c) + 0.7 * E(lambda v: v) - a / 20 * (E(lambda v: v**2) - E(lambda v: v) ** 2)
        ),
    ),
}


def model_of(text, tmp_path):
    (path := tmp_path / "model.toml").write_text(text)
    return sp.load(path)


def growth(recursion, P, tmp_path):
    return model_of(SHOCK.format(P=P.tolist()) + GROWTH.format(recursion=recursion), tmp_path)


def chain(seed=0):
    return np.random.default_rng(seed).dirichlet(np.ones(3), 3)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", RECURSIONS)
def test_vfi_equals_exhaustive_search(name, seed, tmp_path):
    text, right = RECURSIONS[name]
    P, a = chain(seed), np.random.default_rng(seed).uniform(0.2, 2.5)
    value = np.ones((len(K), 3))
    for _ in range(250):
        table = right(C, a, lambda f, v=value: (f(v) @ P.T).T)
        value = np.nanmax(table, axis=2)
    source = f"[parameters]\na = {a!r}\n" + SHOCK.format(P=P.tolist())
    model = model_of(
        source + GROWTH.format(recursion=f'value = "V"\nmaximize = "{text}"'), tmp_path
    )
    solution = sp.solve(model, "vfi")
    np.testing.assert_allclose(solution.value, value, rtol=1e-10, atol=1e-11)
    np.testing.assert_array_equal(solution.policy["k"], K[np.nanargmax(table, axis=2)])
    np.testing.assert_array_equal(solution.policy["V"], solution.value)
    if not seed:
        slow = sp.solve(model, "textbook", tol=1e-11)
        np.testing.assert_allclose(slow.value, value, atol=1e-9)


def test_epstein_zin_with_equal_elasticities_is_crra(tmp_path):
    recursion = 'value = "V"\nmaximize = "(0.1*c^(-2) + 0.9*E[V(+1)^(-2)])^(-1/2)"'
    recursive = sp.solve(growth(recursion, chain(), tmp_path))
    plain = sp.solve(growth('maximize = "c^(-2)/(-2)"\ndiscount = 0.9', chain(), tmp_path))
    np.testing.assert_array_equal(recursive.policy["k"], plain.policy["k"])
    np.testing.assert_allclose(recursive.value, (-0.2 * plain.value) ** -0.5, rtol=1e-11)
    assert "does not bound the error" in " ".join(recursive.notes)


def test_a_recursion_that_does_not_contract_is_refused(tmp_path):
    model = growth('value = "V"\nmaximize = "c + 1.02*sqrt(E[V(+1)^2])"', chain(), tmp_path)
    with pytest.raises(sp.SaddlepathError, match="does not contract"):
        sp.solve(model)


def test_a_discount_factor_that_can_be_negative_is_refused(tmp_path):
    model = growth('maximize = "log(c)"\ndiscount = "0.9 - k/2"', chain(), tmp_path)
    with pytest.raises(sp.InputError, match=r"discount factor is -0\.55 for some"):
        sp.solve(model)


def test_check_tries_blackwells_conditions(tmp_path):
    text = RECURSIONS["risk-sensitive"][0].replace("a", "2")
    found = sp.check(growth(f'value = "V"\nmaximize = "{text}"', chain(), tmp_path), solve=False)
    assert found["discounting"].detail == "β reaches 0.8"
    assert found["unique"].status == "follows from what was seen"
    text = "sqrt(c) + 0.7*E[V(+1)] - 30*(E[V(+1)^2] - E[V(+1)]^2)"
    found = sp.check(growth(f'value = "V"\nmaximize = "{text}"', chain(), tmp_path), solve=False)
    assert found["monotone"].status == "violated"
    assert sp.check(sp.load("bus_engines"), solve=False)["unique"].status == "follows"


def engines(scale):
    """The value before the mileage is added is not needed: both are over x(-1) and dx."""
    x = np.minimum(np.arange(30)[:, None] + np.arange(3), 29)
    value = np.zeros((30, 3))
    for _ in range(800):
        later = 0.95 * value @ [0.35, 0.6, 0.05]
        both = np.array([-0.05 * x + later[x], np.full(x.shape, -10 + later[0])])
        value = scale * logsumexp(both / scale, axis=0)
    return value, np.exp((both[1] - value) / scale), x


def engines_with(taste, tmp_path):
    text = examples.models()["bus_engines"].read_text()
    return sp.solve(model_of(text.replace("taste = { replace = 1 }", taste), tmp_path))


def test_taste_shocks_give_logit_probabilities_and_their_long_run(tmp_path):
    value, replace, x = engines(1.0)
    solution = sp.solve(sp.load("bus_engines"))
    np.testing.assert_allclose(solution.value, value, atol=1e-10)
    np.testing.assert_allclose(solution.policy["replace"], replace, atol=1e-10)

    step = np.zeros((30, 30))
    for dx, odds in enumerate([0.35, 0.6, 0.05]):
        step[np.arange(30), x[:, dx]] += odds * (1 - replace[:, dx])
        step[:, 0] += odds * replace[:, dx]
    mass = np.linalg.matrix_power(step, 4000)[0]
    np.testing.assert_allclose(solution.stationary_distribution().sum(axis=1), mass, atol=1e-9)
    solution.save(tmp_path / "saved.npz")
    drawn = sp.simulate(sp.load_solution(tmp_path / "saved.npz"), periods=4000, seed=1)["replace"]
    assert set(drawn) == {0, 1}
    assert drawn.mean() == pytest.approx(mass @ replace @ [0.35, 0.6, 0.05], abs=0.004)


def test_a_vanishing_taste_shock_gives_the_plain_choice(tmp_path):
    plain, faint = engines_with("", tmp_path), engines_with("taste = { replace = 1e-9 }", tmp_path)
    np.testing.assert_allclose(faint.value, plain.value, atol=1e-8)
    np.testing.assert_allclose(faint.policy["replace"], plain.policy["replace"], atol=1e-12)
    assert {plain.at(x=x, dx=1).policy["replace"] for x in np.linspace(0, 29, 88)} == {0, 1}


def test_taste_shocks_beside_saving_in_a_finite_life(tmp_path):
    text = """
    [parameters]
    wage = [1.0, 1.5, 0.7]
    [problem]
    maximize = "log(c) - 0.6*work"
    discount = 0.9
    horizon = 3
    choose = ["c", "a", "work"]
    subject_to = ["c + a = 1.1*a(-1) + 0.3 + wage[t]*work"]
    taste = { work = 0.2 }
    [grid]
    work = [0, 1]
    a = { min = 0, max = 2, points = 21 }
    """
    solution, a, value = sp.solve(model_of(text, tmp_path)), np.linspace(0, 2, 21), np.zeros(21)
    for t, wage in reversed([*enumerate([1.0, 1.5, 0.7])]):
        work = np.array([0, 1])[:, None, None]
        c = 1.1 * a[:, None] + 0.3 + wage * work - a
        table = np.log(c.clip(1e-300)) - 0.6 * work + 0.9 * value
        value = 0.2 * logsumexp(table.max(axis=2) / 0.2, axis=0)
        odds = np.exp((table.max(axis=2) - value) / 0.2)
        np.testing.assert_allclose(solution.value[t], value, atol=1e-12)
        saved = (odds * a[table.argmax(axis=2)]).sum(axis=0)
        np.testing.assert_allclose(solution.policy["a"][t], saved, atol=1e-12)


def test_default_is_the_limit_of_finite_horizons():
    solution = sp.solve(sp.load("sovereign_default").with_grid(b=np.linspace(-0.4, 0.1, 26)))
    b, y, P = solution.axes["b"], np.exp(solution.axes["z"]), solution.chains["z"].transition
    value, excluded, defaults = np.zeros((26, 11)), np.zeros(11), np.zeros((26, 11))
    for _ in range(700):
        q = (1 - defaults) @ P.T / 1.017
        c = (y + b[:, None])[..., None] - (q * b[:, None]).T
        repay = (-1 / c.clip(1e-300) + 0.953 * (value @ P.T).T).max(axis=2)
        excluded = -1 / np.minimum(y, 0.969) + 0.953 * P @ (0.282 * value[20] + 0.718 * excluded)
        value, defaults = np.maximum(repay, excluded), excluded > repay
    np.testing.assert_allclose(solution.value[:, 0, :, 0], value, atol=1e-9)
    np.testing.assert_array_equal(solution.policy["d"][:, 0, :, 0], defaults)
    np.testing.assert_allclose(solution.schedules["q"][:, 0, :, 0], q, atol=1e-12)


def test_a_policy_that_cycles_suggests_a_taste_shock(tmp_path):
    text = """
    [problem]
    maximize = "d*(0.5 - E[d(+1)])"
    discount = 0.5
    commitment = false
    choose = ["d"]
    [grid]
    d = [0, 1]
    """
    with pytest.raises(sp.SolutionError, match=r"cycles.*taste = \{ d ="):
        sp.solve(model_of(text, tmp_path))
    smoothed = text.replace("[grid]", "taste = { d = 0.5 }\n[grid]")
    assert sp.solve(model_of(smoothed, tmp_path)).policy["d"] == pytest.approx(0.5)


def test_habits_with_consumption_chosen(tmp_path):
    """As c(-1) = y(k(-2)) - k(-1), the same problem needs no grid for c with two lags of k."""
    head = '[problem]\ndiscount = 0.9\nmaximize = "log(c - 0.3*{habit})"\n'
    grid = "[grid]\nk = { min = 0.1, max = 0.3, points = 41 }\n"
    body = 'choose = ["c", "k"]\nsubject_to = ["c + k = k(-1)^0.36"]\n' + grid
    exact = sp.solve(model_of(head.format(habit="(k(-2)^0.36 - k(-1))") + body, tmp_path))
    habit = "c = { min = 0.1, max = 0.6, points = 81 }"
    direct = sp.solve(model_of(head.format(habit="c(-1)") + body + habit, tmp_path))
    for k, before in ((0.15, 0.2), (0.25, 0.18)):
        mine, theirs = direct.at(k=k, c=before**0.36 - k), exact.at(**{"k": k, "k(-2)": before})
        assert mine.value == pytest.approx(theirs.value, abs=2e-4)
        assert mine.policy["k"] == pytest.approx(theirs.policy["k"], abs=0.0051)
