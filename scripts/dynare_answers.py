"""Store real Dynare's answer beside each .mod file, as NAME.json. Needs Octave and Dynare.

python scripts/dynare_answers.py              every stored answer, and the exported examples
python scripts/dynare_answers.py my/*.mod     any other files
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
TESTS = HERE.parent / "tests"
EXPORTED = TESTS / "present" / "exported"
EXAMPLES = ("hansen", "new_keynesian", "brock_mirman", "growth_shocks_labour")
COMMAND = re.compile(rb"^[ \t]*stoch_simul\b[^;]*;", re.IGNORECASE | re.MULTILINE)
SOLVER = re.compile(rb"^(simul|perfect_foresight_solver|occbin_solver)\b[^;]*;", re.MULTILINE)


def instrumented(text):
    """The file, stopping to save its answer at its first stoch_simul, or else its experiment."""
    if not COMMAND.search(text) and (solver := SOLVER.search(text)):
        return text[: solver.end()] + b"\nsave_path(M_, options_, oo_);\n"
    if not COMMAND.search(text):
        text += b"\nstoch_simul(order=1);\n"
    command = COMMAND.search(text)
    options = command[0].decode("latin-1").lower()
    order = 1 if re.search(r"order\s*=\s*1", options) else 2
    smoothing = re.search(r"hp_filter\s*=\s*([\d.]+)", options)
    arguments = f"{order}, {int('loglinear' in options)}, {smoothing[1] if smoothing else 1600}"
    call = f"save_answer(M_, options_, oo_, {arguments}); return\n".encode()
    return text[: command.start()] + call + text[command.start() :]


def rounded(data):
    if isinstance(data, dict):
        return {key: rounded(value) for key, value in data.items()}
    if isinstance(data, list):
        return [rounded(value) for value in data]
    return float(f"{round(data, 13):.11g}") + 0.0 if isinstance(data, float) else data


def answer(path):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(path.parent, Path(scratch) / "model"))
        (folder / path.name).write_bytes(instrumented(path.read_bytes()))
        script = f"addpath('{HERE}'); dynare {path.stem} nolog"
        done = subprocess.run(
            ["octave-cli", "--eval", script], cwd=folder, capture_output=True, timeout=600
        )
        if not (folder / "answer.out").exists():
            raise RuntimeError((done.stdout[-600:] + done.stderr[-600:]).decode("latin-1"))
        return rounded(json.loads((folder / "answer.out").read_text()))


def export_examples():
    import saddlepath as sp

    for name in EXAMPLES:
        sp.export(sp.load(name)).save(EXPORTED / f"{name}.mod")


def main(names):
    if not names:
        export_examples()
    failed = False
    # The files of optimal policy have dynare_policy.m.
    stored = [path for path in sorted(TESTS.rglob("*.mod")) if path.parent.name != "policy"]
    for path in map(Path, names) if names else stored:
        try:
            lines = [f" {json.dumps(key)}: {json.dumps(v)}" for key, v in answer(path).items()]
        except RuntimeError as error:
            print(f"{path.name}: Dynare failed\n{error}")
            failed = True
        else:
            path.with_suffix(".json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
            print(f"{path.name}: done")
    return failed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
