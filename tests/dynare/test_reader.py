import math
import pickle
import re
import warnings
from pathlib import Path

import pytest
from dynare_files import HEAD, UNIT, load, response, write

import saddlepath as sp
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.latex import to_latex

MODELS = Path(__file__).parent / "models"
RUN = "\nstoch_simul;"


def notices(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sp.load(path)
    return "\n".join(str(warning.message) for warning in caught)


def sigma(model, shock="e"):
    return model.economy.shocks[shock].ar1(model.parameters).sigma


def test_names_tags_and_options():
    economy = load(MODELS / "spelling.mod").economy
    assert economy.variables == ("lambda", "in", "class")
    assert economy.long_names == {"lambda": "100% of // a; name", "class": "output, real"}
    assert [(e.label, e.place.line) for e in economy.equations[:2]] == [
        ("law; of % motion", 11),
        ("", 13),
    ]
    options = {"order": 1, "periods": 12, "horizons": (1, 4, 5, 6, 7, 8), "levels": True}
    assert economy.defaults == options | {"shown": ("class", "in")}
    assert load(MODELS / "latin1_crlf.mod").economy.long_names == {"y": "produção"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_byte_order_marks(tmp_path, encoding):
    (tmp_path / "m.mod").write_bytes(f"@#define r = 0.25\n{HEAD}rho = @{{r}};".encode(encoding))
    assert load(tmp_path / "m.mod").parameters == {"rho": 0.25}


def test_set_reaches_what_was_computed_from_the_last_value_only():
    model = load(MODELS / "run_once.mod").with_parameters(rho=0.2, size=7)
    assert model.parameters == {"rho": 0.2, "half": 0.45, "size": 7, "late": 0.05}
    assert sigma(model) == 0.02


def test_set_carries_through_scalars_shocks_and_starting_values(tmp_path):
    text = "twice = 2*rho;\nrho = 0.5;\nshocks; var e = twice^2; end; initval; y = twice; end;"
    model = load(write(tmp_path, HEAD + text)).with_parameters(rho=0.1)
    assert sigma(model) == pytest.approx(0.2)
    assert evaluate(model.economy.guesses["y"], model.parameters) == 0.2


def test_set_can_switch_on_a_covariance(tmp_path):
    text = """varexo u; parameters s; s = 0;
    shocks; var e = 4; var u = s^2; var e, u = 0.3*2*s; end;"""
    model = load(write(tmp_path, HEAD + text)).with_parameters(s=5)
    assert evaluate(model.economy.correlations["e", "u"], model.parameters) == pytest.approx(0.3)


def test_a_model_travels_without_its_files(tmp_path):
    write(tmp_path, "rho = @{r};", "part.inc")
    model = load(write(tmp_path, f'{HEAD}@#include "part.inc"'), r=0.125)
    (tmp_path / "part.inc").unlink()
    assert pickle.loads(pickle.dumps(model)).parameters == {"rho": 0.125}


@pytest.mark.parametrize(
    "name", ["sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erfc", "log2", "gamma"]
)
def test_functions_beyond_dynare_5(tmp_path, name):
    x = 1.7 if name == "acosh" else 0.7
    value = load(write(tmp_path, f"{HEAD}rho = {name}({x});")).parameters["rho"]
    assert value == pytest.approx(getattr(math, name)(x), rel=1e-13)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("system('touch ran');\n!touch ran", "skipped MATLAB (line 4 and 1 more)"),
        ("x = rand(3);\nparameters spare; spare = x(1);", "skipped MATLAB (line 4)"),
        ("estimation(datafile='a;b', optim=('MaxIter', 9));\neval('x')", "estimation (line 4)"),
        ("return\nrho = 0.9;", "skipped MATLAB (line 4)"),
        ("verbatim;\nrho = 0.9;\nend;", "5: Dynare reads this as MATLAB"),
        ("resid(1)\ncollect_latex_files\nrho = 0.5;", "skipped collect_latex_files (line 5)"),
        ("histval; y(0) = 1; end;", "skipped histval (line 4)"),
        ("stoch_simul(periods=100, nograph);", "skipped the option periods (line 4)"),
        ("planner_objective y^2;", "skipped planner_objective (line 4)"),
        ("stoch_simul(order=3);", "4: the file asks for order 3"),
        ("stoch_simul(relative_irf);", "the option relative_irf is not used"),
        ("stoch_simul;\nload x\nrho = 0.9; '", "what follows the run (from line 5)"),
    ],
)
def test_what_cannot_change_the_model_is_skipped(tmp_path, monkeypatch, text, notice):
    monkeypatch.chdir(tmp_path)
    path = write(tmp_path, HEAD + text)
    assert notice in notices(path)
    assert load(path).parameters == {"rho": 0.5}
    assert not (tmp_path / "ran").exists()


