import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest
from used_results import used

import saddlepath as sp
from saddlepath.errors import Place
from saddlepath.expressions.graph import make, sym

TESTS = Path(__file__).parent
pytestmark = pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")


def growth():
    return sp.load("growth_shocks").with_parameters(beta=0.7)


def estimated(function, **options):
    return function(sp.load("brazil_estimated"), "brazil_growth", **options)


def solved(method):
    return lambda: sp.solve(growth(), method)


def loaded(kind):
    return lambda: sp.load_solution(TESTS / f"storage/saved/format_2/{kind}.npz")


METHODS = "vfi textbook vfi-continuous time-iteration linear second-order"
SUBJECTS = {
    "model": growth,
    "calibrated model": lambda: sp.load("hansen_ratios").with_data("us"),
    "dynare model": lambda: sp.load(TESTS / "dynare/models/stray_matlab.mod"),
    "estimated model": lambda: estimated(sp.estimate, iterations=0).model,
    **{method: solved(method) for method in METHODS.split()},
    **{f"saved {x}": loaded(x) for x in ("stopping", "recursive", "stationary", "vfi_continuous")},
    "one household": lambda: loaded("stationary")().household,
    "steady state": lambda: sp.steady_state(growth()),
    "derivation": lambda: sp.derive(growth()),
    "path": lambda: sp.path(growth(), start={"k": 0.1}),
    "responses": lambda: sp.irf(growth()),
    "simulation": lambda: sp.simulate(growth(), method="vfi", periods=5),
    "moments": lambda: sp.moments(growth()),
    "profiles": lambda: sp.moments(loaded("stopping")(), replications=10),
    "welfare": lambda: sp.welfare(growth()),
    "euler errors": lambda: sp.euler_errors(sp.load("growth"), "linear"),
    "accuracy": lambda: sp.accuracy(sp.load("growth"), methods=["vfi"], refine=False),
    "check": lambda: sp.check(sp.load("growth")),
    "guess": lambda: sp.guess(sp.load("growth"), "A + B*log(k)"),
    "export": lambda: sp.export(growth()),
    "data": lambda: sp.read_data("brazil"),
    "cycle": lambda: sp.cycle("brazil", draws=0),
    "solow": lambda: sp.solow_residual("brazil", theta=0.35),
    "comparison": lambda: sp.compare(sp.load("hansen_brazil"), "brazil", replications=2),
    "sweep": lambda: sp.sweep(growth(), {"beta": [0.6, 0.7]}),
    "match": lambda: sp.match(growth(), {"alpha": (0.2, 0.4)}, {"autocorr.c": 0.5}, filter="none"),
    "likelihood": lambda: estimated(sp.likelihood),
    "estimate": lambda: estimated(sp.estimate, iterations=0),
    "history": lambda: estimated(sp.smooth),
    "forecast": lambda: estimated(sp.forecast),
    "error": lambda: sp.SolutionError("no root.", Place("m.toml", 3), remedy="Give a guess."),
    "warning": lambda: sp.SaddlepathWarning("a cut tail.", Place("m.toml"), remedy="Add points."),
}


@pytest.fixture(scope="module")
def new_process():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize("name", SUBJECTS)
def test_after_use_it_works_the_same_as_a_copy_and_in_a_new_process(name, new_process):
    subject = SUBJECTS[name]()
    seen = used(subject)
    assert used(copy.deepcopy(subject)) == seen
    assert new_process.submit(used, subject).result() == seen


def test_a_deep_expression_does_not_reach_the_recursion_limit():
    deep = sym("x")
    for _ in range(5000):
        deep = make("+", deep, deep)
    assert pickle.loads(pickle.dumps(deep)) is copy.deepcopy(deep) is deep


def test_a_worker_gets_one_economy_for_all_parameter_values():
    model = growth()
    a, b = (pickle.loads(pickle.dumps(model.with_parameters(beta=x))) for x in (0.5, 0.6))
    assert a.economy is b.economy
    assert (a.parameters["beta"], b.parameters["beta"]) == (0.5, 0.6)
    with pytest.raises(TypeError, match="cannot be changed"):
        a.parameters["beta"] = 0.9
