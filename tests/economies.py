"""Economies for tests, none with a guess. `build("ghh", sigma=5)` gives a Model.

Each has ranges for its parameters, and `facts`: relations that its steady state must satisfy,
worked out on paper, written as Python over its variables and parameters.
"""

from dataclasses import dataclass
from functools import cache

import saddlepath as sp

TFP = {"z": {"rho": 0.9, "sigma": 0.01}}
COMMON = {"alpha": 0.33, "beta": 0.99, "delta": 0.025}
RANGES = {"alpha": (0.15, 0.6), "beta": (0.9, 0.999), "delta": (0.005, 0.3), "sigma": (0.5, 10)}
OUTPUT = "exp(z)*k(-1)^alpha*n^(1 - alpha)"
CRRA = "c^(1 - sigma)/(1 - sigma)"
RETURN = "alpha*y/k == 1/beta - 1 + delta"


@dataclass(frozen=True)
class Case:
    data: dict
    ranges: dict
    facts: tuple


def planner(maximize, choose, *subject_to, discount="beta"):
    problem = {"maximize": maximize, "discount": discount, "choose": choose.split()}
    return problem | {"subject_to": list(subject_to)}


def case(parameters, facts, ranges=(), common=COMMON, **sections):
    data = {"parameters": common | parameters, "shocks": TFP} | sections
    ranges = {name: span for name, span in RANGES.items() if name in data["parameters"]} | dict(
        ranges
    )
    return Case(data, ranges, tuple(facts))


