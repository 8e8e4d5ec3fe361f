import numpy as np
import pytest
from equilibrium_models import changed, small_aiyagari

import saddlepath as sp
from saddlepath.errors import InputError, SaddlepathWarning, SolutionError
from saddlepath.numerics import inequality

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def small():
    return sp.solve(small_aiyagari())


def by_hand(solution, gross, price, income, sigma, hours=lambda c: 0.0):
    """Means of a and of `hours(c)`, by a plain endogenous grid method and forward iteration.

    The budget is c + price a = income + hours(c) + gross a(-1).
    """
    a, beta = solution.axes["a"], solution.parameters["beta"]
    P = solution.chains["e"].transition
    cash = income + gross * a[:, None] + np.zeros(len(P))
    low, high = np.full(cash.shape, 1e-9), np.full(cash.shape, 1e3)
    for _ in range(60):
        middle = (low + high) / 2
        over = middle + price * a[0] > cash + hours(middle)
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    c = limited = low
    for _ in range(700):
        chosen = (beta * gross / price * c**-sigma @ P.T) ** (-1 / sigma)
        before = (chosen + price * a[:, None] - income - hours(chosen)) / gross
        c = np.array([np.interp(a, x, y) for x, y in zip(before.T, chosen.T, strict=True)]).T
        c = np.where(a[:, None] < before[0], limited, c)
    saved = (cash + hours(c) - c) / price
    place = np.interp(saved, a, np.arange(len(a))).clip(0, len(a) - 1 - 1e-9)
    low, column, mass = place.astype(int), np.arange(len(P)), np.ones(cash.shape) / cash.size
    for _ in range(3000):
        moved = np.zeros_like(mass)
        np.add.at(moved, (low, column), mass * (low + 1 - place))
        np.add.at(moved, (low + 1, column), mass * (place - low))
        mass = moved @ P
    return (mass * saved).sum(), (mass * hours(c)).sum()


def test_aiyagaris_interest_rate(cli):
    # From the sequence-jacobian package on the same grid: see benchmarks/aiyagari.py.
    document = cli("solve", "aiyagari", "--json").json
    assert document["equilibrium"]["r"] == pytest.approx(0.0358031, abs=3e-6)
    assert set(document["equilibrium"]) == {"K", "N", "Y", "r", "w"}
    assert abs(document["residuals"]["K"]) < 1e-5
    assert document["wealth"]["mean"] == pytest.approx(document["equilibrium"]["K"], abs=1e-5)


def test_goods_clear_too_and_the_value_is_the_mean_return(small):
    levels, mass = small.equilibrium, small.distribution
    consumed = (mass * small.policy["c"]).sum()
    assert consumed + 0.08 * levels["K"] == pytest.approx(levels["Y"], rel=1e-6)
    welfare = (mass * -0.5 / small.policy["c"] ** 2).sum() / (1 - 0.96)
    assert (mass * small.value).sum() == pytest.approx(welfare, rel=1e-3)


def test_huggetts_bond_market_clears():
    solution = sp.solve(sp.load("huggett"))
    q, income = solution.equilibrium["q"], solution.chains["e"].values
    assert by_hand(solution, 1, q, income, 1.5)[0] == pytest.approx(0, abs=1e-3)
    assert q > 0.96 and np.isnan(solution.gini)


def test_hours_a_tax_rate_and_borrowing():
    model = small_aiyagari(
        problem__choose=["c", "n", "a"],
        problem__maximize="c^(1 - mu)/(1 - mu) - n^mu/mu",
        problem__subject_to=["c + a = (1 - tax)*w*exp(e)*n + (1 + r)*a(-1) + 0.1", "a >= -1"],
        equilibrium__aggregates={"K": "a", "N": "exp(e)*n"},
        equilibrium__variables=["tax"],
        equilibrium__equations=["tax*w*N = 0.1"],
        grid__a__min=-1,
    )
    solution = sp.solve(model)
    K, N, tax, r, w = (solution.equilibrium[name] for name in ("K", "N", "tax", "r", "w"))
    wage = (1 - tax) * w * np.exp(solution.chains["e"].values)
    saved, earned = by_hand(solution, 1 + r, 1, 0.1, 3, lambda c: wage * (wage / c**3) ** 0.5)
    assert saved == pytest.approx(K, rel=1e-2)
    assert earned == pytest.approx((1 - tax) * w * N, rel=1e-3)
    assert tax * w * N == pytest.approx(0.1)


