"""The parts of the search, each on its own."""

import numpy as np
import pytest
from economies import ECONOMIES, build, draw

import saddlepath as sp
from saddlepath.expressions.graph import make, sym
from saddlepath.solvers.steady_state.blocks import triangular
from saddlepath.solvers.steady_state.plan import general_plan
from saddlepath.solvers.steady_state.scan import Scan
from saddlepath.solvers.steady_state.search import MultistartSearch
from saddlepath.solvers.steady_state.static import static_form

x, y = sym("x"), sym("y")


def static_of(model):
    return static_form(model, sp.steady_state(model).system)


@pytest.mark.parametrize("name", ["hansen", "hansen_ratios", "taxed_economy"])
def test_closed_forms_are_found(name):
    reduction = general_plan(static_of(sp.load(name))).reduction
    assert not (reduction.blocks or reduction.free or reduction.surplus)


def test_a_nested_ces_comes_down_to_one_equation():
    (block,) = general_plan(static_of(build("nested_ces"))).reduction.blocks
    assert len(block.unknowns) == 1


@pytest.mark.parametrize("name", ECONOMIES)
def test_the_search_alone_agrees_with_elimination(name):
    model = draw(name, np.random.default_rng(1))
    static, steady = static_of(model), sp.steady_state(model)
    search = MultistartSearch(static.residuals, static.unknowns, static.constants, static.positive)
    attempts = search.roots(static.numbers(model, model.parameters), {})
    expected = pytest.approx([steady[n] for n in static.names], rel=1e-6)
    assert any(root == expected for roots in attempts for root in roots)


def test_the_scan_finds_every_root_and_no_pole():
    equation = (x + 2000) * (x - 1e-4) * (x - 3) / (x - 7)
    assert sorted(Scan(equation, x, [], False).roots([])) == pytest.approx([-2000, 1e-4, 3])


def test_the_scan_finds_a_root_at_the_edge_of_the_domain():
    (root,) = Scan(make("log", 2 - x) - y, x, [y], True).roots([-12.0])
    assert 2 - root == pytest.approx(np.exp(-12))


def test_blocks_come_in_solving_order():
    blocks, surplus, free = triangular([[1, 2, 3], [0], [0, 1, 2], [1, 2], [0]], 5)
    assert blocks == [([1], [0]), ([2, 3], [1, 2]), ([0], [3])]
    assert (surplus, free) == ([4], [4])
