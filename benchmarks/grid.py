"""Grid search beside the C baseline and QuantEcon's DiscreteDP."""

import json
import resource
import sys
import tempfile
import tracemalloc
import warnings
from pathlib import Path
from statistics import median

import numpy as np
from timing import SADDLEPATH, process_seconds, run, seconds, show

import saddlepath as sp
from saddlepath import examples

warnings.simplefilter("ignore")


def warm(model, repeats):
    sp.solve(model, "vfi")
    return seconds(lambda i: sp.solve(model.with_parameters(beta=0.95 - 1e-5 * i), "vfi"), repeats)


def against_c(folder):
    program = str(folder / "baseline")
    source = str(Path(__file__).with_name("baseline.c"))
    run(["cc", "-O3", "-march=native", source, "-o", program, "-lm"])
    # In turns, so that a machine whose speed drifts treats both alike.
    model = sp.load("benchmark")
    turns = [(float(run([program]).split()[0]), warm(model, 15)) for _ in range(11)]
    baseline, ours = map(median, zip(*turns, strict=True))
    show("C baseline, 17,820 × 5", 1e3 * baseline, "ms")
    show("vfi, warm, with a changed parameter", 1e3 * ours, "ms")
    show("  times as fast as C", baseline / ours, target="40")

    larger, peak = json.loads(run([sys.executable, __file__, "larger"]))
    show("vfi on 178,200 × 5, in times the time", larger / ours, target="15 at most")
    show("  peak memory of the process", peak, "MiB", "600 at most")

    command, whole = [SADDLEPATH, "solve", "benchmark"], process_seconds([program])
    first = seconds(lambda _: run(command, SADDLEPATH_CACHE=str(folder / "cold")), 1)
    cached = process_seconds(command)
    show("whole process, first run", first, "s", "10 at most")
    show("whole process, cached", cached, "s")
    show("  in times the C process", cached / whole, target="1.2 at most")
    show("saddlepath --help", process_seconds([SADDLEPATH, "--help"]), "s", "0.2 at most")


def discrete_dp(model, cost):
    """The faster of QuantEcon's two forms: feasible pairs, with a sparse transition matrix."""
    from quantecon.markov import DiscreteDP
    from scipy import sparse

    chain = model.economy.shocks["z"].chain(model.parameters)
    k, z = model.grids["k"].points({}), chain.values
    n, m = len(k), len(z)
    c = z[:, None] * k[:, None, None] ** (1 / 3) - k - cost * (k != k[:, None, None])
    state, action = np.nonzero(c.reshape(n * m, n) > 0)
    reward = 0.05 * np.log(c.reshape(n * m, n)[state, action])
    rows = sparse.kron(sparse.eye(n), sparse.csr_matrix(chain.transition), "csr")
    problem = DiscreteDP(reward, rows[action * m + state % m], 0.95, state, action)
    return k[problem.solve("policy_iteration").sigma].reshape(n, m)


def peak_memory(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def against_quantecon(title, path, cost, targets=("", "")):
    model = sp.load(path).with_grid(k=1000)
    assert np.array_equal(discrete_dp(model, cost), sp.solve(model, "vfi").policy["k"])
    theirs, ours = seconds(lambda _: discrete_dp(model, cost), 3), warm(model, 11)
    memory = peak_memory(lambda: discrete_dp(model, cost)) / peak_memory(lambda: sp.solve(model))
    show(f"DiscreteDP, 1,000 × 5, {title}", 1e3 * theirs, "ms")
    show("  vfi, times as fast", theirs / ours, target=targets[0])
    show("  vfi, times less memory", memory, target=targets[1])


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        against_c(folder)
        against_quantecon("monotone", "benchmark", 0)
        text = examples.models()["benchmark"].read_text(encoding="utf-8")
        lumpy = folder / "lumpy.toml"
        lumpy.write_text(text.replace("c + k =", "c + k + 0.0001*(k != k(-1)) ="), encoding="utf-8")
        against_quantecon("a fixed cost: no structure proved", lumpy, 1e-4, ("3", "10"))


if __name__ == "__main__":
    if sys.argv[1:] == ["larger"]:
        taken = warm(sp.load("benchmark").with_grid(k=178_200), 11)
        print(json.dumps([taken, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))
    else:
        main()
