import pytest
from economies import ECONOMIES, build, planner

import saddlepath as sp
from saddlepath.expressions.evaluate import evaluate
from saddlepath.expressions.graph import shifted, sym, symbols, walk
from saddlepath.model.optimality.conditions import conditions
from saddlepath.model.optimality.system import system

PROBLEMS = [name for name, case in ECONOMIES.items() if "problem" in case.data]


@pytest.mark.parametrize("name", PROBLEMS)
def test_conditions_are_the_slopes_of_the_summed_lagrangian(name):
    model = build(name)
    agent, steady = conditions(model.economy), sp.steady_state(model)
    discount = model.economy.problem.discount
    priced = (sym(c.multiplier) * c.gap for c in agent.constraints)
    period = sum(priced, model.economy.expand(model.economy.problem.objective))
    total = sum(discount**s * shifted(period, s, agent.dated) for s in range(-1, 3))
    nodes = [*symbols(total), *symbols(*agent.stationarity.values())]
    # Away from the steady state, where each date has its own value.
    point = {s: steady[s.name] * (1 + 0.003 * s.shift + 0.001 * len(s.name)) for s in nodes}
    point |= {s: steady[s.name] for s in nodes if s.name not in agent.dated}
    point |= {n: steady.evaluate(n) for n in walk([total]) if n.op == "ss"}
    for choice, condition in agent.stationarity.items():
        x = sym(choice)
        step = 1e-6 * abs(point[x])
        up, down = (evaluate(total, point | {x: point[x] + h}) for h in (step, -step))
        assert evaluate(condition, point) == pytest.approx((up - down) / (2 * step), abs=1e-6)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_eliminated_multipliers_solve_the_full_system(name):
    model = build(name)
    steady = sp.steady_state(model)
    assert len(steady.system.equations) == len(steady.system.unknowns)
    for condition in conditions(model.economy).stationarity.values():
        assert steady.evaluate(condition) == pytest.approx(0, abs=1e-10)


def test_a_multiplier_stays_only_behind_an_expectation():
    assert system(sp.load("hansen").economy).unknowns == ("c", "i", "y", "n", "k")
    assert system(build("habits").economy).unknowns == ("c", "n", "k", "lambda_1")


def test_inequalities_come_as_complementarity_pairs():
    economy = build("inequalities").economy
    gaps = [str(c.gap) for c in conditions(economy).constraints if c.inequality]
    assert gaps[2:] == ["i", "c"]
    assert [c.index for c in system(economy, frozenset({0, 1})).slack] == [2, 3]


def test_multipliers_avoid_the_users_names():
    problem = planner("lambda_1*log(c)", "c k", "c + k = k(-1)^mu", "k >= 0", discount=0.9)
    model = sp.Model.from_dict({"parameters": {"lambda_1": 2, "mu": 0.3}, "problem": problem})
    assert conditions(model.economy).multipliers == ("nu_1", "xi_2")
