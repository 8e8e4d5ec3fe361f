"""Whole processes with no compiled code on disk: a first solve of each kind, and the demo."""

import tempfile

from timing import SADDLEPATH, run, seconds, show


def cold(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        return seconds(lambda _: run([SADDLEPATH, *arguments], folder, SADDLEPATH_CACHE=folder), 1)


if __name__ == "__main__":
    for name in ("competitive_hours", "aiyagari"):
        show(f"solve {name}", cold("solve", name), "s", "10 at most")
    for method in ("vfi-continuous", "time-iteration"):
        show(
            f"solve hansen, {method}",
            cold("solve", "hansen", "--method", method),
            "s",
            "10 at most",
        )
    show("report hansen --data us", cold("report", "hansen", "--data", "us"), "s", "60 at most")
