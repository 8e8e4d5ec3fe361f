"""Each piece of advice is followed, and must lead to the model that the user meant."""

import re

import pytest
from dynare_files import HEAD, UNIT, load, response, write
from scipy.io import savemat

import saddlepath as sp

RBC = """var y c k a g; varexo e; model;
1/c = 0.98/c(+1)*(0.3*y(+1)/k + 0.95); c + k + g = y + 0.95*k(-1); y = a*k(-1)^0.3;
{}; end; initval; y = 1; c = 1; k = 8; a = 1; end;"""
LAW = "log(a) = 0.9*log(a(-1)) + e"


def advice(path):
    with pytest.raises(sp.SaddlepathError) as caught:
        sp.solve(load(path))
    return caught.value.remedy


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("log(a(+1)) = 0.9*log(a) + e(+1); g = 0", f"{LAW}; g = 0"),
        ("log(a(+1)) = 0.9*log(a) + e; g = 0", f"{LAW}; g = 0"),
        (
            "log(a(+1)) = 1.3*log(a) - 0.4*log(a(-1)) + e(+1); g = 0",
            "log(a) = 1.3*log(a(-1)) - 0.4*log(a(-2)) + e; g = 0",
        ),
        (
            "log(a(+1)) = 0.9*log(a) + g; g(+1) = 0.5*g + e(+1)",
            "log(a) = 0.9*log(a(-1)) + g(-1); g = 0.5*g(-1) + e",
        ),
        (f"{LAW}; g(-1) = 0.5*g + e", f"{LAW}; g = 0.5*g(+1) + e"),
    ],
)
def test_equations_with_their_dates_corrected(tmp_path, wrong, right):
    remedy = advice(write(tmp_path, RBC.format(wrong) + UNIT))
    for old, new in re.findall(r"'(.*?)' \(line.*?(?:Write it as|That gives) '(.*?)'", remedy):
        wrong = wrong.replace(old, new)
    followed, meant = (load(write(tmp_path, RBC.format(x) + UNIT)) for x in (wrong, right))
    assert any(response(meant, "c", 4))
    assert response(followed, "c", 4) == pytest.approx(response(meant, "c", 4))


def test_a_stock_with_a_shock(tmp_path):
    text = "var k i; varexo e; model; k(+1) = 0.9*k + i + e(+1); i = -0.1*k; end;" + UNIT
    remedy = advice(write(tmp_path, text))
    assert "write k for k(+1), and k(-1) for k, in every equation" in remedy
    assert "e(+1) has no effect, since it is not yet known: write e for it" in remedy
    text = text.replace("*k", "*k(-1)").replace("(+1)", "")
    assert response(load(write(tmp_path, text)), "k") == pytest.approx([1, 0.8])


def test_a_shock_that_appears_only_with_a_lead(tmp_path):
    text = HEAD.replace("+ e", "+ e(+1)") + UNIT
    with pytest.warns(sp.SaddlepathWarning, match=r"are zero\. Write e for e\(\+1\)"):
        sp.load(write(tmp_path, text))
    assert response(sp.load(write(tmp_path, text.replace("e(+1)", "e"))), "y") == [1, 0.5]


def test_a_loaded_value_that_changes_no_parameter(tmp_path):
    savemat(tmp_path / "values.mat", {"rho": 0.8})
    with pytest.warns(sp.SaddlepathWarning, match="load does not change") as caught:
        sp.load(write(tmp_path, text := f"{HEAD}load values\n"))
    line = caught[0].message.remedy.partition("add ")[2]
    assert load(write(tmp_path, text + line)).parameters == {"rho": 0.8}


@pytest.mark.parametrize(
    ("wrong", "remedy", "followed"),
    [
        ("if true\nrho = 0.8;\nend", "use @#if", "@#if true\nrho = 0.8;\n@#endif"),
        ("rho = 0.8^2^0.5;", "Write (a^b)^c", "rho = (0.8^2)^0.5;"),
        ("rho = 0,8;", "with a point", "rho = 0.8;"),
        ("rho = r;\nr = 0.8;", "above this line", "r = 0.8;\nrho = r;"),
        (
            "steady; rho = y + 0.8;",
            "use steady_state_model",
            "steady_state_model; y = 0; rho = y + 0.8; end;",
        ),
        ("M_.params(1) = 0.8;", "write the values that it sets", "rho = 0.8;"),
    ],
)
def test_the_readers_advice(tmp_path, wrong, remedy, followed):
    assert remedy in advice(write(tmp_path, HEAD + UNIT + wrong))
    assert response(load(write(tmp_path, HEAD + UNIT + followed)), "y") == pytest.approx([1, 0.8])


def test_removing_the_block_is_not_advised_if_it_sets_parameters(tmp_path):
    assert "remove it" in advice(write(tmp_path, HEAD + "steady_state_model; y = 1; end;"))
    text = HEAD + "steady_state_model; rho = 0.8; y = 1; end;"
    assert "remove" not in advice(write(tmp_path, text))
