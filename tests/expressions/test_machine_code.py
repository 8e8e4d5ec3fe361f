import numpy as np
import pytest

from saddlepath.compiler.kinds import call
from saddlepath.expressions.evaluate import OPERATIONS, evaluate
from saddlepath.expressions.graph import COMPARISONS, make, num, sym
from saddlepath.expressions.machine_code import (
    CompiledRoutines,
    Exit,
    Repeated,
    Routine,
    slots,
    stores,
)

X, Y = sym('x"\n%'), sym("y")
BINARY = {"+", "-", "*", "/", "^", "min", "max", *COMPARISONS}
LEVELS = [0.0, 1.0, -1.0, 0.3, -2.5, 7.0, 1e-300, np.inf, -np.inf, np.nan]


def test_every_operation_agrees_with_numpy():
    roots = [make(op, *(X, Y)[: 1 + (op in BINARY)]) for op in OPERATIONS]
    roots += [make("^", X, num(power)) for power in (-17, -3, -1, 0, 1, 2, 5, 16, 0.3)]
    code, out = (
        CompiledRoutines(f=Routine(2, slots(0, [X, Y]), stores(1, roots))),
        np.empty(len(roots)),
    )
    for x in LEVELS:
        for y in LEVELS:
            call(code.bind("f", np.array([x, y])), out)
            expected = [evaluate(root, {X: np.float64(x), Y: np.float64(y)}) for root in roots]
            assert out == pytest.approx(expected, rel=1e-14, nan_ok=True), (x, y)


def test_an_exit_ends_a_routine_also_when_it_is_repeated():
    inputs = slots(0, [X]) | slots(1, [Y], 1)
    routine = Routine(2, inputs, {}, X / Y, [Exit(Y - X, -(X / Y))])
    code = CompiledRoutines(one=routine, many=Repeated("one", 1, 3))
    rows, out = np.random.default_rng(0).uniform(0, 2, (101, 3)), np.empty(101)
    call(code.bind("many", np.ones(1)), rows, out, len(rows))
    assert (out == np.where(rows[:, 1] > 1, 1, -1) / rows[:, 1]).all()
