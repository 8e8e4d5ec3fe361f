"""The immutable Model: expressions, shocks and grids, and the readers that build it."""

from saddlepath.model.model import Model, load

__all__ = ["Model", "load"]
