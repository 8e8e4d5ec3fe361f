"""Runs every benchmark, each in a process of its own. Use an idle machine."""

import subprocess
import sys
from pathlib import Path

NAMES = (
    "grid",
    "local",
    "dynare_large",
    "transition",
    "steady_state",
    "continuous",
    "default",
    "aiyagari",
    "krusell_smith",
    "series",
    "estimation",
    "edited_model",
    "first_release",
    "first_run",
)

failed = []
for name in sys.argv[1:] or NAMES:
    print(f"\n== {name}", flush=True)
    if subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")]).returncode:
        failed.append(name)
sys.exit(f"Did not finish: {', '.join(failed)}" if failed else 0)
