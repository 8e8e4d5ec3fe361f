import pickle

import numpy as np
import pytest
from equilibrium_models import changed
from scipy.optimize import brentq

import saddlepath as sp
from saddlepath.errors import InputError, SaddlepathWarning, SolutionError

pytestmark = pytest.mark.filterwarnings("error")

ALPHA, BETA, GROWTH = 0.3, 0.6, 0.2


def diamond(**tables):
    """Two ages, log utility and full depreciation. There is one young worker in each period."""
    budget = "c + a = R*a(-1) + (t == 1)*(1 - tax)*w + (t == 2)*tax*w*(1 + n)"
    data = {
        "parameters": {"alpha": ALPHA, "beta": BETA, "n": GROWTH, "tax": 0, "tfp": 1},
        "problem": {
            "maximize": "log(c)",
            "discount": "beta",
            "horizon": 2,
            "choose": ["c", "a"],
            "subject_to": [budget, "a >= 0"],
        },
        "population": {"start": {"a": 0}, "growth": "n", "entrants": 1},
        "equilibrium": {"aggregates": {"K": "a", "C": "c"}},
        "define": {
            "k": "K(-1)/(1 + n)",
            "w": "(1 - alpha)*tfp*k^alpha",
            "R": "alpha*tfp*k^(alpha - 1)",
        },
        "grid": {"a": {"min": 0, "max": 0.4, "points": 120}},
    }
    return sp.Model.from_dict({x: data.get(x, {}) | tables.get(x, {}) for x in data | tables})


def diamond_saving(k, tfp=1.0, tax=0.0, later_tax=0.0):
    wage = (1 - ALPHA) * tfp * k**ALPHA
    return BETA * (1 - tax) * wage / (1 + BETA + later_tax * (1 - ALPHA) / ALPHA)


K_DIAMOND = (diamond_saving(1.0) / (1 + GROWTH)) ** (1 / (1 - ALPHA))


def small_generations(**changes):
    return changed("generations", **{"grid__a__points": 80, "shocks__e__points": 2} | changes)


def perpetual_youth(**tables):
    data = {
        "parameters": {"beta": 0.97, "s": 0.9, "r": 0.05, "gift": 0.5},
        "shocks": {"z": {"rho": 0.5, "sigma": 0.01}},
        "problem": {
            "maximize": "log(c)",
            "discount": "beta*s",
            "choose": ["c", "a"],
            "subject_to": ["c + a = (1 + r)/s*a(-1) + exp(z)", "a >= 0"],
        },
        "population": {"start": {"a": "gift*exp(z)"}, "survive": "s"},
        "equilibrium": {"aggregates": {"A": "a"}},
        "grid": {"a": {"min": 0, "max": 400, "points": 150, "curvature": 3}},
    }
    return sp.Model.from_dict(data | tables)


@pytest.fixture(scope="module")
def generations():
    return sp.solve(sp.load("generations"))


@pytest.fixture(scope="module")
def firms():
    return sp.solve(sp.load("firms"))


def test_diamond_has_its_closed_form():
    solution = sp.solve(diamond())
    assert solution.equilibrium["k"] == pytest.approx(K_DIAMOND, rel=1e-5)
    assert solution.size == pytest.approx(1 + 1 / (1 + GROWTH))
    assert solution.by_age.mean["a"] == pytest.approx([K_DIAMOND * (1 + GROWTH), 0], abs=1e-6)


def test_a_discount_factor_is_calibrated():
    solution = sp.solve(diamond(calibrate={"beta": f"k = {K_DIAMOND}"}, parameters={"beta": 0.9}))
    assert solution.parameters["beta"] == pytest.approx(BETA, rel=1e-5)


def test_a_divisor_of_the_return_is_kept_positive():
    with pytest.warns(SaddlepathWarning, match="taken to be positive"):
        found = sp.solve(diamond(problem={"maximize": "-1/c"})).equilibrium
    assert found["K"] == pytest.approx(found["w"] / (1 + np.sqrt(found["R"] / BETA)), rel=1e-5)


