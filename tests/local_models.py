"""Small models for the tests of local methods and of what is computed from solutions."""

import saddlepath as sp


def equations(variables, *lines, rho=0.9, sigma=0.01, **more):
    """A model given as equations, with the AR(1) shock z."""
    block = {"variables": variables.split(), "equations": list(lines)}
    shocks = {"z": {"rho": rho, "sigma": sigma}}
    return sp.Model.from_dict({"shocks": shocks, "equilibrium": block, **more})


def planner(maximize, choose, *subject_to, problem=(), **more):
    block = {"maximize": maximize, "discount": 0.95, "choose": choose.split()}
    block |= {"subject_to": list(subject_to), **dict(problem)}
    return sp.Model.from_dict({"problem": block, **more})


def growth(maximize="log(c)", depreciation=1, **more):
    """With the defaults, k = 0.285 exp(z) k(-1)^0.3, which is linear in logs."""
    more = {
        "parameters": {"rho": 0.9, "sd": 0.02, "level": 1},
        "shocks": {"z": {"rho": "rho", "sigma": "sd", "points": 5}},
        **more,
    }
    budget = f"c + k = level*exp(z)*k(-1)^0.3 + {1 - depreciation}*k(-1)"
    return planner(maximize, "c k", budget, **more)
