"""Published figures that are shown beside the facts of a shipped data set."""

from __future__ import annotations

import tomllib
from typing import Any

from saddlepath import examples
from saddlepath.data.dataset import Dataset
from saddlepath.results import Table


def _figures(data: Dataset) -> dict[str, Any] | None:
    if not data.shipped:
        return None
    path = examples.datasets()[data.shipped].with_name(f"{data.shipped}_published.toml")
    return tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else None


def document_for(data: Dataset) -> dict[str, Any]:
    return {"published": figures} if (figures := _figures(data)) else {}


def tables_for(data: Dataset) -> list[Table]:
    if not (figures := _figures(data)):
        return []
    rows = [
        [row["name"], 100 * row["std"], row["relative_std"], *row["corr"].values()]
        for row in figures["series"]
    ]
    heads = ["", "s.d. %", "relative", "t-1", "t", "t+1"]
    return [Table(figures["title"], heads, rows, figures["note"], "g")]
