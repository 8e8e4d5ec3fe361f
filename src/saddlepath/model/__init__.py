"""The immutable Model: its problems, shocks and grids, and the reader of model files."""

from saddlepath.model.model import Model

__all__ = ["Model"]
