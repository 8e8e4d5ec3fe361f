"""vfi against exhaustive search, on seeded random problems of many shapes."""

import numpy as np
import pytest
from exhaustive import optimum

import saddlepath as sp
from saddlepath.compiler import library
from saddlepath.compiler.kernel import using
from saddlepath.numerics import maximum_kernels
from saddlepath.solvers.discrete import multigrid as start
from saddlepath.solvers.discrete import search_kernels, value_kernels

pytestmark = pytest.mark.filterwarnings("ignore")

# The return, the constraints, and the same in NumPy, of the stock x, the choice y and the shock z.
FAMILIES = {
    "growth": (
        "c^(1 - s)/(1 - s)",
        ["c + k = exp(z)*k(-1)^0.4 + (0.5 + 0.4*a)*k(-1)"],
        lambda x, y, z, a, b, s: (
            np.where((c := np.exp(z) * x**0.4 + (0.5 + 0.4 * a) * x - y) > 0, c, np.nan) ** (1 - s)
            / (1 - s)
        ),
    ),
    "quadratic": (
        "-(k + a*k(-1) - 1 - z)^2 + b*k^2/2",
        [],
        lambda x, y, z, a, b, s: -((y + a * x - 1 - z) ** 2) + b * y**2 / 2,
    ),
    "bumpy": (
        "a*k*k(-1) + b*(k - 0.5)*(k - 1.2)*(k - 2)*(k - 2.7) - k*z",
        ["k <= s*k(-1) + 0.3"],
        lambda x, y, z, a, b, s: np.where(
            y <= s * x + 0.3,
            a * y * x + b * (y - 0.5) * (y - 1.2) * (y - 2) * (y - 2.7) - y * z,
            np.nan,
        ),
    ),
    "folded": (
        "-(k - 1.5 - a*(k(-1) - 1.5)^2)^2 + b*z*k",
        [],
        lambda x, y, z, a, b, s: -((y - 1.5 - a * (x - 1.5) ** 2) ** 2) + b * z * y,
    ),
    "fixed cost": (
        "exp(z)*sqrt(k) - 0.4*k - abs(a)/5*(k != k(-1)) - b*abs(k - k(-1))/5",
        [],
        lambda x, y, z, a, b, s: (
            np.exp(z) * np.sqrt(y) - 0.4 * y - abs(a) / 5 * (y != x) - b * abs(y - x) / 5
        ),
    ),
    "doomed states": (
        "log(c)",
        ["c + k = (1.3 + a/10)*k(-1) - 0.3 + z/3"],
        lambda x, y, z, a, b, s: np.log((1.3 + a / 10) * x - 0.3 + z / 3 - y),
    ),
    "pole": (
        "a*k/(k(-1) - 1.4321)/9 - (k - 1)^2",
        [],
        lambda x, y, z, a, b, s: a * y / (x - 1.4321) / 9 - (y - 1) ** 2 + 0 * z,
    ),
    "band": (
        "a*k*k(-1) - b*k + z*k^2",
        ["k(-1) - 0.4123 <= s*k - 1 <= k(-1) + 0.6123"],
        lambda x, y, z, a, b, s: np.where(
            abs(s * y - 1.1 - x) <= 0.5123, a * y * x - b * y + z * y**2, np.nan
        ),
    ),
}


def check(family, seed, points):
    rng = np.random.default_rng([seed, len(family)])
    objective, constraints, formula = FAMILIES[family]
    a, b = rng.uniform(-1, 1, 2)
    s, beta, draws = rng.choice([1.5, 2, 3]), rng.uniform(0.5, 0.95), rng.integers(1, 4)
    k, z = np.sort(rng.uniform(0.05, 3, points)), rng.uniform(-0.3, 0.3, draws)
    chain = rng.random((draws, draws)) * (rng.random((draws, draws)) > 0.3) + np.eye(draws) / 9
    chain /= chain.sum(axis=1, keepdims=True)
    model = sp.Model.from_dict(
        {
            "parameters": {"a": a, "b": b, "s": s},
            "shocks": {"z": {"values": z, "transition": chain}},
            "problem": {
                "maximize": objective,
                "discount": beta,
                "choose": ["c", "k"] if "c + k" in "".join(constraints) else ["k"],
                "subject_to": constraints,
            },
            "grid": {"k": k},
        }
    )
    reward = formula(k[:, None, None], k, z[:, None], a, b, s)
    value, best = optimum(reward, chain, beta)
    if np.isnan(value).all():
        with pytest.raises(sp.SolutionError, match="feasible"):
            sp.solve(model, "vfi")
        return
    found = sp.solve(model, "vfi")
    assert found.converged
    np.testing.assert_array_equal(found.policy["k"], np.where(np.isnan(value), np.nan, k[best]))
    np.testing.assert_allclose(found.value, value, rtol=1e-11, atol=1e-11)
    assert np.nanmax(abs(found.value - value)) <= found.error_bound


