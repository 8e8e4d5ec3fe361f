"""Where points are evaluated: in this process, on a local cluster, or on the user's."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from saddlepath.checks import check_count
from saddlepath.errors import InputError
from saddlepath.estimation.sweep.work import Work
from saddlepath.interface import option

MAX_WORKERS = 256

Engine = Callable[[Sequence[Any]], Generator[Any, None, None]]
"""Gives one row for each point, in any order."""


def check_engine(workers: int | None, scheduler: Any) -> None:
    if workers is None and scheduler is None:
        return
    if workers is not None:
        check_count(workers, "--workers", 1, MAX_WORKERS)
        if scheduler is not None:
            raise InputError(
                f"{option('--workers')} starts a cluster, and {option('--scheduler')} uses one.",
                remedy="Remove one of the two.",
            )
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise InputError(
            f"{option('--workers' if workers else '--scheduler')} needs Dask, which is an extra.",
            remedy="Install it with: pip install distributed",
        ) from None


@contextmanager
def engine(job: Work, workers: int | None, scheduler: Any, most: int) -> Iterator[Engine]:
    """`most` is how many points will be asked for at once: more workers would stand idle."""
    if not most or (workers is None and scheduler is None):
        yield job.rows
        return
    from saddlepath.estimation.sweep.batches import in_batches
    from saddlepath.estimation.sweep.cluster import existing_cluster, local_cluster

    with local_cluster(min(workers, most)) if workers else existing_cluster(scheduler) as client:
        yield partial(in_batches, client, job)
