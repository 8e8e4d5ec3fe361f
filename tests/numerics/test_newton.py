"""Newton's method and its parts, against known roots and SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, sparse

from saddlepath.numerics.block_tridiagonal import BlockTridiagonalSolver
from saddlepath.numerics.continuation import adaptive_continuation, newton_homotopy
from saddlepath.numerics.jacobians import (
    BroydenUpdates,
    ExactJacobian,
    FiniteDifferences,
    VectorizedDifferences,
)
from saddlepath.numerics.linear_solvers import (
    DenseSolver,
    ScalarSolver,
    SparseSolver,
    SvdSolver,
    equilibration,
    term_scaling,
)
from saddlepath.numerics.newton import (
    Backtracking,
    BestTrial,
    Newton,
    correction_norm,
    full_step,
    residual_norm,
)


def rosenbrock(x):
    return np.stack([10 * (x[..., 1] - x[..., 0] ** 2), 1 - x[..., 0]], axis=-1)


def tridiagonal(x):
    """Broyden's tridiagonal function."""
    padded = np.r_[0, x, 0]
    return (3 - 2 * x) * x - padded[:-2] - 2 * padded[2:] + 1


def tridiagonal_jacobian(x):
    ones = np.ones(len(x) - 1)
    return sparse.diags_array([-ones, 3 - 4 * x, -2 * ones], offsets=[-1, 0, 1])


def counting(f):
    def counted(x):
        counted.calls += 1
        return f(x)

    counted.calls = 0
    return counted


@pytest.mark.parametrize("solver", [DenseSolver, SvdSolver])
@pytest.mark.parametrize(
    "line_search",
    [
        Backtracking(),
        BestTrial(0.5 ** np.arange(10), (0, 1e-3), residual_norm),
        BestTrial(0.5 ** np.arange(10), merit=correction_norm),
        full_step,
    ],
)
def test_rosenbrocks_valley(solver, line_search):
    found = Newton(rosenbrock, solver=solver, line_search=line_search).solve([-1.2, 1])
    assert found.converged
    assert found.x == pytest.approx([1, 1], abs=1e-11)


@pytest.mark.parametrize(
    ("jacobian", "solver"),
    [
        (ExactJacobian(tridiagonal_jacobian), SparseSolver),
        (ExactJacobian(lambda x: tridiagonal_jacobian(x).toarray()), DenseSolver),
        (FiniteDifferences(), DenseSolver),
        (BroydenUpdates(FiniteDifferences()), DenseSolver),
    ],
)
def test_every_jacobian_leads_to_scipys_root(jacobian, solver):
    expected = optimize.root(tridiagonal, -np.ones(30), tol=1e-13).x
    found = Newton(tridiagonal, jacobian, solver).solve(-np.ones(30))
    assert found.converged
    assert found.x == pytest.approx(expected, abs=1e-10)


def test_forty_thousand_unknowns():
    method = Newton(tridiagonal, ExactJacobian(tridiagonal_jacobian), SparseSolver)
    method = replace(method, scaling=lambda at: term_scaling(at.jacobian, abs(at.x)))
    found = method.solve(-np.ones(40_000))
    assert found.converged and found.iterations <= 6
    # Far from the ends, every unknown solves 1 - 2 x² = 0.
    assert found.x[20_000] == pytest.approx(-(0.5**0.5), rel=1e-12)


def test_damping_converges_where_full_steps_diverge():
    assert not Newton(np.arctan, line_search=full_step).solve([3.0]).converged
    assert Newton(np.arctan).solve([3.0]).x == pytest.approx([0], abs=1e-12)


def test_a_step_out_of_the_domain_is_shortened():
    assert Newton(lambda x: np.log(x) + 5).solve([10.0]).x == pytest.approx([np.exp(-5)])


def test_differences_turn_back_at_the_edge_of_the_domain():
    def f(x):
        return np.where(x <= 1, x**2 - 0.25, np.nan)

    assert Newton(f).solve([1.0, 0.9]).x == pytest.approx([0.5, 0.5])


def test_a_refused_point_is_not_evaluated():
    def f(x):
        assert x[0] > 0
        return 1 / x - 4

    method = Newton(f, move=lambda x, step: np.where(x + step > 0, x + step, np.nan))
    assert method.solve([2.0]).x == pytest.approx([0.25])


@pytest.mark.parametrize("f", [lambda x: x**2 + 1, lambda x: np.log(-x), lambda x: 0 * x + 1])
def test_no_root_is_not_converged(f):
    assert not Newton(f).solve([2.0]).converged


def test_the_limit_of_iterations_is_not_convergence():
    found = Newton(rosenbrock, max_iterations=2).solve([-1.2, 1])
    assert (found.converged, found.iterations) == (False, 2)


@pytest.mark.parametrize("scaling", [equilibration, term_scaling])
def test_an_infinite_derivative_is_not_convergence(scaling):
    jacobian = ExactJacobian(lambda x: np.diag(0.5 / np.sqrt(x)))
    method = Newton(
        lambda x: np.sqrt(x) - 1, jacobian, scaling=lambda at: scaling(at.jacobian, np.ones(1))
    )
    assert not method.solve([0.0]).converged


@pytest.mark.parametrize("solver", [DenseSolver, SvdSolver])
def test_a_singular_system_gives_the_nearest_root(solver):
    A = np.array([[1.0, 1], [2, 2]])
    found = Newton(lambda x: A @ x - [2, 4], ExactJacobian(lambda x: A), solver).solve([3.0, 1])
    assert found.x == pytest.approx([2, 0])