@pytest.mark.parametrize("family", FAMILIES)
def test_small_problems(family):
    for seed in range(6):
        check(family, seed, 3 + 4 * seed)


@pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")
@pytest.mark.parametrize("name", ["growth", "growth_shocks_labour", "real_option", "seesaw"])
def test_kernels_give_the_same_bits_as_python_and_as_machine_code(name, monkeypatch):
    model = sp.load(name)
    model = model.with_grid(**dict.fromkeys(model.economy.states, 7))
    with using(search_kernels, value_kernels, maximum_kernels):
        compiled = sp.solve(model, "vfi", trace=True).to_dict()
    monkeypatch.setattr(library, "load", lambda *_, **__: False)
    assert sp.solve(model, "vfi", trace=True).to_dict() == compiled


@pytest.mark.parametrize("family", FAMILIES)
def test_starts_from_coarser_grids(family, monkeypatch):
    monkeypatch.setattr(start, "_FEW_CHOICES", 12)
    monkeypatch.setitem(start._THINNING, 1, 2)
    for seed in range(10, 13):
        check(family, seed, 50)


@pytest.mark.parametrize("family", ["growth", "folded"])
def test_compiled_kernels_on_several_threads(family, monkeypatch):
    monkeypatch.setenv("SADDLEPATH_THREADS", "3")
    for seed in range(20, 24):
        check(family, seed, 320)


def test_a_loose_stop_still_has_a_true_bound():
    model = sp.load("growth_crra").with_grid(k=25)
    exact = sp.solve(model, "vfi")
    for method, iterations in [("vfi", 1), ("vfi", 2), ("textbook", 5), ("textbook", 40)]:
        early = sp.solve(model, method, iterations=iterations)
        assert not early.converged
        assert 0 < abs(early.value - exact.value).max() <= early.error_bound


def test_two_stocks_two_shocks_and_gridded_hours():
    k, h, n = np.linspace(0.1, 0.6, 5), np.linspace(0.1, 0.5, 4), np.array([0.3, 0.6, 1])
    z, chain = np.array([0.9, 1.1]), np.array([[0.8, 0.2], [0.3, 0.7]])
    e, odds = np.array([0.0, 0.1, 0.3]), np.array([0.5, 0.3, 0.2])
    model = sp.Model.from_dict(
        {
            "shocks": {
                "e": {"values": e, "probabilities": odds},
                "z": {"values": z, "transition": chain},
            },
            "problem": {
                "maximize": "log(c) - n^2",
                "discount": 0.9,
                "choose": ["c", "k", "n", "h"],
                "subject_to": ["c + k + h = 2*z*k(-1)^0.3*(h(-1)*n)^0.4 + e"],
            },
            "grid": {"k": k, "h": h, "n": n},
        }
    )
    k0, h0, e0, z0, k1, h1, n1 = np.ix_(k, h, e, z, k, h, n)
    returns = np.log(2 * z0 * k0**0.3 * (h0 * n1) ** 0.4 + e0 - k1 - h1) - n1**2
    returns = np.nan_to_num(returns, nan=-np.inf).reshape(20, 6, 20, 3)
    value, best = optimum(returns.max(axis=3), np.kron(np.tile(odds, (3, 1)), chain), 0.9)
    hours = np.take_along_axis(returns.argmax(axis=3), best[..., None], 2)
    found = sp.solve(model)
    assert list(found.axes) == ["k", "h", "e", "z"]
    np.testing.assert_allclose(found.value.ravel(), value.ravel(), atol=1e-12)
    np.testing.assert_array_equal(found.policy["k"].ravel(), k[best // 4].ravel())
    np.testing.assert_array_equal(found.policy["h"].ravel(), h[best % 4].ravel())
    np.testing.assert_array_equal(found.policy["n"].ravel(), n[hours].ravel())


def test_older_lags_equal_the_same_model_with_its_own_auxiliary_states():
    k, z = [0.05, 0.1, 0.15, 0.2, 0.25], [0.9, 1.2]

    def solved(output, more):
        problem = {
            "maximize": "log(c)",
            "discount": 0.9,
            "choose": ["c", "k", *more],
            "subject_to": [f"c + k = z*{output}", *(f"{a} = {b}" for a, (b, _) in more.items())],
        }
        shocks = {"z": {"values": z, "transition": [[0.7, 0.3], [0.4, 0.6]]}}
        grid = {"k": k} | {name: nodes for name, (_, nodes) in more.items()}
        return sp.solve(sp.Model.from_dict({"problem": problem, "shocks": shocks, "grid": grid}))

    short = solved("z(-1)*k(-1)^0.1*k(-2)^0.3", {})
    long = solved("w(-1)*k(-1)^0.1*b(-1)^0.3", {"b": ("k(-1)", k), "w": ("z", z)})
    assert list(short.axes) == ["k", "k(-2)", "z(-1)", "z"]
    np.testing.assert_allclose(short.value, long.value, atol=1e-12)
    np.testing.assert_array_equal(short.policy["k"], long.policy["k"])
