"""A steady state after `with_parameters`, beside SciPy's fsolve from a good guess."""

import numpy as np
from scipy.optimize import fsolve
from timing import seconds, show

import saddlepath as sp

REPEATS = 500


def hansen(x, theta, beta=1 / 1.01, delta=0.025, n=1 / 3):
    c, i, y, k, A = x
    return [
        A - (1 - theta) * y / (n * c),
        1 - beta * (theta * y / k + 1 - delta),
        c + i - y,
        i - delta * k,
        y - k**theta * n ** (1 - theta),
    ]


def main():
    thetas = np.linspace(0.33, 0.39, REPEATS).tolist()
    model = sp.load("hansen")
    sp.steady_state(model)
    copies = [model.with_parameters(theta=theta) for theta in thetas]
    ours = seconds(lambda i: sp.steady_state(copies[i]), REPEATS)
    peer = seconds(lambda i: fsolve(hansen, [0.9, 0.3, 1.2, 12.7, 2.6], thetas[i]), REPEATS)
    show("hansen: steady state and calibration, no guess", 1e3 * ours, "ms", "0.2 ms")
    show("  as a share of fsolve's time, on equations derived by hand", ours / peer)


if __name__ == "__main__":
    main()
