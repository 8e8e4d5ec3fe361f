"""Labelled results: what every command returns, and the tables that show it."""

from saddlepath.results.result import Result, plain
from saddlepath.results.table import Table

__all__ = ["Result", "Table", "plain"]
