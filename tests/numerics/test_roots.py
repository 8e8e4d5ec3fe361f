"""Roots in one unknown, against closed forms."""

import math

import numpy as np
import pytest
from scipy.special import lambertw

from saddlepath.numerics.roots import (
    boundary,
    nearest_bracket,
    newton_steps,
    root_in,
    roots_on_grid,
    walk_to_bracket,
)


def test_the_nearest_root_is_found_on_either_side():
    def f(x):
        return (x + 0.3) * (x - 2)

    distances = 1e-3 * 1.5 ** np.arange(30)
    assert root_in(f, nearest_bracket(f, 0.0, distances), 1e-15) == pytest.approx(-0.3)
    assert root_in(f, nearest_bracket(f, 1.5, distances), 1e-15) == pytest.approx(2)
    assert math.isnan(root_in(math.cosh, nearest_bracket(math.cosh, 0.0, distances), 1e-15))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("start", [-9.0, 0.0, 3.5, 2.8])
def test_the_walk_finds_a_root_near_the_edge_of_the_domain(start, sign):
    def f(x):
        return sign * (x - 2.8) if x < 3 else math.nan

    assert root_in(f, walk_to_bracket(f, start, -10, 10), 1e-12) == pytest.approx(2.8)


def test_the_walk_keeps_to_its_bounds():
    assert walk_to_bracket(lambda x: x - 11, 0.0, -10, 10) is None
    assert walk_to_bracket(lambda x: math.nan, 0.0, -10, 10) is None


def test_a_gap_in_the_domain_is_no_root():
    assert math.isnan(root_in(lambda x: x if abs(x) > 0.5 else math.nan, (-1, 2), 1e-12))


@pytest.mark.parametrize("cells", [2, 32])
def test_boundaries_in_both_directions(cells):
    squares = np.array([2.0, 3.0, 5.0])
    last, first = boundary(lambda x: x**2 <= squares, 0.0, np.array([4.0, -4.0, 4.0]), cells)
    assert last == pytest.approx(np.sqrt(squares) * [1, -1, 1], rel=1e-15, abs=0)
    assert (last**2 <= squares).all() and (first**2 > squares).all()


def test_a_test_that_always_holds_has_its_boundary_at_the_far_end():
    assert boundary(lambda x: x < 5, 0.0, 1.0) == (1 - 2.0**-52, 1)


def test_a_grid_gives_roots_but_no_poles_or_jumps():
    grid = np.linspace(0.1, 10, 40)
    found = roots_on_grid(np.tan, grid, np.tan(grid), 1e-7)
    assert found == pytest.approx(np.pi * np.arange(1, 4), rel=1e-15)
    assert not len(roots_on_grid(lambda x: (x > 2) - 0.5, grid, (grid > 2) - 0.5, 1e-7))


def test_newton_steps_solve_many_equations_and_mark_undefined_ones():
    y = np.array([0.0, 0.1, 1.0, 3.0, np.nan])
    found = newton_steps(lambda x: (x * np.exp(x) - y, (1 + x) * np.exp(x)), np.zeros(5), 9, 1.0)
    assert found == pytest.approx(lambertw(y).real, rel=1e-14, nan_ok=True)