def test_a_plain_file_gives_no_notice(tmp_path):
    assert (
        notices(write(tmp_path, f"{HEAD}phi = 0.1;\nresid(1); steady; check;{RUN}\n// fin")) == ""
    )


def test_a_parameter_may_take_its_starting_value_for_estimation(tmp_path):
    text = "parameters a b; estimated_params; a, 0.3, 0, 1; b, beta_pdf, 0.6, 0.1; rho, 0.9; end;"
    assert load(write(tmp_path, HEAD + text)).parameters == {"rho": 0.5, "a": 0.3, "b": 0.6}


def test_occasionally_binding_constraints_leave_the_reference_regime(tmp_path):
    text = "var y; model; [name='y', bind='z'] y = 0; [name='y', relax='z'] y = 2; end;"
    assert [str(e) for e in load(write(tmp_path, text)).economy.equations] == ["y = 2"]


def test_a_matlab_function_in_the_block_gives_way_to_a_search(tmp_path):
    text = """var y z; parameters a; model; y^3 = a; z = y; end;
    steady_state_model; a = 8; y = root(a); z = 1.5; end;"""
    path = write(tmp_path, text)
    assert "root() needs MATLAB" in notices(path)
    assert sp.steady_state(load(path)).values == pytest.approx({"y": 2, "z": 2})


def test_growth_that_is_not_balanced_is_reported(tmp_path):
    text = "trend_var(growth_factor=1.1) A; var(deflator=A) y; model; y = 0.5*y(-1) + {}; end;"
    assert "the trend A does not cancel" in notices(write(tmp_path, text.format(1)))
    assert notices(write(tmp_path, text.format("A"))) == ""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("if true\n  rho = 0.9;\nend", "5: rho is set inside MATLAB's 'if' of line 4"),
        ("x = 1;\nif (x) x = 2; end\nrho = x;", "5: x is set inside MATLAB's 'if'"),
        ("for r = [0.1 0.2]\nset_param_value('rho', r);" + RUN, "5: rho is set inside"),
        ("while 0\nshocks; var e = 1; end;\nend", "5: this shocks block is set inside"),
        ("x = 0.1;\nx(1) = 0.2;\nrho = x;", "5: the model needs x"),
        ("x = 0.1;\n[~, x] = sort([1, 2]);\nrho = x;", "5: the model needs x"),
        ("x = 0.1;\nx += 1;\nrho = x;", "5: the model needs x"),
        ("p.r = 0.1;\np = load('a');\nset_param_value('rho', p.r)", "5: the model needs p"),
        ("rho = solve(0.5);", "4: the model needs solve(…)"),
        ("M_.params(1) = 0.9;", "4: setting M_.params could change the model"),
        ("M_.Sigma_e = 2;", "4: setting M_.Sigma_e could"),
        ("eval(['M_.params(1) = 0.9'])", "4: eval could"),
        ("Sigma_e = [0.81];", "4: Sigma_e is not supported"),
        ("load values.mat", "4: load could"),
        ("my_values;", "4: the script my_values could"),
        ("name = 'rho';\nset_param_value(name, 0.9)", "5: set_param_value could"),
        ("identification;" + RUN, "4: identification is not offered"),
        ("ramsey_policy(order=1);", "4: the planner has no objective"),
        ("load_params_and_steady_state('a.txt');", "4: there is no file 'a.txt'"),
        ("steady;\nrho = y;", "5: this takes the steady state of y"),
        ("stoch_simul(partial_information);", "4: partial information"),
        ("steady_state_model; rho = f(1); end;", "4: the model needs f(…)"),
    ],
)
def test_what_could_change_the_model_is_refused(tmp_path, text, message):
    with pytest.raises(sp.InputError, match="^m.mod:" + re.escape(message)):
        load(write(tmp_path, HEAD + text))


