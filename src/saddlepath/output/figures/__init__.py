"""Figures of results: `plot` for `Result.plot`, and `save_plot` for `--plot`."""

from saddlepath.output.figures.plotting import plot, save_plot

__all__ = ["plot", "save_plot"]
