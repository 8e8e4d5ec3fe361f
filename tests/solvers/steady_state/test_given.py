"""Steady states of Dynare files."""

import pytest

import saddlepath as sp

SOLOW = "var k y; varexo e; parameters s a; s = 0.2; a = 0.3;\nmodel;\nk = s*y + 0.9*k(-1);\ny = exp(e)*k(-1)^a;\nend;\n"  # noqa: E501
K = 2 ** (1 / 0.7)


@pytest.fixture
def load(tmp_path):
    def read(text):
        (path := tmp_path / "m.mod").write_text(text)
        return sp.load(path)

    return read


def test_with_no_initval_zero_is_not_taken_for_the_steady_state(load):
    assert sp.steady_state(load(SOLOW))["k"] == pytest.approx(K)


@pytest.mark.parametrize(("start", "root"), [(-4, -2), (0.5, 1)])
def test_initval_decides_among_roots(load, start, root):
    model = load(f"var x; model; x^2 + x(-1) = 2; end; initval; x = {start}; end;")
    assert sp.steady_state(model)["x"] == pytest.approx(root)


def test_a_unit_root_keeps_its_initval(load):
    model = load("var p d; model; p = p(-1) + d; d = 0.5*d(-1); end; initval; p = 7; d = 1; end;")
    with pytest.warns(sp.SaddlepathWarning, match="do not determine p"):
        assert dict(sp.steady_state(model).values) == {"p": 7, "d": 0}


def test_a_unit_root_with_a_rounded_parameter(load):
    text = "var c; model; c(+1) = c + log(0.99*1.010101); end; initval; c = 2; end;"
    assert sp.steady_state(load(text))["c"] == 2


def test_a_block_sets_variables_parameters_and_temporaries(load):
    model = load(SOLOW + "steady_state_model; k = 8; power = k^a; y = power; s = 0.8/y; end;")
    steady = sp.steady_state(model.with_parameters(a=1 / 3))
    assert dict(steady.parameters) == pytest.approx({"s": 0.4, "a": 1 / 3})
    assert dict(steady.values) == pytest.approx({"k": 8, "y": 2, "e": 0})
    with pytest.warns(sp.SaddlepathWarning, match="computes s, which you have set"):
        assert sp.steady_state(model.with_parameters(s=0.2))["k"] == pytest.approx(K)


def test_a_block_is_checked_and_not_refined(load):
    with pytest.warns(sp.SaddlepathWarning, match="only approximate"):
        steady = sp.steady_state(load(SOLOW + "steady_state_model; k = 2.6918; y = 1.345902; end;"))
    assert steady["k"] == 2.6918
    with pytest.raises(sp.SolutionError, match=r"m.mod:3: .*\(line 3\) is off by"):
        sp.steady_state(load(SOLOW + "steady_state_model; k = 3; y = k^a; end;"))
    with pytest.raises(sp.SolutionError, match="no real, finite value to k"):
        sp.steady_state(load(SOLOW + "steady_state_model; k = log(a - 1); y = 1; end;"))
