"""Hansen's model by time iteration, against dolo on the same 10 × 20 points.

dolo needs NumPy 1, so the first run installs it in its own environment, .venv-dolo. Both
solvers get the same chain, the same grid and cubic splines, and keep their default tolerances
(dolo's is 1e-6). Their Euler errors are measured here, by one formula, on a simulated path.
"""

import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
from timing import run, seconds, show

import saddlepath as sp
from saddlepath import examples

SHOCKS, STOCKS = 10, 20
DOLO = "dolo==0.4.9.20"
ENVIRONMENT = Path(__file__).resolve().parents[1] / ".venv-dolo"

DOLO_MODEL = """
name: Hansen
symbols:
  exogenous: [z]
  states: [k]
  controls: [n, i]
  parameters: [theta, delta, beta, A]
definitions: |
  y[t] = exp(z[t])*k[t]^theta*n[t]^(1-theta)
  c[t] = y[t] - i[t]
equations:
  transition: |
    k[t] = (1-delta)*k[t-1] + i[t-1]
  arbitrage: |
    A*c[t] - (1-theta)*y[t]/n[t]
    1 - beta*c[t]/c[t+1]*(1 - delta + theta*y[t+1]/k[t+1])
calibration: {{theta: {theta}, delta: {delta}, beta: {beta}, A: {A}, z: 0, k: {k}, n: {n}, i: {i}}}
exogenous: !MarkovChain
  values: {values}
  transitions: {transitions}
domain:
  k: [{low}, {high}]
options:
  grid: !Cartesian
    orders: [{points}]
"""
DOLO_SCRIPT = """
import json, time
import numpy as np
from dolo import time_iteration, yaml_import

model, times = yaml_import("hansen.yaml"), []
for _ in range(3):
    start = time.perf_counter()
    rule = time_iteration(model, verbose=False).dr
    times.append(time.perf_counter() - start)
k, z = np.load("path.npy")
z, draws = z.astype(int), range(rule.exo_grid.n_nodes)
now = np.array([rule.eval_is(i, k[:, None].copy()) for i in draws])[z, np.arange(len(k))]
chosen = (1 - model.calibration["delta"]) * k + now[:, 1]
later = np.array([rule.eval_is(i, chosen[:, None].copy()) for i in draws])
print(json.dumps({"seconds": min(times[1:]), "now": now.T.tolist(), "later": later.T.tolist()}))
"""


def hansen():
    data = tomllib.loads(examples.models()["hansen"].read_text(encoding="utf-8"))
    data["shocks"]["z"]["points"], data["grid"]["k"]["points"] = SHOCKS, STOCKS
    return sp.Model.from_dict(data)


def ergodic_path(solution, periods=5000):
    """Inherited stocks, and the indices of the shock."""
    chain, rng = solution.chains["z"], np.random.default_rng(0)
    k, z = [solution.axes["k"].mean()], [SHOCKS // 2]
    for _ in range(periods):
        k.append(float(solution.policy_at({"k": k[-1], "z": chain.values[z[-1]]})["k"]))
        z.append(rng.choice(SHOCKS, p=chain.transition[z[-1]]))
    return np.array(k), np.array(z)


def euler_error(solution, k, z, now, later):
    """The largest, in consumption units. `now` and `later` hold hours and investment."""
    p, chain = solution.parameters, solution.chains["z"]

    def output(k, z, n):
        return np.exp(z) * k ** p["theta"] * n ** (1 - p["theta"])

    chosen = ((1 - p["delta"]) * k + now[1])[:, None]
    y = output(chosen, chain.values, later[0])
    gain = p["beta"] * (1 - p["delta"] + p["theta"] * y / chosen) / (y - later[1])
    c = output(k, chain.values[z], now[0]) - now[1]
    return np.abs(1 - 1 / (c * (gain * chain.transition[z]).sum(axis=1))).max()


def own_error(solution, k, z):
    values = solution.chains["z"].values
    now = solution.policy_at({"k": k, "z": values[z]})
    later = solution.policy_at({"k": now["k"][:, None], "z": values})
    return euler_error(solution, k, z, (now["n"], now["i"]), (later["n"], later["i"]))


def dolo(model, solution, k, z):
    python = ENVIRONMENT / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    if not ENVIRONMENT.exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
    subprocess.run([python, "-m", "pip", "install", "-q", DOLO], check=True)
    chain, nodes = solution.chains["z"], solution.axes["k"]
    numbers = {**solution.parameters, **sp.solve(model, "linear").steady_state}
    text = DOLO_MODEL.format(
        **{name: float(level) for name, level in numbers.items()},
        values=chain.values[:, None].tolist(),
        transitions=chain.transition.tolist(),
        low=nodes[0],
        high=nodes[-1],
        points=STOCKS,
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "hansen.yaml").write_text(text, encoding="utf-8")
        np.save(Path(folder, "path.npy"), [k, z])
        found = json.loads(run([python, "-c", DOLO_SCRIPT], folder).splitlines()[-1])
    now, later = np.array(found["now"]), np.array(found["later"])
    return found["seconds"], euler_error(solution, k, z, now, later)


def warm(model, method):
    """Each solve has a new parameter, so no steady state or linear solution is reused."""

    def solve(i):
        return sp.solve(model.with_parameters(psi=0.95 + 1e-9 * i), method, interpolation="cubic")

    return solve(0), seconds(lambda i: solve(i + 1))


def main():
    model = hansen()
    solution, taken = warm(model, "time-iteration")
    assert [len(nodes) for nodes in solution.knots] == [STOCKS]
    k, z = ergodic_path(solution)
    show("time-iteration: warm solve", 1e3 * taken, "ms")
    show("time-iteration: largest Euler error", own_error(solution, k, z), target="under 1e-8")
    by_value, by_value_taken = warm(model, "vfi-continuous")
    show("vfi-continuous: warm solve", 1e3 * by_value_taken, "ms")
    show("vfi-continuous: largest Euler error", own_error(by_value, k, z))
    theirs, error = dolo(model, solution, k, z)
    show("dolo: warm solve", 1e3 * theirs, "ms")
    show("dolo: largest Euler error", error)
    show("dolo's time over time-iteration's", theirs / taken, "×", "at least 50")


if __name__ == "__main__":
    main()
