"""Optimal policy in .mod files, against Dynare's stored answers and against closed forms."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from dynare_files import assert_close, load, response, stored, write

import saddlepath as sp

FOLDER = Path(__file__).parent / "policy"
pytestmark = pytest.mark.filterwarnings("ignore::saddlepath.SaddlepathWarning")
BANK = """var pi x; varexo e; parameters beta kappa w phi early;
beta = 0.9; kappa = 0.5; w = 2; phi = 1; early = phi;
shocks; var e = 1; end;
model(linear); pi = beta*pi(+1) + kappa*x + early*e; {rule} end;
"""
FREE = BANK.format(rule="") + "planner_objective pi^2 + w*x^2;\n"
RULE = BANK.format(rule="x = -phi*pi;") + "osr_params phi; optim_weights; pi 1; x w; end;\n"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.mod")), ids=lambda path: path.stem)
def test_agrees_with_dynare(path):
    model, dynare = load(path), stored(path)
    assert_close(sp.steady_state(model), dynare["steady_state"])
    found = sp.irf(model, periods=10, method="linear").irf
    ours = {f"{name}_{shock}": x.tolist() for shock in found for name, x in found[shock].items()}
    if path.stem != "ramsey_instrument":  # At the second order, Dynare's responses are random.
        assert_close(ours, dynare["irfs"])
    value = dynare["planner_objective_value"]
    order = "first_order" if path.stem == "ramsey_initval" else "second_order"
    wanted = {"unconditional": value["unconditional"], **value["conditional"]}
    assert sp.welfare(model).planner_objective[order] == pytest.approx(wanted, rel=1e-7)


def test_the_variance_decomposition_by_horizon_agrees_with_dynare(cli):
    path = FOLDER / "ramsey_initval.mod"
    shares = cli("moments", path, "--json").json["conditional_variance_decomposition"]
    assert list(shares["c"]) == ["1", "4", "5"]
    ours = [[list(row.values()) for row in shares[name].values()] for name in ("c", "n", "r")]
    dynare = stored(path)["conditional_variance_decomposition"][:3]
    np.testing.assert_allclose(ours, dynare, atol=1e-8)


@pytest.mark.parametrize("sign", ["", "-"])
def test_discretion_has_its_closed_form_whatever_the_sign(tmp_path, sign):
    text = FREE.replace("pi^2 + w*x^2", f"{sign}(pi^2 + w*x^2)")
    model = load(write(tmp_path, text + "discretionary_policy(planner_discount=beta);"))
    assert response(model.with_parameters(w=1), "pi") == pytest.approx([1 / 1.25, 0])


def test_commitment_has_its_closed_form_and_derive_shows_it(tmp_path):
    model = load(write(tmp_path, FREE + "ramsey_policy;"))
    # With no planner_discount, the planner does not discount.
    root = min(np.roots([0.9, -(1 + 0.81 + 0.125), 0.9]))
    x = response(pickle.loads(pickle.dumps(model)), "x")
    assert x == pytest.approx([-0.25 * root / 0.9, -0.25 * root**2 / 0.9])
    assert "2*w*x = kappa*lambda_1" in str(sp.derive(model))


def test_a_steady_state_file_takes_the_instrument_as_given(tmp_path):
    code = """function [ys, params, check] = m_steadystate(ys, exo, M_, options_)
    params = M_.params; check = 0;
    if options_.ramsey_policy, ys(1) = sqrt(ys(2)); end"""
    write(tmp_path, code, "m_steadystate.m")
    text = """var c n; varexo e; parameters a; a = 2; model; c = exp(e)*sqrt(n); end;
    initval; n = 0.4; end; planner_objective log(c) - a*n; ramsey_model(instruments=(n));"""
    steady = sp.steady_state(load(write(tmp_path, text)))
    assert (steady["n"], steady["c"], steady.warnings) == (pytest.approx(0.25), 0.5, ())


def test_osr_follows_changes_and_leaves_earlier_values(tmp_path):
    """The best phi is kappa/w."""
    model = load(write(tmp_path, RULE + "osr;"))
    assert (model.parameters["phi"], model.parameters["early"]) == (pytest.approx(0.25, 1e-5), 1)
    assert sp.solve(model).to_dict()["osr"]["loss"] == pytest.approx(1 / 1.125)
    assert model.with_parameters(w=1).parameters["phi"] == pytest.approx(0.5, 1e-5)
    assert response(model.with_parameters(phi=2), "pi") == pytest.approx([0.5, 0])


def test_a_later_run_keeps_the_rule_that_osr_found_within_its_bounds(tmp_path):
    text = RULE + "osr_params_bounds; phi, 0.3, Inf; end; osr; w = 0.5; stoch_simul;"
    assert load(write(tmp_path, text)).parameters["phi"] == pytest.approx(0.3)


def test_osr_says_when_there_is_no_minimum(tmp_path):
    model = load(write(tmp_path, RULE.replace("x w;", "") + "osr;"))
    with pytest.warns(sp.SaddlepathWarning, match="loss still falls with phi"):
        assert "not a minimum" in str(sp.solve(model))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (RULE + "planner_objective pi^2; ramsey_model;", "nothing to choose"),
        (FREE + "ramsey_model(instruments=(i));", "unknown name 'i'"),
        (FREE + "ramsey_model; discretionary_policy;", "both Ramsey and"),
        (FREE + "ramsey_model; ramsey_constraints; x; end;", "a bound is wanted"),
        (FREE + "ramsey_model(planner_discount=1.5);", "discount factor is 1.5"),
        (FREE.replace("x^2", "exp(x)") + "discretionary_policy;", "zero slope"),
        (BANK.format(rule="x = 0;") + "osr;", "needs osr_params"),
        (RULE + "phi = -1; osr;", "osr cannot start: .*indeterminate"),
        (RULE + "osr_params_bounds; w, 0, 1; end; osr;", "a name from osr_params"),
    ],
)
def test_bad_files(tmp_path, text, said):
    with pytest.raises(sp.SaddlepathError, match=said):
        sp.irf(load(write(tmp_path, text)))
