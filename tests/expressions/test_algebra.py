import random

import numpy as np
import pytest

from saddlepath.expressions.algebra import tidy
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import make, num, sym
from saddlepath.solvers.steady_state.signomials import Ring

a, b, c, k = map(sym, "abck")
POINT = {"a": 0.37, "b": 1.9, "c": 0.8, "k": 2.3}


def expression(chance, depth):
    if depth == 0:
        return chance.choice([a, b, c, k, c, k, num(1), num(2), num(0.3), num(-1)])
    op = chance.choice([*"++--**//^^", "exp", "log", "sqrt", "neg", "max"])
    if op == "^":
        return make(op, expression(chance, depth - 1), chance.choice([a, 1 - a, -b, num(2), 1 / a]))
    count = 1 if op in ("exp", "log", "sqrt", "neg") else 2
    return make(op, *(expression(chance, chance.randrange(depth)) for _ in range(count)))


def normal_form(root):
    ring = Ring([c, k], [k])
    return ring.expr(ring.of(root))


@pytest.mark.parametrize("rewrite", [lambda root: tidy(root, "ck"), normal_form])
def test_rewriting_keeps_the_value(rewrite):
    chance, checked = random.Random(0), 0
    for _ in range(600):
        root = expression(chance, 5)
        if np.isfinite(value := evaluate(root, POINT)) and abs(value) < 1e8:
            checked += 1
            assert evaluate(rewrite(root), POINT) == pytest.approx(value, rel=1e-8, abs=1e-9), root
    assert checked > 300


@pytest.mark.parametrize(
    ("root", "text"),
    [
        ((1 - b) * c ** (1 - b - 1) / (1 - b), "c^(-b)"),
        (k ** (1 - a) / k ** (1 - a) * c, "c"),
        (1 / c - a / c + b * k / c, "(b*k + 1 - a)/c"),
        (a * (1 / a - 1) * c, "(1 - a)*c"),
        (c / (k - k), "c/0"),
    ],
)
def test_cancelling(root, text):
    assert str(tidy(root, "ck")) == text
