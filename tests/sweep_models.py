"""A model whose moments have a closed form, for the tests of sweeps and matching."""

import math

import saddlepath as sp

TEXT = """
name = "Two lags"

[parameters]
a = 0.5
b = 2
rho = 0.25
unused = 1

[shocks.z]
rho = "rho"
sigma = 0.1

[equilibrium]
variables = ["y", "x"]
equations = ["y = b*z", "x = a*x(+1) + z"]
"""


def toy(folder):
    (folder / "toy.toml").write_text(TEXT)
    return sp.load(folder / "toy.toml")


def std_x(a, rho, sigma=0.1):
    return sigma / math.sqrt(1 - rho**2) / (1 - a * rho)
