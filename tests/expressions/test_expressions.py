import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from saddlepath.errors import Place
from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.evaluate import OPERATIONS, evaluate
from saddlepath.expressions.graph import make, num, sym
from saddlepath.expressions.parser import parse_expression
from saddlepath.expressions.python_code import vectorized


def parse(text):
    return parse_expression(text, Place("test"))


trees = st.recursive(
    st.sampled_from([sym("x"), sym("y"), num(2), num(-1), num(0.7)]),
    lambda inner: (
        st.builds(make, st.sampled_from([*"+-*/^<", "max"]), inner, inner)
        | st.builds(make, st.sampled_from(["neg", "exp", "log", "abs"]), inner)
    ),
    max_leaves=8,
)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^-1*4", 2),
        ("2**3^2", 512),
        ("8/4/2 - 1 - 1", -1),
        ("ln(exp(2)) + sqrt(9) + abs(-1)", 6),
        ("min(3, 1, 2) + max(.5, 1e-1)", 1.5),
        ("(1 < 2) + (1 >= 2) + (2 == 2) + (2 != 2)", 2),
        ("3² − 2×½ − 1", 7),
    ],
)
def test_values(text, value):
    assert evaluate(parse(text), {}) == pytest.approx(value)


def test_dates_and_names_that_other_systems_reserve():
    assert parse("lambda(-1)*E(+1)*I(2)") is sym("lambda", -1) * sym("E", 1) * sym("I", 2)
    assert parse("β·𝑘(−1)") is parse("beta*k(-1)")


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(trees)
def test_printed_and_generated_forms_keep_the_value(tree):
    expected = evaluate(tree, {"x": 1.3, "y": 0.4})
    printed = evaluate(parse(str(tree)), {"x": 1.3, "y": 0.4})
    with np.errstate(all="ignore"):
        (generated,) = vectorized([tree], [sym("x"), sym("y")])(np.array([1.3, 0.4]))
    if np.isfinite(expected):
        np.testing.assert_allclose([printed, generated], expected, rtol=1e-12, atol=1e-12)
    assert pickle.loads(pickle.dumps(tree)) is tree


@pytest.mark.parametrize("op", [op for op in OPERATIONS if op != "item"])
def test_derivatives_match_finite_differences(op):
    x = sym("x")
    unary = op == "neg" or (op.isalpha() and op not in ("min", "max"))
    tree = make(op, x**2) if unary else make(op, x**2, 1 + x)
    slope = (evaluate(tree, {"x": 0.600001}) - evaluate(tree, {"x": 0.599999})) / 2e-6
    assert evaluate(derivative(tree, x), {"x": 0.6}) == pytest.approx(slope, abs=1e-8)


def test_a_long_sum_needs_no_recursion():
    tree = parse("+".join(["x"] * 5000))
    assert evaluate(derivative(tree, sym("x")), {}) == 5000
