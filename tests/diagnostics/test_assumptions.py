import numpy as np
import pytest
from accuracy_models import OUTPUT, equations, habits, irreversible, problem, span

import saddlepath as sp
from saddlepath.diagnostics.theory import findings
from saddlepath.diagnostics.theory.evidence import Evidence
from saddlepath.diagnostics.theory.proofs import Prover
from saddlepath.diagnostics.theory.reduced_problem import ReducedProblem

UNIT = {"x": span(0.1, 2, 40)}


def having(model, status):
    found = sp.check(sp.load(model) if isinstance(model, str) else model, solve=False)
    return {
        key for key, x in {**found.assumptions, **found.conclusions}.items() if x.status == status
    }


@pytest.mark.parametrize(
    ("model", "violated"),
    [
        ("growth", set()),
        ("hansen", {"bounded below", "bounded set"}),
        ("skiba", {"bounded below", "concave", "differentiable", "convex set"}),
        ("seesaw", {"increasing"}),
        ("cake", {"bounded below", "non-empty"}),
        ("job_search", {"convex set"}),
        (irreversible(), {"bounded below", "monotone set"}),
        (problem("x(-1) - abs(x - 1)", "x", grid=UNIT), {"differentiable", "strictly concave"}),
        (
            problem("x(-1) - x^2 + n", "x n", grid=UNIT),
            {"bounded set", "bounded above", "bounded below", "strictly concave"},
        ),
        (problem("-x^2", "x", ["x >= 2*x(-1)"], grid=UNIT), {"non-empty", "monotone set"}),
    ],
)
def test_what_is_violated(model, violated):
    assert having(model, "violated") == violated


@pytest.mark.parametrize(
    ("model", "open_"),
    [
        ("hansen", set()),
        ("skiba", {"concave value", "envelope", "single choice"}),
        ("seesaw", {"increasing value"}),
        (
            sp.load("growth").with_parameters(beta=1.1),
            set(sp.check(sp.load("growth"), solve=False).conclusions),
        ),
    ],
)
def test_what_does_not_follow(model, open_):
    assert having(model, "does not follow") == open_


def test_what_was_only_sampled_is_not_called_proved():
    assert having("hansen", "seen on the grid") == {"strictly concave", "complements"}
    assert having("hansen", "follows from what was seen") == {"single choice", "monotone policy"}


def test_the_named_point_is_the_kink():
    found = sp.check(sp.load("skiba"), solve=False)["differentiable"]
    assert found.point["k(-1)"] == pytest.approx(3 / (1 - 1.6 ** (-1 / 0.3)))


def test_a_nonlinear_tie_between_two_stocks_is_not_convex():
    model = habits(grid={"c": span(1, 1.8, 20), "k": span(4, 7, 20)})
    assert {"convex set", "monotone set", "increasing"} <= having(model, "violated")


def test_a_terminal_value_must_be_concave_too():
    ending = {"horizon": 3, "terminal": "k(-1)^2"}
    model = problem(
        "log(c)", "c k", [f"c + k = {OUTPUT}"], within=ending, grid={"k": span(1, 5, 9)}
    )
    assert "terminal value" in sp.check(model, solve=False)["concave"].detail


def test_job_search_has_a_reservation_wage():
    assert having("job_search_forever", "follows") == {"unique", "reservation w"}


@pytest.mark.parametrize("seed", range(25))
def test_nothing_is_both_proved_and_refuted(seed):
    rng = np.random.default_rng(seed)
    shapes = [
        "log({})",
        "sqrt({})",
        "({})^2",
        "-({})^2",
        "abs({})",
        "min({}, 1)",
        "-exp({})",
        "1/({})",
    ]

    def term():
        a, b, c = rng.choice([-1, -0.5, 0, 0.5, 1, 2], 3)
        return rng.choice(shapes).format(f"{a}*x + {b}*x(-1) + {abs(c) + 0.1}")

    limits = [f"{term()} >= -1"][: seed % 2]
    model = problem(f"{term()} + {term()} + 0.1*x(-1)", "x", limits, grid=UNIT)
    with np.errstate(all="ignore"):
        reduced = ReducedProblem(model, True)
        prover, evidence = Prover(reduced), Evidence(reduced)
        for key, _, prove, refute in findings._tests(reduced, prover, evidence):
            assert not (prove() and refute()), key
        if evidence.size and (way := prover.direction()):
            assert evidence.differences()[way] is None


def test_the_solution_contracts_at_the_discount_factor_and_meets_the_envelope():
    coarse, fine = (sp.check(sp.load("growth").with_grid(k=n)) for n in (30, 300))
    assert fine.contraction_rate == pytest.approx(0.6, abs=1e-4) and fine.rates.max() < 0.6 + 1e-6
    assert fine.envelope_residual["max"] < coarse.envelope_residual["max"] / 5 < 0.01
    assert fine.seen["concave value"] == "yes" and fine.seen["monotone policy"] == "it rises"


def test_the_solution_shows_the_shapes_that_do_not_follow():
    assert sp.check(sp.load("skiba")).seen["concave value"] == "no"
    assert sp.check(sp.load("seesaw")).seen["monotone policy"] == "it falls"


def test_equations_are_checked_for_a_saddle_path(cli):
    sound = cli("check", "new_keynesian", "--json").json
    passive = cli("check", "new_keynesian", "--set", "phi=0.5", "--json").json
    assert sound["conclusions"]["determinate"]["status"] == "follows"
    assert passive["conclusions"]["determinate"]["lacks"] == ["saddle path"]
    assert "indeterminate" in passive["assumptions"]["saddle path"]["detail"]
    assert having(equations("x", "x = x(-1)"), "fails") == {"no unit root"}
    assert having(equations("x", "x = x(-1) + 1"), "fails") == {"steady state"}


def test_the_table_names_the_point(cli):
    assert "no choice with a finite return was found at a(-1) = 0." in cli("check", "cake").out
