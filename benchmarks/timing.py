"""What the benchmarks share: timing a call or a process, and printing a figure."""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

SADDLEPATH = str(Path(sys.executable).with_name("saddlepath"))


def seconds(call, repeats=7):
    """The median wall time of `call(i)`, for i from 0."""
    times = []
    for i in range(repeats):
        start = time.perf_counter()
        call(i)
        times.append(time.perf_counter() - start)
    return median(times)


def in_turns(*tasks):
    """The median time of each. They alternate, so that a drift in speed treats all alike."""
    turns = [[seconds(lambda _, f=f: f(), 1) for f in tasks] for _ in range(9)]
    return [median(times) for times in zip(*turns, strict=True)]


def run(command, cwd=None, **variables):
    """A process's output, run as users run it: with byte code cached."""
    env = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"} | variables
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, check=True)
    return done.stdout


def process_seconds(command, repeats=5, cwd=None):
    """The median time of a whole process, after one run to warm the caches."""
    run(command, cwd)
    return seconds(lambda _: run(command, cwd), repeats)


def octave(script, folder):
    """The figures that an Octave script prints, as lines of a known word and a number."""
    if not shutil.which("octave-cli"):
        sys.exit("This benchmark needs Octave and Dynare.")
    printed = run(["octave-cli", "--eval", script], folder)
    return {
        k: float(v)
        for k, v in re.findall(r"^(impact|resol|solver|density|evaluation) (\S+)", printed, re.M)
    }


def show(label, value, unit="", target=""):
    goal = f"  (target: {target})" if target else ""
    print(f"{label:<66}{value:>10.4g} {unit}{goal}", flush=True)
