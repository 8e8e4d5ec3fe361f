"""The HP filter beside statsmodels', and how reading and filtering grow with size."""

import tempfile
from pathlib import Path

import numpy as np
from statsmodels.tsa.filters.hp_filter import hpfilter
from timing import seconds, show

import saddlepath as sp
from saddlepath.data.filters import Filter

HP = Filter.named("hp")


def walks(series, periods):
    return 100 + np.random.default_rng(0).normal(0, 0.1, (series, periods)).cumsum(axis=1)


def filtering(series, periods):
    y = walks(series, periods)
    return seconds(lambda _: HP.apply(y))


def reading(layout, series, periods):
    """The time to read a file with semicolons and decimal commas."""
    values = [[f"{v:.4f}".replace(".", ",") for v in row] for row in walks(series, periods)]
    months = [f"{1700 + t // 12}.{t % 12 + 1:02d}" for t in range(periods)]
    rows = [["Data", *months], *([f"série {i}", *row] for i, row in enumerate(values))]
    if layout == "down":
        rows = zip(*rows, strict=True)
    if layout == "long":
        body = ([r[0], t, v] for r in rows[1:] for t, v in zip(months, r[1:], strict=True))
        rows = [["Série", "Data", "Valor"], *body]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        path.write_text("\n".join(map(";".join, rows)), encoding="utf-8")
        assert sp.read_data(path).values.shape == (series, periods)
        return seconds(lambda _: sp.read_data(path), 3)


def main():
    y = walks(1000, 200)
    assert np.allclose(HP.apply(y)[0], hpfilter(y[0], 1600)[0])
    theirs, ours = seconds(lambda _: [hpfilter(row, 1600) for row in y], 3), filtering(1000, 200)
    show("HP filter, 1,000 series of 200 points", 1000 * ours, "ms")
    show("  times as fast as statsmodels", theirs / ours, target="at least 10")
    show("  time for 10 times the series", filtering(10_000, 200) / ours, "×", "about 10")
    show("  time for 10 times the points", filtering(1000, 2000) / ours, "×", "about 10")
    for layout in ("down", "across", "long"):
        base = reading(layout, 100, 300)
        show(f"Reading 100 series of 300 months, {layout}", 1000 * base, "ms")
        show("  time for 10 times the series", reading(layout, 1000, 300) / base, "×", "about 10")
        show("  time for 10 times the months", reading(layout, 100, 3000) / base, "×", "about 10")


if __name__ == "__main__":
    main()
