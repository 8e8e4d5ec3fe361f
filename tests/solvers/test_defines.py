import tomllib

import numpy as np
import pytest

import saddlepath as sp
from saddlepath import examples


@pytest.mark.filterwarnings("ignore::saddlepath.errors.GridEdgeWarning")
@pytest.mark.parametrize("method", ["vfi", "vfi-continuous", "time-iteration"])
def test_bond_prices_of_any_maturity(method):
    data = tomllib.loads(examples.models()["growth_shocks"].read_text("utf-8"))
    (shock,) = data["shocks"]
    prices = {"q3": "E[m*q2(+1)]", "q2": "E[m*q1(+1)]", "q1": "E[m]", "rate": "1/E[m]"}
    data["define"] = prices | {"m": f"0.9/exp({shock}(+1))"}
    solution = sp.solve(sp.Model.from_dict(data), method)
    chain = solution.chains[shock]
    kernel = chain.transition * 0.9 / np.exp(chain.values) + np.zeros((len(chain.values), 1))
    for n in (1, 2, 3):
        price = np.linalg.matrix_power(kernel, n).sum(axis=1)
        np.testing.assert_allclose(solution.policy[f"q{n}"][2], price)
    np.testing.assert_allclose(solution.policy["rate"], 1 / solution.policy["q1"])
    assert [name for name in solution.policy if name in prices] == list(prices)
