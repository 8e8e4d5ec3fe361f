"""Whatever sign analysis proves must hold at sampled points."""

import random

import numpy as np
import pytest

from saddlepath.errors import Place
from saddlepath.expressions.curvature import shapes
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import domain, make, num, sym
from saddlepath.expressions.intervals import intervals
from saddlepath.expressions.isolate import isolate
from saddlepath.expressions.parser import parse_expression

X, Y = sym("x"), sym("y")


def parse(text):
    return parse_expression(text, Place("test"))


def tree(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice([X, Y, X, Y, num(2), num(-0.5)])
    op = rng.choice([*"++--**/^^", "log", "exp", "sqrt", "abs", "neg", "min", "max"])
    if op == "^":
        return make(op, tree(rng, depth - 1), num(rng.choice([2, 3, -1, -2, 0.3, 0.6, 1.5, -0.5])))
    return make(op, *(tree(rng, depth - 1) for _ in range(1 + (op in (*"+-*/", "min", "max")))))


def test_intervals_and_curvature_are_sound():
    rng, draws, proofs = random.Random(1), np.random.default_rng(1), 0
    for _ in range(1500):
        root, box = tree(rng, 3), {X: (0.1, 2.0), Y: rng.choice([(-1.0, 1.5), (0.2, 3.0)])}
        ends = {v: draws.uniform(*box[v], (2, 60)) for v in box}
        points = {v: np.array([a, b, (a + b) / 2]) for v, (a, b) in ends.items()}
        values = np.broadcast_to(evaluate(root, points), (3, 60))
        defined = np.isfinite(values)
        for base in domain(root):
            defined = defined & (evaluate(base, points) >= 0)
        a, b, middle = values = values[:, defined.all(axis=0)]
        bounds, slack = intervals([root], box), 1e-9 * (1 + abs(values).max(axis=0, initial=0))
        assert (bounds[root][0] - slack <= values).all(), root
        assert (values <= bounds[root][1] + slack).all(), root
        (shape,) = shapes([root], box, bounds)
        if defined.all():
            assert not shape.concave or (middle >= (a + b) / 2 - slack).all(), root
            assert not shape.convex or (middle <= (a + b) / 2 + slack).all(), root
            proofs += shape.concave != shape.convex
    assert proofs > 200


@pytest.mark.parametrize(
    "text", ["log(x^0.3*y^0.7 - 0.1) - y^2", "-(x^0.4*y^0.6)^-1.5", "log(x*y)"]
)
def test_usual_returns_are_proved_concave(text):
    root, box = parse(text), {X: (0.5, 2.0), Y: (0.5, 2.0)}
    assert shapes([root], box, intervals([root], box))[0].concave


@pytest.mark.parametrize(
    ("left", "roots"),
    [
        ("3*exp(x) - 2", [np.log(2)]),
        ("8/(x + 1)", [1]),
        ("2^x", [2]),
        ("-x^3 - 4", [-2]),
        ("(x - 1)^2", [-1, 3]),
        ("abs(x)", [-4, 4]),
        ("x*y + x", [4 / 3]),
        ("x^2 - 3*x", [-1, 4]),
        ("(y - 2)*x^2 + x", [4]),
    ],
)
def test_every_root_is_isolated(left, roots):
    root = isolate(parse(left), num(4), X, sym("branch"))
    found = {evaluate(root.value, {"y": 2.0, "branch": b}) for b in (0.0, 1.0)}
    assert sorted(x for x in found if np.isfinite(x)) == pytest.approx(roots)


def test_an_equation_with_no_closed_form_is_left():
    assert isolate(parse("x + exp(x)"), num(4), X, sym("branch")) is None