def test_a_pension_in_diamond_follows_the_closed_form():
    found = sp.path(diamond(), changes="tax=0.1@3:", periods=12)
    taxes, k = np.r_[0, 0, [0.1] * 12], [K_DIAMOND]
    for t in range(13):
        k.append(diamond_saving(k[-1], 1, taxes[t], taxes[t + 1]) / (1 + GROWTH))
    k = np.array(k)
    assert found["k"] == pytest.approx(k[:12], rel=2e-5)

    wage, gross = (1 - ALPHA) * k**ALPHA, ALPHA * k ** (ALPHA - 1)
    young = ((1 - taxes) * wage)[:-1] - (1 + GROWTH) * k[1:]
    value = np.log(young) + BETA * np.log(BETA * gross[1:] * young)
    gains = np.expm1((value - value[0]) / (1 + BETA))
    assert found.welfare.by_birth == pytest.approx(gains[:12], abs=2e-4)
    assert found.welfare.by_age == pytest.approx([0, 0], abs=1e-5)


def test_responses_in_diamond_follow_the_closed_form():
    prices = {"w": "(1 - alpha)*exp(z)*k^alpha", "R": "alpha*exp(z)*k^(alpha - 1)"}
    model = diamond(shocks={"z": {"rho": 0.5, "sigma": 0.01}}, define=prices)
    expected = np.convolve(0.01 * 0.5 ** np.arange(8), ALPHA ** np.arange(8))[:8]
    assert sp.irf(model, periods=8)["z"]["K"] == pytest.approx(expected, rel=1e-3)


def test_a_fall_in_growth_in_diamond_follows_the_closed_form():
    found, k = sp.path(diamond(), changes="n=0@2:", periods=6), [K_DIAMOND]
    for _ in range(5):
        k.append(diamond_saving(k[-1]))
    assert found["k"] == pytest.approx(k, rel=2e-5)


def test_generations_against_an_endogenous_grid(generations):
    # From a separate program, on 6,000 points.
    found = generations.equilibrium
    expected = {"K": 0.306120514, "B": 0.018679423, "N": 0.836170084, "retired": 0.234281686}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert abs(found["resource_gap"]) < 1e-7


def test_profiles_add_up_and_agree_with_simulated_lives(generations):
    ages = generations.by_age
    assert ages.share @ ages.mean["a"] == pytest.approx(generations.equilibrium["K"], rel=1e-6)
    lives = sp.moments(generations, replications=3000)
    assert lives.active == pytest.approx(ages.share / ages.share[0], abs=0.03)
    assert lives.mean["c"] == pytest.approx(ages.mean["c"], rel=0.03)


def test_a_small_shock_s_path_is_the_linear_response():
    model = small_generations(
        shocks__z={"rho": 0.6, "sigma": 1e-4},
        define__Y="exp(z) * K(-1)^alpha * N^(1 - alpha)",
        define__first="entrant(c)",
        population__entrants="0.2*exp(z)",
        problem__terminal="0.1*log(0.1 + a)",
        define__resource_gap="0*K",
    )
    exact, linear = sp.path(model, changes="z=1e-4@1", periods=15), sp.irf(model, levels=True)
    for name in ("K", "N", "c", "first"):
        response = linear["z"][name][:15]
        gap = exact[name] - exact.before[name] - response
        assert abs(gap).max() < 3e-3 * abs(response).max()


def test_perpetual_youth_has_its_closed_form():
    solution = sp.solve(perpetual_youth())
    gross, kept = 1.05 / 0.9, 0.97 * 0.9
    # Each saves a share of all its wealth, less the value of its later income.
    human = 1 / (gross - 1)
    wealth = (kept * gross * 0.1 * 0.5 + kept * (1 + human) - human) / (1 - kept * gross * 0.9)
    assert solution.equilibrium["A"] == pytest.approx(wealth, rel=1e-5)
    later = 0.5 / (gross - 0.5)
    impact = 0.01 * (kept * (1 + later + gross * 0.1 * 0.5) - later)
    assert sp.irf(solution, levels=True)["z"]["A"][0] == pytest.approx(impact, rel=1e-3)


