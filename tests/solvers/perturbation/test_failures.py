import pytest
from local_models import equations, growth

import saddlepath as sp

EULER = "1/c = 0.96/c(+1)*(0.3*k(+1)^-0.7 + 0.9)"


@pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")
@pytest.mark.parametrize(
    ("model", "words"),
    [
        (
            equations("c k i", "c + i = exp(z)*k^0.3", "k(+1) = i + 0.9*k", EULER),
            ["indeterminate", "1 stable root for 0 states", "k looks like a stock"],
        ),
        (equations("b", "b = 1.02*b(-1) + z"), ["explosive", "Unstable roots: 1.02", "b grows"]),
        (equations("a b", "a = 2*a(-1) + z", "b = 2*b(+1)"), ["rank condition"]),
        (
            equations("a b", "a + b = z", "2*a + 2*b = 2*z"),
            ["singular", "'a + b = z'", "a, b free"],
        ),
        (equations("a b", "a = b(+1) + z", "a(+1) = b(+2) + z(+1)"), ["singular"]),
        (equations("a", "a = sqrt(z)"), ["no finite derivative in z"]),
    ],
)
@pytest.mark.parametrize("method", ["linear", "second-order"])
def test_no_rule_without_a_unique_solution(model, words, method):
    with pytest.raises(sp.SolutionError) as caught:
        sp.solve(model, method)
    assert all(word in str(caught.value) for word in words), caught.value


@pytest.mark.parametrize(("phi", "code"), [(0.8, 3), (1, 3), (1.001, 0)])
def test_the_taylor_principle(cli, phi, code):
    run = cli("irf", "new_keynesian", "--set", f"phi={phi}")
    assert run.code == code
    assert ("indeterminate" in run.err) == bool(code)


@pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")
def test_roots_just_above_one_are_stable():
    model = equations("a", "a = root*a(-1) + z", parameters={"root": 1 + 5e-7})
    assert "unit root" in repr(sp.solve(model))
    with pytest.raises(sp.SolutionError, match="explosive"):
        sp.solve(model.with_parameters(root=1 + 2e-6))


@pytest.mark.parametrize(
    ("name", "reason"),
    [("cake", "finite horizon"), ("job_search_forever", "stopping"), ("aiyagari", "idiosyncratic")],
)
def test_a_method_that_does_not_apply_names_one_that_does(cli, name, reason):
    run = cli("solve", name, "--method", "linear")
    assert run.code == 2
    assert reason in run.err
    assert "Solve it with --method" in run.err


@pytest.mark.parametrize("cost", ["0.01*abs(k - k(-1))", "0.01*(k != k(-1))"])
def test_a_kink_at_the_steady_state_is_refused(cost):
    with pytest.raises(sp.InputError, match=r"kink or a step.*vfi"):
        sp.solve(growth(f"log(c) - {cost}"), "linear")


def test_impossible_correlations_are_refused(tmp_path):
    (tmp_path / "m.mod").write_text(
        "var y; varexo a b c; model; y = a + b + c; end; shocks; var a = 1; var b = 1; var c = 1;"
        "corr a, b = 0.9; corr a, c = 0.9; corr b, c = -0.9; end;"
    )
    with pytest.raises(sp.InputError, match="semidefinite"):
        sp.solve(sp.load(tmp_path / "m.mod"))
