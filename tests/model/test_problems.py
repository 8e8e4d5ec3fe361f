"""General right-hand sides and several agents, against conditions derived by hand."""

from dataclasses import replace

import numpy as np
import pytest
from economies import planner

import saddlepath as sp
from saddlepath.errors import Place
from saddlepath.expressions.evaluate import evaluate, evaluate_all
from saddlepath.expressions.graph import ZERO, expectation, num, substitute, sym, symbols
from saddlepath.expressions.parser import parse_expression, parse_relations
from saddlepath.model.optimality.conditions import conditions
from saddlepath.model.problem import Problem, discounted_sum, or_stop

PARAMETERS = {"alpha": 0.36, "beta": 0.96, "delta": 0.1, "gamma": 5.0, "rho": 0.5, "eta": 0.1}
RESOURCES = "c + k = exp(z)*k(-1)^alpha + (1 - delta)*k(-1)"
RETURN = "(alpha*exp(z(+1))*k^(alpha - 1) + 1 - delta)"


def read(text, **expected):
    """Each keyword names the expectation of its text."""
    changes = {sym(name): expectation(read(body)) for name, body in expected.items()}
    return substitute(parse_expression(text, Place("test")), changes)


def relations(*texts):
    return tuple(r for text in texts for r in parse_relations(text, Place("test")))


def growth(maximize="log(c)", choose="c k", resources=RESOURCES):
    shocks = {"z": {"rho": 0.9, "sigma": 0.02}}
    problem = planner(maximize, choose, resources)
    return sp.Model.from_dict({"parameters": PARAMETERS, "shocks": shocks, "problem": problem})


def economy_of(*problems, **more):
    return replace(growth().economy, problems=problems, **more)


def epstein_zin():
    root = read(
        "((1 - beta)*c^(1 - rho) + beta*X^((1 - rho)/(1 - gamma)))^(1/(1 - rho))",
        X="V(+1)^(1 - gamma)",
    )
    return economy_of(Problem(root, ("c", "k"), relations(RESOURCES), value="V"))


def household_and_firm(firm_owns_capital=False):
    utility = discounted_sum(read("log(c) + 2*log(1 - n)"), sym("beta"))
    output = "exp(z)*kd^alpha*nd^(1 - alpha)"
    if firm_owns_capital:
        household = Problem(utility, ("c", "n"), relations("c = w*n + d"), agent="household")
        dividend = f"{output.replace('kd', 'k(-1)')} - w*nd - k + (1 - delta)*k(-1)"
        value = discounted_sum(sym("d"), read("beta*c/c(+1)"))
        firm = Problem(value, ("d", "k", "nd"), relations(f"d = {dividend}"), agent="firm")
        return economy_of(household, firm, variables=("w",), equations=relations("n = nd"))
    budget = relations("c + k = w*n + (1 + r - delta)*k(-1)")
    household = Problem(utility, ("c", "n", "k"), budget, agent="household")
    firm = Problem(read(f"{output} - w*nd - r*kd"), ("kd", "nd"), agent="firm")
    markets = relations("n = nd", "kd = k(-1)")
    return economy_of(household, firm, variables=("w", "r"), equations=markets)


def on_a_tree(roots, seed=0):
    """At random levels. Axis 0 is the draw of period t + 1, and axis 1 that of t + 2."""
    rng, values = np.random.default_rng(seed), dict(PARAMETERS)
    for s in symbols(*roots):
        if s.name not in PARAMETERS:
            values[s] = rng.uniform(0.5, 1.5, [(1, 1), (3, 1), (3, 3)][max(s.shift, 0)])

    def expect(levels, date):
        return levels.mean(axis=(0, 1)[date:], keepdims=True)

    return evaluate_all(roots, values, expect)


def assert_same(derived, by_hand):
    np.testing.assert_allclose(*on_a_tree([derived, by_hand]), rtol=1e-11)


def test_a_discounted_sum_is_recognised_however_it_is_written():
    problem = Problem(read("beta*X/2 + log(c) - n", X="V(+1)"), ("c", "n"), value="V")
    assert (str(problem.objective), str(problem.discount)) == ("log(c) - n", "beta/2")
    assert Problem(read("log(c)"), ("c",)).discount is ZERO
    for text in ("c + X^2", "c + (X > 0)", "c + max(X, 0)"):
        with pytest.raises(sp.InputError, match="needs a discounted sum"):
            _ = Problem(read(text, X="V(+1)"), ("c",), value="V").objective


@pytest.mark.parametrize("flow", [False, True])
def test_stopping_is_the_other_side_of_a_maximum(flow):
    problem = Problem(or_stop(discounted_sum(sym("b"), sym("beta")), sym("w"), flow), ())
    assert problem.stop == (sym("w"), flow)
    assert (problem.objective, problem.discount) == (sym("b"), sym("beta"))
    assert problem.with_sum(discount=num(0.5)).stop == problem.stop


def test_epstein_zin_conditions():
    economy = epstein_zin()
    problem, derived = economy.problem, conditions(economy)
    later = expectation(read("V(+1)^(1 - gamma)"))
    known = {sym("V"): problem.right_hand_side, sym("R"): later ** read("1/(1 - gamma)")}
    factor = "beta*(V/R)^rho*(V(+1)/R)^(-gamma)"
    assert_same(problem.discount, substitute(read(factor), known))
    by_hand = {
        "c": "(1 - beta)*(V/c)^rho - lambda_1",
        "k": f"{factor}*lambda_1(+1)*{RETURN} - lambda_1",
    }
    for choice, text in by_hand.items():
        assert_same(derived.stationarity[choice], substitute(read(text), known))