ECONOMIES = {
    "crra": case(
        {"sigma": 2, "A": 1},
        ["k == (A*alpha/(1/beta - 1 + delta))**(1/(1 - alpha))", "c == A*k**alpha - delta*k"],
        {"A": (0.01, 500)},
        problem=planner(CRRA, "c k", "c + k = A*exp(z)*k(-1)^alpha + (1 - delta)*k(-1)"),
    ),
    "leisure": case(
        {"sigma": 2, "psi": 1.7, "eta": 2},
        [RETURN, "psi*(1 - n)**-eta == c**-sigma*(1 - alpha)*y/n", "c + delta*k == y"],
        {"psi": (0.05, 20), "eta": (0.3, 6)},
        problem=planner(
            f"{CRRA} + psi*(1 - n)^(1 - eta)/(1 - eta)", "c n k", "c + k = y + (1 - delta)*k(-1)"
        ),
        define={"y": OUTPUT},
    ),
    "nonseparable": case(
        {"sigma": 2, "mu": 0.34},
        [RETURN, "(1 - mu)/mu*c/(1 - n) == (1 - alpha)*y/n", "c + i == y", "i == delta*k"],
        {"mu": (0.1, 0.9)},
        problem=planner(
            "(c^mu*(1 - n)^(1 - mu))^(1 - sigma)/(1 - sigma)",
            "c n i y k",
            "c + i = y",
            f"y = {OUTPUT}",
            "k = (1 - delta)*k(-1) + i",
        ),
    ),
    "ghh": case(
        {"sigma": 2, "psi": 1.5, "omega": 1.6},
        [RETURN, "psi*n**(omega - 1) == (1 - alpha)*y/n", "c + delta*k == y"],
        {"psi": (0.3, 6), "omega": (1.2, 4)},
        problem=planner(
            "(c - psi*n^omega/omega)^(1 - sigma)/(1 - sigma)",
            "c n k",
            "c + k = y + (1 - delta)*k(-1)",
        ),
        define={"y": OUTPUT},
    ),
    "habits": case(
        {"sigma": 2, "h": 0.7, "psi": 5, "phi": 1},
        [RETURN, "psi*n**phi == (1 - beta*h)*((1 - h)*c)**-sigma*(1 - alpha)*y/n"],
        {"h": (0, 0.95), "phi": (0, 5), "psi": (0.2, 30)},
        problem=planner(
            "(c - h*c(-1))^(1 - sigma)/(1 - sigma) - psi*n^(1 + phi)/(1 + phi)",
            "c n k",
            "c + k = y + (1 - delta)*k(-1)",
        ),
        define={"y": OUTPUT},
    ),
    "adjustment_costs": case(
        {"sigma": 2, "phi": 4, "kappa": 2},
        [RETURN, "i == delta*k", "c + i == y"],
        {"phi": (0, 50), "kappa": (0, 10)},
        problem=planner(
            CRRA,
            "c i k",
            "c + i + phi/2*(i/k(-1) - delta)^2*k(-1) = y",
            "k = (1 - delta)*k(-1) + (1 - kappa/2*(i/i(-1) - 1)^2)*i",
        ),
        define={"y": "exp(z)*k(-1)^alpha"},
    ),
    "ces": case(
        {"sigma": 2, "rho": -0.5, "psi": 2},
        [
            "alpha*(y/k)**(1 - rho) == 1/beta - 1 + delta",
            "psi/(1 - n) == c**-sigma*(1 - alpha)*(y/n)**(1 - rho)",
            "c + delta*k == y",
        ],
        {"rho": (-3, -0.05), "psi": (0.2, 10)},
        problem=planner(f"{CRRA} + psi*log(1 - n)", "c n k", "c + k = y + (1 - delta)*k(-1)"),
        define={"y": "exp(z)*(alpha*k(-1)^rho + (1 - alpha)*n^rho)^(1/rho)"},
    ),
    "government": case(
        {"share": 0.2, "gamma": 0.3, "tau_k": 0.3, "tau_n": 0.2, "psi": 2},
        [
            "(1 - tau_k)*(alpha*Y/K - delta) == 1/beta - 1",
            "psi/(1 - n) == (1 - tau_n)*(1 - alpha)*Y/N/(c + gamma*G)",
            "c + delta*k + G == Y",
            "K == k",
            "N == n",
        ],
        {"share": (0, 0.3), "tau_k": (0, 0.7), "tau_n": (0, 0.6), "gamma": (0, 1)},
        problem=planner(
            "log(c + gamma*G) + psi*log(1 - n)",
            "c n k",
            "c + k = (1 - tau_n)*w*n + (1 + (1 - tau_k)*(r - delta))*k(-1) + T",
        ),
        equilibrium={
            "aggregates": {"K": "k", "N": "n"},
            "variables": ["T"],
            "equations": ["G + T = tau_n*w*N + tau_k*(r - delta)*K(-1)"],
        },
        define={
            "Y": "exp(z)*K(-1)^alpha*N^(1 - alpha)",
            "r": "diff(Y, K(-1))",
            "w": "diff(Y, N)",
            "G": "share*ss(Y)",
        },
    ),
    "two_sectors": case(
        {"sigma": 2, "gamma": 0.25, "psi": 2},
        [
            "gamma*i/ki == 1/beta - 1 + delta",
            "(1 - alpha)/alpha*kc/nc == (1 - gamma)/gamma*ki/ni",
            "psi/(1 - nc - ni) == c**(1 - sigma)*(1 - alpha)/nc",
            "i == delta*(kc + ki)",
        ],
        {"gamma": (0.1, 0.6), "psi": (0.3, 8)},
        problem=planner(
            f"{CRRA} + psi*log(1 - nc - ni)",
            "c i kc ki nc ni k",
            "c = exp(z)*kc^alpha*nc^(1 - alpha)",
            "i = ki^gamma*ni^(1 - gamma)",
            "kc + ki = k(-1)",
            "k = (1 - delta)*k(-1) + i",
        ),
    ),
    "open_economy": case(
        {"sigma": 2, "omega": 1.455, "phi": 0.028, "psi": 0.000742, "dbar": 0.1},
        [RETURN, "d == dbar", "r == 1/beta - 1", "tb == r*d", "n**omega == (1 - alpha)*y"],
        {"dbar": (-3, 0.1), "omega": (1.3, 3), "psi": (0.0005, 0.1), "alpha": (0.2, 0.4)},
        problem=planner(
            "(c - n^omega/omega)^(1 - sigma)/(1 - sigma)",
            "c n k d",
            "d = (1 + r(-1))*d(-1) - tb",
        ),
        equilibrium={"aggregates": {"D": "d"}},
        define={
            "y": OUTPUT,
            "r": "1/beta - 1 + psi*(exp(D - dbar) - 1)",
            "tb": "y - c - k + (1 - delta)*k(-1) - phi/2*(k - k(-1))^2",
        },
    ),
    "trend_growth": case(
        {"sigma": 2, "g": 1.005, "pop": 1.003},
        ["alpha*y/k == g**sigma/beta - 1 + delta", "c + (g*pop - 1 + delta)*k == y"],
        {"g": (1.0, 1.02), "sigma": (1.1, 10), "beta": (0.9, 0.995)},
        problem=planner(
            CRRA, "c k", "c + g*pop*k = y + (1 - delta)*k(-1)", discount="beta*pop*g^(1 - sigma)"
        ),
        define={"y": "exp(z)*k(-1)^alpha"},
    ),
    "utilisation": case(
        {"omega": 1.5, "psi": 2},
        [
            "alpha*y/k == omega*delta*u**omega",
            "alpha*y/k == 1/beta - 1 + delta*u**omega",
            "psi*n == (1 - alpha)*y/n/c",
        ],
        {"omega": (1.1, 3)},
        problem=planner("log(c) - psi*n^2/2", "c n u k", "c + k = y + (1 - delta*u^omega)*k(-1)"),
        define={"y": "exp(z)*(u*k(-1))^alpha*n^(1 - alpha)"},
    ),
    "time_to_build": case(
        {"sigma": 2},
        ["alpha*y/k == (1/beta - 1 + delta)*(0.5 + 0.5/beta)", "c + delta*k == y"],
        problem=planner(
            CRRA, "c s k", "c + 0.5*s + 0.5*s(-1) = y", "k = (1 - delta)*k(-1) + s(-1)"
        ),
        define={"y": "exp(z)*k(-1)^alpha"},
    ),
    "inequalities": case(
        {"sigma": 2},
        [RETURN, "c + delta*k == y"],
        problem=planner(
            CRRA, "c i k", "c + i <= y", "k <= (1 - delta)*k(-1) + i", "i >= 0", "c > 0"
        ),
        define={"y": "exp(z)*k(-1)^alpha"},
    ),
    "nested_ces": case(
        {"sigma": 2, "rho": -0.4, "nu": 0.3, "eps": -1, "psi": 2, "price": 0.05},
        [
            "alpha*(y/x)**(1 - rho)*0.9*(x/k)**(1 - eps) == 1/beta - 1 + delta",
            "alpha*(y/x)**(1 - rho)*0.1*(x/e)**(1 - eps) == price",
            "c + delta*(k + d) + price*e == y",
            "0.2/0.8*(c/d)**(1 - nu) == 1/beta - 1 + delta",
        ],
        {"rho": (-1.5, -0.1), "nu": (-2, 0.7), "eps": (-3, 0.5), "price": (0.01, 0.3)},
        problem=planner(
            "((0.8*c^nu + 0.2*d(-1)^nu)^(1/nu))^(1 - sigma)/(1 - sigma) + psi*log(1 - n)",
            "c n e k d",
            "c + k + d + price*e = y + (1 - delta)*(k(-1) + d(-1))",
        ),
        define={
            "x": "(0.9*k(-1)^eps + 0.1*e^eps)^(1/eps)",
            "y": "exp(z)*(alpha*x^rho + (1 - alpha)*n^rho)^(1/rho)",
        },
    ),
    "calvo": case(
        {"beta": 0.99, "sigma": 2, "theta": 0.75, "eps": 6, "target": 1.005, "phi": 1},
        [
            "pi == target",
            "R == target/beta",
            "s == (1 - theta)*p**-eps/(1 - theta*pi**eps)",
            "w == (eps - 1)/eps*p*(1 - beta*theta*pi**eps)/(1 - beta*theta*pi**(eps - 1))",
            "w == c**sigma*(c*s)**phi",
        ],
        {"theta": (0.3, 0.85), "eps": (3, 11), "target": (0.995, 1.01), "phi": (0, 5)},
        common={},
        equilibrium={
            "variables": ["c", "n", "w", "pi", "R", "p", "f", "g", "s"],
            "equations": [
                "c^(-sigma) = beta*R*c(+1)^(-sigma)/pi(+1)",
                "w = c^sigma*n^phi",
                "c*s = exp(z)*n",
                "f = c^(1 - sigma)*w/exp(z) + beta*theta*pi(+1)^eps*f(+1)",
                "g = c^(1 - sigma) + beta*theta*pi(+1)^(eps - 1)*g(+1)",
                "p = eps/(eps - 1)*f/g",
                "1 = theta*pi^(eps - 1) + (1 - theta)*p^(1 - eps)",
                "s = (1 - theta)*p^(-eps) + theta*pi^eps*s(-1)",
                "R = target/beta*(pi/target)^1.5*(c/ss(c))^0.125",
            ],
        },
    ),
}


@cache
def _model(name):
    return sp.Model.from_dict({"name": name} | ECONOMIES[name].data)


def build(name, /, **parameters):
    return _model(name).with_parameters(**parameters)


def draw(name, random):
    """The economy at parameters drawn from its ranges by a NumPy generator."""
    return build(
        name, **{p: float(random.uniform(*span)) for p, span in ECONOMIES[name].ranges.items()}
    )


def sides(name, steady):
    """Each fact, with the values of its two sides at a steady state."""
    known = {**steady.parameters, **steady.values}
    for fact in ECONOMIES[name].facts:
        yield fact, *(eval(side, {}, known) for side in fact.split("=="))
