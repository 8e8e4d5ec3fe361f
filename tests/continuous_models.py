"""A few economies for the continuous methods. Parameters switch their cases, to spare compiling."""

from functools import cache

import numpy as np

import saddlepath as sp

CRRA = "c^(1 - sigma)/(1 - sigma)"
METHODS = ("time-iteration", "vfi-continuous")


def span(low, high, points, curvature=1):
    return {"min": low, "max": high, "points": points, "curvature": curvature}


def agent(maximize, choose, subject_to, parameters=(), problem=(), **sections):
    stated = {"maximize": maximize, "discount": "beta", "choose": choose.split()}
    return sp.Model.from_dict(
        {
            "parameters": {"beta": 0.95, **dict(parameters)},
            "problem": stated | {"subject_to": subject_to, **dict(problem)},
            **sections,
        }
    )


@cache
def _growth():
    parameters = {"sigma": 2, "alpha": 0.36, "delta": 0.08, "A": 1, "risk": 0.03}
    return agent(
        CRRA,
        "c k",
        ["c + k = y + (1 - delta)*k(-1)", "k >= sunk*(1 - delta)*k(-1) - debt"],
        parameters | {"sunk": 0, "debt": 0, "hump": 0, "wage": 0},
        shocks={"z": {"rho": 0.8, "sigma": "risk", "points": 3}},
        define={"y": "exp(z)*(A*k(-1)^alpha + wage) + hump*(k(-1)^4/(16 + k(-1)^4))"},
    )


def growth(grid=None, **parameters):
    """`sunk` = 1 makes investment irreversible, and `hump` makes technology convex-concave."""
    model = _growth().with_parameters(**parameters)
    return model.with_grid(k=grid) if grid else model


def linear_saving(grid, sigma, gross):
    """With a sure gross return, and the share of wealth that is consumed."""
    model = growth(grid, sigma=sigma, alpha=1, delta=1, A=gross, risk=0)
    return model, 1 - (0.95 * gross ** (1 - sigma)) ** (1 / sigma)


@cache
def household():
    return agent(
        CRRA,
        "c a",
        ["c + a = exp(z) + R*a(-1)", "a >= -debt"],
        {"sigma": 2, "R": 1.02, "debt": 0.5},
        shocks={"z": {"rho": 0.8, "sigma": 0.15, "points": 3}},
        grid={"a": span("-debt", 40, 60, 2)},
    )


@cache
def two_capitals():
    """Its budget is an inequality, and it has an iid shock besides. It has a closed form."""
    return agent(
        "log(c)",
        "c k h",
        ["c + k + h <= q*exp(z)*k(-1)^0.3*h(-1)^0.2"],
        shocks={
            "z": {"rho": 0.7, "sigma": 0.03, "points": 3},
            "q": {"values": [0.95, 1.05], "probabilities": [0.5, 0.5]},
        },
        grid={"k": span(0.03, 0.12, 24), "h": span(0.02, 0.08, 24)},
    )


@cache
def life_cycle():
    """Income that ends at `retires`, a bequest motive, and a menu of two working weeks."""
    return agent(
        "log(c) - toil*n",
        "c a n",
        ["c + a = R*a(-1) + wage*n*(t < retires)", "a >= -debt"],
        {"R": 1.0, "T": 6, "wage": 0, "retires": 4, "toil": 1, "heir": 0, "luxury": 1, "debt": 0},
        {"horizon": "T", "terminal": "heir*log(a + luxury)"},
        grid={"a": span(0, 10, 41), "n": [0, 1]},
    )


def fine_search(reward, nodes, transition, beta, sweeps=40):
    """Policy iteration over every pair of nodes. `reward` is over (shock, stock, choice)."""
    value = np.zeros(reward.shape[:2])
    for _ in range(sweeps):
        choice = (reward + beta * (transition @ value)[:, None, :]).argmax(axis=2)
        earned, last = np.take_along_axis(reward, choice[..., None], 2)[..., 0], value
        for _ in range(200):
            value = earned + beta * np.take_along_axis(transition @ value, choice, 1)
        if np.allclose(value, last, rtol=1e-10):
            break
    return value.T, nodes[choice].T


def crra(c, sigma=2):
    with np.errstate(all="ignore"):
        return np.where(c > 0, c ** (1.0 - sigma) / (1 - sigma), -1e12)
