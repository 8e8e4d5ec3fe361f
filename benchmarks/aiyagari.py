"""aiyagari.toml, warm, against the same steady state by the sequence-jacobian package.

Both use the same grid and chain, and their default tolerances. The peer is handed a bracket
for r, and saddlepath nothing; saddlepath also computes the value function. If the peer is
missing, pip puts it in a folder of its own, for this run only.
"""

import importlib.util
import subprocess
import sys
import tempfile

import numpy as np
from timing import seconds, show

import saddlepath as sp

PEER = "sequence-jacobian==1.0.0"
BRACKET = 0.02, 0.041


def peer_solver(solution):
    """A function that gives the peer's interest rate."""
    import sequence_jacobian as sj
    from sequence_jacobian.hetblocks.hh_sim import hh

    # The package reads each block's outputs from the names in its return statement.
    def income(w, efficiency):
        y = w * efficiency
        return y

    @sj.simple
    def firm(r, N, alpha, delta):
        K = N * (alpha / (r + delta)) ** (1 / (1 - alpha))
        w = (1 - alpha) * (K / N) ** alpha
        return K, w

    @sj.simple
    def market(A, K):
        excess = A - K
        return excess

    economy = sj.create_model([hh.add_hetinputs([income]), firm, market])
    chain, parameters = solution.chains["e"], solution.parameters
    calibration = {name: parameters[name] for name in ("alpha", "beta", "delta")} | {
        "eis": 1 / parameters["mu"],
        "Pi": chain.transition,
        "efficiency": np.exp(chain.values),
        "a_grid": solution.axes["a"],
        "N": solution.equilibrium["N"],
    }
    goal = {"r": BRACKET}, {"excess": 0.0}
    return lambda: economy.solve_steady_state(calibration, *goal, solver="brentq")["r"]


def main():
    model = sp.load("aiyagari")
    solution = sp.solve(model)
    peer = peer_solver(solution)
    gap = abs(peer() - solution.equilibrium["r"])
    # A fresh copy each time, so that nothing but compiled code is reused.
    ours = seconds(lambda _: sp.solve(model.with_parameters(mu=3)))
    theirs = seconds(lambda _: peer())
    show("saddlepath, aiyagari.toml", ours, "s")
    show("sequence-jacobian, the same steady state", theirs, "s")
    show("sequence-jacobian's time over saddlepath's", theirs / ours, "x", "1 or more")
    show("difference in the interest rate", gap, "", "under 1e-5")


def with_peer(run):
    with tempfile.TemporaryDirectory() as folder:
        if importlib.util.find_spec("sequence_jacobian") is None:
            install = ["-m", "pip", "install", "--quiet", "--no-deps", "--target", folder, PEER]
            subprocess.run([sys.executable, *install], check=True)
            sys.path.append(folder)
        run()


if __name__ == "__main__":
    with_peer(main)
