"""Points sent to a cluster in batches, whatever becomes of its workers.

A batch starts as one point, and doubles while it takes less than half a second. The points of
a batch that was lost with its worker wait until the end, and then run one at a time: a worker
that dies then has only one point to blame.
"""

from __future__ import annotations

import queue
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from functools import cache
from importlib.metadata import version
from typing import Any

from distributed import Client, Future, KilledWorker

from saddlepath.errors import SaddlepathError, SolutionError
from saddlepath.estimation.sweep.work import Work

# The work says what these are.
Point = Any
Row = Any

_BATCH_SECONDS = 0.5
_LARGEST_BATCH = 128
_IDLE_SECONDS = 30
_FATAL = "its worker died, and again when it ran alone. It may need more memory than there is."
# Warnings and BLAS's threads belong to a whole process.
_one_at_a_time = threading.Lock()


@cache
def _release() -> str:
    return version("saddlepath")


def _on_worker(job: Work, points: Sequence[Point], release: str) -> list[Row] | str:
    """The rows of as many of the first points as fit in a batch's time, or else what is wrong.

    It raises nothing: an exception that Dask cannot pickle leaves the client waiting for ever.
    """
    rows = []
    try:
        if release != _release():
            return f"a worker has saddlepath {_release()}, and this is {release}"
        with _one_at_a_time, closing(job.rows(points)) as found:
            start = time.monotonic()
            for row in found:
                rows.append(row)
                if time.monotonic() - start > _BATCH_SECONDS:
                    break
    except Exception as error:
        return repr(error)
    return rows


def _unable(reason: str) -> SolutionError:
    return SolutionError(
        f"the cluster cannot run this ({reason}).",
        remedy="Its scheduler and workers need the same saddlepath and Dask as this machine.",
    )


class _Flight:
    """The batches that are out, and the count of workers that might take them."""

    def __init__(self, client: Client, job: Work) -> None:
        self.client, self.job = client, job
        self.out: dict[Future, list[Point]] = {}
        self._back: queue.SimpleQueue[tuple[Future, Any]] = queue.SimpleQueue()
        self._counted = self._staffed = time.monotonic()
        self.workers = len(client.nthreads())

    def send(self, points: list[Point]) -> None:
        future = self.client.submit(_on_worker, self.job, points, _release(), pure=False)
        self.out[future] = points
        future.add_done_callback(self._fetch)

    def _fetch(self, future: Future) -> None:
        """In Dask's own thread, since fetching from a worker that has just died can block."""
        try:
            self._back.put((future, future.result()))
        except BaseException as error:
            self._back.put((future, error))

    def receive(self) -> tuple[list[Point], list[Row] | None]:
        """The next batch to end, and its rows: None if its worker died."""
        while True:
            self._count()
            with suppress(queue.Empty):
                future, answer = self._back.get(timeout=0.25)
                break
        if isinstance(answer, str):
            raise _unable(answer)
        if isinstance(answer, BaseException) and not isinstance(answer, KilledWorker):
            raise answer
        return self.out.pop(future), None if isinstance(answer, KilledWorker) else answer

    def _count(self) -> None:
        if (now := time.monotonic()) - self._counted < 1:
            return
        self._counted, self.workers = now, len(self.client.nthreads())
        if self.workers:
            self._staffed = now
        elif now - self._staffed > _IDLE_SECONDS:
            raise SolutionError(
                f"the cluster has had no workers for {_IDLE_SECONDS} seconds.",
                remedy="Start some, with `dask worker ADDRESS`, and run this again.",
            )

    def rows(self, points: Sequence[Point]) -> Iterator[Row]:
        waiting, lost, size = deque(points), [], 1
        while waiting or self.out:
            # A second batch for each worker hides the time of the round trip.
            while waiting and len(self.out) < (slots := 2 * max(self.workers, 1)):
                count = min(size, -(-len(waiting) // slots))
                self.send([waiting.popleft() for _ in range(count)])
            sent, rows = self.receive()
            if rows is None:
                lost += sent
                continue
            waiting.extendleft(reversed(sent[len(rows) :]))
            size = min(2 * len(rows), _LARGEST_BATCH)
            yield from rows
        for point in lost:
            self.send([point])
            yield from self.receive()[1] or [self.job.failed(point, _FATAL)]


def in_batches(client: Client, job: Work, points: Sequence[Point]) -> Generator[Row, None, None]:
    flight = None
    try:
        flight = _Flight(client, job)
        yield from flight.rows(points)
    except SaddlepathError:
        raise
    except Exception as error:
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise SolutionError(
                "the scheduler was lost.", remedy="Start it, and run this again."
            ) from None
        raise _unable(repr(error)) from error
    finally:
        for future in flight.out if flight else ():
            future.release()
