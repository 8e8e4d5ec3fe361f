"""Hansen's model, against the first release, which is taken from git. Kernels are cached."""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from timing import run, show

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
# Each task's arguments to Python, its number of turns, and its target.
TASKS = {
    "warm vfi": (["-c", WARM, "vfi", "8"], 3, "10"),
    "warm linear": (["-c", WARM, "linear", "1000"], 7, ""),
    "report": (["-m", "saddlepath", "report", "hansen", "--data", "us"], 3, "3"),
    "accuracy": (["-m", "saddlepath", "accuracy", "hansen"], 1, "3"),
}


def timed(arguments, folder, source):
    """What WARM prints, or else the time of the whole process."""
    start = time.perf_counter()
    printed = run([sys.executable, *arguments], folder, PYTHONPATH=source, SADDLEPATH_CACHE=folder)
    return float(printed) if WARM in arguments else time.perf_counter() - start


def compile_kernels(side):
    timed(["-m", "saddlepath", "solve", "hansen", "--method", "vfi-continuous"], *side)
    timed(TASKS["report"][0], *side)


with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as new:
    archive = subprocess.check_output(["git", "archive", RELEASE, "src"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=old, check=True)
    run([sys.executable, "-m", "pip", "install", "--target", "src", "typer<0.29"], old)
    sides = (old, f"{old}/src"), (new, str(ROOT / "src"))
    with ThreadPoolExecutor() as pool:
        list(pool.map(compile_kernels, sides))
    for name, (arguments, count, target) in TASKS.items():
        turns = [[timed(arguments, *side) for side in sides] for _ in range(count)]
        before, now = map(median, zip(*turns, strict=True))
        show(f"Hansen, {name}", now, "s")
        show("  the first release", before, "s")
        show("  times as fast", before / now, target=target)