def hopenhayn(chain, entry=1.0, taste=0.0, demand=1.0):
    """The price, the entrants and the number of firms."""
    z, P, first = chain.values, chain.transition, chain.stationary

    def firm(p):
        n = (0.64 * p * np.exp(z)) ** (1 / 0.36)
        y, V = np.exp(z) * n**0.64, 0 * z
        for _ in range(150):
            later = 0.8 * P @ V
            best = taste * np.logaddexp(0, later / taste) if taste else later.clip(min=0)
            V = p * y - n - 0.3 + best
        return V, y, np.exp((later - best) / taste) if taste else later > 0

    p = brentq(lambda p: first @ firm(p)[0] - entry, 0.1, 50, xtol=1e-12)
    _, y, stay = firm(p)
    mass = np.linalg.solve(np.eye(len(z)) - P.T * stay, first)
    entrants = demand / (p * mass @ y)
    return p, entrants, entrants * mass.sum()


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {}),
        ({"problem__taste": {"stay": 0.1}}, {"taste": 0.1}),
        (
            {"equilibrium__equations": ["entrant(V) = 0.01", "p*Y = 5000"]},
            {"entry": 0.01, "demand": 5000},
        ),
    ],
)
def test_entry_and_exit_against_plain_iteration(changes, options):
    solution = sp.solve(changed("firms", **changes))
    found = [solution.equilibrium[name] for name in ("p", "M", "firms")]
    assert found == pytest.approx(hopenhayn(solution.chains["z"], **options), rel=1e-6)


def test_firms_with_employment_against_exhaustive_search():
    n = np.linspace(0, 6, 25)
    z, P, first = np.array([0.3, 1, 1.5]), 0.7 * np.eye(3) + 0.1, np.array([0.6, 0.4, 0])
    flow = "p*z*n^0.6 - n - 0.2*max(0, n(-1) - n) - 0.5"
    shock = {"values": z, "transition": P, "initial": first, "idiosyncratic": True}
    model = sp.Model.from_dict(
        {
            "shocks": {"z": shock},
            "problem": {
                "value": "V",
                "maximize": f"{flow} + stay*0.8*E[V(+1)] - (1 - stay)*0.2*n",
                "choose": ["n", "stay"],
            },
            "population": {"start": {"n": 0}, "survive": "0.95*stay", "entrants": "M"},
            "equilibrium": {
                "aggregates": {"Y": "z*n^0.6"},
                "variables": ["p", "M"],
                "equations": ["entrant(V) = 0.2", "Y = 10/p"],
            },
            "grid": {"n": n, "stay": [0, 1]},
        }
    )
    found = sp.solve(model).equilibrium
    output, V = z[:, None] * n**0.6, np.zeros((3, 25))
    u = (found["p"] * output - n - 0.5)[:, None] - 0.2 * (n[:, None] - n).clip(min=0)
    for _ in range(150):
        options = u + np.maximum(0.8 * P @ V, -0.2 * n)[:, None]
        V, chosen = options.max(axis=2), options.argmax(axis=2)
    rows, mass = np.arange(3)[:, None], np.zeros((3, 25))
    stay = (-0.2 * n < 0.8 * P @ V)[rows, chosen]
    for _ in range(600):
        moved = np.zeros((3, 25))
        np.add.at(moved, (rows, chosen), 0.95 * stay * mass)
        mass = P.T @ moved + found["M"] * np.outer(first, n == 0)
    assert first @ V[:, 0] == pytest.approx(0.2, rel=1e-5)
    assert found["p"] * (mass * output[rows, chosen]).sum() == pytest.approx(10, rel=1e-5)