def test_a_households_error_bound_is_measured():
    patient = small_aiyagari(parameters__beta=0.99, grid__a__max=400, grid__a__points=80)
    bounds = [sp.solve(patient, tol=tol).household.error_bound for tol in (1e-6, 1.001e-6)]
    assert 0 < bounds[0] < 1e-9 and bounds[1] != 1e-3 * 1.001e-6


def test_calibration_recovers_the_discount_factor(small):
    target = f"r = {small.equilibrium['r']!r}"
    solution = sp.solve(small_aiyagari(parameters__beta=None, calibrate__beta=target))
    assert solution.parameters["beta"] == pytest.approx(0.96, abs=1e-7)


def test_a_default_grid_and_a_search_on_the_grid_agree(small):
    r = small.equilibrium["r"]
    assert sp.solve(small_aiyagari(grid=None)).equilibrium["r"] == pytest.approx(r, abs=3e-5)
    fine = small_aiyagari(grid__a={"min": 0, "max": 50, "points": 2000, "curvature": 1.5})
    assert sp.solve(fine, "vfi").equilibrium["r"] == pytest.approx(r, abs=1e-4)


def test_a_saved_solution_answers_alike(small, tmp_path):
    small.save(tmp_path / "s.npz")
    loaded = sp.load_solution(tmp_path / "s.npz")
    assert loaded.to_dict() == small.to_dict()
    assert loaded.at(a=3.3).to_dict() == small.at(a=3.3).to_dict()


def test_a_short_grid_is_warned_of_and_a_shorter_one_fails():
    with pytest.warns(SaddlepathWarning, match="top of the grid"):
        sp.solve(small_aiyagari(grid__a__max=12))
    with pytest.raises(SolutionError, match=r"residual of -.*top of the grid"):
        sp.solve(small_aiyagari(grid__a__max=3))


def test_iteration_limits(cli):
    run = cli("solve", "aiyagari", "--max-iterations", 2)
    assert run.code == 3 and "residual" in run.err and "--max-iterations" in run.err
    stopped = sp.solve(small_aiyagari(), iterations=2, trace=True)
    assert not stopped.converged and len(stopped.trace) == 2


def test_patient_households_at_a_fixed_rate_never_settle():
    with pytest.raises(SolutionError, match="no stationary distribution"):
        sp.solve(small_aiyagari(define=None, parameters__r=0.05, parameters__w=1))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"equilibrium__equations": ["e = 0"]}, "differs across households"),
        ({"equilibrium__equations": ["a = 0"]}, "differs across households"),
        ({"equilibrium__aggregates": {"A": "a(-2)"}}, "not known"),
        ({"grid": None, "problem__subject_to": ["c + q*a = e + a(-1)"]}, "no lower limit"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(InputError, match=words):
        sp.solve(changed("huggett", **change))


def test_inequality_against_pairs_and_a_closed_form():
    rng = np.random.default_rng(1)
    nodes, mass = np.sort(rng.normal(2, 2, 30)), rng.dirichlet(np.ones(30))
    pairs = mass @ np.abs(nodes[:, None] - nodes) @ mass / (2 * mass @ nodes)
    assert inequality.gini(nodes, mass) == pytest.approx(pairs)
    people, shares = inequality.lorenz(nodes, mass)
    assert 1 - 2 * np.trapezoid(shares, people) == pytest.approx(pairs)
    # A fifth at zero, and the rest exponential.
    nodes = np.linspace(0, 20, 2001)
    mass = 0.8 * np.exp(-nodes) / np.exp(-nodes).sum() + 0.2 * (nodes == 0)
    found = inequality.quantiles(nodes, mass, [0.1, 0.6, 0.9])
    assert found == pytest.approx([0, np.log(2), np.log(8)], abs=0.01)