def test_a_function_beside_the_model_that_reaches_it_is_refused(tmp_path):
    write(tmp_path, "function tune(x)\nglobal M_\nM_.params(1) = x;\n", "tune.m")
    with pytest.raises(sp.InputError, match=r"^m\.mod:4: tune could change the model"):
        load(write(tmp_path, HEAD + "tune(0.9);"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rho = 2^3^2;", "4: a^b^c could mean two things"),
        ("rho = 0,5;", "4: this looks like a decimal comma"),
        ("rho = 0.5\nrho = 0.6;", "5: a semicolon or an operator is missing"),
        ("rho = 2 rho;", "4: an operator is missing"),
        ("rho = (9^9)^(9^9);", "4: this is not a finite real number"),
        ("rho = log(-1);", "4: this is not a finite real number"),
        ("rho = later;\nlater = 1;", "4: later has no value here"),
        ("rho = max(1);", "4: max() does not take 1 argument"),
        ("y = 1;", "4: y is a variable, and a parameter is wanted"),
        ("check\nrho = 0.9;", "4: check has no semicolon"),
        ("stoch_simul", "4: this statement has no semicolon"),
        ("/* open", "4: this comment is never closed"),
        ("x = [1 2" + RUN, "4: a bracket in this MATLAB statement is never closed"),
        ("var rho;", "4: 'rho' is declared twice"),
        ("var z\nvarexo u;", "5: a list of names is wanted"),
        ("var z;", "4: z is in no equation"),
        ("model; y = 1; end;", "3: there are 2 equations for 1 variables"),
        ("var z; model;\nz = rh0*y; end;", "5: unknown name 'rh0'. Did you mean 'rho'?"),
        ("var z; model; z = rho(1 - y); end;", "4: a lead or a lag is a whole number"),
        ("var z; model; z = y(-1001); end;", "4: leads and lags have a limit"),
        ("var z; model; z = f(y); end;", "4: f() is not a function"),
        ("var z; model; z = y/(1/0); end;", "4: part of this equation is not a finite number"),
        ("var z; model;\nz = y\nend;", "6: a semicolon is missing"),
        ("var z; model; z = y;", "4: this block is never closed"),
        ("var z; model; [static] z = 1; z = y; end;", "3: there are 1 [static] equations for 0"),
        ("var z; parameters b; model; z = b; end;", "4: the parameter b is used in the model"),
        ("shocks; var e = -1; end;", "4: the variance of e is negative"),
        ("shocks; var e; end;", "4: follow this with 'stderr x;'"),
        ("varexo u; shocks; var e = 1; var e, u = 0.1; end;", "4: this makes the correlation"),
        ("initval; rho = 1; end;", "4: rho is a parameter"),
        ("steady_state_model; y = x; end;", "4: unknown name 'x'"),
        ("stoch_simul(irf=-1);", "4: irf is -1"),
        ("stoch_simul yy;", "4: unknown name 'yy'"),
    ],
)
def test_mistakes_are_named_by_line(tmp_path, text, message):
    with pytest.raises(sp.InputError, match="^m.mod:" + re.escape(message)):
        load(write(tmp_path, HEAD + text))


