import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from economies import ECONOMIES, build, planner

import saddlepath as sp
from saddlepath.expressions.graph import make, sym
from saddlepath.expressions.latex import to_latex


def texts(derivation, key):
    return [formula.text for formula in derivation[key]]


@pytest.fixture(scope="module")
def hansen():
    return sp.derive(sp.load("hansen"))


@pytest.fixture(scope="module")
def awkward():
    problem = planner("log(ação_1)", "ação_1 _k__", "ação_1 + _k__ <= E*_k__(-1)^0.3 + 1e-7")
    data = {"name": r"50% & <b> \input{x} 日", "parameters": {"beta": 0.9, "E": 1}}
    defines = {"odd": "log(-_k__)", "lambda": "max(_k__, 1e-3)^2^beta"}
    return sp.derive(sp.Model.from_dict(data | {"problem": problem, "define": defines}))


def test_hansen_looks_as_it_does_in_the_textbook(hansen):
    assert texts(hansen, "equilibrium")[:2] == [
        "A = (1 - theta)*y/(n*c)",
        "1/c = beta*E_t((theta*y(+1)/k + 1 - delta)/c(+1))",
    ]
    assert texts(hansen, "log_linear")[2:6] == [
        "ss(c)*c + ss(i)*i = ss(y)*y",
        "ss(k)*k = (1 - delta)*ss(k)*k(-1) + ss(i)*i",
        "y = z + theta*k(-1) + (1 - theta)*n",
        "ss(r)*r = theta*ss(y)/ss(k)*(y - k(-1))",
    ]
    assert texts(hansen, "numeric")[5] == "1.01*r = 0.035*y - 0.035*k(-1)"
    assert hansen["log_linear"][0].latex == r"0 = \hat{y}_{t} - \hat{n}_{t} - \hat{c}_{t}"
    assert (hansen.uhlig.states, hansen.uhlig.shocks) == (("k",), ("z",))


def test_marginal_utility_cancels_from_the_ghh_labour_condition():
    assert texts(sp.derive(build("ghh")), "equilibrium")[0] == "psi*n^(omega - 1) = (1 - alpha)*y/n"


def check_symbolic_against_matrices(derivation):
    """The printed symbolic equations, run as Python, against the rows of A to M."""
    form, steady, m = derivation.uhlig, derivation.steady_state, derivation.matrices
    random = np.random.default_rng(0)
    names = (*form.states, *form.others, *form.shocks)
    path = {name: dict(zip((-1, 0, 1), random.normal(size=3), strict=True)) for name in names}
    x, y, z = (
        {t: np.array([path[name][t] for name in group]) for t in (-1, 0, 1)}
        for group in (form.states, form.others, form.shocks)
    )
    static = m["A"] @ x[0] + m["B"] @ x[-1] + m["C"] @ y[0] + m["D"] @ z[0]
    ahead = m["F"] @ x[1] + m["G"] @ x[0] + m["H"] @ x[-1] + m["J"] @ y[1] + m["K"] @ y[0]
    ahead += m["L"] @ z[1] + m["M"] @ z[0]
    rows = dict(zip((*form.static, *form.expectational), (*static, *ahead), strict=True))

    def number(found):
        level, name, shift = found.groups()
        if level or name in steady.parameters:
            return f"({steady[level or name]!r})"
        return f"({float(path[name][int(shift or 0)])!r})" if name in path else found[0]

    for formula in derivation["log_linear"]:
        code = re.sub(r"ss\((\w+)\)|\b([A-Za-z]\w*)(?:\(([-+]\d)\))?", number, formula.text)
        space = {"E_t": float, "exp": np.exp, "log": np.log}
        left, right = (eval(side, space) for side in code.replace("^", "**").split("="))
        assert left - right == pytest.approx(rows[f"({formula.number})"], abs=1e-8), formula.text


