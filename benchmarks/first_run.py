"""Whole processes with no compiled code on disk: each example's first solve, and the demo."""

import tempfile

from timing import SADDLEPATH, run, seconds, show

from saddlepath import examples


def cold(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        return seconds(lambda _: run([SADDLEPATH, *arguments], folder, SADDLEPATH_CACHE=folder), 1)


if __name__ == "__main__":
    times = {name: cold("solve", name) for name in examples.models()}
    for name in sorted(times, key=times.get)[-4:]:
        show(f"solve {name}", times[name], "s", "10 at most")
    for method in ("vfi-continuous", "time-iteration"):
        show(
            f"solve hansen, {method}",
            cold("solve", "hansen", "--method", method),
            "s",
            "10 at most",
        )
    show("report hansen --data us", cold("report", "hansen", "--data", "us"), "s", "60 at most")