def test_a_singular_sparse_system_needs_damping():
    A = sparse.csr_array([[1.0, 1], [2, 2]])
    method = Newton(lambda x: A @ x - [2, 4], ExactJacobian(lambda x: A), SparseSolver)
    assert not method.solve([3.0, 1]).converged
    damped = replace(method, line_search=Backtracking(dampings=[1e-4])).solve([3.0, 1])
    assert damped.converged
    assert damped.x == pytest.approx([2, 0], abs=1e-9)


@pytest.mark.parametrize(
    ("solver", "shape"),
    [
        (DenseSolver, (5, 3)),
        (SvdSolver, (3, 5)),
        (ScalarSolver, (1, 1)),
        (lambda J: SparseSolver(sparse.csr_array(J)), (3, 5)),
    ],
)
def test_a_damped_step_is_ridge_regression(solver, shape):
    random = np.random.default_rng(0)
    J, f = random.normal(size=shape), random.normal(size=shape[0])
    stacked = np.vstack([J, 0.3**0.5 * np.eye(shape[1])]), np.r_[f, np.zeros(shape[1])]
    assert solver(J).solve(f, 0.3) == pytest.approx(np.linalg.lstsq(*stacked)[0])


@pytest.mark.parametrize("scaling", [equilibration, term_scaling])
def test_scaling_makes_units_irrelevant(scaling):
    def solved(rows, units):
        jacobian = ExactJacobian(
            lambda x: rows[:, None] * tridiagonal_jacobian(x / units).toarray() / units
        )
        method = Newton(
            lambda x: rows * tridiagonal(x / units),
            jacobian,
            scaling=lambda at: scaling(at.jacobian, abs(at.x)),
        )
        found = method.solve(-units)
        assert found.converged
        return np.r_[found.x / units, found.iterations]

    extreme = 10.0 ** np.array([-20, 15, 0, 9])
    assert solved(extreme, extreme[::-1]) == pytest.approx(solved(np.ones(4), np.ones(4)))


def test_broyden_saves_evaluations_and_serves_a_nearby_problem():
    plain, updated = counting(tridiagonal), counting(tridiagonal)
    Newton(plain).solve(-np.ones(30))
    jacobian = BroydenUpdates(FiniteDifferences())
    root = Newton(updated, jacobian).solve(-np.ones(30)).x
    assert updated.calls < plain.calls / 2
    nearby = counting(lambda x: tridiagonal(x) - 0.01)
    assert Newton(nearby, jacobian).solve(root).converged
    assert nearby.calls < 30


def test_broyden_replaces_a_wrong_matrix():
    jacobian = BroydenUpdates(FiniteDifferences(), -np.eye(2))
    assert Newton(lambda x: x**3 - 8, jacobian).solve([1.5, 3]).x == pytest.approx([2, 2])


def test_a_start_at_the_root_costs_one_evaluation():
    f = counting(lambda x: x - 1 + 1e-14)
    assert Newton(f).solve([1.0, 1.0]).converged
    assert f.calls == 1


@pytest.mark.parametrize("line_search", [Backtracking(), BestTrial(0.5 ** np.arange(10))])
@pytest.mark.parametrize("jacobian", [FiniteDifferences(), VectorizedDifferences()])
def test_the_problems_of_a_batch_do_not_affect_each_other(jacobian, line_search):
    targets = np.array([[4.0, 9], [1e4, 0.01], [-1, 1], [np.nan, 1], [1, 1]])

    def solved(target):
        method = Newton(lambda x: x**2 / target - 1, jacobian, SvdSolver, line_search=line_search)
        return method.solve(np.ones_like(target))

    found = solved(targets)
    assert found.converged.tolist() == [True, True, False, False, True]
    assert found.x[found.converged] == pytest.approx(targets[found.converged] ** 0.5)
    assert found.x == pytest.approx(np.array([solved(target).x for target in targets]))


def test_continuation_reaches_a_far_root_and_stops_at_a_fold():
    def far(t, x):
        found = Newton(lambda y: np.arctan(y - 20 * t), line_search=full_step).solve(x)
        return found.x if found.converged else None

    def folded(t, x):
        found = Newton(lambda y: y**2 - 1 + 2.5 * t).solve(x)
        return found.x if found.converged else None

    assert far(1.0, np.zeros(1)) is None
    root, reached = adaptive_continuation(far, np.zeros(1))
    assert (reached, root[0]) == (1, pytest.approx(20))
    assert adaptive_continuation(folded, np.ones(1))[1] == pytest.approx(0.4, abs=1e-3)


def test_the_homotopy_brings_a_batch_within_reach():
    method = Newton(np.arctan, solver=ScalarSolver, line_search=full_step)
    starts = np.array([[2.0], [-3.0]])
    assert not method.solve(starts).converged.any()
    assert method.solve(newton_homotopy(method, starts, 12, 4)).converged.all()


@pytest.mark.parametrize("singular_block", [False, True])
def test_the_block_solver_agrees_with_a_dense_one(singular_block):
    random, period = np.random.default_rng(0), np.arange(24) // 4
    J = random.normal(size=(24, 24)) * (abs(period - period[:, None]) <= 1)
    J[-4:, -1] *= not singular_block
    f = random.normal(size=24)
    with np.errstate(all="ignore"):
        found = BlockTridiagonalSolver(sparse.csr_array(J), 4).solve(f)
    assert found == pytest.approx(np.linalg.solve(J, f))
