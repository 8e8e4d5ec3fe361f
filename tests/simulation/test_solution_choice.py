import pytest

import saddlepath as sp

pytestmark = pytest.mark.filterwarnings("ignore::saddlepath.errors.GridEdgeWarning")
GROWTH = "c + k = exp(z)*k(-1)^0.3"


def model(utility, *constraints, choose=("c", "k"), **grids):
    problem = {"maximize": utility, "discount": 0.9, "choose": choose, "subject_to": constraints}
    grid = {"k": {"min": 0.05, "max": 0.3, "points": 26}} | grids
    shocks = {"z": {"rho": 0.5, "sigma": 0.1, "points": 3}}
    return sp.Model.from_dict({"shocks": shocks, "problem": problem, "grid": grid})


@pytest.mark.parametrize(
    ("subject", "reason"),
    [
        (model("log(c)", GROWTH, "k >= 0.2"), "k >= 0.2 binds"),
        (model("log(c) - 0.01*(k > 0.25)", GROWTH), "a kink or a step"),
        (
            model("log(c) - n^2", GROWTH + "*n", choose=("c", "n", "k"), n=[0.5, 1]),
            "n is a discrete",
        ),
    ],
)
def test_the_default_is_global_where_a_linear_rule_would_mislead(subject, reason):
    assert sp.moments(subject).method == "vfi"
    with pytest.warns(sp.SaddlepathWarning, match=reason):
        assert sp.moments(subject, method="linear").method == "linear"


def test_a_slack_limit_leaves_the_default_linear():
    assert sp.moments(model("log(c)", GROWTH, "k >= 0.06")).method == "linear"