@pytest.mark.parametrize("name", ECONOMIES)
def test_what_is_shown_is_what_is_solved(name):
    model = build(name)
    derivation, solution = sp.derive(model), sp.solve(model, "linear")
    check_symbolic_against_matrices(derivation)
    own = sp.uhlig(**derivation.matrices)
    impact = np.vstack([own.Q, own.S])[:, 0]
    for variable, value in zip(
        (*derivation.uhlig.states, *derivation.uhlig.others), impact, strict=True
    ):
        if variable in model.economy.reported:
            assert value == pytest.approx(solution.rule[variable]["z"], rel=1e-6, abs=1e-8)


def test_levels(cli):
    found = cli("derive", "hansen", "--levels", "--json").json
    assert found["equations"]["numeric"][2]["text"] == "c + i = y"
    assert set(found["units"].values()) == {"level"}
    assert list(found["matrices"]) == list("ABCDFGHJKLMN")


def test_prices_are_taken_as_given_and_aggregates_imposed_after():
    derivation = sp.derive(sp.load("taxed_economy"))
    assert texts(derivation, "optimality")[-1] == "1/c = beta*(1 - tau)*r(+1)/c(+1)"
    assert "r = alpha*k(-1)^(alpha - 1)" in texts(derivation, "equilibrium")


def test_it_says_which_inequalities_bind():
    text = str(sp.derive(build("inequalities")))
    assert "c + i <= y binds" in text
    assert "i >= 0 is slack" in text


def test_without_a_steady_state_the_conditions_are_still_shown(cli):
    cake, aiyagari = sp.derive(sp.load("cake")), sp.derive(sp.load("aiyagari"))
    assert texts(cake, "optimality")[-1] == "1/c - mu_2 = beta*(1 + r)/c(+1)"
    assert texts(cake, "last_period") == ["lambda_1 = mu_2"]
    assert texts(aiyagari, "equilibrium") == ["K = mean(a)", "N = mean(exp(e))"]
    assert "V = max(a*w, benefit + beta*E_t(V(+1)))" in cli("derive", "job_search").out
    with pytest.raises(sp.InputError, match="finite horizon"):
        _ = cake.matrices
    run = cli("derive", "hansen", "--set", "delta=-0.5")
    assert "Euler equation for k" in run.out
    assert "no steady state" in run.err


def test_a_bequest_and_an_age_profile():
    problem = planner("t*log(c)", "c a", "c + a = a(-1)", discount=0.9)
    model = sp.Model.from_dict({"problem": problem | {"horizon": 3, "terminal": "2*log(a)"}})
    derivation = sp.derive(model)
    assert texts(derivation, "optimality")[-1] == "t/c = 0.9*(t + 1)/c(+1)"
    assert texts(derivation, "last_period") == ["lambda_1 = 1.8/a"]


def test_names_in_latex():
    k, rate = sym("k", -1), sym("tau_k")
    assert to_latex(rate * k ** sym("alpha"), "k") == r"\tau_{k}\,k_{t-1}^{\alpha}"
    assert to_latex(make("ss", sym("k")) / (1 - sym("gdp"))) == r"\frac{\bar{k}}{1 - \mathit{gdp}}"
    assert to_latex(sym("a") - (sym("b") - 2e-7)) == r"a - \left(b - 2\times 10^{-7}\right)"


def test_a_notebook_gets_well_formed_mathml(hansen, awkward):
    for derivation in (hansen, awkward):
        page = ElementTree.fromstring(f"<div>{derivation._repr_html_().replace('<br>', '')}</div>")
        formulas = page.findall(".//{http://www.w3.org/1998/Math/MathML}math")
        assert len(formulas) == sum(len(section.formulas) for section in derivation.sections)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_and_fits_the_page(cli, tmp_path, awkward):
    (tmp_path / "a.tex").write_text(cli("derive", "hansen", "--latex").out, encoding="utf-8")
    awkward.save(tmp_path / "b.tex")
    for name in ("a.tex", "b.tex"):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", name]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=60)
        assert done.returncode == 0, done.stdout[-600:]
        assert b"Overfull" not in done.stdout
