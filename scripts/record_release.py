"""Records what the installed saddlepath gives, for tests/release to hold later versions to it.

    python scripts/record_release.py tests/release/COMMIT.json

Run it once at a release. It keeps each function's signature, each command's options and, for
every command on every example, the exit code, the JSON keys and a sample of the numbers.
"""

import contextlib
import inspect
import io
import json
import re
import sys
import tempfile

import saddlepath as sp
from saddlepath import examples
from saddlepath.cli.main import main

ON_EVERY_MODEL = (
    "steady", "derive", "irf --periods 4", "simulate --periods 4", "moments", "path --periods 4",
    "welfare", "export --to dynare", "solve", "solve --method linear",
    "solve --method second-order",
)  # fmt: skip
# The slower commands run on the smaller examples.
SMALL = ("growth", "growth_shocks", "cake", "job_search", "seesaw", "new_keynesian")
ON_SMALL_MODELS = (
    "check", "accuracy --no-refine", "solve --method textbook", "solve --method vfi-continuous",
    "solve --method time-iteration", "moments --method vfi", "irf --method time-iteration",
)  # fmt: skip
OTHERS = """
examples
data us
cycle brazil
solow brazil --theta 0.35
compare hansen --data us
guess growth --form A+B*log(k)
path hansen --from k=1.27,z=0.02 --periods 4
simulate cake --from a=5
solve growth --method textbook --iterations 2 --trace --at k=0.1
solve hansen --method time-iteration
sweep hansen --vary psi=0.5:0.9:3
match hansen --vary z.sigma=0.001:0.05 --target std.y=0.02
welfare hansen --versus psi=0.9
report new_keynesian
"""
# These hold times, counts of steps, or what is only rounding error.
UNSTEADY = re.compile(
    r"seconds|iterations|evaluations|error|residual|envelope|distance|horizon|refine|objective|gap"
)


def run(*words):
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        return main(words), out.getvalue()


def leaves(item, path=""):
    """Each path in a JSON document, with its value. Lists give their two ends and their middle."""
    if isinstance(item, dict):
        for key, value in item.items():
            yield from leaves(value, f"{path}/{key}")
    elif isinstance(item, list) and item:
        for i in sorted({0, len(item) // 2, len(item) - 1}):
            yield from leaves(item[i], f"{path}/{i}")
    else:
        yield path, item


def keys(item, depth=3):
    """The keys of a document's upper levels, as a tree."""
    if isinstance(item, list) and item:
        return keys(item[0], depth)
    if isinstance(item, dict) and depth:
        return {key: keys(value, depth - 1) for key, value in item.items()}
    return {}


def outcome(line):
    """The exit code and the JSON document."""
    code, out = run(*line.split(), "--json")
    return code, json.loads(out) if code == 0 else {}


def summary(line):
    code, document = outcome(line)
    found = [(p, x) for p, x in leaves(document) if type(x) is float and not UNSTEADY.search(p)]
    numbers = {path: float(f"{x:.10g}") for path, x in found[:: len(found) // 12 + 1]}
    return {"exit": code, "keys": keys(document, 2), "numbers": numbers}


def signatures():
    functions = {name: getattr(sp, name) for name in sp.__all__ if name.islower()}
    methods = ("from_dict", "with_parameters", "with_grid", "with_data")
    functions |= {f"Model.{name}": getattr(sp.Model, name) for name in methods}
    return {
        name: [
            [p.name, p.kind.name, repr(p.default)] for p in inspect.signature(f).parameters.values()
        ]
        for name, f in functions.items()
    }


def options():
    commands = re.findall(r"^  (\w+)  ", run("--help")[1].partition("--help  Show")[2], re.M)
    return {
        name: sorted({*re.findall(r"(?<![\w-])--?[a-zA-Z][\w-]*", run(name, "--help")[1])})
        for name in commands
    }


def lines():
    for name in examples.models():
        for text in (*ON_EVERY_MODEL, *ON_SMALL_MODELS * (name in SMALL)):
            command, _, rest = text.partition(" ")
            yield f"{command} {name} {rest}".strip()
    yield from OTHERS.strip().splitlines()


if __name__ == "__main__":
    with open(sys.argv[1], "w", encoding="utf-8") as file:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            record = {"signatures": signatures(), "options": options()}
            record |= {line: summary(line) for line in lines()}
        rows = (f"{json.dumps(key)}:{json.dumps(x, separators=',:')}" for key, x in record.items())
        file.write("{\n" + ",\n".join(rows) + "\n}\n")
