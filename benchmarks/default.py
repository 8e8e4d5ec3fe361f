"""Sovereign default on 251 × 51 points, against a parallel Numba loop for that model alone."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
from numba import njit, prange
from timing import in_turns, show

import saddlepath as sp
from saddlepath import examples

BETA, RATE, THETA, CEILING = 0.953, 0.017, 0.282, 0.969
TOLERANCE = 1e-8


@njit(parallel=True)
def repay(b, y, q, later, out):
    for j in prange(len(y)):
        for i in range(len(b)):
            best = -np.inf
            for n in range(len(b)):
                c = y[j] + b[i] - q[j, n] * b[n]
                if c > 0:
                    best = max(best, -1 / c + BETA * later[j, n])
            out[j, i] = best


def loop(b, y, P):
    """Value iteration and the price together, from zero, to the usual tolerance."""
    zero = abs(b).argmin()
    value, good, bad = np.zeros((len(y), len(b))), np.zeros((len(y), len(b))), np.zeros(len(y))
    while True:
        q = P @ (good >= bad[:, None]) / (1 + RATE)
        bad = -1 / np.minimum(y, CEILING) + BETA * P @ (THETA * value[:, zero] + (1 - THETA) * bad)
        repay(b, y, q, P @ value, good)
        old, value = value, np.maximum(good, bad[:, None])
        if abs(value - old).max() < TOLERANCE:
            return value


text = examples.models()["sovereign_default"].read_text()
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "default.toml")
    path.write_text(
        text.replace("points = 51", "points = 251").replace("points = 11", "points = 51")
    )
    model = sp.load(path)

warnings.simplefilter("ignore", sp.SaddlepathWarning)
solution = sp.solve(model)
grids = solution.axes["b"], np.exp(solution.axes["z"]), solution.chains["z"].transition
gap = abs(loop(*grids).T - solution.value[:, 0, :, 0]).max()
ours, theirs = in_turns(lambda: sp.solve(model), lambda: loop(*grids))
show("vfi, warm, to rounding", 1e3 * ours, "ms")
show(f"parallel Numba loop, to {TOLERANCE:g}", 1e3 * theirs, "ms")
show("largest difference in the value", gap)
show("times as fast", theirs / ours, target="5")
