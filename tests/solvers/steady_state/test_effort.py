"""The search on a large model: it has an end, and one missing guess does not spoil it."""

import pytest
from dynare_files import load, write

import saddlepath as sp
from saddlepath.solvers.steady_state import effort


def ring(folder, constant, size=45):
    """x^2 + exp(x) is `constant` at the steady state. z has no guess, and log(z) needs one."""
    names = [f"x{i}" for i in range(size)]
    equations = "".join(f"{x}^2 + exp({names[i - 1]}) = {constant};" for i, x in enumerate(names))
    guesses = "".join(f"{x} = 1.2;" for x in names)
    text = f"var {' '.join(names)} z; model; {equations} log(z) = x0; end; initval; {guesses} end;"
    return load(write(folder, text))


def test_blocks_are_solved_in_order(tmp_path, monkeypatch):
    monkeypatch.setattr(effort, "MAX_WORK", 1e5)
    steady = sp.steady_state(ring(tmp_path, "1 + exp(1)"))
    assert (steady["x7"], steady["z"]) == pytest.approx((1, 2.718281828459045))


def test_the_search_ends_and_says_what_to_do(tmp_path, monkeypatch):
    monkeypatch.setattr(effort, "MAX_WORK", 1e5)
    with pytest.raises(sp.SolutionError, match=r"46 unknowns .* limit of work") as caught:
        sp.steady_state(ring(tmp_path, -1))
    assert "no starting value for z" in caught.value.cause
    assert "initval" in caught.value.remedy
