"""What the engine asks of any work that it runs: a sweep's points, or a sampler's chains."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from typing import Any, Protocol


class Work(Protocol):
    def rows(self, points: Sequence[Any]) -> Generator[Any, None, None]:
        """One result for each point, in order."""

    def failed(self, point: Any, reason: str) -> Any:
        """The result of a point that ended its worker."""