def test_epstein_zin_is_crra_to_the_first_order_and_at_equal_elasticities_to_the_second():
    model, crra = sp.Model(epstein_zin()), growth("c^(1 - rho)/(1 - rho)")

    def consumption(subject, method):
        return sp.solve(subject, method).at(k=3.5, z=0.05).policy["c"]

    assert consumption(model, "linear") == pytest.approx(consumption(crra, "linear"), rel=1e-9)
    wanted = consumption(crra, "second-order")
    equal = model.with_parameters(gamma=PARAMETERS["rho"])
    assert consumption(equal, "second-order") == pytest.approx(wanted, rel=1e-9)
    assert abs(consumption(model, "second-order") / wanted - 1) > 1e-5


def test_a_discount_factor_that_consumption_and_capital_move():
    factor = "beta*(1 + c)^(-eta)*k(-1)^0.01"
    value = discounted_sum(read("log(c)"), read(factor))
    economy = economy_of(Problem(value, ("c", "k"), relations(RESOURCES)))
    derived, later = conditions(economy), expectation(sym("V", 1))
    assert_same(
        derived.stationarity["c"], read(f"1/c - eta*{factor}/(1 + c)*X - lambda_1", X="V(+1)")
    )
    patience = read("0.01*beta*(1 + c(+1))^(-eta)*k^(-0.99)") * expectation(sym("V", 2), 1)
    euler = read(factor) * (read(f"lambda_1(+1)*{RETURN}") + patience) - sym("lambda_1")
    assert_same(derived.stationarity["k"], euler)
    assert [r.right for r in derived.recursions] == [read("log(c)") + read(factor) * later]
    steady = sp.steady_state(sp.Model(economy))
    lifetime = np.log(steady["c"]) / (1 - steady.evaluate(read(factor)))
    assert steady["V"] == pytest.approx(lifetime)
    assert steady.evaluate(euler) == pytest.approx(0, abs=1e-12)


def test_discount_factors_multiply_over_a_long_lag():
    value = discounted_sum(read("log(c)"), read("beta*exp(z)"))
    derived = conditions(economy_of(Problem(value, ("c", "k"), relations("c + k = k(-2)^alpha"))))
    assert [term.lead for term in derived.terms if term.choice == "k"] == [0, 2]
    by_hand = "beta^2*exp(z + z(+1))*lambda_1(+2)*alpha*k^(alpha - 1) - lambda_1"
    assert_same(derived.stationarity["k"], read(by_hand))
    assert evaluate(derived.condition("k", periods_left=1), {"lambda_1": 2}) == -2


@pytest.mark.parametrize("firm_owns_capital", [False, True])
def test_a_household_and_a_firm_do_as_the_planner_does(firm_owns_capital):
    market = sp.Model(household_and_firm(firm_owns_capital))
    resources = RESOURCES.replace("^alpha", "^alpha*n^(1 - alpha)")
    central = growth("log(c) + 2*log(1 - n)", "c n k", resources)
    assert market.economy.states == ("k",)
    found, wanted = (sp.solve(m, "linear").at(k=1.0, z=0.03).policy for m in (market, central))
    for name in "cnk":
        assert sp.steady_state(market)[name] == pytest.approx(sp.steady_state(central)[name])
        assert found[name] == pytest.approx(wanted[name], rel=1e-9)


def test_each_agent_takes_as_given_what_it_does_not_choose():
    derived = conditions(household_and_firm()).stationarity
    assert_same(derived["kd"], read("alpha*exp(z)*(kd/nd)^(alpha - 1) - r"))
    assert_same(derived["k"], read("beta*lambda_1(+1)*(1 + r(+1) - delta) - lambda_1"))


def test_what_cannot_be_derived_is_refused():
    economy = household_and_firm()
    household, firm = economy.problems
    with pytest.raises(sp.InputError, match="takes one agent"):
        _ = economy.problem
    with pytest.raises(sp.InputError, match="n is chosen by household and firm"):
        economy_of(household, replace(firm, choices=("n",)))
    bound = replace(epstein_zin().problem, constraints=relations(RESOURCES, "V >= 1"))
    with pytest.raises(sp.InputError, match="own value"):
        conditions(economy_of(bound))


def test_derive_shows_each_agent_and_a_recursion():
    derivation = sp.derive(sp.Model(household_and_firm()))
    assert [(f.label, f.text[:17]) for f in derivation["problem"]][::2] == [
        ("household", "max over c, n, k "),
        ("firm", "max over kd, nd o"),
    ]
    derivation = sp.derive(sp.Model(epstein_zin()))
    assert derivation["problem"][0].text.startswith("V = max over c, k of")
    assert "E_t(V(+1)^(1 - gamma))" in derivation["problem"][0].text
    crra = sp.derive(growth("c^(1 - rho)/(1 - rho)"))
    found, wanted = (sp.uhlig(*d.matrices.values()).P[0, 0] for d in (derivation, crra))
    assert found == pytest.approx(wanted)
