"""Hansen's model, against the first release, which is taken from git. Kernels are cached."""

import subprocess
import sys
import tempfile
from pathlib import Path

from timing import run, seconds, show

ROOT, RELEASE = Path(__file__).parents[1], "9a38d66"
WARM = """
import statistics, sys, timeit, saddlepath as sp
model, method, count = sp.load("hansen"), sys.argv[1], int(sys.argv[2])
times = [
    timeit.timeit(lambda: sp.solve(model.with_parameters(theta=0.36 + i / 1e5), method), number=1)
    for i in range(count)
]
print(statistics.median(times[1:]))
"""
TASKS = {"report": "report hansen --data us", "accuracy": "accuracy hansen"}


def measured(folder, source):
    paths = {"PYTHONPATH": source, "SADDLEPATH_CACHE": folder}

    def command(line):
        return run([sys.executable, "-m", "saddlepath", *line.split()], folder, **paths)

    times = {
        f"warm {method}": float(run([sys.executable, "-c", WARM, method, count], folder, **paths))
        for method, count in (("vfi", "12"), ("linear", "2000"))
    }
    for method in ("time-iteration", "vfi-continuous"):
        command(f"solve hansen --method {method}")
    command(TASKS["report"])
    return times | {name: seconds(lambda _, x=line: command(x), 1) for name, line in TASKS.items()}


with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as new:
    archive = subprocess.check_output(["git", "archive", RELEASE, "src"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=old, check=True)
    run([sys.executable, "-m", "pip", "install", "--target", "src", "typer<0.29"], old)
    before, now = measured(old, f"{old}/src"), measured(new, str(ROOT / "src"))
for name, target in (("warm vfi", "10"), ("warm linear", ""), ("report", "3"), ("accuracy", "3")):
    show(f"Hansen, {name}", now[name], "s")
    show("  the first release", before[name], "s")
    show("  times as fast", before[name] / now[name], target=target)