def test_shared_terms_count_once(tmp_path):
    chain = "".join(f"# s{i + 1} = (s{i} + 1)/(2 + s{i}^2 + s{i});" for i in range(60))
    scalars = "x = rho;\n" + "x = (x + 1)/(2 + x^2 + x);\n" * 60
    text = f"{HEAD}{scalars}var z; model; # s0 = rho; {chain} z = s60*y; end;"
    text += "shocks; var e = x^2; end;"
    model, x = load(write(tmp_path, text)).with_parameters(rho=0.2), 0.2
    for _ in range(60):
        x = (x + 1) / (2 + x**2 + x)
    assert response(model, "z") == pytest.approx([x * x, 0.2 * x * x])
    assert len(to_latex(model.economy.equations[1].right)) < 50_000
    with pytest.raises(sp.InputError, match="too long to write out"):
        sp.export(model)


def test_a_chain_of_local_variables_may_hold_variables(tmp_path):
    chain = "".join(f"# s{i + 1} = (s{i} + s{i}(-0)^3 + s{i})/2;" for i in range(40))
    model = load(write(tmp_path, f"{HEAD}var z; model; # s0 = y; {chain} z = s40(+1); end;{UNIT}"))
    assert response(model, "z") == pytest.approx([0.5, 0.25])


def test_leads_and_lags_of_hundreds_of_periods(tmp_path):
    text = f"{HEAD}rho = 0.99; var a b; model; a = y(+200); b = e(-120); end;{UNIT}"
    found = sp.irf(load(write(tmp_path, text)), periods=122).to_dict()["irf"]["e"]
    assert found["a"][0] == pytest.approx(0.99**200)
    assert found["b"][119:] == pytest.approx([0, 1, 0], abs=1e-9)


@pytest.mark.parametrize("line", ["steady(nocheck);", "options_.steadystate.nocheck = 1;"])
def test_nocheck_accepts_a_drift_with_a_warning(tmp_path, line):
    text = f"{HEAD}var z; model; z = z(-1) + y + 1; end; steady_state_model; y = 0; end;{UNIT}\n"
    with pytest.raises(sp.SolutionError, match="does not give a steady state"):
        sp.steady_state(load(write(tmp_path, text)))
    with pytest.warns(sp.SaddlepathWarning, match="not a steady state.*off by 1"):
        assert response(load(write(tmp_path, text + line)), "z") == pytest.approx([1, 1.5])


@pytest.mark.parametrize(
    ("law", "start"),
    [
        ("z = 0.1*steady_state(z) + 0.9*z(-1) + e", 2),
        ("z = z(-1) + e", 2),
        ("log(z) = 0.3*log(steady_state(z)) + 0.7*log(z(-1)) + e", 2),
        ("z = z(-1) + e", None),
    ],
)
def test_a_free_mean_stays_at_its_initval(tmp_path, law, start):
    guess, z = f"z = {start};" if start else "", start or 0
    text = f"var y z; varexo e; model; y^2 = z^3 + 0.5*y(-1); {law}; end;"
    text += f"initval; y = 2.5; {guess} end;"
    with pytest.warns(sp.SaddlepathWarning, match=f"The one with z = {z} is used"):
        steady = sp.steady_state(load(write(tmp_path, text)))
    assert (steady["z"], steady["y"]) == (z, pytest.approx(0.25 + math.sqrt(0.0625 + z**3)))


def test_debt_with_a_unit_root_stays_at_its_initval(tmp_path):
    text = """var c b; varexo e; model; c = c(+1); c + b = 1.05*b(-1) + 1 + e; end;
    initval; c = 3; b = 4; end;"""
    with pytest.warns(sp.SaddlepathWarning, match="b = 4"):
        assert sp.steady_state(load(write(tmp_path, text)))["c"] == pytest.approx(1.2)


def test_deep_nesting_is_read(tmp_path):
    text = f"{HEAD}rho = {'(' * 3000}0.25{'+0)' * 3000};"
    assert load(write(tmp_path, text)).parameters == {"rho": 0.25}
