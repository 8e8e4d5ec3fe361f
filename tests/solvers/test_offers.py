"""The analyses need only what a solution offers, and so take solutions of new kinds."""

from dataclasses import fields

import numpy as np
import pytest
from local_models import equations, growth

import saddlepath as sp
from saddlepath.expressions.graph import sym
from saddlepath.numerics.state_space import StateSpace
from saddlepath.solvers.discrete.solution import GridSolution
from saddlepath.solvers.dynamics.linear import StateSpaceDynamics
from saddlepath.solvers.perturbation.solution import LinearSolution

RESPONSE = np.array([0.5, 0.3, -0.1])


def recast(solution, kind):
    return kind(**{field.name: getattr(solution, field.name) for field in fields(solution)})


class MovingAverage(LinearSolution):
    @property
    def dynamics(self):
        unit = np.eye(3)
        return StateSpaceDynamics(
            StateSpace(np.eye(3, k=-1), unit[:, :1], RESPONSE[None], np.ones(3), np.ones(1)),
            names=["y"],
            shocks=["news"],
            steady_state={"y": 2.0},
            logged=[False],
            levels=False,
            first_state=lambda start: (np.zeros(3), np.zeros(3, dtype=bool)),
        )


class Coin(GridSolution):
    def draw_policy(self, points, rng):
        return self.policy_at(points) | {"stop": 1.0 * (rng.random(len(points["w"])) < 0.25)}


def test_dynamics_that_are_known_only_as_a_moving_average():
    solution = recast(sp.solve(growth(), "linear"), MovingAverage)
    np.testing.assert_allclose(sp.irf(solution, periods=4)["news"]["y"], [*RESPONSE, 0])
    found = sp.moments(solution, filter="none")
    assert found.std["y"] == pytest.approx(0.35**0.5) and found.mean == {"y": 2.0}
    assert found.corr["y"][1] == pytest.approx(0.12 / 0.35)
    assert found.variance_decomposition == {"y": {"news": 1.0}}
    paths = sp.simulate(solution, periods=200, replications=100)
    assert paths["y"].std() == pytest.approx(0.35**0.5, rel=0.02)


def test_choices_that_are_drawn():
    solution = recast(sp.solve(sp.load("job_search_forever")), Coin)
    profiles = sp.moments(solution, length=3)
    np.testing.assert_allclose(profiles.active, [1, 0.75, 0.75**2], atol=0.015)


def test_an_expectation_under_a_rule():
    solution, z = sp.solve(equations("a", "a = 2*z", rho=0.9, sigma=0.1), "linear"), np.zeros(1)
    point = {"z": z}
    found = solution.expect(sym("a", 1) * sym("z", 1), point, solution.policy_at(point))
    np.testing.assert_allclose(found, 2 * 0.1**2)


def test_what_does_not_apply_is_none():
    local, grid = sp.solve(growth(), "linear"), sp.solve(sp.load("growth"))
    assert local.tabulation is local.convergence is local.rest_points is None
    assert grid.expansion_point is grid.dynamics.state_space is None
    assert grid.population is grid.stopping_rule is None
    assert grid.rest_points == grid.fixed_points != []
