"""The list of shipped examples, and the text of one."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any

from saddlepath import examples
from saddlepath.errors import InputError, suggest
from saddlepath.results import Result, Table


def _span(path: Path) -> str:
    header, first, *_, last = path.read_text(encoding="utf-8").splitlines()
    series = ", ".join(header.split(",")[1:])
    return f"{first.partition(',')[0]} to {last.partition(',')[0]}: {series}"


class Catalogue(Result):
    def _document(self) -> dict[str, Any]:
        models = {
            name: tomllib.loads(path.read_text(encoding="utf-8"))["name"]
            for name, path in examples.models().items()
        }
        return {"models": models, "data": {n: _span(p) for n, p in examples.datasets().items()}}

    def tables(self) -> list[Table]:
        models, data = self._document().values()
        hint = "To start from one: saddlepath examples hansen > mine.toml"
        return [
            Table("Models", ("name", "title"), list(models.items()), hint),
            Table("Data", ("name", "content"), list(data.items())),
        ]


class Listing(Result):
    def __init__(self, name: str) -> None:
        files = examples.models() | examples.datasets()
        self.name = name.removesuffix(".toml")
        if self.name not in files:
            raise InputError(f"there is no example '{name}'.", remedy=suggest(name, files))
        self.text = files[self.name].read_text(encoding="utf-8")

    def _document(self) -> dict[str, Any]:
        return {"name": self.name, "text": self.text}

    def tables(self) -> list[Table]:
        return []

    def __str__(self) -> str:
        return self.text.rstrip("\n")
