"""Steady-state files, MATLAB functions and loaded values beside a .mod file."""

import pickle
import shutil
from pathlib import Path

import pytest
from dynare_files import HEAD, UNIT, load, response, write
from scipy.io import savemat

import saddlepath as sp

MODELS = Path(__file__).parent / "models"
LEVEL = """var y; varexo e; parameters rho target level twice; rho = 0.5; target = 2;
model; y = level + rho*y(-1) + twice*e; end; steady;"""
DYNARE_4 = """function [ys, check] = m_steadystate(ys, exo)
global M_
for i = 1:M_.param_nbr
  eval([deblank(M_.param_names(i, :)) ' = M_.params(' int2str(i) ');']);
end
check = rho >= 1;
{}
twice = 2*level;
for i = 1:length(M_.params)
  eval(['M_.params(' num2str(i) ') = ' M_.param_names(i, :) ';'])
end
ys = target;
"""


def with_file(folder, line="level = (1 - rho)*target;"):
    write(folder, DYNARE_4.format(line), "m_steadystate.m")
    return load(write(folder, LEVEL + UNIT))


def test_the_file_follows_parameters_and_so_does_what_comes_after_steady(tmp_path):
    text = (MODELS / "calibrated.mod").read_text().replace("alpha = 0.3", "alpha = 0.4")
    shutil.copy(MODELS / "calibrated_steadystate.m", tmp_path)
    edited = load(write(tmp_path, text, "calibrated.mod"))
    changed = load(MODELS / "calibrated.mod").with_parameters(alpha=0.4)
    assert sp.steady_state(changed)["psi"] == 4
    assert response(changed, "k") == pytest.approx(response(edited, "k"))


def test_dynare_4s_signature(tmp_path):
    model = with_file(tmp_path).with_parameters(target=6)
    assert sp.steady_state(model).parameters == {"rho": 0.5, "target": 6, "level": 3, "twice": 6}
    with pytest.raises(sp.SolutionError, match=r"m_steadystate\.m:1: the file reports"):
        sp.steady_state(model.with_parameters(rho=1))


def test_a_parameter_that_the_user_sets_overrules_the_file(tmp_path):
    with pytest.warns(sp.SaddlepathWarning, match=r"m_steadystate\.m computes level"):
        steady = sp.steady_state(with_file(tmp_path).with_parameters(level=4))
    assert (steady["y"], steady["twice"]) == pytest.approx((8, 8))


def test_a_file_that_reads_what_it_sets_runs_as_often_as_in_dynare(tmp_path):
    model = with_file(tmp_path, "target = 2*target; level = (1 - rho)*target;")
    assert sp.steady_state(model.with_parameters(rho=0.75))["level"] == 2


def test_wrong_formulas_are_reported(tmp_path):
    with pytest.raises(sp.SolutionError, match=r"m_steadystate\.m does not give a steady state"):
        sp.steady_state(with_file(tmp_path, "level = 7;"))


def test_what_is_not_understood_is_refused_if_the_file_sets_parameters(tmp_path):
    with pytest.raises(sp.InputError, match=r"^m_steadystate\.m:7: .*fmincon has no value"):
        with_file(tmp_path, "level = fmincon(@(x) x^2, 1);")


def test_it_gives_way_to_a_search_if_the_file_sets_none(tmp_path):
    write(tmp_path, "function [ys, check] = f(ys, exo)\nys = quad(1);", "m_steadystate.m")
    with pytest.warns(sp.SaddlepathWarning, match=r"m_steadystate\.m:2: .*searches"):
        assert sp.steady_state(sp.load(write(tmp_path, HEAD)))["y"] == 0


def test_saved_solutions_and_pickles_need_no_side_file(tmp_path):
    (folder := tmp_path / "model").mkdir()
    savemat(folder / "values.mat", {"p": {"one": 1.0}})
    write(folder, "function r = gap(x, wanted)\nload values\nr = x - p.one*wanted;", "gap.m")
    model = with_file(folder, "level = fsolve('gap', 0.1, [], (1 - rho)*target);")
    sp.solve(model).save(tmp_path / "s.npz")
    shutil.rmtree(folder)
    steady, model = pickle.loads(pickle.dumps((sp.steady_state(model), model)))
    assert steady["level"] == pytest.approx(1)
    for copy in (model, sp.load_solution(tmp_path / "s.npz").model):
        assert sp.steady_state(copy.with_parameters(target=8))["level"] == pytest.approx(4)


@pytest.mark.parametrize(
    "text",
    [
        "r = fzero(@(x) x^2 - a, 1);\nrho = r;",
        "f = @(v) [v(1)*v(2) - a; v(1) - v(2)];\n[v, ~, ok] = fsolve(f, [1; 1]);\nrho = v(2);",
        "o = optimset('TolX', 1e-9);\nset_param_value('rho', fzero(@(x) x^2 - a, [0 1], o))",
        "steady_state_model; [y, rho] = root(a); end;",
        "rho = round(100*sqrt(a))/100;",
    ],
)
def test_root_finders_in_the_mod_file_follow_parameters(tmp_path, text):
    write(tmp_path, "function [z, r] = root(a)\nz = 0; r = fsolve(@(x) x^2 - a, 1);", "root.m")
    model = load(write(tmp_path, f"{HEAD}{UNIT}parameters a; a = 0.25;\n{text}"))
    changed = pickle.loads(pickle.dumps(model)).with_parameters(a=0.49)
    assert response(model, "y") == pytest.approx([1, 0.5])
    assert response(changed, "y") == pytest.approx([1, 0.7])
    assert response(load(write(tmp_path, sp.export(changed).text)), "y") == pytest.approx([1, 0.7])


COPY = """load values
for i = 1:M_.param_nbr
  name = deblank(M_.param_names(i, :));
  eval(['M_.params(i) = ' name ';'])
end
"""


@pytest.mark.parametrize(
    "text",
    [
        "load values.mat;\nset_param_value('rho', rho);",
        "load('values', 'v')\nrho = v(2);",
        "s = load('values.mat');\nrho = s.p.r;",
        COPY,
        "load_params_and_steady_state('values.txt');",
    ],
)
def test_loaded_values(tmp_path, text):
    savemat(tmp_path / "values.mat", {"rho": 0.8, "v": [0.1, 0.8], "p": {"r": 0.8}})
    write(tmp_path, "rho 0.8\n\ny 0\n", "values.txt")
    assert load(write(tmp_path, HEAD + text)).parameters == {"rho": 0.8}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("save values r\nload values", "m.mod:5: load .* written by the model's own code"),
        ("cd ..\nload values", "m.mod:5: load .* after cd"),
        ("if 1\nload values\nend\nrho = r;", "m.mod:5: r is set inside"),
        ("load_params_and_steady_state('values.txt');", "values.txt:2: a name and a number"),
    ],
)
def test_values_that_may_be_the_wrong_ones_are_refused(tmp_path, text, message):
    savemat(tmp_path / "values.mat", {"r": 0.8})
    write(tmp_path, "y 0\nrho 0,8\n", "values.txt")
    with pytest.raises(sp.InputError, match=message):
        load(write(tmp_path, HEAD + text))
