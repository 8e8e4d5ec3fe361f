import numpy as np
import pytest

from saddlepath.expressions.graph import make, num, sym
from saddlepath.expressions.guards import Guard
from saddlepath.numerics.maximize import maximize

x, y, a = map(sym, "xya")
A = np.linspace(-2, 3, 21)


def holds(slack):
    return Guard(slack, ">=", num(1e-12))


def test_a_corner_in_one_dimension():
    level, (best,) = maximize(-((x - a) ** 2), [x], [holds(x), holds(1 - x)], {a: A}, concave=True)
    assert best == pytest.approx(A.clip(0, 1), abs=1e-10)
    assert level == pytest.approx(-((A.clip(0, 1) - A) ** 2), abs=1e-10)


def test_cobb_douglas_demand():
    share = np.linspace(0.1, 0.9, 9)
    utility = a * make("log", x) + (1 - a) * make("log", y)
    guards = [Guard(x, ">="), Guard(y, ">="), holds(6 - x - 2 * y)]
    _, best = maximize(utility, [x, y], guards, {a: share}, concave=True)
    assert np.array(best) == pytest.approx(np.array([6 * share, 3 * (1 - share)]), rel=1e-12)


def test_a_kink_in_two_dimensions():
    objective = -make("abs", x - a) - make("abs", y - x)
    assert np.array(maximize(objective, [x, y], [], {a: A})[1]) == pytest.approx(np.array([A, A]))


def test_a_start_on_a_saddle_and_a_lower_peak_are_passed_over():
    objective = -((x**2 - 1) ** 2) - y**2 + a * x**3
    level, (best, _) = maximize(objective, [x, y], [], {a: np.array([-0.1, 0.1])}, [0.0, 0.0])
    line = np.linspace(0, 2, 200_001)
    assert level == pytest.approx((0.1 * line**3 - (line**2 - 1) ** 2).max(), abs=1e-9)
    assert best[0] < 0 < best[1]


@pytest.mark.parametrize("choices", [[x], [x, y]])
def test_no_feasible_point_and_no_maximum(choices):
    guards = [holds(x - 1), holds(1 + a * x)]
    level, _ = maximize(x - y**2, choices, guards, {a: np.array([-2.0, 0.0]), y: 0.0})
    assert level.tolist() == [-np.inf, np.inf]
