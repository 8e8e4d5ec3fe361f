"""Small economies for the tests of paths, Euler errors, assumptions and guesses."""

import saddlepath as sp

GROWTH = {"alpha": 0.36, "beta": 0.96, "delta": 0.08}
OUTPUT = "k(-1)^alpha + (1 - delta)*k(-1)"


def problem(maximize, choose, subject_to=(), parameters=GROWTH, within=None, **tables):
    stated = {"maximize": maximize, "discount": "beta", "choose": choose.split()}
    stated |= {"subject_to": list(subject_to)} if subject_to else {}
    return sp.Model.from_dict(
        {"parameters": parameters, "problem": stated | (within or {}), **tables}
    )


def equations(variables, *stated, **tables):
    block = {"variables": variables.split(), "equations": list(stated)}
    return sp.Model.from_dict({"equilibrium": block, **tables})


def span(low, high, points):
    return {"min": low, "max": high, "points": points}


def irreversible(points=200, sigma=None):
    level = "exp(z)*" if sigma else ""
    shocks = {"shocks": {"z": {"rho": 0.8, "sigma": sigma, "points": 3}}} if sigma else {}
    limits = [f"c + i = {level}k(-1)^alpha", "k = (1 - delta)*k(-1) + i", "i >= 0"]
    return problem("log(c)", "c i k", limits, grid={"k": span(2, 40, points)}, **shocks)


def habits(**tables):
    level = "exp(z)*" if "shocks" in tables else ""
    return problem("log(c - 0.6*c(-1))", "c k", [f"c + k = {level}{OUTPUT}"], **tables)


def endless_cake(sigma=2.0):
    return problem(
        "c^(1 - sigma)/(1 - sigma)",
        "c a",
        ["c + a = R*a(-1)", "a >= 0"],
        {"beta": 0.9, "R": 1.02, "sigma": sigma},
        grid={"a": span(0.01, 10, 200)},
    )