def test_free_entry_with_capital_follows_its_closed_form():
    # Free entry keeps the price constant, so entrants take up all of a change in demand.
    model = sp.Model.from_dict(
        {
            "parameters": {"demand": 1},
            "problem": {
                "value": "V",
                "maximize": "p*sqrt(k(-1)) - k + 0.9*0.5*E[V(+1)]",
                "choose": ["k"],
            },
            "population": {"start": {"k": 1}, "survive": 0.5, "entrants": "M"},
            "equilibrium": {
                "aggregates": {"Y": "sqrt(k(-1))"},
                "variables": ["p", "M"],
                "equations": ["entrant(V) = 2", "p*Y = demand"],
            },
            "grid": {"k": {"min": 0.02, "max": 1, "points": 100}},
        }
    )
    found = sp.path(model, changes="demand=1.1@2:", periods=4)
    p = brentq(lambda p: p + (0.225 * p) ** 2 / 0.55 - 2, 0, 2)
    M = [1 / p / (1 + 0.225 * p)]
    old = M[0]
    for _ in range(3):
        old = 0.5 * (old + M[-1])
        M.append(1.1 / p - old * 0.225 * p)
    assert found["p"] == pytest.approx([p] * 4, rel=1e-3)
    assert found["M"] == pytest.approx(M, rel=1e-3)
    with pytest.raises(SolutionError, match="negative mass of entrants"):
        sp.path(model, changes="demand=0.1@2:", periods=4)


def test_a_sweep_measures_the_stationary_equilibrium(firms):
    found = sp.sweep(firms.model, {"entry": [0.5]})
    expected = hopenhayn(firms.chains["z"], entry=0.5)[0]
    assert found["steady_state.p"] == pytest.approx([expected], rel=1e-6)


def test_solutions_are_saved_and_pickled(generations, firms, tmp_path):
    for solution in (generations, firms):
        solution.save(tmp_path / "saved.npz")
        for copy in (
            sp.load_solution(tmp_path / "saved.npz"),
            pickle.loads(pickle.dumps(solution)),
        ):
            assert str(copy) == str(solution)


def test_dynamics_with_a_discrete_choice_are_refused():
    with pytest.raises(InputError, match="a choice is discrete"):
        sp.path(sp.load("firms"), changes="entry=2@1:")


def test_entry_with_no_exit_is_refused():
    with pytest.raises(SolutionError, match="never leave"):
        sp.solve(sp.load("firms").with_parameters(fixed=0))


def test_a_grid_that_limits_saving_is_warned_of():
    with pytest.warns(SaddlepathWarning, match="the end of its grid"):
        sp.solve(diamond().with_grid(a={"min": 0, "max": 0.1, "points": 30}))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"population__start": {}}, "an entrant's a is not given"),
        ({"population__start": {"a": 0, "c": 1}}, "'c' is not a stock"),
        ({"population__start": {"a": -1}}, "its grid runs from"),
        ({"population__entrants": "c"}, "the same for all"),
        ({"population__survive": 1.1}, "survive is 1.1"),
        ({"population__survive": "c(-2)"}, "not known from"),
        ({"population__growth": -1}, "growth is -1"),
        ({"population__births": 1}, "unknown key 'births'"),
        ({"parameters__entrant": 1, "define__x": "entrant(c)"}, "declared in this file"),
    ],
)
def test_a_faulty_population_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        sp.solve(small_generations(**changes))


def test_entrant_stays_a_name_in_a_file_that_declares_it():
    equations = {"variables": ["entrant"], "equations": ["entrant = 1 + 0.5*entrant(-1)"]}
    assert sp.steady_state(sp.Model.from_dict({"equilibrium": equations}))["entrant"] == 2
    with pytest.raises(InputError, match=r"\[population\]"):
        changed("huggett", define__x="entrant(c)")
