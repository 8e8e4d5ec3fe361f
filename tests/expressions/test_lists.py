import numpy as np
import pytest

from saddlepath.expressions.calculus import derivative
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import ZERO, item, num, shifted, sym
from saddlepath.expressions.intervals import intervals
from saddlepath.expressions.latex import to_latex
from saddlepath.expressions.machine_code import CompiledRoutines, Routine, slots
from saddlepath.expressions.python_code import vectorized

t, p = sym("t"), sym("p")
INCOME = item("income", t, [num(5), 2 * p, num(7)])
INDICES = [1, 2, 3, 0.1 * 3 * 10, 0, 4, -1, 1.5, np.nan, np.inf]
WANTED = [5, 6, 7, 7, *[np.nan] * 6]


def test_every_evaluator_reads_the_same_entries():
    np.testing.assert_equal(evaluate(INCOME, {"t": np.array(INDICES), "p": 3.0}), WANTED)
    with np.errstate(invalid="ignore"):
        found = vectorized([INCOME], [t, p])([np.array(INDICES), np.full(len(INDICES), 3.0)])
    np.testing.assert_equal(found[0], WANTED)
    code = CompiledRoutines(f=Routine(1, slots(0, [t, p]), result=INCOME))
    np.testing.assert_equal([code.bind("f", np.array([i, 3.0]))[2]() for i in INDICES], WANTED)


def test_a_list_is_flat_in_its_index_and_follows_its_entries():
    assert derivative(INCOME, t) is ZERO
    assert list(evaluate(derivative(INCOME, p), {"t": np.arange(1, 4)})) == [0, 2, 0]


@pytest.mark.parametrize(("index", "bounds"), [((1, 1), (5, 5)), ((2, 9), (0, 7))])
def test_bounds_cover_the_entries_that_can_be_reached(index, bounds):
    assert intervals([INCOME], {t: index, p: (0, 1)})[INCOME] == bounds


def test_a_list_is_printed_by_its_name():
    assert str(INCOME) == "income[t]"
    assert to_latex(shifted(INCOME, 1, {"t"}), {"t"}) == r"\mathit{income}\left[t+1\right]"
