import pytest

import saddlepath as sp

TWO_SHOCKS = {
    "shocks": {"a": {"rho": 0.5, "sigma": 1}, "b": {"rho": 0, "sigma": 2}},
    "equilibrium": {"variables": ["y", "late"], "equations": ["y = a + b", "late = y(-1)"]},
}


def test_shares_of_the_forecast_error_have_their_closed_form():
    found = sp.moments(sp.Model.from_dict(TWO_SHOCKS), horizons=[2, 1])
    shares = found.conditional_variance_decomposition
    assert shares["y"][1] == shares["late"][2] == pytest.approx({"a": 0.2, "b": 0.8})
    assert shares["y"][2]["a"] == pytest.approx(1.25 / 5.25)
    assert found.to_dict()["conditional_variance_decomposition"]["late"]["1"]["a"] is None
    assert "by horizon" in str(found)


@pytest.mark.parametrize("text", ["0", "1.5", "4:2", "20000"])
def test_bad_horizons(cli, text):
    run = cli("moments", "hansen", "--horizons", text)
    assert run.code == 2 and "--horizons" in run.err
