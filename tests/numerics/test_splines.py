import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline

from saddlepath.numerics import splines

RANDOM = np.random.default_rng(0)


def one_row(count):
    return np.zeros((count, 1), np.int64), np.ones((count, 1))


def at(grids, table, points, kind):
    spline = splines.fit(grids, table[..., None, None], kind)
    return splines.evaluate(spline, points, one_row(len(points)))


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
def test_a_product_of_cubics_is_reproduced(dimensions):
    def f(*x):
        return np.prod(np.broadcast_arrays(*(1 + i * y + y**3 for i, y in enumerate(x))), axis=0)

    grids = [np.sort(np.r_[1, 2, RANDOM.uniform(1, 2, 4 + i)]) for i in range(dimensions)]
    points = RANDOM.uniform(1, 2, (50, dimensions))
    assert at(grids, f(*np.ix_(*grids)), points, "unlimited") == pytest.approx(f(*points.T))


def test_it_is_scipys_hermite_spline_through_its_slopes_and_a_line_beyond():
    nodes, x = np.geomspace(1, 5, 9), np.linspace(1, 5, 40)
    values, slopes = splines.fit([nodes], np.log(nodes)[:, None, None], "cubic")[2].reshape(9, 2).T
    inside = CubicHermiteSpline(nodes, values, slopes)(x)
    expected = np.r_[values[0] - slopes[0], inside, values[-1] + 2 * slopes[-1]]
    x = np.r_[0, x, 7][:, None]
    assert at([nodes], values, x, "cubic") == pytest.approx(expected, abs=1e-14)
    assert splines.along_lines(nodes[None], values.copy(), x.T, "cubic")[0] == pytest.approx(
        expected
    )


@pytest.mark.parametrize("kind", ["cubic", "shape-preserving", "linear"])
def test_a_spline_does_not_oscillate_beside_a_kink_or_a_pole(kind):
    nodes, x = np.linspace(0.01, 5, 30), np.linspace(0.01, 5, 2000)[:, None]
    for values in (np.minimum(nodes, 2.03), -(nodes**-9)):
        curve = at([nodes], values, x, kind)
        assert (np.diff(curve) >= -1e-12 * np.abs(curve[1:])).all()


@pytest.mark.parametrize("kind", ["unlimited", "linear"])
@pytest.mark.parametrize("sizes", [(2,), (5,), (14,), (3, 9)])
def test_the_weight_matrix_is_the_spline(sizes, kind):
    grids = [np.cumsum(RANDOM.uniform(0.5, 1, size)) for size in sizes]
    table, points = RANDOM.normal(size=sizes), RANDOM.uniform(-1, 11, (60, len(sizes)))
    matrix = splines.weight_matrix(grids, points, one_row(60), 1, kind == "linear")
    assert matrix @ table.ravel() == pytest.approx(at(grids, table, points, kind), abs=1e-9)
