"""Options, refusals, saved files, and the forms of model that need only small grids."""

import numpy as np
import pytest
from continuous_models import METHODS, agent, growth, household, span

import saddlepath as sp
from saddlepath.errors import InputError, SolutionError

either = pytest.mark.parametrize("method", METHODS)


@either
def test_a_saved_solution_gives_the_same_answers(method, tmp_path):
    solution = sp.solve(growth(span("0.3*ss(k)", 12, 20)), method)
    solution.save(tmp_path / "growth.npz")
    loaded, point = sp.load_solution(tmp_path / "growth.npz"), {"k": 3.21, "z": 0.013}
    assert loaded.at(**point).policy == solution.at(**point).policy
    assert loaded.at(**point).value == solution.at(**point).value


@either
def test_the_budget_holds_between_stocks_and_between_shocks(method):
    found = sp.solve(growth(span(1, 12, 20)), method).at(k=3.21, z=0.013).policy
    assert found["y"] == pytest.approx(np.exp(0.013) * 3.21**0.36, rel=1e-14)
    assert found["c"] + found["k"] == pytest.approx(found["y"] + 0.92 * 3.21, rel=1e-14)


@either
def test_the_fixed_point_is_the_modified_golden_rule(method):
    solution = sp.solve(growth(span(0, 12, 20), risk=0), method)
    k = (0.36 / (1 / 0.95 - 0.92)) ** (1 / 0.64)
    assert solution.fixed_points == [{"k": pytest.approx(k, rel=1e-5)}]
    assert "Fixed points" in str(solution)


@either
@pytest.mark.parametrize(("kind", "gain"), [("linear", 2), ("shape-preserving", 8), ("cubic", 8)])
def test_each_interpolation_converges_at_its_order(method, kind, gain):
    point = {"k": np.linspace(3, 9, 101), "z": 0.0}
    exact = sp.solve(growth(span(1, 12, 200)), method).policy_at(point)["c"]
    solutions = (sp.solve(growth(span(1, 12, n)), method, interpolation=kind) for n in (15, 45))
    coarse, fine = (np.abs(s.policy_at(point)["c"] - exact).max() for s in solutions)
    assert fine < coarse / gain


@either
def test_stopping_early_is_an_error_unless_asked_for(method):
    model = growth(span(1, 12, 20))
    with pytest.raises(SolutionError, match=r"did not converge in 2 .* by \d.*Raise"):
        sp.solve(model, method, max_iterations=2)
    stopped = sp.solve(model, method, iterations=2, trace=True)
    assert not stopped.converged and len(stopped.trace) == 2
    assert stopped.trace[1]["policy"]["k"] == pytest.approx(stopped.policy["k"])


def test_the_error_bound_covers_stopping_early():
    model = growth(span(1, 12, 30))
    exact = sp.solve(model, "vfi-continuous", interpolation="linear")
    early = sp.solve(model, "vfi-continuous", interpolation="linear", tol=0.1)
    assert 0 < np.abs(early.value - exact.value).max() <= early.error_bound <= 0.1


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("growth_labour --method time-iteration", "discrete choice"),
        ("skiba --method time-iteration", "kink"),
        ("job_search_forever --method time-iteration", "Use vfi"),
        ("job_search --method vfi-continuous", "Use vfi"),
        ("new_keynesian --method vfi-continuous", "[problem]"),
        ("growth --method vfi-continuous --interpolation qubic", "'cubic'"),
    ],
)
def test_a_method_that_does_not_apply_says_why(cli, arguments, says):
    run = cli("solve", *arguments.split())
    assert run.code == 2 and says in run.err


@either
def test_a_trace_leaves_the_answer_as_it_is(method):
    plain, traced = (sp.solve(household(), method, trace=trace) for trace in (False, True))
    assert traced.notes == plain.notes and len(traced.trace) == plain.iterations
    assert np.array_equal(traced.policy["a"], plain.policy["a"])
    assert traced.trace[-1]["policy"]["a"] == pytest.approx(plain.policy["a"], abs=1e-4)


def test_time_iteration_refuses_a_fixed_cost():
    model = agent("-(k - 1)^2 - (k != k(-1))", "k", [], grid={"k": span(0, 2, 5)})
    with pytest.raises(InputError, match=r"Use vfi-continuous\."):
        sp.solve(model, "time-iteration")


def test_equations_alone():
    solution = sp.solve(sp.load("new_keynesian"), "time-iteration")
    x = -1 / (1 - 0.5 + (1.5 - 0.5) * 0.1 / (1 - 0.99 * 0.5))
    assert solution.policy["x"] == pytest.approx(x * solution.axes["v"], abs=1e-11)
    assert solution.value is None


def test_indeterminate_equations_are_refused():
    with pytest.raises(SolutionError):
        sp.solve(sp.load("new_keynesian").with_parameters(phi=0.5), "time-iteration")


@either
def test_time_to_build(method):
    model = agent("-(k - 0.5*k(-2))^2 - k^2", "k", [], {"beta": 0.5}, grid={"k": span(-1, 1, 3)})
    # Odd and even periods are separate problems, each with the value -p k^2.
    p = max(np.roots([0.25, 2 - 0.25 * 0.25, -0.25]))
    found = sp.solve(model, method, interpolation="cubic").at(**{"k": 0.3, "k(-2)": 0.8})
    assert found.policy["k"] == pytest.approx(0.5 / (2 + 0.25 * p) * 0.8, rel=1e-8)
