from itertools import product

import numpy as np
import pytest
from continuous_models import life_cycle, span

import saddlepath as sp
from saddlepath.errors import InputError


def solve(grid=None, **parameters):
    model = life_cycle().with_parameters(**parameters)
    return sp.solve(model.with_grid(a=grid) if grid else model, "vfi-continuous")


def test_a_cake_is_eaten_by_the_closed_form_and_only_no_cake_has_no_plan():
    solution, a = solve(T=12), np.array([0.07, 0.25, 3.3, 10])
    assert np.isnan(solution.value[:, 0]).all() and np.isfinite(solution.value[:, 1:]).all()
    for t in (1, 7, 12):
        share = 1 / (0.95 ** np.arange(13 - t)).sum()
        assert solution.policy_at({"t": t, "a": a})["c"] == pytest.approx(share * a, rel=1e-4)


def test_a_bequest_is_one_more_mouth():
    solution = solve(heir=2, luxury=0)
    share = 1 / ((0.95 ** np.arange(6)).sum() + 2 * 0.95**6)
    assert solution.at(t=1, a=6.1).policy["c"] == pytest.approx(share * 6.1, rel=1e-5)


def test_discrete_work_by_age_against_every_plan():
    solution, weights = solve(wage=1, toil=0.9), 0.95 ** np.arange(6)
    for a in (3.1, 4.3, 5.2, 6.9):
        # With this much wealth no limit binds, so each plan of work has a closed form.
        plans = np.array(list(product((0, 1), repeat=3)))
        c = (a + plans.sum(axis=1))[:, None] * weights / weights.sum()
        values = np.log(c) @ weights - 0.9 * plans @ weights[:3]
        found = solution.at(t=1, a=a)
        assert found.value == pytest.approx(values.max(), abs=1e-6)
        assert found.policy["n"] == plans[values.argmax(), 0]
        assert found.policy["c"] == pytest.approx(c[values.argmax(), 0], rel=1e-5)


def test_debt_is_feasible_only_while_it_can_be_repaid():
    solution = solve(span(-4.1, 9.9, 29), wage=1, toil=0, debt=4.1, heir=1, luxury=0)
    to_come = np.maximum(4 - solution.axes["t"], 0)[:, None]
    assert (np.isfinite(solution.value) == (solution.axes["a"] + to_come > 0)).all()
    share = 1 / (0.95 ** np.arange(7)).sum()
    assert solution.at(t=1, a=-1.0).policy["c"] == pytest.approx(2 * share, rel=1e-4)


def test_time_iteration_names_the_method_for_a_horizon():
    with pytest.raises(InputError, match="vfi-continuous"):
        sp.solve(sp.load("cake"), "time-iteration")
