"""From editing a model to its answer: whole processes, on a machine that has solved another model.

Each run changes a formula, so that nothing could have been compiled for it before, and is set
against a second run of the same file.
"""

import tempfile
from pathlib import Path
from statistics import median

from timing import SADDLEPATH, run, seconds, show

from saddlepath import examples

# The example, its method, and the model that the machine has solved before.
CASES = (
    ("growth_crra", "vfi", "benchmark"),
    ("growth_crra", "time-iteration", "brock_mirman"),
    ("growth_crra", "vfi-continuous", "brock_mirman"),
    ("aiyagari", "time-iteration", "huggett"),
)


def first_and_second(folder, name, method, edit):
    text = examples.models()[name].read_text(encoding="utf-8")
    path = folder / "edited.toml"
    path.write_text(text.replace('maximize = "', f'maximize = "1.{edit}1*'), encoding="utf-8")
    command = [SADDLEPATH, "solve", path, "--method", method]
    return [seconds(lambda _: run(command, SADDLEPATH_CACHE=str(folder)), 1) for _ in range(2)]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as cache:
        for name, method, other in CASES:
            run([SADDLEPATH, "solve", other, "--method", method], SADDLEPATH_CACHE=cache)
            pairs = [first_and_second(Path(cache), name, method, edit) for edit in range(5)]
            first, second = map(median, zip(*pairs, strict=True))
            show(f"{name} by {method}, after an edit", first, "s")
            show("  in times its second run", first / second, target="1.5 at most")
