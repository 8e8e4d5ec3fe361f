import numpy as np
import pytest

from saddlepath.expressions.algebra import tidy
from saddlepath.expressions.calculus import derivative, pathwise_derivative
from saddlepath.expressions.evaluate import evaluate, evaluate_all
from saddlepath.expressions.graph import certain, expectation, known_at, make, shifted, sym
from saddlepath.expressions.latex import to_latex

a, x, y = sym("a"), sym("x", 1), sym("y", 1)
DATED = {"x", "y"}
ROOTS = [
    expectation(a * x**3) ** 0.5,
    y * expectation(x * y) + x**2,
    make("log", expectation(x * expectation(a * x**2) ** 2)),
]
VALUES = {a: 1.3, x: np.array([0.5, 1.0, 2.0]), y: np.array([3.0, 1.0, 0.2])}


def mean(root, changes=()):
    return np.mean(evaluate_all([root], VALUES | dict(changes), lambda x, _: np.mean(x))[0])


def test_an_expectation_carries_its_date():
    today = expectation(a * x)
    later = shifted(today, 1, DATED)
    assert (str(today), str(later)) == ("E[a*x(+1)]", "E(+1)[a*x(+2)]")
    assert to_latex(later, DATED) == r"\mathrm{E}_{t+1}\left[a\,x_{t+2}\right]"
    assert [known_at(root) for root in (x, today, later, expectation(later))] == [1, 0, 1, 0]
    assert shifted(later, -1, DATED) is today
    assert tidy(later * y / y, DATED) is later
    assert certain(later) is a * sym("x", 2)


def test_an_expectation_is_never_dropped_in_silence():
    with pytest.raises(KeyError, match="no distribution"):
        evaluate(ROOTS[0], VALUES)
    assert evaluate(ROOTS[0], {ROOTS[0].args[0]: 4.0}) == 2


@pytest.mark.parametrize("root", ROOTS)
def test_derivatives_agree_with_differences(root):
    def difference(variable, direction):
        up, down = (mean(root, {variable: VALUES[variable] + h * direction}) for h in (1e-6, -1e-6))
        return pytest.approx((up - down) / 2e-6, rel=1e-6)

    assert mean(derivative(root, a)) == difference(a, 1)
    assert mean(derivative(root, x)) == difference(x, 1)
    for state in np.eye(3):
        found = mean(pathwise_derivative(root, x) * sym("h", 1), {sym("h", 1): state})
        assert found == difference(x, state)
