"""krusell_smith.toml, warm, against the sequence-jacobian package.

Both use the same grid and chain, and their default tolerances. The peer is handed a bracket for r.
The Jacobians and the transition start from a stationary equilibrium that is already found.
saddlepath also computes the value function. Neither computes the transition's welfare gains.
"""

import copy
import resource

import numpy as np
from aiyagari import with_peer
from timing import in_turns, seconds, show

import saddlepath as sp
from saddlepath.solvers.transition.changes import read_experiment
from saddlepath.solvers.transition.households import household_path

T = 300
SLUMP = "tfp=0.9@5:12"


def peer_tasks(solution):
    import sequence_jacobian as sj
    from sequence_jacobian.hetblocks.hh_sim import hh

    # The package reads each block's outputs from the names in its return statement.
    def income(w, efficiency):
        y = w * efficiency
        return y

    @sj.simple
    def resting_firm(r, N, alpha, delta):
        K = N * (alpha / (r + delta)) ** (1 / (1 - alpha))
        w = (1 - alpha) * (K / N) ** alpha
        return K, w

    @sj.simple
    def firm(K, N, tfp, alpha, delta):
        r = alpha * tfp * (K(-1) / N) ** (alpha - 1) - delta
        w = (1 - alpha) * tfp * (K(-1) / N) ** alpha
        return r, w

    @sj.simple
    def market(A, K):
        excess = A - K
        return excess

    households, chain = hh.add_hetinputs([income]), solution.chains["e"]
    resting, moving = (sj.create_model([households, x, market]) for x in (resting_firm, firm))
    given = {**solution.parameters, "eis": 1, "N": solution.equilibrium["N"]}
    given |= {"Pi": chain.transition, "efficiency": np.exp(chain.values)}
    given |= {"a_grid": solution.axes["a"]}

    def stationary():
        return resting.solve_steady_state(
            given, {"r": (0.01, 0.02)}, {"excess": 0.0}, solver="brentq"
        )

    steady = moving.steady_state(given | {"K": stationary()["K"]})
    slump = {"tfp": np.where(np.isin(np.arange(1, T + 1), range(5, 13)), -0.1, 0.0)}

    def transition():
        found = moving.solve_impulse_nonlinear(steady, ["K"], ["excess"], slump, verbose=False)
        return steady["K"] + found["K"][:40]

    return [
        lambda: stationary()["K"],
        lambda: households.jacobian(steady, ["r", "w"], ["A", "C"], T=T)["A"]["r"],
        transition,
    ]


def own_tasks(solution):
    """A copy of a solution holds nothing that was cached, so only compiled code is reused."""
    model = solution.model
    experiment = read_experiment(model, SLUMP)
    return [
        lambda: sp.solve(model.with_parameters(tfp=1)).equilibrium["K"],
        lambda: sp.jacobians(copy.copy(solution), periods=T)["K"]["r"],
        lambda: household_path(experiment, None, 40, copy.copy(solution), welfare=False)["K"],
    ]


def main():
    model = sp.load("krusell_smith")
    solution, total = sp.solve(model), 0.0
    names = "stationary equilibrium", f"Jacobians over {T} periods", "non-linear transition"
    for name, own, peer in zip(names, own_tasks(solution), peer_tasks(solution), strict=True):
        found, wanted, (ours, theirs) = own(), peer(), in_turns(own, peer)
        total += ours
        show(f"{name}: saddlepath", ours, "s")
        show(f"{name}: sequence-jacobian's time over it", theirs / ours, "x", "2 or more")
        gap = np.abs(found - wanted).max() / np.abs(wanted).max()
        show(f"{name}: relative difference", gap, "", "under 1e-3")
    large = own_tasks(sp.solve(model.with_grid(a=10 * len(solution.axes["a"]))))
    ratio = sum(seconds(lambda _, f=task: f(), 1) for task in large) / total
    show("all three on ten times the grid, over the first time", ratio, "x", "15 or less")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    show("largest memory", peak, "GiB", "under 2")


if __name__ == "__main__":
    with_peer(main)
